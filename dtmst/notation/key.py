"""The key of a melody, and where it changes."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from dtmst.decoding.curve_notes import staircase
from dtmst.music.key import KEYS, Key
from dtmst.music.metre import Ticks
from dtmst.notation.clues import Tune
from dtmst.notation.learnt import learnt_numbers
from dtmst.notes import Floats, Note, median

# These were set by hand.
WEIGHED_LENGTHS_S = (0.01, 2.0)  # a note counts by the root of its length, within these limits
EVIDENCE_NOTES = 32  # notes repeat, so more of them than this count no more against the ending
LONG_NOTE = 1.8  # times the median; such a note mostly ends a phrase
CHANGE_COST, FEWEST_KEY_NOTES = 13.0, 12  # the first is in nats

_DEGREES = (np.array([key.pitch_class for key in KEYS])[:, None] + np.arange(12)) % 12
_IS_MINOR = np.array([key.minor for key in KEYS])


def key_evidence(tune: Tune) -> Floats:
    """For each of `KEYS`, the use of its degrees: all over, in long notes, first and last."""
    classes, count = np.rint(tune.pitches).astype(np.intp) % 12, len(tune.pitches)
    weights, sure = (
        np.sqrt(tune.spans.clip(*WEIGHED_LENGTHS_S)),
        min(count / EVIDENCE_NOTES, 1) ** 0.5,
    )
    shares = np.bincount(classes, weights / weights.sum(), 12)
    is_long = tune.spans > LONG_NOTE * median(tune.spans)
    uses = [
        10 * sure * shares,
        sure * np.tanh(30 * shares),  # whether it is there at all
        2 * np.bincount(classes, is_long, 12) / (is_long.sum() + 1),
        *(np.arange(12) == classes[n] for n in (0, -1)),
    ]
    by_degree = np.c_[np.array(uses)[:, _DEGREES].swapaxes(0, 1).reshape(len(KEYS), -1), _IS_MINOR]
    return np.hstack([by_degree * ~_IS_MINOR[:, None], by_degree * _IS_MINOR[:, None]])


def key_merits(notes: Sequence[Note]) -> Floats:
    """The log odds of each of `KEYS`."""
    return key_evidence(Tune.of(notes)) @ learnt_numbers()["key"] if notes else np.zeros(len(KEYS))


def scale_costs(notes: Sequence[Note]) -> Floats:
    """How badly each note fits the major scale on each pitch class, in nats: (notes, 12)."""
    classes = np.array([note.semitone for note in notes], dtype=np.intp)
    return -learnt_numbers()["degrees"][(classes[:, None] - np.arange(12)) % 12]


def estimate_key(notes: Sequence[Note]) -> Key:
    return KEYS[key_merits(notes).argmax()] if notes else Key(0)


def estimate_keys(notes: Sequence[Note], bars: Sequence[int]) -> dict[Ticks, Key]:
    """Each key by the bar line at which it begins. `bars` has the start of each note's bar."""
    if not notes:
        return {0: estimate_key(notes)}
    firsts = np.flatnonzero(np.diff(bars, prepend=-1))  # each bar's first note
    scales = staircase(np.add.reduceat(scale_costs(notes), firsts), CHANGE_COST)
    starts = [0]
    for first in firsts[1:][np.diff(scales) != 0].tolist():
        if min(first - starts[-1], len(notes) - first) >= FEWEST_KEY_NOTES:
            starts.append(first)
    keys: dict[Ticks, Key] = {}
    for first, stop in pairwise([*starts, len(notes)]):
        key = estimate_key(notes[first:stop])
        if not keys or key.sharps != keys[max(keys)].sharps:
            keys[bars[first] if keys else 0] = key
    return keys
