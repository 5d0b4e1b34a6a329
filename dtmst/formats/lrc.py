"""LRC, the lyrics file of music players, in its enhanced form with a time for each word."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import BinaryIO

from dtmst.formats.words import Word, lines_of, warn_if_wordless, words_of
from dtmst.music.syllables import space_between
from dtmst.transcription import Transcription

NO_WORDS = "♪"
PAUSE_S = 2.0  # set by hand: a line stays up through a shorter rest


def _clock(seconds: float) -> str:
    minutes, hundredths = divmod(round(100 * seconds), 6000)
    return f"{minutes:02d}:{hundredths / 100:05.2f}"


def _text(words: Sequence[Word]) -> str:
    """The last time is that at which the last word ends."""
    text = ""
    for word, following in zip(words, [*words[1:], None], strict=True):
        space = space_between(word.text, following.text) if following else ""
        text += f"<{_clock(word.notes[0].onset)}>{word.text}{space}"
    return f"{text}<{_clock(words[-1].notes[-1].offset)}>"


def write_lrc(take: Transcription, file: BinaryIO) -> None:
    """The first voice that has words. Without any, a sign marks each phrase."""
    warn_if_wordless(take.notes, "LRC")
    part = max(take.parts, key=lambda part: any(note.lyric for note in part.notes))
    words = words_of(part.notes)
    sung = [word for word in words if word.text]
    lines = lines_of(sung or words)
    title = take.title.replace("[", "(").replace("]", ")")
    rows = [f"[ti:{title}]"] if title else []
    starts = [*(line[0].notes[0].onset for line in lines), math.inf]
    for line, (start, following) in zip(lines, pairwise(starts), strict=True):
        rows.append(f"[{_clock(start)}]{_text(line) if sung else NO_WORDS}")
        if following - (end := line[-1].notes[-1].offset) > PAUSE_S:
            rows.append(f"[{_clock(end)}]")  # which clears the player's screen
    file.write("".join(f"{row}\n" for row in rows).encode())
