"""A file's parts: their names on tracks, tiers and columns, and the lines that chords make."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from dtmst.music.score import MOST_PARTS
from dtmst.music.voices import MARK, voice_kind, voice_named
from dtmst.notes import VOICES, Note
from dtmst.text import words

_SETS_APART = re.compile(r"\d+|i+|descant|mezzo|countertenor|baritone")


def marked(voice: str) -> str:
    return voice if voice in VOICES else MARK + voice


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
    if name.islower() or voice_kind(name.lower()):
        return name.lower()
    return voice_named(name) or name or None


def _follows(note: Note, before: Note) -> bool:
    """Legato notes may overlap, by less than half of the shorter one."""
    shorter_s = min(note.offset - note.onset, before.offset - before.onset)
    return before.offset - note.onset < shorter_s / 2


def sound_together(notes: Iterable[Note]) -> bool:
    ordered = sorted(notes, key=lambda note: note.onset)
    return not all(_follows(note, before) for before, note in pairwise(ordered))


def in_lines(notes: Sequence[Note]) -> list[Note]:
    """A part holds one note at a time, so a voice with chords becomes several, from the top down.

    Raises:
        ValueError: If that makes too many parts.
    """
    lasts: dict[str | None, list[Note]] = {}  # of each line of each voice
    numbers = {}
    for n, note in sorted(enumerate(notes), key=lambda each: (each[1].onset, -each[1].pitch)):
        own = lasts.setdefault(note.voice, [])
        numbers[n] = next((k for k, last in enumerate(own) if _follows(note, last)), len(own))
        own[numbers[n] : numbers[n] + 1] = [note]
        if sum(map(len, lasts.values())) > MOST_PARTS:
            raise ValueError(f"more than the limit of {MOST_PARTS} parts")

    def named(note: Note, number: int) -> Note:
        if len(lasts[note.voice]) > 1:
            return replace(note, voice=f"{note.voice or 'voice'} {number + 1}")
        return replace(note, voice=note.voice or "voice") if len(lasts) > 1 else note

    return [named(note, numbers[n]) for n, note in enumerate(notes)]
