"""The key of a melody, and where it changes."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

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
OPENING_NOTES = 5


def key_evidence(tune: Tune) -> Floats:
    """How a tune uses each pitch class, in many ways: (ways, 12)."""
    classes, count = np.rint(tune.pitches).astype(np.intp) % 12, len(tune.pitches)
    weights = np.sqrt(tune.spans.clip(*WEIGHED_LENGTHS_S))
    sure = min(count / EVIDENCE_NOTES, 1) ** 0.5
    shares = np.bincount(classes, weights / weights.sum(), 12)
    arrivals = np.bincount(np.diff(classes) % 12 * 12 + classes[1:], minlength=144) / count
    is_long = tune.spans > LONG_NOTE * median(tune.spans)
    second, last_but_one = (
        (classes != classes[0]).argmax(),
        ~(classes != classes[-1])[::-1].argmax(),
    )
    marked = [0, second, last_but_one, -1, tune.pitches.argmin(), tune.pitches.argmax()]
    uses = [
        10 * sure * shares,
        # Whether it is there at all, and whether it is ever reached by each interval.
        sure * np.tanh(30 * np.r_[shares, arrivals]).reshape(-1, 12),
        2 * np.bincount(classes, is_long, 12) / (is_long.sum() + 1),
        3 * np.bincount(classes, np.exp(-np.arange(count) / OPENING_NOTES), 12) / OPENING_NOTES,
        np.eye(12)[classes[np.array(marked)]],
    ]
    return np.vstack(uses)


def in_every_key(by_degree: NDArray[Any]) -> NDArray[Any]:
    """From major's and minor's weights (2, ways, 12) to those of `KEYS` (24, ways * 12)."""
    return np.array([np.roll(by_degree[int(k.minor)], k.pitch_class, 1).ravel() for k in KEYS])


@cache
def _weights() -> Floats:
    return in_every_key(learnt_numbers()["key"])


def key_merits(notes: Sequence[Note]) -> Floats:
    """The log odds of each of `KEYS`. Each voice is a tune of its own, and all count alike."""
    voices = dict.fromkeys(note.voice for note in notes)
    uses = [key_evidence(Tune.of([n for n in notes if n.voice == voice])) for voice in voices]
    return np.asarray(_weights() @ np.mean(uses, axis=0).ravel()) if notes else np.zeros(len(KEYS))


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
    voices = len({note.voice for note in notes})  # a chord says no more than one note does
    scales = staircase(np.add.reduceat(scale_costs(notes), firsts), voices * CHANGE_COST)
    starts = [0]
    for first in firsts[1:][np.diff(scales) != 0].tolist():
        if min(first - starts[-1], len(notes) - first) >= voices * FEWEST_KEY_NOTES:
            starts.append(first)
    keys: dict[Ticks, Key] = {}
    for first, stop in pairwise([*starts, len(notes)]):
        key = estimate_key(notes[first:stop])
        if not keys or key.sharps != keys[max(keys)].sharps:
            keys[bars[first] if keys else 0] = key
    return keys
