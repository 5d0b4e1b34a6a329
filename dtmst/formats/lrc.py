"""LRC, the lyrics file of music players: with a time for each line, or for each word too."""

import re
from collections.abc import Callable
from typing import BinaryIO

from dtmst.formats.timed_lines import JOINER, NO_WORDS, TimedLine, timed_lines
from dtmst.music.syllables import space_between
from dtmst.transcription import Transcription

PAUSE_S = 2.0  # set by hand: a line stays up through a shorter rest
_NO_BRACKETS = str.maketrans("[]", "()")


def _clock(seconds: float) -> str:
    minutes, hundredths = divmod(round(100 * seconds), 6000)
    return f"{minutes:02d}:{hundredths / 100:05.2f}"


def _escaped(text: str) -> str:
    return re.sub(r"^(?=\[)|(?<=[\[<])(?=\w+:)", JOINER, text)


def _with_word_times(line: TimedLine) -> str:
    """The last time is that at which the last word ends."""
    if not line.words[0].text:
        return NO_WORDS
    text = ""
    for word, following in zip(line.words, [*line.words[1:], None], strict=True):
        space = space_between(word.text, following.text) if following else ""
        text += f"<{_clock(word.notes[0].onset)}>{_escaped(word.text)}{space}"
    return f"{text}<{_clock(line.end)}>"


def _content(take: Transcription, text_of: Callable[[TimedLine], str]) -> bytes:
    tags = {"ti": take.title, "ar": take.artist}
    rows = [f"[{tag}:{text.translate(_NO_BRACKETS)}]" for tag, text in tags.items() if text]
    for line in timed_lines(take, "LRC"):
        rows.append(f"[{_clock(line.start)}]{text_of(line)}")
        if line.next_start - line.end > PAUSE_S:
            rows.append(f"[{_clock(line.end)}]")  # which clears the player's screen
    return "".join(f"{row}\n" for row in rows).encode()


def write_lrc(take: Transcription, file: BinaryIO) -> None:
    file.write(_content(take, _with_word_times))


def write_lrc_lines(take: Transcription, file: BinaryIO) -> None:
    """For the players that would show the words' times as text."""
    file.write(_content(take, lambda line: _escaped(line.text)))
