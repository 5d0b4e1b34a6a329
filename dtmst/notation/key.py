"""The key of a melody, where it changes, and how notes are spelt in it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dtmst.decoding.curve_notes import staircase
from dtmst.errors import UsageError
from dtmst.notation.clues import Tune
from dtmst.notation.learnt import learnt_numbers
from dtmst.notes import Floats, Note, median

FIFTHS = "FCGDAEB"
ACCIDENTALS = {-1: "b", 0: "", 1: "#"}  # of a tonic
# These were set by hand.
WEIGHED_LENGTHS_S = (0.01, 2.0)  # a note counts by the root of its length, within these limits
EVIDENCE_NOTES = 32  # notes repeat, so more of them than this count no more against the ending
LONG_NOTE = 1.8  # times the median; such a note mostly ends a phrase
CHANGE_COST, FEWEST_KEY_NOTES = 13.0, 12  # the first is in nats
# Roughly how strongly a band sounds each semitone above the tonic, in major and in minor.
HARMONY = (
    (10, 0, 5.5, 0, 7, 4, 0.5, 9.5, 0, 5, 0.7, 3.5),
    (10, 0.3, 4, 6.5, 0.5, 5.5, 0, 9.5, 3, 0.7, 5, 1),
)
HARMONY_WEIGHT = 12.0  # log odds for a correlation of 1


class Spelling(NamedTuple):
    step: str
    alter: int
    octave: int


def _step_and_alter(place: int) -> tuple[str, int]:
    """`place` is on the line of fifths, where C is 0 and F sharp 6."""
    alter, step = divmod(place + 1, 7)
    return FIFTHS[step], alter


@dataclass(frozen=True)
class Key:
    sharps: int  # negative for flats
    minor: bool = False

    @classmethod
    def parse(cls, text: object) -> "Key":
        name = str(text).strip().replace("♯", "#").replace("♭", "b")
        match = re.fullmatch(r"([A-Ga-g])([#b]?)[ :_-]?(m|M|(?i:min|minor|maj|major))?", name)
        if not match:
            raise UsageError(f"the key must be like G, Bb, F#m or 'D minor', not {text!r}")
        mode = match[3] or "M"
        minor = mode == "m" or mode.lower().startswith("min")
        place = FIFTHS.index(match[1].upper()) - 1 + {"#": 7, "b": -7, "": 0}[match[2]]
        sharps = place - 3 * minor
        # G sharp major would need eight sharps, and is written as A flat.
        return cls(sharps if abs(sharps) <= 7 else (sharps + 6) % 12 - 6, minor)

    @property
    def tonic(self) -> str:
        step, alter = _step_and_alter(self.sharps + 3 * self.minor)
        return step + ACCIDENTALS[alter]

    @property
    def pitch_class(self) -> int:
        """Of the tonic."""
        return 7 * (self.sharps + 3 * self.minor) % 12

    @property
    def mode(self) -> str:
        return "minor" if self.minor else "major"

    def __str__(self) -> str:
        return f"{self.tonic} {self.mode}"

    def transposed(self, semitones: int) -> "Key":
        if semitones % 12 == 0:
            return self
        wanted = (self.pitch_class + semitones) % 12, self.minor
        return next(key for key in KEYS if (key.pitch_class, key.minor) == wanted)

    def signature(self) -> dict[str, int]:
        """How the key signature alters each step."""
        return dict(_step_and_alter(self.sharps + place) for place in range(-1, 6))

    def spell(self, pitch: int, following: int | None = None) -> Spelling:
        """A note outside the scale leans towards the note that it resolves to."""
        lowest = self.sharps - (2 if self.minor else 3)
        place = lowest + (7 * pitch - lowest) % 12
        is_leading_note = self.minor and place == self.sharps + 8
        if not -1 <= place - self.sharps <= 5 and not is_leading_note:
            if following == pitch + 1 and place < self.sharps:
                place += 12
            elif following == pitch - 1 and place > self.sharps + 6 + self.minor:
                place -= 12
            # No reader wants a double accidental, or an F flat, for a passing note.
            place += 12 * (place < -6) - 12 * (place > 11)
        step, alter = _step_and_alter(place)
        return Spelling(step, alter, (pitch - alter) // 12 - 1)


KEYS = (*(Key(sharps) for sharps in range(-5, 7)), *(Key(sharps, True) for sharps in range(-6, 6)))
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


def estimate_key(notes: Sequence[Note], chroma: Floats | None = None) -> Key:
    """The likeliest key. `chroma` is how strongly a band sounds each pitch class, from C on."""
    merits = [key_evidence(Tune.of(notes)) @ learnt_numbers()["key"]] if notes else []
    if chroma is not None and np.ptp(chroma) > 0:
        profiles = [np.roll(HARMONY[key.minor], key.pitch_class) for key in KEYS]
        merits.append(HARMONY_WEIGHT * np.corrcoef(chroma, profiles)[0, 1:])
    return KEYS[np.argmax(np.sum(merits, axis=0))] if merits else Key(0)


def estimate_keys(
    notes: Sequence[Note], bars: Sequence[int], chroma: Floats | None = None
) -> dict[int, Key]:
    """Each key by the bar at which it begins. `bars` has the bar of each note."""
    if not notes:
        return {0: estimate_key(notes, chroma)}
    firsts = np.flatnonzero(np.diff(bars, prepend=-1))  # each bar's first note
    classes = np.array([note.semitone for note in notes], dtype=np.intp)
    costs = -learnt_numbers()["degrees"][(classes[:, None] - np.arange(12)) % 12]
    scales = staircase(np.add.reduceat(costs, firsts), CHANGE_COST)
    starts = [0]
    for first in firsts[1:][np.diff(scales) != 0].tolist():
        if min(first - starts[-1], len(notes) - first) >= FEWEST_KEY_NOTES:
            starts.append(first)
    keys: dict[int, Key] = {}
    for first, stop in pairwise([*starts, len(notes)]):
        # The band's harmony is that of the whole song, and so mostly of its main key.
        key = estimate_key(notes[first:stop], chroma if 2 * (stop - first) >= len(notes) else None)
        if not keys or key.sharps != keys[max(keys)].sharps:
            keys[bars[first] if keys else 0] = key
    return keys
