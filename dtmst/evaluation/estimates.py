"""Another tool's files for the recordings of a data set."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from dtmst.errors import DataError
from dtmst.evaluation.chord_files import CHORD_SUFFIX, PLAIN_SUFFIX, holds_chords
from dtmst.evaluation.datasets import Example
from dtmst.evaluation.label_files import (
    curve_file,
    first_notes,
    fitting_chords,
    fitting_curve,
    index_files,
    named_files,
    note_file,
)
from dtmst.formats import READERS, is_unrelated
from dtmst.formats.pitch_curves import PITCH_SUFFIXES
from dtmst.music.score import Chord
from dtmst.notes import Note, PitchCurve
from dtmst.transcription import Transcription


class Estimate(NamedTuple):
    notes: list[Note] | None  # None from a tool that gives only pitch curves
    curve: PitchCurve | None  # None from one that gives only notes
    chords: Sequence[Chord] | None = None  # None from one that gives none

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
        self.has_chords = any(map(self._chord_files, examples))
        has_curves = any(self._find(example, PITCH_SUFFIXES) for example in examples)
        note_files = (path for example in examples for path in self._find(example, READERS))
        self.has_notes = not all(is_unrelated(path, columns) for path in note_files)
        self.only_curves = has_curves and not self.has_notes
        self.only_chords = self.has_chords and not (has_curves or self.has_notes)

    def _find(self, example: Example, suffixes: Iterable[str]) -> list[Path]:
        names = [example.name, example.recording.stem]
        if self._songs_in[example.recording.parent] == 1:  # so the folder's name may be the song's
            names.append(example.recording.parent.name)
        return next(
            (paths for name in names if (paths := named_files(self.files, name, suffixes))), []
        )

    def _chord_files(self, example: Example) -> list[Path]:
        paths = self._find(example, (CHORD_SUFFIX, PLAIN_SUFFIX)) if example.chords else []
        return [*filter(holds_chords, paths)]

    def read(self, example: Example) -> Estimate:
        """As much as the example's references call for, of the kinds that the tool gives."""
        has_melody, chords = example.notes or example.curve, None
        if example.chords and (self.has_chords or not has_melody):
            if not (paths := self._chord_files(example)):
                raise DataError(f"{self.folder} has no file of chords for {example.name}")
            chords = fitting_chords(paths[0], example.recording)
        if has_melody and not self.only_chords:
            return self._melody(example)._replace(chords=chords)
        return Estimate(None, None, chords)

    def _melody(self, example: Example) -> Estimate:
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
