"""Labelled recordings, and other tools' estimates for them. See `docs/research/evaluation.md`."""

import math
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import soundfile

from dtmst.audio import Recording, find_recordings
from dtmst.errors import AudioError, DataError, DtmstWarning
from dtmst.formats import READERS, read_notes
from dtmst.formats.cells import NotNotesError
from dtmst.formats.pitch_curves import PITCH_SUFFIXES, read_pitch_curve
from dtmst.notes import Note, PitchCurve

OVERHANG_S = 1.0  # by which labels may outlast their recording without a warning; set by hand
COUNTING_RATE = 8000  # at which a recording is decoded only to find its length
GENERAL_SUFFIXES = (".txt", ".json")  # which lyrics and metadata have too
_STATE_THEIR_LENGTH = (".wav", ".flac", ".aif", ".aiff", ".ogg", ".opus")
ROOT_VARIABLE = "DTMST_DATA"
NAMES = (
    *("singreal", "singreal-dev", "singreal-test", "ssvd", "vocadito", "ismir2014"),
    *("mirex05", "pop", "bands"),
)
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
    note_file: Path | None = None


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
        raise DataError(
            f"the data set {name} needs {ROOT_VARIABLE}: see docs/research/evaluation.md"
        )
    if not Path(root, name).is_dir():
        raise DataError(
            f"the data set {name} is missing from {root}: see docs/research/evaluation.md"
        )
    return Path(root, name)


def _index_files(folder: Path) -> dict[str, Path]:
    """Every file below `folder`, by its relative path in lower case."""
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix().lower(): path for path in files}


def _named_files(files: Mapping[str, Path], name: str, suffixes: Iterable[str]) -> list[Path]:
    """Those with the stem `name`, in the order of `suffixes`."""
    return [files[key] for suffix in suffixes if (key := name.lower() + suffix) in files]


def _warn(message: str) -> None:
    warnings.warn(message, DtmstWarning, stacklevel=2)


def _length_s(recording: Path, needed_s: float) -> float:
    """The length, or any from `needed_s` up if it is at least that. Endless if it is unreadable."""
    if recording.suffix.lower() in _STATE_THEIR_LENGTH:  # which saves decoding them
        with suppress(soundfile.SoundFileError, OSError), recording.open("rb") as file:
            if soundfile.info(file).duration >= needed_s:
                return needed_s
    seconds = 0.0
    try:
        for block in Recording(recording, on_warning=lambda message: None).blocks(COUNTING_RATE):
            if (seconds := seconds + len(block) / COUNTING_RATE) >= needed_s:
                break
    except AudioError:  # which is reported when it is transcribed
        return math.inf
    return seconds


def _check_fit(path: Path, recording: Path, times: Sequence[float], what: str) -> None:
    """Refuse labels that mostly lie after the recording's end, and warn of a few that do."""
    last_s = max(times, default=0)
    length_s = _length_s(recording, last_s) if last_s else math.inf
    ending = f"after its end at {length_s:.1f} s"
    if sum(time > length_s for time in times) > len(times) / 2:
        raise DataError(
            f"{path} does not fit {recording.name}: most of its {what} lie {ending}; "
            "are its times in seconds, and is it for this recording?"
        )
    if last_s > length_s + OVERHANG_S:
        _warn(f"{path} is longer than {recording.name}: some of its {what} lie {ending}")


def _fitting_notes(path: Path, recording: Path, columns: Sequence[str] | None) -> list[Note]:
    notes = read_notes(path, columns)
    _check_fit(path, recording, [(note.onset + note.offset) / 2 for note in notes], "notes")
    return notes


def _fitting_curve(path: Path, recording: Path) -> PitchCurve:
    curve = read_pitch_curve(path)
    sung = curve.voiced.reshape(len(curve.times), -1).any(axis=1)
    _check_fit(path, recording, curve.times[sung].tolist(), "voiced frames")
    return curve


def _why_unrelated(path: Path, columns: Sequence[str] | None) -> str | None:
    """None for a note file, whether it is sound or broken."""
    try:
        with warnings.catch_warnings(action="ignore", category=DtmstWarning):
            read_notes(path, columns)
    except DataError as error:
        return str(error) if isinstance(error, NotNotesError) else None
    return None


class _NoteFile(NamedTuple):
    path: Path | None
    notes: list[Note]
    unrelated: dict[Path, str]  # other files of its stem, each with the reason

    def warn_of_unrelated(self) -> None:
        for path, reason in self.unrelated.items():
            _warn(f"{path.name} is passed over, since it is no note file ({reason})")


def _first_note_file(
    paths: Sequence[Path], recording: Path, columns: Sequence[str] | None
) -> _NoteFile:
    """A file that holds something else gives way to the next. A broken note file does not."""
    unrelated: dict[Path, str] = {}
    for number, path in enumerate(paths):
        try:
            notes = _fitting_notes(path, recording, columns)
        except NotNotesError as error:
            unrelated[path] = str(error)
            continue
        if not notes and path.suffix.lower() in GENERAL_SUFFIXES and path != paths[-1]:
            unrelated[path] = f"{path} holds no notes"
            continue
        others = {other: _why_unrelated(other, columns) for other in paths[number + 1 :]}
        return _NoteFile(path, notes, unrelated | {key: why for key, why in others.items() if why})
    return _NoteFile(None, [], unrelated)


