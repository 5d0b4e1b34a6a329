"""The key of a song with a band, and where it changes. The chords count most, and then the melody.

The numbers were set by hand, and tried on `chords` and on the lead sheets of `scores`.
"""

from dataclasses import replace
from itertools import chain, compress, groupby
from typing import NamedTuple

import numpy as np

from dtmst.decoding.curve_notes import staircase
from dtmst.music.harte import NO_CHORD, TONES, Harmony
from dtmst.music.key import KEYS, Key
from dtmst.music.metre import Ticks
from dtmst.music.score import Score
from dtmst.notation.key import key_merits, scale_costs
from dtmst.notes import Floats, Indices, Mask, Note

# In percent, how often popular songs play a major and a minor chord on each semitone above the
# tonic. Rock and blues have a row of their own, so that I-bVII-IV is not taken for V-IV-I.
MAJOR = (32, 0, 2.5, 1, 1.5, 19, 0, 18, 1, 1.5, 2.5, 0), (0.5, 0, 7, 0, 4, 1, 0, 0.5, 0, 8, 0, 0)
ROCK = (44, 0, 0.5, 4, 0, 20, 0, 6, 1.5, 0, 15, 0), (2, 0, 1.5, 0, 0.5, 0.5, 0, 3, 0, 1.5, 0, 0)
MINOR = (2, 1, 0.5, 10, 0, 2.5, 0, 9, 14, 0, 12, 0), (31, 0, 0.5, 0, 0, 13, 0, 4, 0, 0, 0.5, 0)
MISHEARD = 0.4  # is added to each of those
ROCK_COST, MINOR_COST = 0.25, 0.1  # in nats for each chord, since those songs are rarer
USUAL_CHORD_S = 2.0
EVIDENCE_CHORDS = 12  # chords repeat, so more of them count no more against the other clues
OUTER_CHORD_ODDS = 1.3  # the log odds that the first chord is the tonic, and that the last one is
MELODY_WEIGHT = 0.5
CHANGE_COST = 9.0
NEW_KEY_GAIN = 0.5  # for each chord; with less, a passage stays in the key that the song has
FEWEST_CHORDS = 6  # in another key, and twice as many if the song comes back from it

_TONICS = np.array([key.pitch_class for key in KEYS])
_IS_MINOR = np.array([key.minor for key in KEYS])
_TONIC_TRIADS = 12 * _IS_MINOR + _TONICS
_SCALES = np.array([7 * key.sharps % 12 for key in KEYS])
# Axes: the plain row or that of rock, the key, and the triad.
_SHARES = [
    [np.roll(MINOR if key.minor else row, key.pitch_class, axis=1).ravel() for key in KEYS]
    for row in (MAJOR, ROCK)
]
_LOG_CHANCES = np.log(np.add(_SHARES, MISHEARD)) - np.reshape([0, ROCK_COST], (2, 1, 1))
_LOG_CHANCES -= MINOR_COST * _IS_MINOR[:, None]


def _triad(label: str) -> int | None:
    """The major ones count from 0 and the minor ones from 12. Other chords say little of a key."""
    if label == NO_CHORD:
        return None
    chord = Harmony.parse(label)
    kind = {TONES["maj"]: 0, TONES["min"]: 12}.get(TONES[chord.quality][:3])
    return None if kind is None else kind + chord.root_class


class _Passage(NamedTuple):
    """Chords, with an entry for each in every array, and the notes that are sung over them."""

    ticks: Indices
    triads: Indices
    weights: Floats
    sung: list[list[Note]]

    @classmethod
    def of(cls, score: Score) -> "_Passage":
        """A chord counts by the root of its length, since a long dominant is not a tonic."""
        rows, spans = [], zip(score.chords, score.spans(score.chords), strict=True)
        for triad, run in groupby(spans, key=lambda each: _triad(each[1][2])):
            ticks, lengths_s = zip(*((at, end - start) for at, (start, end, _) in run), strict=True)
            if triad is not None:
                rows.append((ticks[0], triad, np.sqrt(sum(lengths_s) / USUAL_CHORD_S)))
        starts, triads, weights = np.reshape(rows, (-1, 3)).T
        sung: list[list[Note]] = [[] for _ in rows]
        for note in score.notes if rows else ():
            if note.sung and not note.is_spoken:
                sung[starts[1:].searchsorted(note.start, side="right")].append(note.sung)
        return cls(starts.astype(np.intp), triads.astype(np.intp), weights, sung)

    def where(self, is_kept: Mask) -> "_Passage":
        sung = list(compress(self.sung, is_kept))
        return _Passage(self.ticks[is_kept], self.triads[is_kept], self.weights[is_kept], sung)

    def fits(self) -> Floats:
        """For each of `KEYS`, the log odds for each chord, with the melody's share."""
        chances = np.average(_LOG_CHANCES[..., self.triads], axis=2, weights=self.weights)
        clues = OUTER_CHORD_ODDS * (self.triads[[0, -1], None] == _TONIC_TRIADS).sum(axis=0)
        clues += MELODY_WEIGHT * key_merits([*chain(*self.sung)])
        return np.asarray(chances.max(axis=0) + clues / min(self.weights.sum(), EVIDENCE_CHORDS))

    def key(self) -> int:
        """Its place in `KEYS`."""
        return int(self.fits().argmax())

    def scales(self) -> Indices:
        """For each chord, the major scale that the music moves in."""
        costs = -(self.weights * _LOG_CHANCES[0][:, self.triads]).T
        melody = np.array([scale_costs(notes).sum(axis=0) for notes in self.sung])
        return _SCALES[staircase(costs + MELODY_WEIGHT * melody[:, _SCALES], CHANGE_COST)]


def chord_keys(score: Score) -> dict[Ticks, Key]:
    """Each key by the bar line at which it begins. There is none if no chord is a triad."""
    song = _Passage.of(score)
    if not song.sung:
        return {}
    scales = song.scales()
    numbers = np.cumsum(np.diff(scales, prepend=scales[0]) != 0)  # of each chord's passage
    passages = [song.where(numbers == number) for number in range(numbers[-1] + 1)]
    found = np.array([passage.key() for passage in passages])
    main = np.bincount(found[numbers], song.weights).argmax()
    for number, passage in enumerate(passages):
        fits, around = passage.fits(), found[max(number - 1, 0) : number + 2]
        held = max(main, around[0] if number else main, key=fits.__getitem__)
        is_visit = len(around) == 3 and _SCALES[around[0]] == _SCALES[around[2]]
        if passage.weights.sum() < FEWEST_CHORDS * (1 + is_visit):
            found[number] = around[0] if number else found[min(1, len(found) - 1)]
        elif fits[found[number]] - fits[held] < NEW_KEY_GAIN:
            found[number] = held
    scales = _SCALES[found][numbers]
    keys: dict[Ticks, Key] = {
        int(song.ticks[first]): KEYS[song.where(scales == scales[first]).key()]
        for first in np.flatnonzero(np.diff(scales, prepend=-1))
    }
    return dict(replace(score, keys=keys).with_marks_at_bar_lines().keys)
