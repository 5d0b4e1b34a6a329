"""Labelled recordings, and other tools' estimates for them. See `docs/evaluation.md`."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from dtmst.audio import find_recordings
from dtmst.errors import DataError
from dtmst.formats import READERS, read_notes
from dtmst.formats.pitch_curves import PITCH_SUFFIXES, read_pitch_curve
from dtmst.notes import Note, PitchCurve

ROOT_VARIABLE = "DTMST_DATA"
NAMES = ("singreal", "singreal-dev", "singreal-test", "ssvd", "vocadito", "ismir2014", "mirex05")
# The start of the UUID that ends the name of each development file.
SINGREAL_DEV = (
    *("396c7bf9", "757e3adf", "dd94d166", "05a58f13", "85236e13", "e62e3b7f"),
    *("db9013bd", "aed508e2", "0e8e2b0e", "1a5c2e2e", "f7609d19", "8d064b56"),
)


@dataclass(frozen=True)
class Example:
    name: str  # the path within its set, without the suffix
    recording: Path
    notes: list[Note]  # empty only beside a curve
    curve: PitchCurve | None = None


@dataclass(frozen=True)
class Dataset:
    name: str
    examples: list[Example]
    unlabelled: list[Path]

    @property
    def mode(self) -> str:
        """Labels of what the singer meant are whole semitones; those of what was sung are not."""
        whole = all(note.pitch % 1 == 0 for example in self.examples for note in example.notes)
        return "score" if whole else "performed"


def data_folder(name: str) -> Path:
    """Where the public set `name` is, or an error that says where it should be."""
    root = os.environ.get(ROOT_VARIABLE)
    if not root:
        raise DataError(f"the data set {name} needs {ROOT_VARIABLE}: see docs/evaluation.md")
    if not Path(root, name).is_dir():
        raise DataError(f"the data set {name} is missing from {root}: see docs/evaluation.md")
    return Path(root, name)


def index_files(folder: Path) -> dict[str, Path]:
    """Every file below `folder`, by its relative path in lower case."""
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix().lower(): path for path in files}


def find_note_file(files: Mapping[str, Path], name: str) -> Path | None:
    keys = (name.lower() + suffix for suffix in READERS)
    return next((files[key] for key in keys if key in files), None)


def find_pitch_file(files: Mapping[str, Path], name: str) -> Path | None:
    keys = (name.lower() + suffix for suffix in PITCH_SUFFIXES)
    return next((files[key] for key in keys if key in files), None)


def _reference_curve(recording: Path, name: str, files: Mapping[str, Path]) -> PitchCurve | None:
    vocadito = recording.parent.parent / "Annotations/F0" / f"{recording.stem}_f0.csv"
    path = find_pitch_file(files, name) or vocadito
    return read_pitch_curve(path) if path.exists() else None


def _reference_notes(
    recording: Path, name: str, files: Mapping[str, Path], columns: Sequence[str] | None
) -> list[Note]:
    vocadito = recording.parent.parent / "Annotations/Notes" / f"{recording.stem}_notesA1.csv"
    if path := find_note_file(files, name):
        notes = read_notes(path, columns)
    elif (path := vocadito).exists():
        notes = read_notes(path, ("onset", "hz", "duration"))
    else:
        return []
    if not notes:
        raise DataError(f"{path} holds no notes")
    return notes


def load_dataset(
    name: str, columns: Sequence[str] | None = None, *, curves: bool = False
) -> Dataset:
    """`name` is one of `NAMES` or a folder. Every bad reference is named, a line for each.

    With `curves`, pitch references are read too, and a recording needs only one of the two kinds.
    """
    if name == "ssvd":  # its sopranos' MIDI numbers could pass for Hz
        columns = ("onset", "offset", "midi")
    base, _, part = name.partition("-") if name in NAMES else (name, "", "")
    local = Path(base).is_dir() and not (name in NAMES and os.environ.get(ROOT_VARIABLE))
    if not local and name not in NAMES:
        raise DataError(f"{name} is neither a folder nor one of {', '.join(NAMES)}")
    folder = Path(base) if local else data_folder(base)

    files = index_files(folder)
    examples: dict[str, Example] = {}
    unlabelled, problems = [], []
    for recording in find_recordings(folder):
        if part and (recording.stem[-36:-28] in SINGREAL_DEV) != (part == "dev"):
            continue
        stem = recording.relative_to(folder).with_suffix("").as_posix()
        try:
            notes = _reference_notes(recording, stem, files, columns)
            curve = _reference_curve(recording, stem, files) if curves else None
        except DataError as error:
            problems.append(str(error))
            continue
        if not notes and not curve:
            unlabelled.append(recording)
        else:
            stem += recording.suffix * (stem in examples)  # the same take in a second format
            examples[stem] = Example(stem, recording, notes, curve)
    if problems:
        raise DataError("\n".join(problems))
    if not examples:
        wanted = "a note file or a pitch curve" if curves else "a note file"
        raise DataError(f"{folder} has no recording with {wanted} of the same stem")
    return Dataset(name, list(examples.values()), unlabelled)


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
