"""A piano roll in text, which scrolls with time and follows the voice up and down."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from dtmst.notes import Note, pitch_name

BLACK_KEYS = (1, 3, 6, 8, 10)
COLUMN_S = 0.08  # like the other numbers here, set by hand
LABEL_WIDTH = 5
REMEMBERED = 500  # notes, and columns of the pitch trace: more than any screen shows
METER_WIDTH, METER_RANGE_DB = 10, 60
IN_TUNE_CENTS = 15
CLIPPING_PEAK = 0.99
TO_ASCII = str.maketrans("█▐▒•┈│┃■·", "#[=*.|^#.")
GREEN, YELLOW, CYAN, RED, BOLD, DIM, PLAIN = "32", "33", "36", "31", "1", "2", ""

Span = tuple[str, str]  # a style and its text


class Moment(NamedTuple):
    time_s: float
    pitch: float | None
    pending: list[Note]
    peak: float  # of the latest samples, where 1 is full scale
    gap_count: int


def clock(time_s: float) -> str:
    minutes, tenths = divmod(int(10 * time_s), 600)
    return f"{minutes}:{tenths / 10:04.1f}"


def _column(time_s: float) -> int:
    return round(time_s / COLUMN_S)


def _tuner(pitch: float | None) -> list[Span]:
    if pitch is None:
        return [(DIM, " " * 14 + "┈┈┈┈┈│┈┈┈┈┈")]
    cents = round(100 * (pitch - round(pitch)))
    scale, needle = "┈┈┈┈┈│┈┈┈┈┈", 5 + round(cents / 10)
    return [
        (BOLD, f"{pitch_name(round(pitch)):4}"),
        (PLAIN, f"{cents:+3} cents "),
        (DIM, scale[:needle]),
        (GREEN if abs(cents) < IN_TUNE_CENTS else YELLOW, "┃"),
        (DIM, scale[needle + 1 :]),
    ]


def _meter(peak: float) -> list[Span]:
    decibels = 20 * math.log10(min(max(peak, 1e-9), 1))
    lit = max(round(METER_WIDTH * (1 + decibels / METER_RANGE_DB)), 0)
    return [(RED if peak > CLIPPING_PEAK else GREEN, "■" * lit), (DIM, "·" * (METER_WIDTH - lit))]


class PianoRoll:
    def __init__(self, title: str, is_unicode: bool = True, has_colour: bool = True) -> None:
        self._title, self._is_unicode, self._has_colour = title, is_unicode, has_colour
        self._notes: deque[Note] = deque(maxlen=REMEMBERED)
        self._trace: deque[tuple[int, int]] = deque(maxlen=REMEMBERED)  # column and semitone
        self._centre = 60

    def add(self, notes: Iterable[Note]) -> None:
        self._notes.extend(notes)

    def _semitones(self, notes: list[Note], height: int) -> range:
        """From the top row down. They move only for the newest note, if it is out of sight."""
        pitches, reach = [note.semitone for note in notes], (height - 1) // 2
        if pitches and abs(pitches[-1] - self._centre) > reach:
            middle = (min(pitches) + max(pitches)) // 2
            self._centre = min(max(middle, pitches[-1] - reach), pitches[-1] + reach)
        return range(self._centre + reach, self._centre + reach - height, -1)

    def _grid(self, now: Moment, width: int, height: int) -> Iterator[list[Span]]:
        left = _column(now.time_s) - width + 1
        final = [note for note in self._notes if _column(note.offset) >= left]
        cells = {(column, row): (CYAN, "•") for column, row in self._trace if column >= left}
        for notes, style, body in ((now.pending, YELLOW, "▒"), (final, GREEN, "█")):
            for note in notes:
                first, row = _column(note.onset), note.semitone
                for column in range(max(first + 1, left), _column(note.offset)):
                    cells[column, row] = style, body
                cells[first, row] = style, "▐"  # the half that it leaves parts repeated notes
        for row in self._semitones(final + now.pending, height):
            is_sung = now.pitch is not None and round(now.pitch) == row
            label = f"{pitch_name(row):>{LABEL_WIDTH - 1}}│"
            blank = (DIM, "┈" if row % 12 == 0 else " ")
            line = [cells.get((column, row), blank) for column in range(left, left + width)]
            yield [(CYAN if is_sung else DIM if row % 12 in BLACK_KEYS else PLAIN, label), *line]

    def _line(self, spans: list[Span], width: int) -> str:
        line = ""
        for style, run in groupby(spans, key=lambda span: span[0]):
            text = "".join(text for _, text in run)[:width]
            width -= len(text)
            line += f"\x1b[{style}m{text}\x1b[m" if style and self._has_colour else text
        return line if self._is_unicode else line.translate(TO_ASCII)

    def draw(self, now: Moment, width: int, height: int) -> list[str]:
        """At most `height` lines of at most `width` characters."""
        if now.pitch is not None:
            self._trace.append((_column(now.time_s), round(now.pitch)))
        gap = (PLAIN, "   ")
        head = [(BOLD, f"{clock(now.time_s):>7}"), gap, *_tuner(now.pitch), gap, *_meter(now.peak)]
        if now.gap_count:
            head += [gap, (RED, f"audio dropped: {now.gap_count}")]
        names = " ".join(pitch_name(note.semitone) for note in list(self._notes)[-width:])
        latest = names if len(names) <= width else names[-width - 1 :].partition(" ")[2]
        lines = [
            head,
            *self._grid(now, max(width - LABEL_WIDTH, 1), max(height - 3, 1)),
            [(PLAIN, latest)],
            [(DIM, f"Ctrl-C ends the take. Listening to {self._title}")],
        ]
        return [self._line(spans, width) for spans in lines[:height]]
