"""The pitches among which the networks choose. Their decoders need them without PyTorch."""

import numpy as np

# Section 3.3 of Schwabe et al. (2022): whole semitones from E2 to E6.
PAPER_PITCHES = np.arange(40, 89)

BINS_PER_SEMITONE = 3
MELODY_SEMITONES = 50
MELODY_PITCHES = 38 + np.arange(MELODY_SEMITONES * BINS_PER_SEMITONE) / BINS_PER_SEMITONE
