"""LRC, the lyrics file of music players, in its enhanced form with a time for each word."""

from collections.abc import Sequence
from typing import BinaryIO

from dtmst.formats.words import Word, lines_of, warn_if_wordless, words_of
from dtmst.notes import space_between
from dtmst.transcription import Transcription

NO_WORDS = "♪"


def _clock(seconds: float) -> str:
    minutes, hundredths = divmod(round(100 * seconds), 6000)
    return f"{minutes:02d}:{hundredths / 100:05.2f}"


def _line(words: Sequence[Word]) -> str:
    """The last time is that at which the last word ends."""
    text = ""
    for word, following in zip(words, [*words[1:], None], strict=True):
        space = space_between(word.text, following.text) if following else ""
        text += f"<{_clock(word.notes[0].onset)}>{word.text}{space}"
    return f"[{_clock(words[0].notes[0].onset)}]{text}<{_clock(words[-1].notes[-1].offset)}>"


def write_lrc(take: Transcription, file: BinaryIO) -> None:
    """The first voice that has words. Without any, a sign marks each phrase."""
    warn_if_wordless(take.notes, "LRC")
    lines = [part.notes for part in take.parts]
    words = words_of(next((line for line in lines if any(n.lyric for n in line)), lines[0]))
    title = take.title.replace("[", "(").replace("]", ")")
    rows = [f"[ti:{title}]"] if title else []
    if sung := [word for word in words if word.text]:
        rows += map(_line, lines_of(sung))
    else:
        rows += (f"[{_clock(line[0].notes[0].onset)}]{NO_WORDS}" for line in lines_of(words))
    file.write("".join(f"{row}\n" for row in rows).encode())
