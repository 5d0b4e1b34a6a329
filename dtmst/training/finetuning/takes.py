"""A user's folder: checked, split, and written as a corpus."""

import hashlib
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from dtmst.audio import Recording, find_recordings
from dtmst.errors import AudioError, DataError, UsageError
from dtmst.evaluation.datasets import Dataset, Example, find_note_file, index_files, load_dataset
from dtmst.formats import read_notes
from dtmst.notes import Floats
from dtmst.systems import load_system
from dtmst.training.corpus import MANIFEST, SAMPLE_RATE, SongFiles, read_manifest, write_manifest
from dtmst.training.finetuning.labels import sung_labels

SILENCE = 1e-5  # of full scale, which is below one step of 16 bits


def _refuse(damage: str) -> None:
    """What transcription only warns of would put notes at the wrong times here."""
    raise AudioError(damage)


def _samples(recording: Path) -> Floats:
    samples = Recording(recording, on_warning=_refuse).samples(SAMPLE_RATE)
    peak = np.abs(samples).max(initial=0)
    if peak < SILENCE:
        raise AudioError(f"{recording} is silent")
    return np.asarray(0.9 / peak * samples)


def _faults(recording: Path, note_file: Path, columns: Sequence[str] | None) -> Iterator[str]:
    try:
        seconds = len(_samples(recording)) / SAMPLE_RATE
    except AudioError as error:
        yield str(error)
        return
    with suppress(DataError):  # which `load_dataset` has reported
        last_s = max((note.onset for note in read_notes(note_file, columns)), default=0)
        if last_s > seconds:
            yield f"{note_file} has a note at {last_s:.1f} s, in a recording of {seconds:.1f} s"


def read_takes(folder: Path, columns: Sequence[str] | None) -> Dataset:
    """The labelled recordings in `folder`, or an error with a line for each bad file."""
    if not folder.is_dir():
        raise DataError(f"{folder} is not a folder")
    problems, files = [], index_files(folder)
    try:
        takes = load_dataset(f"{folder}/", columns)  # the slash keeps it from naming a public set
    except DataError as error:
        problems.append(str(error))
    for recording in find_recordings(folder):
        name = recording.relative_to(folder).with_suffix("").as_posix()
        if note_file := find_note_file(files, name):
            problems += _faults(recording, note_file, columns)
    if problems:
        raise DataError("\n".join(problems))
    return takes


def split_takes(takes: Dataset, share: float, seed: int) -> tuple[Dataset, Dataset]:
    """Those to train on, and those held out. One take in two formats stays on one side."""
    names: dict[Path, str] = {}
    for example in takes.examples:
        names.setdefault(example.recording.with_suffix(""), example.name)
    if len(names) < 2:
        raise DataError("fine-tuning needs two recordings or more, so that one can be held out")
    order = sorted(names, key=lambda s: hashlib.sha256(os.fsencode(f"{seed}/{names[s]}")).digest())
    held_out = set(order[: min(max(round(share * len(names)), 1), len(names) - 1)])
    valid = [each for each in takes.examples if each.recording.with_suffix("") in held_out]
    train = [each for each in takes.examples if each.recording.with_suffix("") not in held_out]
    return replace(takes, examples=train), replace(takes, examples=valid)


def _digest(examples: Sequence[Example]) -> str:
    digest = hashlib.sha256()
    for example in examples:
        with example.recording.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
        digest.update(repr([(n.onset, n.offset, n.pitch) for n in example.notes]).encode())
    return digest.hexdigest()


def write_corpus(folder: Path, train: Dataset, valid: Dataset, warn: Callable[[str], None]) -> None:
    """Unless `folder` holds it already. Held-out notes stay as they are."""
    recipe = {"train_sha256": _digest(train.examples), "valid_sha256": _digest(valid.examples)}
    manifest = read_manifest(folder) if (folder / MANIFEST).exists() else {}
    if manifest.get("recipe") != recipe and any(folder.parent.glob("*")):
        raise UsageError(f"{folder.parent} holds other files or another run: choose a new folder")
    if "songs" in manifest:
        return
    write_manifest(folder, recipe=recipe)

    listener = load_system(mode="performed")
    songs: list[dict[str, object]] = []
    for split, takes in (("train", train), ("valid", valid)):
        for example in takes.examples:
            samples, name = _samples(example.recording), f"{len(songs):05d}"
            labels = sung_labels(
                example.notes, listener.transcribe(Recording(samples, SAMPLE_RATE))[1]
            )
            if not labels.fit:
                warn(f"most notes of {example.recording} are not at the pitch of the voice")
            notes = labels.notes if split == "train" else example.notes
            SongFiles(folder / split / name).write(samples, notes, labels.pitch_curve)
            entry = {"name": name, "split": split, "recording": example.name, "dropped": False}
            songs.append(entry | {"seconds": len(samples) / SAMPLE_RATE})
    write_manifest(folder, recipe=recipe, songs=songs)
