"""What a comparison finds, and how its grade is made."""

import os
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import BinaryIO, Literal, TypeAlias

import numpy as np

from dtmst.comparison.tune import Tune
from dtmst.notes import Note
from dtmst.saving import COMPARISON_FORMATS, format_for, write_whole
from dtmst.transcription import Transcription

Verdict: TypeAlias = Literal["right", "wrong", "missed"]

# A note's marks fall between these. They were chosen on half of the exams' tunes.
PITCH_CENTS, TIMING_S = (30, 150), (0.05, 0.25)
TIMING_SHARE = 0.5
LEFT_OUT_NOTES = 8  # so many that are missed in a row were not attempted


@dataclass(frozen=True)
class ComparedNote:
    """A note of the score. Only one that was sung has the attributes from `onset` on.

    Attributes:
        bar: Its number in the score. A pick-up is mostly bar 0.
        beat: In that bar, from 1. A beat of 6/8 is a dotted quarter.
        turn: Which time that bar is sung, from 1.
        pitch: The MIDI number in the score.
        onset: In seconds of the recording, as is `offset`.
        cents: How far it lies above the singer's own tuning there, in whichever octave.
        drift: The cents by which that tuning lies above the transposed score.
        late_s: How long after its time it began, at the singer's own tempo. Negative is early.
    """

    bar: int
    beat: float
    turn: int
    pitch: int
    verdict: Verdict = "missed"
    onset: float | None = None
    offset: float | None = None
    cents: float | None = None
    drift: float | None = None
    late_s: float | None = None


def mark(cents: float | None, late_s: float | None) -> float:
    """A note's, from 0 to 1. One that was missed has neither figure."""
    if cents is None or late_s is None:
        return 0.0
    timing = np.interp(abs(late_s), TIMING_S, [1, 1 - TIMING_SHARE])
    return float(np.interp(abs(cents), PITCH_CENTS, [1, 0]) * timing)


def left_out(notes: list[ComparedNote]) -> list[range]:
    """The passages that were not attempted, such as a repeat that was skipped."""
    runs = groupby(range(len(notes)), lambda n: notes[n].verdict == "missed")
    missed = [list(numbers) for is_missed, numbers in runs if is_missed]
    return [range(each[0], each[-1] + 1) for each in missed if len(each) >= LEFT_OUT_NOTES]


@dataclass(frozen=True, eq=False)
class Comparison:
    """A take against its score.

    Attributes:
        notes: One for each note of the score, in its order, with ties joined and repeats unfolded.
        extra: What was sung beside those, such as an attempt before the singer began again.
        transposition: The semitones by which the take lies above the score.
        labels: The score's notes that were sung, at their sung times and in the sung key.
    """

    notes: list[ComparedNote]
    extra: list[Note]
    transposition: int
    labels: list[Note] = field(repr=False)
    take: Transcription = field(repr=False)
    tune: Tune = field(repr=False)

    @cached_property
    def grade(self) -> float | None:
        """From 0 to 100, or None for a take of another tune."""
        if not self.labels:
            return None
        attempted = len(self.notes) - sum(map(len, left_out(self.notes)))
        return round(100 * sum(mark(note.cents, note.late_s) for note in self.notes) / attempted, 1)

    def write(self, target: Path | BinaryIO, format: str, *, overwrite: bool = True) -> None:
        write_whole(self, target, format, COMPARISON_FORMATS, overwrite=overwrite)

    def save(self, path: str | os.PathLike[str] | BinaryIO, format: str | None = None) -> None:
        """Write the comparison, whole or not at all.

        Args:
            path: A file's path, or an open binary file, which stays open.
            format: `json`, `csv`, `png` or `pdf`. By default, the one that the suffix names.

        Raises:
            DtmstError: If the file cannot be written.
        """
        target = Path(path) if isinstance(path, str | os.PathLike) else path
        self.write(target, format_for(target, format, COMPARISON_FORMATS))