def _references(
    recording: Path,
    name: str,
    files: Mapping[str, Path],
    columns: Sequence[str] | None,
    curves: bool,
) -> tuple[_NoteFile, PitchCurve | None]:
    annotations = recording.parent.parent / "Annotations"  # as vocadito has them
    paths = _named_files(files, name, READERS)
    if not paths and (path := annotations / f"Notes/{recording.stem}_notesA1.csv").exists():
        paths, columns = [path], ("onset", "hz", "duration")
    found = _first_note_file(paths, recording, columns)
    path = [
        *_named_files(files, name, PITCH_SUFFIXES),
        annotations / f"F0/{recording.stem}_f0.csv",
    ][0]
    curve = _fitting_curve(path, recording) if curves and path.exists() else None
    if found.path and not found.notes:
        empty = f"{found.path} holds no notes"
        if not curve or found.path.suffix.lower() not in GENERAL_SUFFIXES:
            raise DataError(empty)
        found = _NoteFile(None, [], found.unrelated | {found.path: empty})
    if not found.notes and not curve:
        for path, reason in found.unrelated.items():
            if path.suffix.lower() not in GENERAL_SUFFIXES:  # so it was meant as the reference
                raise DataError(reason)
    return found, curve


def survey_dataset(
    name: str, columns: Sequence[str] | None = None, *, curves: bool = False
) -> tuple[Dataset, list[str]]:
    """The recordings whose references can be used, and a line for each reference that cannot."""
    if name == "ssvd":  # its sopranos' MIDI numbers could pass for Hz
        columns = ("onset", "offset", "midi")
    base, _, part = name.partition("-") if name in NAMES else (name, "", "")
    local = Path(base).is_dir() and not (name in NAMES and os.environ.get(ROOT_VARIABLE))
    if not local and name not in NAMES:
        raise DataError(f"{name} is neither a folder nor one of {', '.join(NAMES)}")
    folder = Path(base) if local else data_folder(base)
    if name == "bands" and not local:  # beside them lie the singers' own microphones
        folder /= "mixes"

    files = _index_files(folder)
    examples: dict[str, Example] = {}
    unlabelled, problems, findings = [], [], []
    for recording in find_recordings(folder):
        if part and (recording.stem[-36:-28] in SINGREAL_DEV) != (part == "dev"):
            continue
        stem = recording.relative_to(folder).with_suffix("").as_posix()
        try:
            found, curve = _references(recording, stem, files, columns, curves)
        except DataError as error:
            problems.append(str(error))
            continue
        findings.append(found)
        if not found.notes and not curve:
            unlabelled.append(recording)
        else:
            if stem in examples:  # the same take in a second format
                stem += recording.suffix
            examples[stem] = Example(stem, recording, found.notes, curve, found.path)
    if not examples and not problems:
        wanted = "a note file or a pitch curve" if curves else "a note file"
        problems = [reason for found in findings for reason in found.unrelated.values()]
        problems = problems or [f"{folder} has no recording with {wanted} of the same stem"]
    else:
        for found in findings:
            found.warn_of_unrelated()
    return Dataset(name, list(examples.values()), unlabelled), problems


def load_dataset(
    name: str, columns: Sequence[str] | None = None, *, curves: bool = False
) -> Dataset:
    """`name` is one of `NAMES` or a folder. Every bad reference is named, a line for each.

    With `curves`, pitch references are read too, and a recording needs only one of the two kinds.
    """
    dataset, problems = survey_dataset(name, columns, curves=curves)
    if problems:
        raise DataError("\n".join(problems))
    return dataset


class Estimate(NamedTuple):
    notes: list[Note] | None  # None from a tool that gives only pitch curves
    curve: PitchCurve | None  # None from one that gives only notes


class EstimateFolder:
    def __init__(
        self, folder: Path, columns: Sequence[str] | None, examples: Sequence[Example]
    ) -> None:
        if not folder.is_dir():
            raise DataError(f"the folder of estimates {folder} does not exist")
        self.folder, self.columns, self.files = folder, columns, _index_files(folder)
        has_curves = any(self._find(example, PITCH_SUFFIXES) for example in examples)
        note_files = (path for example in examples for path in self._find(example, READERS))
        self.only_curves = has_curves and all(_why_unrelated(path, columns) for path in note_files)

    def _find(self, example: Example, suffixes: Iterable[str]) -> list[Path]:
        paths = _named_files(self.files, example.name, suffixes)
        return paths or _named_files(self.files, example.recording.stem, suffixes)

    def read(self, example: Example) -> Estimate:
        """As much as the example's references call for."""
        pitch_files = self._find(example, PITCH_SUFFIXES) if example.curve else []
        curve = _fitting_curve(pitch_files[0], example.recording) if pitch_files else None
        if curve and (self.only_curves or not example.notes):
            return Estimate(None, curve)
        found = _first_note_file(self._find(example, READERS), example.recording, self.columns)
        if found.path:
            found.warn_of_unrelated()
            return Estimate(found.notes, curve)
        wanted = "pitch curve or note file" if example.curve and not curve else "note file"
        missing = f"{self.folder} has no {wanted} for {example.name}"
        raise DataError(next(iter(found.unrelated.values()), missing))
