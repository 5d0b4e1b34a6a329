"""A user's labelled folder: read, checked, and written as a corpus."""

import json
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import TypeVar

import numpy as np
from tqdm import tqdm

from dtmst.audio import Recording, find_recordings
from dtmst.cores import usable_cores
from dtmst.errors import AudioError, DataError
from dtmst.evaluation.datasets import Dataset, Example, load_dataset
from dtmst.evaluation.voices import has_named_voices, voices_of
from dtmst.files import write_json
from dtmst.notes import Floats, Note, Part, PitchCurve
from dtmst.systems import AUTO_SOURCES, BEST, load_system
from dtmst.systems.base import System
from dtmst.training.corpus import (
    MANIFEST,
    RECORDS,
    SAMPLE_RATE,
    SongFiles,
    changed_sources,
    delete_songs,
    note_sources,
    read_manifest,
    write_manifest,
)
from dtmst.training.fingerprints import fingerprint, system_fingerprint
from dtmst.training.splits import Split
from dtmst.training.sung_labels import SungLabels, labels_with_curve, sung_labels

SILENCE = 1e-5  # of full scale, which is below one step of 16 bits
MAX_THREADS = 16  # each holds a whole recording

Item = TypeVar("Item")
Result = TypeVar("Result")


def _side_by_side(
    work: Callable[[Item], Result], items: Sequence[Item], title: str, *, always_bar: bool = False
) -> list[Result]:
    """Threads will do, since hashing, decoding and the networks all release Python's lock."""
    hidden = not items or (False if always_bar else None)  # None shows it on a terminal
    with ThreadPoolExecutor(min(usable_cores(), MAX_THREADS)) as pool:
        results = pool.map(work, items)
        return list(tqdm(results, title, len(items), always_bar, unit="file", disable=hidden))


def _refuse(damage: str) -> None:
    """What transcription only warns of would put notes at the wrong times here."""
    raise AudioError(damage)


def _samples(recording: Path) -> Floats:
    samples = Recording(recording, on_warning=_refuse).samples(SAMPLE_RATE)
    peak = np.abs(samples).max(initial=0)
    if peak < SILENCE:
        raise AudioError(f"{recording} is silent")
    return np.asarray(0.9 / peak * samples)


def _content(example: Example) -> Iterator[Path | str | bytes]:
    """What the user gave, as the parts of a fingerprint."""
    yield example.recording
    yield repr([(note.onset, note.offset, note.pitch) for note in example.notes])
    if curve := example.curve:
        yield bytes.fromhex(fingerprint(np.c_[curve.times, curve.hz * curve.voiced].tobytes()))


def _song_name(example: Example) -> str:
    """A changed recording or label gives another name, and so is prepared again."""
    return fingerprint(example.name, *_content(example))[:16]


def _fault(recording: Path, example: Example | None, prepared: Collection[str]) -> str | None:
    with suppress(OSError):  # decoding names the cause
        if example and prepared and _song_name(example) in prepared:
            return None
    try:
        seconds = len(_samples(recording)) / SAMPLE_RATE
    except AudioError as error:
        return str(error)
    if example and (last_s := max((note.onset for note in example.notes), default=0)) > seconds:
        return (
            f"{example.note_file} has a note at {last_s:.1f} s, in a recording of {seconds:.1f} s"
        )
    return None


def _record(song: SongFiles) -> Path:
    """It is written last, so it marks the song as done, and a stopped command goes on from it."""
    return song.stem.parents[1] / RECORDS / song.stem.parent.name / f"{song.stem.name}.json"


def _recorded_songs(corpus: Path) -> list[SongFiles]:
    records = corpus.glob(f"{RECORDS}/*/[!.]*.json")
    return [SongFiles(corpus / record.parent.name / record.stem) for record in records]


def read_labelled_folder(
    folder: Path,
    columns: Sequence[str] | None,
    references: Path | None = None,
    corpus: Path | None = None,
) -> Dataset:
    """The labelled recordings in `folder`, or an error with a line for each bad file.

    Those that `corpus` holds already are not decoded again.
    """
    if not folder.is_dir():
        raise DataError(f"{folder} is not a folder")
    problems: list[str] = []
    name = f"{folder}/"  # the slash keeps it from naming a public set
    dataset = load_dataset(
        name, columns, curves=True, chords=False, references=references, on_problems=problems.extend
    )
    examples = {example.recording: example for example in dataset.examples}
    prepared = {song.stem.name for song in _recorded_songs(corpus)} if corpus else set()
    labelled = sorted(set(find_recordings(folder)) - set(dataset.unlabelled))
    faults = _side_by_side(
        lambda path: _fault(path, examples.get(path), prepared), labelled, "checking"
    )
    if problems := problems + list(filter(None, faults)):
        raise DataError("\n".join(problems))
    return replace(dataset, name=str(folder))


