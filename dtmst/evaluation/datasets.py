"""Labelled recordings, by the name of a public set or of a folder."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

from dtmst.audio import find_recordings
from dtmst.errors import DataError
from dtmst.evaluation.references import ReferenceFinder
from dtmst.notes import Note, PitchCurve
from dtmst.systems import system_class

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

# Semitones in Hz come back a few cents off, and a score may have a corrected note or two.
WHOLE_WITHIN, WHOLE_SHARE = 0.05, 0.9


def mode_of(notes: Sequence[Note]) -> str:
    """Labels of what the singer meant are whole semitones; those of what was sung are not."""
    whole = sum(abs(note.pitch - round(note.pitch)) < WHOLE_WITHIN for note in notes)
    return "score" if whole > WHOLE_SHARE * len(notes) else "performed"


@dataclass(frozen=True)
class Example:
    name: str  # the path within its set, without the suffix
    recording: Path
    notes: list[Note]  # empty only beside a curve
    curve: PitchCurve | None = None
    note_file: Path | None = None
    song: str | None = None  # shared by the recordings that a split must keep together
    is_for_testing: bool = False  # by the word of the set's authors


@dataclass(frozen=True)
class Dataset:
    name: str
    examples: list[Example]
    unlabelled: list[Path]

    @property
    def mode(self) -> str:
        return mode_of([note for example in self.examples for note in example.notes])


def mode_setting(system: str, mode: str) -> dict[str, str]:
    """The setting that puts a system in `mode`. It is empty for one that has no modes."""
    keys = {field.name for field in fields(system_class(system).settings_type)}
    return {"mode": mode} if "mode" in keys else {}


def data_folder(name: str) -> Path:
    """The public set `name`, or else the user's own folder at that path."""
    root = os.environ.get(ROOT_VARIABLE)
    if root and Path(root, name).is_dir():
        return Path(root, name)
    if Path(name).is_dir():
        return Path(name)
    if Path(name).name != name:
        raise DataError(f"the folder {name} does not exist")
    page = "docs/research/evaluation.md" if name in NAMES else "docs/research/training-sets.md"
    if not root:
        raise DataError(f"the data set {name} needs {ROOT_VARIABLE}: see {page}")
    raise DataError(f"the data set {name} is missing from {root}: see {page}")


def survey_dataset(
    name: str,
    columns: Sequence[str] | None = None,
    *,
    curves: bool = False,
    references: Path | None = None,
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

    recordings = find_recordings(folder)
    finder = ReferenceFinder(folder, recordings, references, columns)
    examples: dict[str, Example] = {}
    unlabelled, problems = [], []
    for recording in recordings:
        if part and (recording.stem[-36:-28] in SINGREAL_DEV) != (part == "dev"):
            continue
        try:
            found = finder.find(recording, curves=curves)
        except DataError as error:
            problems.append(str(error))
            continue
        if not found.notes and not found.curve:
            unlabelled.append(recording)
            continue
        if (stem := finder.name(recording)) in examples:  # the same take in a second format
            stem += recording.suffix
        examples[stem] = Example(stem, recording, *found)
    if not examples and not problems:
        missing = f"a note file{' or a pitch curve' if curves else ''} of the same stem"
        if references:
            missing = f"labels in {references}, under its stem or the name of its folder"
        problems = [f"{folder} has no recording with {missing}"]
    return Dataset(name, list(examples.values()), unlabelled), list(dict.fromkeys(problems))


def load_dataset(
    name: str,
    columns: Sequence[str] | None = None,
    *,
    curves: bool = False,
    references: Path | None = None,
) -> Dataset:
    """`name` is one of `NAMES` or a folder. Every bad reference is named, a line for each.

    With `curves`, pitch references are read too, and a recording needs only one of the two kinds.
    `references` is a folder or a list of songs, which holds the labels in place of that folder.
    """
    dataset, problems = survey_dataset(name, columns, curves=curves, references=references)
    if problems:
        raise DataError("\n".join(problems))
    return dataset
