"""Pitches as people write them: C4 is middle C, and C4+23 lies 23 cents above it."""

import re

NAMES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "G#", "A", "Bb", "B")
_NAME = re.compile(r"([A-G])([#♯b♭]?)(-?\d)(?: *([+-]\d+(?:\.\d+)?) *(?:c|cents?)?)?", re.I)


def pitch_name(pitch: float) -> str:
    semitone, cents = divmod(round(100 * pitch) + 50, 100)
    name = f"{NAMES[semitone % 12]}{semitone // 12 - 1}"
    return name if cents == 50 else f"{name}{cents - 50:+d}"


def named_pitch(text: str) -> float | None:
    """The MIDI number, or None if `text` is no name."""
    name = _NAME.fullmatch(text.strip())
    if not name:
        return None
    step = NAMES.index(name[1].upper()) + {"": 0, "#": 1, "♯": 1}.get(name[2], -1)
    return 12 * (int(name[3]) + 1) + step + float(name[4] or 0) / 100
