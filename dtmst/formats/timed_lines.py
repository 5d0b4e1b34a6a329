"""The lines that a player shows, one at a time."""

import math
from bisect import bisect_right, insort
from itertools import pairwise
from typing import NamedTuple

from dtmst.formats.words import Word, lines_of, spaced_syllables, warn_if_wordless, words_of
from dtmst.transcription import Transcription

NO_WORDS = "♪"
JOINER = "\u2060"  # unseen, but it keeps a player from taking the signs around it for a tag


class TimedLine(NamedTuple):
    """In seconds."""

    start: float
    end: float
    words: list[Word]
    voice: str | None
    next_start: float = math.inf

    @property
    def text(self) -> str:
        return "".join(each.text for each in spaced_syllables(self.words)).strip() or NO_WORDS


def _is_covered(line: TimedLine, others: list[TimedLine]) -> bool:
    """Whether it shares with another line more than half of the shorter one."""
    place = bisect_right(others, line.start, key=lambda other: other.start)
    return any(
        2 * (min(line.end, end) - max(line.start, start)) > min(line.end - line.start, end - start)
        for start, end, *_ in others[max(place - 1, 0) : place + 1]
    )


def timed_lines(take: Transcription, format_name: str) -> list[TimedLine]:
    """Voices take turns. Where they sing at once, the upper one is shown.

    Without any words, each phrase is a line.
    """
    warn_if_wordless(take.notes, format_name)
    has_words = any(note.lyric for note in take.notes)
    lines = list[TimedLine]()
    for part in take.parts:
        shown = [word for word in words_of(part.notes) if word.text or not has_words]
        for words in lines_of(shown):
            line = TimedLine(words[0].notes[0].onset, words[-1].notes[-1].offset, words, part.name)
            if not _is_covered(line, lines):
                insort(lines, line, key=lambda each: each.start)
    followed = (line._replace(next_start=after.start) for line, after in pairwise(lines))
    return [*followed, *lines[-1:]]
