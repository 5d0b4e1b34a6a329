"""Another tool's files for the recordings of a data set."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from dtmst.errors import DataError
from dtmst.evaluation.datasets import Example
from dtmst.evaluation.label_files import (
    curve_file,
    first_notes,
    fitting_curve,
    index_files,
    named_files,
    note_file,
)
from dtmst.formats import READERS, is_unrelated
from dtmst.formats.pitch_curves import PITCH_SUFFIXES
from dtmst.notes import Note, PitchCurve
from dtmst.transcription import Transcription


class Estimate(NamedTuple):
    notes: list[Note] | None  # None from a tool that gives only pitch curves
    curve: PitchCurve | None  # None from one that gives only notes

    @classmethod
    def of(cls, take: Transcription) -> "Estimate":
        return cls(take.notes, take.pitch_curve)


class EstimateFolder:
    def __init__(
        self, folder: Path, columns: Sequence[str] | None, examples: Sequence[Example]
    ) -> None:
        if not folder.is_dir():
            raise DataError(f"the folder of estimates {folder} does not exist")
        self.folder, self.columns, self.files = folder, columns, index_files(folder)
        self._songs_in = Counter(example.recording.parent for example in examples)
        has_curves = any(self._find(example, PITCH_SUFFIXES) for example in examples)
        note_files = (path for example in examples for path in self._find(example, READERS))
        self.only_curves = has_curves and all(is_unrelated(path, columns) for path in note_files)

    def _find(self, example: Example, suffixes: Iterable[str]) -> list[Path]:
        names = [example.name, example.recording.stem]
        if self._songs_in[example.recording.parent] == 1:  # so the folder's name may be the song's
            names.append(example.recording.parent.name)
        return next(
            (paths for name in names if (paths := named_files(self.files, name, suffixes))), []
        )

    def read(self, example: Example) -> Estimate:
        """As much as the example's references call for."""
        paths = self._find(example, PITCH_SUFFIXES) if example.curve else []
        curve = fitting_curve(curve_file(paths[0]), example.recording) if paths else None
        if curve and (self.only_curves or not example.notes):
            return Estimate(None, curve)
        files = (note_file(path, self.columns) for path in self._find(example, READERS))
        found, notes = first_notes(files, example.recording, are_needed=True)
        if not found:
            wanted = "pitch curve or note file" if example.curve and not curve else "note file"
            raise DataError(f"{self.folder} has no {wanted} for {example.name}")
        return Estimate(notes, curve)
