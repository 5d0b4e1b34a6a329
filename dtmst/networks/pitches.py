"""The pitches among which the networks choose. Their decoders need them without PyTorch."""

import numpy as np

from dtmst.notes import Floats

# Section 3.3 of Schwabe et al. (2022): whole semitones from E2 to E6.
PAPER_PITCHES = np.arange(40, 89)

BINS_PER_SEMITONE = 3


def melody_pitches(bins: int) -> Floats:
    """The MIDI number of each bin of a melody network's salience."""
    return 38 + np.arange(bins) / BINS_PER_SEMITONE
