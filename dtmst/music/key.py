"""A key, and how notes are spelt in it."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from dtmst.errors import UsageError

FIFTHS = "FCGDAEB"
MAJOR_SCALE = (0, 2, 4, 5, 7, 9, 11)  # in semitones above the tonic


def step_and_alter(place: int) -> tuple[str, int]:
    """`place` is on the line of fifths, where C is 0 and F sharp 6."""
    alter, step = divmod(place + 1, 7)
    return FIFTHS[step], alter


def place_of(step: str, alter: int) -> int:
    return FIFTHS.index(step) - 1 + 7 * alter


def signs(alter: int) -> str:
    """As plain text has them in a name."""
    return "#" * alter + "b" * -alter


class Spelling(NamedTuple):
    step: str
    alter: int
    octave: int

    @classmethod
    def of(cls, pitch: int, place: int) -> "Spelling":
        """A MIDI number at a place on the line of fifths. Triple accidentals are respelt."""
        step, alter = step_and_alter(place)
        if abs(alter) > 2:
            step, alter = step_and_alter((place + 5) % 12 - 5)
        return cls(step, alter, (pitch - alter) // 12 - 1)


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
        place = place_of(match[1].upper(), {"#": 1, "b": -1, "": 0}[match[2]])
        sharps = place - 3 * minor
        # G sharp major would need eight sharps, and is written as A flat.
        return cls(sharps if abs(sharps) <= 7 else (sharps + 6) % 12 - 6, minor)

    @property
    def tonic(self) -> str:
        step, alter = step_and_alter(self.sharps + 3 * self.minor)
        return step + signs(alter)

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
        return dict(step_and_alter(self.sharps + place) for place in range(-1, 6))

    def spell(self, pitch: int, following: int | None = None, chord: int | None = None) -> Spelling:
        """A note outside the scale leans towards its chord, or to the note that it resolves to.

        `chord` is the middle of the chord's tones on the line of fifths.
        """
        lowest = self.sharps - (2 if self.minor else 3)
        place = lowest + (7 * pitch - lowest) % 12
        is_leading_note = self.minor and place == self.sharps + 8
        if not -1 <= place - self.sharps <= 5 and not is_leading_note:
            if chord is not None:
                lowest = chord - 6 + (following == pitch + 1)
                place = lowest + (place - lowest) % 12
            elif following == pitch + 1 and place < self.sharps:
                place += 12
            elif following == pitch - 1 and place > self.sharps + 6 + self.minor:
                place -= 12
            # No reader wants a double accidental, or an F flat, for a passing note.
            place += 12 * (place < -6) - 12 * (place > 11)
        return Spelling.of(pitch, place)


KEYS = (*(Key(sharps) for sharps in range(-5, 7)), *(Key(sharps, True) for sharps in range(-6, 6)))
