"""Where a melody repeats itself. A repeat tends to stand at the same place in its bar."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dtmst.notes import Floats, Frames, Note

REACH_NOTES = 32
MOTIF_STEPS = 5
LENGTH_SPREAD = 0.25  # of the logarithm of a note's length
INTERVAL_SPREAD = 2.0  # semitones
ALIKE_WITHIN = 0.7  # the mean misfit of a step, where 1 is no likeness at all


def find_repeats(notes: Sequence[Note]) -> tuple[Frames, Floats]:
    """For each note: how many notes ago its motif was last sung, and how alike, from 0 to 1."""
    lengths = np.log(np.diff([note.onset for note in notes]).clip(0.02)) / LENGTH_SPREAD
    intervals = np.diff([note.pitch for note in notes]) / INTERVAL_SPREAD
    misfits = np.ones((REACH_NOTES, len(notes) + MOTIF_STEPS - 1))
    for lag in range(MOTIF_STEPS - 1, min(REACH_NOTES, len(lengths))):
        misfit = sum((values[lag:] - values[:-lag]) ** 2 for values in (lengths, intervals))
        first = lag + MOTIF_STEPS // 2
        misfits[lag, first : first + len(lengths) - lag] = np.minimum(misfit, 1)
    motifs = sliding_window_view(misfits, MOTIF_STEPS, axis=1).mean(axis=2)
    motifs[np.arange(REACH_NOTES)[:, None] > np.arange(len(notes))] = 1
    return motifs.argmin(axis=0), (1 - motifs.min(axis=0) / ALIKE_WITHIN).clip(0)
