"""Which of a user's recordings are trained on, which are held out, and which are left out."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from dtmst.errors import DataError
from dtmst.evaluation.datasets import Dataset, Example
from dtmst.evaluation.label_files import first_few
from dtmst.evaluation.voices import voices_of
from dtmst.networks.pitches import ENSEMBLE_LINES

PARTS = {
    "train": ("train", "training"),
    "valid": ("valid", "validation", "val", "dev"),
    "test": ("test", "testing"),
}


@dataclass(frozen=True)
class Split:
    train: Dataset
    valid: Dataset
    left_out: dict[str, Sequence[Path]]  # by the reason
    test_count: int

    @property
    def remarks(self) -> Iterator[str]:
        for reason, recordings in self.left_out.items():
            yield from (f"{each} {reason} and is left out" for each in first_few(recordings))

    @property
    def summary(self) -> str:
        counts = f"{len(self.train.examples)} to train on, {len(self.valid.examples)} held out"
        counts += f", {self.test_count} kept for testing" if self.test_count else ""
        return f"Recordings: {counts}"

    @property
    def mode(self) -> str:
        return replace(self.train, examples=self.train.examples + self.valid.examples).mode


def _part(example: Example) -> str | None:
    """By the subfolder of the user's folder, or else by the word of the set's authors."""
    subfolder = example.name.partition("/")[0].lower() if "/" in example.name else None
    part = next((part for part, names in PARTS.items() if subfolder in names), None)
    return part or ("test" if example.is_for_testing else None)


def _has_several_voices(example: Example) -> bool:
    is_chords = example.curve is not None and example.curve.hz.ndim > 1
    return is_chords or len({note.voice for note in example.notes} - {None}) > 1


def split_dataset(dataset: Dataset, share: float, seed: int) -> tuple[Dataset, Dataset]:
    """Those to train on, and those held out. The takes and formats of one song stay together."""

    def song(example: Example) -> object:
        return example.song or example.recording.with_suffix("")

    names: dict[object, str] = {}
    for example in dataset.examples:
        names.setdefault(song(example), example.name)
    if len(names) < 2:
        if any(example.song for example in dataset.examples):
            # With only one song, its takes must serve for both sides.
            takes = [replace(example, song=None) for example in dataset.examples]
            return split_dataset(replace(dataset, examples=takes), share, seed)
        raise DataError("training needs two recordings or more, so that one can be held out")
    order = sorted(names, key=lambda s: hashlib.sha256(os.fsencode(f"{seed}/{names[s]}")).digest())
    held_out = set(order[: min(max(round(share * len(names)), 1), len(names) - 1)])
    valid = [each for each in dataset.examples if song(each) in held_out]
    train = [each for each in dataset.examples if song(each) not in held_out]
    return replace(dataset, examples=train), replace(dataset, examples=valid)


def _is_ensemble(example: Example) -> bool:
    return len(voices_of(example.notes, example.curve)) in ENSEMBLE_LINES


def choose_split(dataset: Dataset, share: float, seed: int, *, for_choir: bool = False) -> Split:
    """The user's own split, as far as there is one. Otherwise `share` of the songs is held out."""
    misfit = (
        "no labels for each of two to four voices" if for_choir else "labels for several voices"
    )
    misfits = []
    parts: dict[str | None, list[Example]] = {part: [] for part in (*PARTS, None)}
    for example in dataset.examples:
        if _is_ensemble(example) if for_choir else not _has_several_voices(example):
            parts[_part(example)].append(example)
        else:
            misfits.append(example.recording)
    strays = parts[None] if parts["train"] else []
    left_out: dict[str, Sequence[Path]] = {
        "has no note file or pitch curve": dataset.unlabelled,
        f"has {misfit}": misfits,
        "lies outside train/ and valid/": [each.recording for each in strays],
    }
    train = replace(dataset, examples=parts["train"] or parts[None])
    if not train.examples:
        raise DataError(
            f"{dataset.name} has nothing to train on: each labelled recording is for validation "
            f"or testing, or has {misfit}"
        )
    valid = replace(dataset, examples=parts["valid"])
    if not valid.examples:
        train, valid = split_dataset(train, share, seed)
    return Split(train, valid, left_out, len(parts["test"]))
