"""Where live notes are shown: a terminal's screen, or JSON lines for another program."""

import json
import os
import shutil
import sys
import time
from abc import ABC, abstractmethod

from dtmst.cli.live.roll import Moment, PianoRoll, clock
from dtmst.cli.status import complain
from dtmst.notes import Note, note_values, pitch_name
from dtmst.stream import Stream

REDRAW_S = 0.06
# The terminal's second screen, without a cursor or wrapped lines; and back again.
ENTER, LEAVE = "\x1b[?1049h\x1b[?25l\x1b[?7l", "\x1b[?7h\x1b[?25h\x1b[?1049l"
HOME, CLEAR_LINE = "\x1b[H", "\x1b[2K"


class Display(ABC):
    is_open = True

    def _write(self, text: str) -> None:
        try:
            sys.stdout.write(text)
            sys.stdout.flush()
        except OSError:  # the reader or the terminal has gone, and the take must still be saved
            self.is_open = False
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

    @abstractmethod
    def __enter__(self) -> None: ...

    @abstractmethod
    def __exit__(self, *error: object) -> None: ...

    @abstractmethod
    def show_notes(self, notes: list[Note]) -> None: ...

    @abstractmethod
    def show_gap(self, time_s: float) -> None: ...

    @abstractmethod
    def refresh(self, stream: Stream, time_s: float, peak: float) -> None: ...


class JsonLines(Display):
    def __enter__(self) -> None:
        pass

    def __exit__(self, *error: object) -> None:
        pass

    def show_notes(self, notes: list[Note]) -> None:
        for note in notes:
            line = note_values(note, live=True) | {"name": pitch_name(note.semitone)}
            self._write(json.dumps(line) + "\n")

    def show_gap(self, time_s: float) -> None:
        complain(f"audio was dropped at {clock(time_s)}")

    def refresh(self, stream: Stream, time_s: float, peak: float) -> None:
        pass


class Screen(Display):
    def __init__(self, source_name: str) -> None:
        is_unicode = sys.stdout.encoding.lower().startswith("utf")
        self._roll = PianoRoll(source_name, is_unicode, has_colour=not os.environ.get("NO_COLOR"))
        self._gap_count, self._first_gap_s = 0, 0.0
        self._peak = self._drawn = 0.0

    def __enter__(self) -> None:
        self._write(ENTER)

    def __exit__(self, *error: object) -> None:
        self._write(LEAVE)
        if self._gap_count:
            more = f", and {self._gap_count - 1} more times" if self._gap_count > 1 else ""
            complain(f"audio was dropped at {clock(self._first_gap_s)}{more}")

    def show_notes(self, notes: list[Note]) -> None:
        self._roll.add(notes)

    def show_gap(self, time_s: float) -> None:
        self._first_gap_s = self._first_gap_s if self._gap_count else time_s
        self._gap_count += 1

    def refresh(self, stream: Stream, time_s: float, peak: float) -> None:
        self._peak = max(self._peak, peak)
        if time.monotonic() < self._drawn + REDRAW_S:
            return
        now = Moment(
            time_s, stream.current_pitch, stream.pending_notes, self._peak, self._gap_count
        )
        lines = self._roll.draw(now, *shutil.get_terminal_size())
        self._write(HOME + "\r\n".join(CLEAR_LINE + line for line in lines))
        self._peak, self._drawn = 0.0, time.monotonic()


def choose_display(source_name: str) -> Display:
    is_screen = sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
    return Screen(source_name) if is_screen else JsonLines()
