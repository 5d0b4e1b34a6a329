"""Labelled recordings, by the name of a public set or of a folder."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

from dtmst.audio import find_recordings
from dtmst.errors import DataError
from dtmst.evaluation.references import Example as Example
from dtmst.evaluation.references import ReferenceFinder
from dtmst.notes import Note
from dtmst.systems import system_class

ROOT_VARIABLE = "DTMST_DATA"
NAMES = (
    *("singreal", "singreal-dev", "singreal-test", "ssvd", "vocadito", "ismir2014"),
    *("mirex05", "pop", "bands", "chords"),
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
class Dataset:
    name: str
    examples: list[Example]
    unlabelled: list[Path]

    @property
    def mode(self) -> str:
        """Chords are scored as users get them, who seldom ask for `performed`."""
        notes = [note for example in self.examples for note in example.notes]
        has_chords = any(example.chords for example in self.examples)
        return "score" if has_chords and not notes else mode_of(notes)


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


def _folder_of_set(name: str) -> Path:
    if Path(name).is_dir() and not (name in NAMES and os.environ.get(ROOT_VARIABLE)):
        return Path(name)
    if name not in NAMES:
        raise DataError(f"{name} is neither a folder nor one of {', '.join(NAMES)}")
    # Beside the bands' mixes lie the singers' own microphones.
    return data_folder(name) / "mixes" if name == "bands" else data_folder(name)


def _refuse(problems: list[str]) -> None:
    raise DataError("\n".join(problems))


def load_dataset(
    name: str,
    columns: Sequence[str] | None = None,
    *,
    curves: bool = False,
    chords: bool = True,
    references: Path | None = None,
    on_problems: Callable[[list[str]], None] = _refuse,
) -> Dataset:
    """`name` is one of `NAMES` or a folder.

    With `curves`, pitch references are read too, and so are chords unless `chords` is false. A
    recording then needs only one of the kinds.
    `references` is a folder or a list of songs, which holds the labels in place of that folder.
    `on_problems` gets a line for each bad reference, and by default makes one error of them.
    """
    if name == "ssvd":  # its sopranos' MIDI numbers could pass for Hz
        columns = ("onset", "offset", "midi")
    base, _, part = name.partition("-") if name in NAMES else (name, "", "")
    recordings = find_recordings(folder := _folder_of_set(base))
    finder = ReferenceFinder(folder, recordings, references, columns)
    examples: dict[str, Example] = {}
    unlabelled, problems = [], []
    for recording in recordings:
        if part and (recording.stem[-36:-28] in SINGREAL_DEV) != (part == "dev"):
            continue
        try:
            example = finder.find(recording, curves=curves, chords=curves and chords)
        except DataError as error:
            problems.append(str(error))
            continue
        if not example:
            unlabelled.append(recording)
            continue
        if example.name in examples:  # the same take in a second format
            example = replace(example, name=example.name + recording.suffix)
        examples[example.name] = example
    if not examples and not problems:
        others = f"{', chords' * chords} or a pitch curve" if curves else ""
        missing = f"a note file{others} of the same stem"
        if references:
            missing = f"labels in {references}, under its stem or the name of its folder"
        problems = [f"{folder} has no recording with {missing}"]
    if problems:
        on_problems(list(dict.fromkeys(problems)))
    return Dataset(name, list(examples.values()), unlabelled)