def recipe_of(split: Split) -> dict[str, str]:
    return {
        f"{part}_sha256": fingerprint(*chain.from_iterable(map(_content, dataset.examples)))
        for part, dataset in (("train", split.train), ("valid", split.valid))
    }


def _voice_labels(
    notes: list[Note], curve: PitchCurve | None, hear: Callable[[], Part]
) -> SungLabels:
    if curve:
        return labels_with_curve(notes, curve, [] if notes else hear().notes)
    return sung_labels(notes, hear().curve)


def _ensemble_labels(example: Example, hear: Callable[[int], Part]) -> SungLabels:
    """With a column of the pitch curve for each voice. `hear` gives the part of a number."""
    curves = example.curve.by_voice() if example.curve and has_named_voices(example.curve) else {}
    notes, labels = [], []
    for number, name in enumerate(voices_of(example.notes, example.curve)):
        own = [note for note in example.notes if note.voice == name]
        labels.append(_voice_labels(own, curves.get(name), partial(hear, number)))
        notes += [replace(note, voice=name) for note in labels[-1].notes]
    pitch = np.column_stack([each.pitch_curve for each in labels])
    return SungLabels(notes, pitch, all(each.fit for each in labels))


def _write_song(teacher_for: Callable[..., System], job: tuple[Example, SongFiles]) -> None:
    """Held-out notes stay as they are. `teacher_for` takes the option `voices`."""
    example, song = job
    samples, voices = _samples(example.recording), voices_of(example.notes, example.curve)

    @cache
    def parts() -> list[Part]:
        teacher = teacher_for(voices=len(voices) or None)
        # It would only say that it has heard a band.
        return teacher.transcribe(Recording(samples, SAMPLE_RATE, on_warning=lambda _: None)).parts

    if voices:
        labels = _ensemble_labels(example, lambda number: parts()[number])
    else:
        labels = _voice_labels(example.notes, example.curve, lambda: parts()[0])
    part = song.stem.parent.name
    song.write(samples, (part == "valid" and example.notes) or labels.notes, labels.pitch_curve)
    entry = {"name": song.stem.name, "split": part, "recording": example.name, "dropped": False}
    entry |= {"seconds": len(samples) / SAMPLE_RATE, "in_tune": labels.fit}
    entry |= {"voices": voices} if voices else {}
    write_json(_record(song), entry | {"sha256": song.fingerprint()})


def write_corpus(folder: Path, split: Split, *, always_bar: bool = False) -> list[str]:
    """Prepare the songs that `folder` lacks, and drop those that `split` no longer has.

    Returns a warning for each recording whose labels do not seem to fit.
    """
    examples = split.train.examples + split.valid.examples
    sources = ("choir",) if voices_of(examples[0].notes, examples[0].curve) else AUTO_SOURCES
    teachers = {BEST[source]: system_fingerprint(BEST[source]) for source in sources}
    if changed_sources(folder, teachers):  # they fill in what the user's labels lack
        delete_songs(folder)
    note_sources(folder, teachers)
    parts = ["train"] * len(split.train.examples) + ["valid"] * len(split.valid.examples)
    names = _side_by_side(_song_name, examples, "reading")
    songs = [SongFiles(folder / part / name) for part, name in zip(parts, names, strict=True)]
    pairs = list(zip(examples, songs, strict=True))
    if jobs := [(e, song) for e, song in pairs if not (_record(song).exists() and song.is_whole())]:
        write = partial(_write_song, cache(partial(load_system, mode="performed")))
        _side_by_side(write, jobs, "preparing", always_bar=always_bar)
    entries = [json.loads(_record(song).read_bytes()) for song in songs]
    if not (folder / MANIFEST).exists() or read_manifest(folder).get("songs") != entries:
        write_manifest(folder, songs=entries)
    for song in set(_recorded_songs(folder)) - set(songs):
        _record(song).unlink(missing_ok=True)
        song.delete()
    return [
        f"most notes of {example.recording} are not at the pitch of the voice"
        for example, entry in zip(examples, entries, strict=True)
        if not entry["in_tune"]
    ]
