"""What the rhythm model is told about each note.

Here a beat has `BEAT_STEPS` steps in every metre, and a *position* counts them from a bar line.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dtmst.notes import Floats, Indices, Note

BEAT_STEPS = 24
# Where the next note may begin, in steps from the beat in which this one does.
HORIZON_BEATS = 8
TARGETS = np.array([n for n in range(HORIZON_BEATS * BEAT_STEPS) if n % 3 == 0 or n % 4 == 0])
BEFORE_START = -BEAT_STEPS  # the position from which the first note is reached

# These were set by hand.
SHORTEST_S, BREATH_S = 0.03, 0.2
REACH_NOTES, MOTIF_STEPS = 32, 5  # how far back a repeat is looked for, and how long a motif is
LENGTH_SPREAD, INTERVAL_SPREAD = 0.3, 2.0  # of the logarithm of a length, and in semitones
ALIKE_WITHIN = 0.7  # the mean misfit of a step, where 1 is no likeness at all


class Feel(NamedTuple):
    """How a bar is felt."""

    beats: int
    is_compound: bool = False
    swings: bool = False


class Tune(NamedTuple):
    """Notes in order of time, as arrays."""

    onsets: Floats
    offsets: Floats
    pitches: Floats

    @classmethod
    def of(cls, notes: Sequence[Note]) -> "Tune":
        return cls(*np.array([(n.onset, n.offset, n.pitch) for n in notes], dtype=float).T)

    @property
    def spans(self) -> Floats:
        """The seconds to the next note. The last note has its own length."""
        return np.diff(self.onsets, append=self.offsets[-1]).clip(SHORTEST_S)


def find_repeats(tune: Tune) -> tuple[Indices, Floats]:
    """For each note: how many notes ago its motif was last sung, and how alike, from 0 to 1."""
    values = np.array(
        [np.log(tune.spans[:-1]) / LENGTH_SPREAD, np.diff(tune.pitches) / INTERVAL_SPREAD]
    )
    count = len(tune.onsets)
    earlier = np.arange(count - 1) - np.arange(REACH_NOTES)[:, None]
    misfits = np.ones((REACH_NOTES, count + MOTIF_STEPS - 1))
    differences = ((values[:, None] - values[:, earlier.clip(0)]) ** 2).sum(axis=0)
    misfits[:, MOTIF_STEPS // 2 :][:, : count - 1] = np.where(
        earlier < 0, 1, differences.clip(0, 1)
    )
    motifs = sliding_window_view(misfits, MOTIF_STEPS, axis=1) @ np.full(
        MOTIF_STEPS, 1 / MOTIF_STEPS
    )
    motifs[: MOTIF_STEPS - 1] = 1
    motifs[np.arange(REACH_NOTES)[:, None] > np.arange(count)] = 1
    return motifs.argmin(axis=0), (1 - motifs.min(axis=0) / ALIKE_WITHIN).clip(0)


def melody_clues(tune: Tune, likeness: Floats) -> Floats:
    """For the step to each note, all that does not depend on the rhythm: (notes, clues)."""
    count = len(tune.onsets)
    intervals = np.pad(np.diff(tune.pitches), (2, 1))
    around = sliding_window_view(intervals, 3)[:count]  # to the note before, to this, and from it
    heights = tune.pitches - tune.pitches.mean()
    parts = [
        likeness,
        np.r_[0, tune.onsets[1:] - tune.offsets[:-1] > BREATH_S],
        np.arange(count)[:, None] == [0, count - 2, count - 1],
        np.tanh(around / 3),
        np.tanh(np.abs(around) / 5),
        np.abs(around) < 0.5,
        np.tanh(heights / 5),
    ]
    return np.column_stack(parts).astype(np.float32)


def reading_clues(feels: Indices, recent: Indices, earlier: Indices) -> Floats:
    """What a reading has made of the notes so far. Each argument has a row for each reading.

    Args:
        feels: The fields of a `Feel`.
        recent: The positions of the last two notes.
        earlier: Those of the last note and the next one, when the motif was last sung.
    """
    cycle = 4 * feels[:, :1] * BEAT_STEPS  # the model counts four bars
    steps = recent[:, 1:] - recent[:, :1], earlier[:, 1:] - earlier[:, :1]
    places = recent[:, 1:] % cycle, earlier[:, 1:] % cycle
    return np.concatenate([feels, *places, *steps], axis=1, dtype=np.float32)
