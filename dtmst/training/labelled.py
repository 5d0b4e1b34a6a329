"""A user's labelled folder: checked, split, and written as a corpus.

Training needs what a note file lacks: a pitch curve, and where the voice stops. Both come from
what a model heard, as far as the notes agree with it.
"""

import hashlib
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from dtmst.audio import Recording, find_recordings
from dtmst.decoding.curve_notes import note_pitch
from dtmst.errors import AudioError, DataError, UsageError
from dtmst.evaluation.datasets import Dataset, Example, survey_dataset
from dtmst.notes import Floats, Note, PitchCurve, hz_to_midi
from dtmst.systems import load_system
from dtmst.training.corpus import (
    CURVE_HOP_S,
    MANIFEST,
    SAMPLE_RATE,
    SongFiles,
    read_manifest,
    write_manifest,
)

# These three are set by hand.
AGREEMENT = 1.5  # semitones between a note and the voice; amateurs miss by one
SHORTEST_REST_S = 0.03
SILENCE = 1e-5  # of full scale, which is below one step of 16 bits


@dataclass(frozen=True, eq=False)
class SungLabels:
    notes: list[Note]
    pitch_curve: Floats  # as in a corpus: a MIDI number every 10 ms, 0 unvoiced, NaN unknown
    fit: bool  # whether most notes are at the pitch of the voice


def _on_grid(heard: PitchCurve) -> Floats:
    """MIDI numbers every 10 ms, and NaN where unvoiced."""
    pitch = np.where(heard.voiced, hz_to_midi(np.maximum(heard.hz, 1)), np.nan)
    times = np.arange(int(heard.times[-1] / CURVE_HOP_S) + 1) * CURVE_HOP_S
    return np.asarray(np.interp(times, heard.times, pitch))


def _span(note: Note) -> slice:
    return slice(round(note.onset / CURVE_HOP_S), round(note.offset / CURVE_HOP_S))


def _error(note: Note, pitch: Floats) -> float:
    """How far the note lies above the voice, in semitones."""
    voiced = pitch[np.isfinite(pitch)]
    return note.pitch - note_pitch(voiced, np.ones_like(voiced))[0] if len(voiced) else np.nan


def _without_rests(notes: Sequence[Note], pitch: Floats) -> list[Note]:
    """A written note may be held until the next. The decoder joins notes by itself."""
    shortened = list(notes)
    for number, (note, following) in enumerate(pairwise(notes)):
        voiced = np.flatnonzero(np.isfinite(pitch[_span(note)]))
        if len(voiced) and following.onset - note.offset < SHORTEST_REST_S:
            end_s = note.onset + CURVE_HOP_S * float(voiced[-1] + 1)
            if note.offset - end_s >= SHORTEST_REST_S:
                shortened[number] = replace(note, offset=end_s)
    return shortened


def sung_labels(notes: Sequence[Note], heard: PitchCurve) -> SungLabels:
    """Whole pitches are taken for what the singer meant, and any others for what was sung."""
    meant = all(note.pitch % 1 == 0 for note in notes)
    pitch = _on_grid(heard)
    notes = _without_rests(notes, pitch) if meant else notes
    errors = np.array([_error(note, pitch[_span(note)]) for note in notes])
    fit = bool(np.mean(np.abs(errors) < AGREEMENT) > 0.5)

    curve = np.where(np.isfinite(pitch), np.nan, 0.0)
    for note, error in zip(notes, errors, strict=True):
        # Where the rest of a file fits, a note that is an octave off is the model's mistake.
        octaves = 12 * np.round(error / 12) if fit else 0
        # Finer corrections would teach the labels' bias, and detune the model for all else.
        shift = octaves if abs(error - octaves) < AGREEMENT else np.nan
        curve[_span(note)] = pitch[_span(note)] + shift
    return SungLabels(list(notes), curve, fit)


def _refuse(damage: str) -> None:
    """What transcription only warns of would put notes at the wrong times here."""
    raise AudioError(damage)


def _samples(recording: Path) -> Floats:
    samples = Recording(recording, on_warning=_refuse).samples(SAMPLE_RATE)
    peak = np.abs(samples).max(initial=0)
    if peak < SILENCE:
        raise AudioError(f"{recording} is silent")
    return np.asarray(0.9 / peak * samples)


def _faults(recording: Path, example: Example | None) -> Iterator[str]:
    try:
        seconds = len(_samples(recording)) / SAMPLE_RATE
    except AudioError as error:
        yield str(error)
        return
    if example and (last_s := max(note.onset for note in example.notes)) > seconds:
        place = f"{last_s:.1f} s, in a recording of {seconds:.1f} s"
        yield f"{example.note_file} has a note at {place}"


def read_labelled_folder(folder: Path, columns: Sequence[str] | None) -> Dataset:
    """The labelled recordings in `folder`, or an error with a line for each bad file."""
    if not folder.is_dir():
        raise DataError(f"{folder} is not a folder")
    # The slash keeps it from naming a public set.
    dataset, problems = survey_dataset(f"{folder}/", columns)
    examples = {example.recording: example for example in dataset.examples}
    for recording in find_recordings(folder):
        if recording not in dataset.unlabelled:
            problems += _faults(recording, examples.get(recording))
    if problems:
        raise DataError("\n".join(problems))
    return dataset


def split_dataset(dataset: Dataset, share: float, seed: int) -> tuple[Dataset, Dataset]:
    """Those to train on, and those held out. One take in two formats stays on one side."""
    names: dict[Path, str] = {}
    for example in dataset.examples:
        names.setdefault(example.recording.with_suffix(""), example.name)
    if len(names) < 2:
        raise DataError("fine-tuning needs two recordings or more, so that one can be held out")
    order = sorted(names, key=lambda s: hashlib.sha256(os.fsencode(f"{seed}/{names[s]}")).digest())
    held_out = set(order[: min(max(round(share * len(names)), 1), len(names) - 1)])
    valid = [each for each in dataset.examples if each.recording.with_suffix("") in held_out]
    train = [each for each in dataset.examples if each.recording.with_suffix("") not in held_out]
    return replace(dataset, examples=train), replace(dataset, examples=valid)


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

    listener = load_system(source="solo", mode="performed")
    songs: list[dict[str, object]] = []
    for split, dataset in (("train", train), ("valid", valid)):
        for example in dataset.examples:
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
