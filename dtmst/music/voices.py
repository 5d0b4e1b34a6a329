"""What the name of a part says: who sings it, and which part a user means."""

import re
from collections.abc import Sequence

from dtmst.errors import UsageError
from dtmst.notes import VOICES
from dtmst.text import meaning, words

MARK = "voice: "  # before a part's name, where it could be taken for something else
_SPELLINGS = {
    "s|sopr?|sopran(os?|i)?|treble|descant": "soprano",
    "a|alt(os?|i)?|contralto|mezzo|countertenor": "alto",
    "t|ten|t[eé]nor[sei]?": "tenor",
    "b|bass(es?|o|i)?|bajo|baritone": "bass",
}
_BESIDE_VOICE = re.compile(r"\d+|i+|notes?|pitch(es)?|midi|hz|f0|freq(uency)?|voice|part|track")


def voice_kind(name: str | None) -> str | None:
    """One of `VOICES`, for a name as we write it, such as `alto` or `alto 2`."""
    kind = re.sub(r" \d+$", "", name or "")
    return kind if kind in VOICES else None


def shown_name(name: str) -> str:
    """On a staff or a track. A name that the user gave keeps its letters."""
    return name.capitalize() if voice_kind(name) else name


def voice_named(name: str) -> str | None:
    """One of `VOICES` for `Alto`, `A` or `alto 2 notes`, but not for `alto sax`."""
    if name.startswith(MARK):
        return name.removeprefix(MARK)
    found = [word for word in words(name) if not _BESIDE_VOICE.fullmatch(word)]
    return meaning(" ".join(found), _SPELLINGS) or None


def chosen_part(names: Sequence[str | None], part: str | None, source: str) -> str | None:
    """The one of `names` that the option `part` means. `S2` is a spelling of `soprano 2`.

    Raises:
        UsageError: If `source` has no such part, or has several and none is chosen.
    """
    if len(names) == 1 and (part is None or names[0] is None):
        return names[0]
    if part:
        kind, number = voice_named(part), "".join(filter(str.isdigit, part))
        for wanted in (part.strip().casefold(), f"{kind} {number}", kind):
            for name in filter(None, names):
                if name.casefold() == wanted:
                    return name
    problem = f"has no part {part!r}" if part else "has several parts"
    raise UsageError(f"{source} {problem}: choose with --part from {', '.join(map(str, names))}")
