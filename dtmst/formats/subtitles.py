"""Subtitles for a video: SubRip's plain lines, and Advanced SubStation Alpha's karaoke."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import cycle
from typing import BinaryIO

from dtmst.formats.timed_lines import JOINER, NO_WORDS, TimedLine, timed_lines
from dtmst.formats.words import Word, spaced_syllables
from dtmst.text import as_text
from dtmst.transcription import Transcription

# Set by hand: how long a line stays after its last note, and how early a karaoke line appears.
LINGER_S, LEAD_S = 0.5, 1.5
ROWS = {"Upper": 150, "Lower": 70}  # the styles, and how high each stands in a picture of 1080
# Colours are alpha, blue, green and red. The sweep turns the second into the first.
_STYLE = {
    **{"Fontname": "Arial", "Fontsize": 64},
    **{"PrimaryColour": "&H0000D7FF", "SecondaryColour": "&H00FFFFFF"},
    **{"OutlineColour": "&H00000000", "BackColour": "&H80000000"},
    **{"Bold": -1, "Italic": 0, "Underline": 0, "StrikeOut": 0},
    **{"ScaleX": 100, "ScaleY": 100, "Spacing": 0, "Angle": 0},
    **{"BorderStyle": 1, "Outline": 4, "Shadow": 0, "Alignment": 2, "MarginL": 60, "MarginR": 60},
}
_NO_BRACES = str.maketrans("{}", "()")


def _clock(seconds: float, decimals: int) -> str:
    minutes, rest = divmod(round(seconds * 10**decimals), 60 * 10**decimals)
    return f"{minutes // 60}:{minutes % 60:02d}:{rest / 10**decimals:0{decimals + 3}.{decimals}f}"


def write_srt(take: Transcription, file: BinaryIO) -> None:
    """SubRip has no escapes, and players hide what stands in braces."""
    for number, line in enumerate(timed_lines(take, "SRT"), start=1):
        times = (line.start, min(line.end + LINGER_S, line.next_start))
        start, end = (_clock(each, 3).replace(".", ",").zfill(12) for each in times)
        text = re.sub(r"[<\\]|--(?=>)|&(?=#?\w+;)", rf"\g<0>{JOINER}", line.text)
        file.write(f"{number}\n{start} --> {end}\n{text.translate(_NO_BRACES)}\n\n".encode())


def _escaped(text: str) -> str:
    """Only libass knows an escaped brace, so an empty comment follows for the other players."""
    return text.replace("\\", f"\\{JOINER}").replace("{", "\\{{}")


def _swept(line: TimedLine, shown_s: float) -> Iterator[str]:
    """Each time is rounded on its own, so no error builds up."""
    now = round(100 * shown_s)
    unworded = Word(NO_WORDS, [note for word in line.words for note in word.notes])
    for text, notes in spaced_syllables(line.words) or [unworded]:
        start, end = round(100 * notes[0].onset), round(100 * notes[-1].offset)
        if start > now:
            yield f"{{\\k{start - now}}}"
        yield f"{{\\kf{end - start}}}{_escaped(text)}"
        now = end


def _dialogue(lines: list[TimedLine]) -> Iterator[str]:
    """Two rows take turns, so that a singer can read ahead."""
    free_s = dict.fromkeys(ROWS, 0.0)
    for line, row in zip(lines, cycle(ROWS)):
        shown_s = min(max(line.start - LEAD_S, free_s[row]), line.start)
        free_s[row] = max(min(line.end + LINGER_S, line.next_start), line.end)
        times = f"{_clock(shown_s, 2)},{_clock(free_s[row], 2)}"
        voice, text = as_text(line.voice or "").replace(",", ""), "".join(_swept(line, shown_s))
        yield f"Dialogue: 0,{times},{row},{voice},0,0,0,,{text.rstrip()}"


def write_ass(take: Transcription, file: BinaryIO) -> None:
    lines = timed_lines(take, "ASS")
    directions = {unicodedata.bidirectional(letter) for line in lines for letter in line.text}
    # With -1, libass runs a line from right to left as a whole, and not between each two tags.
    encoding = -1 if directions & {"R", "AL"} else 1
    look = ",".join(map(str, _STYLE.values()))
    rows = [
        "[Script Info]",
        f"Title: {' - '.join(filter(None, (take.artist, take.title)))}",
        *("ScriptType: v4.00+", "PlayResX: 1920", "PlayResY: 1080", "ScaledBorderAndShadow: yes"),
        "\n[V4+ Styles]",
        f"Format: Name, {', '.join(_STYLE)}, MarginV, Encoding",
        *(f"Style: {row},{look},{height},{encoding}" for row, height in ROWS.items()),
        "\n[Events]",
        "Format: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text",
        *_dialogue(lines),
    ]
    file.write("".join(f"{row}\n" for row in rows).encode())
