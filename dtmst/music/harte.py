"""Chord labels such as `A:min7`, `G/3` and `C:7(*5,b5)`, after Harte et al. (2005)."""

import re
from typing import NamedTuple

from dtmst.errors import UsageError
from dtmst.music.key import Key, place_of, signs, step_and_alter

NO_CHORD = "N"
_QUALITY = "(?:maj|min)(?:6|7|9|13)?|min11|minmaj7|h?dim7|dim|aug|sus[24]|1[13]?|[579]"
_DEGREE = "(?:b{0,2}|#{0,2})(?:1[0-3]|[1-9])"
_LABEL = re.compile(
    rf"([A-G])(b{{0,2}}|#{{0,2}})"
    rf"(?::({_QUALITY})(?:\((\*?{_DEGREE}(?:,\*?{_DEGREE}){{0,12}})\))?)?(?:/({_DEGREE}))?"
)
_MAJOR_SCALE = (0, 2, 4, -1, 1, 3, 5)  # on the line of fifths
_MAJOR, _MINOR = (0, 4, 7), (0, 3, 7)
# The semitones above the root of each quality.
TONES: dict[str, tuple[int, ...]] = {
    **{"maj": _MAJOR, "maj6": (*_MAJOR, 9), "maj7": (*_MAJOR, 11), "7": (*_MAJOR, 10)},
    **{"min": _MINOR, "min6": (*_MINOR, 9), "min7": (*_MINOR, 10), "minmaj7": (*_MINOR, 11)},
    **{"maj9": (*_MAJOR, 11, 14), "9": (*_MAJOR, 10, 14), "min9": (*_MINOR, 10, 14)},
    **{"11": (*_MAJOR, 10, 14, 17), "min11": (*_MINOR, 10, 14, 17)},
    **{"maj13": (*_MAJOR, 11, 14, 21), "13": (*_MAJOR, 10, 14, 21), "min13": (*_MINOR, 10, 14, 21)},
    **{"dim": (0, 3, 6), "hdim7": (0, 3, 6, 10), "dim7": (0, 3, 6, 9), "aug": (0, 4, 8)},
    **{"sus2": (0, 2, 7), "sus4": (0, 5, 7), "5": (0, 7), "1": (0,)},
}


def alter_of(text: str) -> int:
    return text.count("#") - text.count("b")


class Harmony(NamedTuple):
    """The root and the bass are places on the line of fifths."""

    root: int
    quality: str
    degrees: tuple[str, ...]  # that are added, or left out if they begin with a star
    bass: int

    @classmethod
    def parse(cls, label: str) -> "Harmony":
        found = _LABEL.fullmatch(label)
        if not found:
            raise UsageError(f"a chord must be like G, A:min7 or C/3, not {label[:40]!r}")
        root, bass = place_of(found[1], alter_of(found[2])), found[5] or "1"
        interval = _MAJOR_SCALE[(int(bass.lstrip("#b")) - 1) % 7] + 7 * alter_of(bass)
        degrees = tuple(found[4].split(",")) if found[4] else ()
        return cls(root, found[3] or "maj", degrees, root + interval)

    @classmethod
    def of(cls, root: int, quality: str, inversion: int = 0) -> "Harmony":
        """From the root's pitch class, and the semitones from there up to the bass."""
        place = (7 * root + 4) % 12 - 4  # from A flat to C sharp
        return cls(place, quality, (), place + (7 * inversion + 6) % 12 - 6)

    @property
    def root_class(self) -> int:
        return 7 * self.root % 12

    @property
    def bass_class(self) -> int:
        return 7 * self.bass % 12

    @property
    def centre(self) -> int:
        """The middle of its tones on the line of fifths."""
        third, fifth = (*TONES[self.quality], 4, 7)[1:3]
        return self.root + 2 * (third != 3) + 2 * (fifth == 8) - 2 * (fifth == 6)

    def __str__(self) -> str:
        (step, alter), (bass_alter, bass) = step_and_alter(self.root), self._bass_degree
        quality = self.quality + (f"({','.join(self.degrees)})" if self.degrees else "")
        label = step + signs(alter) + (f":{quality}" if quality != "maj" else "")
        return label if self.bass == self.root else f"{label}/{signs(bass_alter)}{bass}"

    @property
    def _bass_degree(self) -> tuple[int, int]:
        interval = self.bass - self.root
        alter, place = divmod((interval if abs(interval) < 16 else interval % 12) + 1, 7)
        return alter, _MAJOR_SCALE.index(place - 1) + 1

    def moved(self, fifths: int) -> "Harmony":
        """Its new root is not spelt as F flat or E sharp, or with two signs."""
        root = self.root + fifths
        root = root if not fifths or -7 <= root <= 10 else (root + 5) % 12 - 5
        return self._replace(root=root, bass=root + self.bass - self.root)


def moved_chord(label: str, fifths: int) -> str:
    return label if label == NO_CHORD else str(Harmony.parse(label).moved(fifths))


def spelt(label: str, key: Key) -> str:
    """Borrowed major chords have flat roots, as B flat in C, and chords that lead up sharp ones.

    No root is an F flat or an E sharp, and no bass has two signs.
    """
    if label == NO_CHORD:
        return label
    chord = Harmony.parse(label)
    below = 1 if "dim" in chord.quality else 3 if "min" in chord.quality else 5 - key.minor
    root, interval = (
        (chord.root - key.sharps + below) % 12 + key.sharps - below,
        chord.bass - chord.root,
    )
    root += 12 * (root < -7 or root + interval < -8) - 12 * (root > 10 or root + interval > 12)
    return str(chord._replace(root=root, bass=root + interval))


def transposed_chord(label: str, semitones: int) -> str:
    return moved_chord(label, (7 * semitones + 6) % 12 - 6)
