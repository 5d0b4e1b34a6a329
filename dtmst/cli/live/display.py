"""Where live notes are shown: a terminal's screen, or JSON lines for another program."""

import json
import os
import shutil
import sys
import time

from dtmst.cli.live.roll import Moment, PianoRoll, clock
from dtmst.cli.status import complain
from dtmst.notes import Note, note_values, pitch_name
from dtmst.stream import Stream

REDRAW_S = 0.06
# The terminal's second screen, without a cursor or wrapped lines; and back again.
ENTER, LEAVE = "\x1b[?1049h\x1b[?25l\x1b[?7l", "\x1b[?7h\x1b[?25h\x1b[?1049l"
HOME, CLEAR_LINE = "\x1b[H", "\x1b[2K"


class Display:
    """A line of JSON for each final note."""

    is_open = True

    def _write(self, text: str) -> None:
        try:
            sys.stdout.write(text)
            sys.stdout.flush()
        except OSError:  # the reader or the terminal has gone, and the take must still be saved
            self.is_open = False
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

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
    """A piano roll. Messages wait until it is gone."""

    def __init__(self, source_name: str) -> None:
        is_unicode = sys.stdout.encoding.lower().startswith("utf")
        self._roll = PianoRoll(source_name, is_unicode, has_colour=not os.environ.get("NO_COLOR"))
        self._gaps_s: list[float] = []
        self._peak = self._drawn = 0.0

    def __enter__(self) -> None:
        self._write(ENTER)

    def __exit__(self, *error: object) -> None:
        self._write(LEAVE)
        if self._gaps_s:
            first_s, *others = self._gaps_s
            more = f", and {len(others)} more times" if others else ""
            complain(f"audio was dropped at {clock(first_s)}{more}")

    def show_notes(self, notes: list[Note]) -> None:
        self._roll.add(notes)

    def show_gap(self, time_s: float) -> None:
        self._gaps_s.append(time_s)

    def refresh(self, stream: Stream, time_s: float, peak: float) -> None:
        self._peak = max(self._peak, peak)
        if time.monotonic() < self._drawn + REDRAW_S:
            return
        gap_count = len(self._gaps_s)
        now = Moment(time_s, stream.current_pitch, stream.pending_notes, self._peak, gap_count)
        lines = self._roll.draw(now, *shutil.get_terminal_size())
        self._write(HOME + "\r\n".join(CLEAR_LINE + line for line in lines))
        self._peak, self._drawn = 0.0, time.monotonic()


def choose_display(source_name: str) -> Display:
    is_screen = sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
    return Screen(source_name) if is_screen else Display()
