"""The pitches among which the melody network chooses. Its decoder needs them without PyTorch."""

import numpy as np

LOWEST_PITCH, SEMITONES, BINS_PER_SEMITONE = 38, 50, 3
PITCHES = LOWEST_PITCH + np.arange(SEMITONES * BINS_PER_SEMITONE) / BINS_PER_SEMITONE
