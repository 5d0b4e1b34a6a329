"""The one voice of a score that was to be sung, and where each of its notes stands."""

import os
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from dtmst.errors import DataError
from dtmst.formats import load
from dtmst.formats.musicxml.layout import lay_out
from dtmst.music.score import WrittenNote
from dtmst.music.voices import chosen_part
from dtmst.notes import NO_CURVE, Note
from dtmst.transcription import Transcription

MOST_NOTES = 20_000  # set by hand, for about two hours


class NumberedBar(NamedTuple):
    start: int
    downbeat: int  # which in a pick-up lies before its start
    beat: int  # in ticks
    number: int
    turn: int  # from 1, since a repeat brings a number again


@dataclass(frozen=True, eq=False)
class Tune:
    written: Transcription  # of this voice alone
    part: str | None
    parts: tuple[str, ...]  # of the whole score, if it has names for them

    @classmethod
    def of(cls, score: str | os.PathLike[str] | Transcription, part: str | None = None) -> "Tune":
        """Raises a `DtmstError` for a score that is unreadable, empty or too long."""
        source = "the score" if isinstance(score, Transcription) else os.fspath(score)
        whole = score if isinstance(score, Transcription) else load(score)
        lines = {each.name: each.notes for each in whole.parts if each.notes}
        if not lines:
            raise DataError(f"{source} has no notes")
        name = chosen_part([*lines], part, source)
        if len(lines[name]) > MOST_NOTES:
            raise DataError(f"{source} has more than the limit of {MOST_NOTES:,} notes in a part")
        notes = [note for note in lines[name] if note.offset > note.onset]
        written = replace(whole.only(name), notes=notes, pitch_curve=NO_CURVE, recording=None)
        written = replace(written, options=written.options | {"transpose": None})
        return cls(written, name, tuple(filter(None, lines)))

    @property
    def notes(self) -> list[Note]:
        return self.written.notes

    @property
    def line(self) -> tuple[WrittenNote, ...]:
        """One for each of `notes`."""
        return self.written.score.line(self.part)

    @cached_property
    def bars(self) -> list[NumberedBar]:
        """Those that are engraved. They have the numbers of the score's file, if it has any."""
        score, count, bars, turns = self.written.score, 0, list[NumberedBar](), Counter[int]()
        printed = score.bar_numbers if len(set(score.bar_numbers.values())) > 1 else {}
        for (start, _, metre), downbeat, _ in lay_out(score, ()):
            is_whole = downbeat == start
            number = count = printed.get(start, count + is_whole)
            turns[number] += not bars or is_whole or number != bars[-1].number
            bars.append(NumberedBar(start, downbeat, metre.beat, number, turns[number]))
        return bars

    def places(self) -> Iterator[tuple[int, float, int]]:
        """Each note's bar, its beat from 1, and which time that bar is sung."""
        starts = [bar.start for bar in self.bars]
        for note in self.line:
            bar = self.bars[max(bisect_right(starts, note.start) - 1, 0)]
            yield bar.number, round(float(1 + (note.start - bar.downbeat) / bar.beat), 3), bar.turn
