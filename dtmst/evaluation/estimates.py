"""Another tool's results, as a folder of note files and pitch curves."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from dtmst.errors import DataError
from dtmst.evaluation.datasets import Example, find_note_file, find_pitch_file, index_files
from dtmst.formats import read_notes
from dtmst.formats.pitch_table import read_pitch_curve
from dtmst.notes import Note, PitchCurve


class Estimate(NamedTuple):
    notes: list[Note] | None  # None from a tool that gives only pitch curves
    curve: PitchCurve | None  # None from one that gives only notes


class EstimateFolder:
    def __init__(
        self, folder: Path, columns: Sequence[str] | None, examples: Sequence[Example]
    ) -> None:
        if not folder.is_dir():
            raise DataError(f"the folder of estimates {folder} does not exist")
        self.folder, self.columns, self.files = folder, columns, index_files(folder)
        has_notes, has_curves = (
            any(self._find(finder, example) for example in examples)
            for finder in (find_note_file, find_pitch_file)
        )
        self.only_curves = has_curves and not has_notes

    def _find(
        self, finder: Callable[[Mapping[str, Path], str], Path | None], example: Example
    ) -> Path | None:
        return finder(self.files, example.name) or finder(self.files, example.recording.stem)

    def read(self, example: Example) -> Estimate:
        """As much as the example's references call for."""
        pitch_file = self._find(find_pitch_file, example) if example.curve else None
        curve = read_pitch_curve(pitch_file) if pitch_file else None
        if curve and (self.only_curves or not example.notes):
            return Estimate(None, curve)
        if note_file := self._find(find_note_file, example):
            return Estimate(read_notes(note_file, self.columns), curve)
        wanted = "pitch curve or note file" if example.curve and not curve else "note file"
        raise DataError(f"{self.folder} has no {wanted} for {example.name}")
