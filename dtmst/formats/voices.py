"""The names of a choir's parts, as people write them on tracks, tiers and columns."""

import re
from collections import Counter
from collections.abc import Iterable

from dtmst.formats.titles import meaning, words
from dtmst.notes import VOICES

MARK = "voice: "  # before a part's name, where it could be taken for something else
_SPELLINGS = {
    "s|sopr?|sopran(os?|i)?|treble|descant": "soprano",
    "a|alt(os?|i)?|contralto|mezzo|countertenor": "alto",
    "t|ten|t[eé]nor[sei]?": "tenor",
    "b|bass(es?|o|i)?|bajo|baritone": "bass",
}
_BESIDE_VOICE = re.compile(r"\d+|i+|notes?|pitch(es)?|midi|hz|f0|freq(uency)?|voice|part|track")
_SETS_APART = re.compile(r"\d+|i+|descant|mezzo|countertenor|baritone")


def marked(voice: str) -> str:
    return voice if voice in VOICES else MARK + voice


def voice_named(name: str) -> str | None:
    """One of `VOICES` for `Alto`, `A` or `alto 2 notes`, but not for `alto sax`."""
    if name.startswith(MARK):
        return name.removeprefix(MARK)
    found = [word for word in words(name) if not _BESIDE_VOICE.fullmatch(word)]
    return meaning(" ".join(found), _SPELLINGS) or None


def parts_named(names: Iterable[str]) -> dict[str, str | None]:
    """By name. Two of a kind, such as `Tenor 1` and `Tenor 2`, keep theirs and so stay apart."""
    voices = {name: voice_named(name) for name in dict.fromkeys(names)}
    kinds = {(voice, *filter(_SETS_APART.fullmatch, words(name))) for name, voice in voices.items()}
    counts = Counter(voice for voice, *_ in kinds)
    return {
        name: name.lower() if voice and counts[voice] > 1 else voice
        for name, voice in voices.items()
    }


def choir_named(names: Iterable[str]) -> dict[str, str | None]:
    """Initials count only as those of a choir, since A and B may be two annotators."""
    parts = parts_named(names)
    voices = set(map(voice_named, parts)) - {None}
    if len(voices) > 1 and {"soprano", "tenor"} & voices:
        return parts
    initials = (name for name in parts if {*"satb"} & {*words(name)} and MARK not in name)
    return parts | dict.fromkeys(initials)


def our_part(name: str) -> str | None:
    """In a file that we wrote, any name is a part's, and `mezzo` is no spelling of `alto`."""
    return name if name.islower() else voice_named(name) or name or None
