"""The pitches among which the networks choose. Their decoders need them without PyTorch."""

import numpy as np

from dtmst.notes import Floats

# Section 3.3 of Schwabe et al. (2022): whole semitones from E2 to E6.
PAPER_PITCHES = np.arange(40, 89)
PITCH_COUNT = len(PAPER_PITCHES)

BINS_PER_SEMITONE = 3
LOWEST_PITCH = 33  # of a semitone spectrogram's first bin, and of a solo network's pitches
SOLO_BINS = 217  # up to MIDI 105, which takes in whistling


def melody_pitches(bins: int) -> Floats:
    """The MIDI number of each bin of a melody network's salience."""
    return 38 + np.arange(bins) / BINS_PER_SEMITONE
