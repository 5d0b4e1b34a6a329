"""A labelled corpus on disk. `docs/research/corpus.md` describes the format."""

import csv
import io
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from dtmst.errors import DataError
from dtmst.files import read_versioned_json, whole_file, write_json
from dtmst.formats.chord_labels import chord_rows
from dtmst.formats.table import write_csv
from dtmst.music.score import Chord
from dtmst.notes import Floats, Note
from dtmst.training.fingerprints import fingerprint

FORMAT_VERSION = 1
MANIFEST, SOURCES, RECORDS = "manifest.json", "sources.json", "records"
TEACHER = "teacher"  # the folder, in a run's, of the model that labels its corpora
SAMPLE_RATE = 16_000
CURVE_HOP_S = 0.01
DOUBTFUL_BEAT = -1  # in place of its number in the bar, where the beat may be elsewhere
SONG_SUFFIXES = (".flac", ".csv", ".pitch.npy")
LESSONS = ".lessons.npz"  # the one file of a song in the corpora of `dtmst.training.lessons`


@contextmanager
def encoded_file(path: Path) -> Iterator[io.BytesIO]:
    """Through memory, because libsndfile, NumPy and PyTorch do not say that a disk is full."""
    content = io.BytesIO()
    yield content
    with whole_file(path) as partial:
        partial.write_bytes(content.getbuffer())


@dataclass(frozen=True)
class SongFiles:
    """The files of one song, which share `stem`."""

    stem: Path

    def path(self, suffix: str) -> Path:
        return self.stem.with_name(self.stem.name + suffix)

    def write(self, samples: Floats, notes: Sequence[Note], pitch_curve: Floats) -> None:
        """`pitch_curve` has a MIDI number every 10 ms: 0 if unvoiced, NaN if unknown."""
        self.write_samples(samples)
        with whole_file(self.path(".csv")) as partial:
            write_csv(notes, partial)
        with encoded_file(self.path(".pitch.npy")) as file:
            np.save(file, pitch_curve.astype(np.float32))

    def write_samples(self, samples: Floats) -> None:
        with encoded_file(self.path(".flac")) as file:
            soundfile.write(file, samples, SAMPLE_RATE, subtype="PCM_16", format="FLAC")

    def fingerprint(self) -> str:
        """It stands in the manifest, by which a run knows whether its songs are still the same."""
        return fingerprint(*filter(Path.exists, map(self.path, (*SONG_SUFFIXES, LESSONS))))

    def is_whole(self) -> bool:
        return all(self.path(suffix).exists() for suffix in SONG_SUFFIXES)

    def delete(self) -> None:
        for suffix in SONG_SUFFIXES:
            self.path(suffix).unlink(missing_ok=True)

    def write_beats(self, beats: Floats) -> None:
        """Rows of a beat's time (s) and its number in the bar, from 1, or 0 if that is unknown."""
        with whole_file(self.path(".beats")) as partial:
            np.savetxt(partial, beats, ("%.4f", "%d"), delimiter="\t")

    def beats(self) -> Floats:
        return np.loadtxt(self.path(".beats").read_bytes().splitlines(), ndmin=2)

    def write_chords(self, chords: Sequence[Chord]) -> None:
        """Where there is no row, the chord is unknown."""
        with whole_file(self.path(".chords.lab")) as partial:
            partial.write_bytes(chord_rows(chords))

    def chords(self) -> list[Chord]:
        rows = map(str.split, self.path(".chords.lab").read_text().splitlines())
        return [Chord(float(onset), float(offset), label) for onset, offset, label in rows]

    def samples(self, start: int, count: int) -> Floats:
        """`count` samples from `start`, with zeros past the end."""
        samples: Floats = soundfile.read(
            self.path(".flac"), count, start, dtype="float32", fill_value=0.0
        )[0]
        return samples

    def notes(self) -> Floats:
        """Rows of onset (s), offset (s) and MIDI pitch."""
        lines = self.path(".csv").read_bytes().splitlines()  # loadtxt opens a file slowly
        if len(lines) < 2:
            return np.zeros((0, 3))
        return np.loadtxt(lines[1:], delimiter=",", usecols=(0, 1, 2), ndmin=2)

    def notes_by_voice(self, voices: Sequence[str]) -> list[Floats]:
        """`notes`, for each of the voices of an ensemble."""
        with self.path(".csv").open(encoding="utf-8-sig", newline="") as file:
            sung_by = np.array([row["voice"] for row in csv.DictReader(file)], dtype=str)
        notes = self.notes()
        return [notes[sung_by == voice] for voice in voices]

    def pitch_curve(self) -> Floats:
        curve: Floats = np.load(self.path(".pitch.npy"))
        return curve


def write_manifest(folder: Path, **content: object) -> None:
    write_json(folder / MANIFEST, {"format_version": FORMAT_VERSION, **content})


def read_manifest(folder: Path) -> dict[str, Any]:
    return read_versioned_json(folder / MANIFEST, FORMAT_VERSION, DataError)


def _noted_sources(folder: Path) -> dict[str, str]:
    if not (folder / SOURCES).exists():
        return {}
    return dict(read_versioned_json(folder / SOURCES, FORMAT_VERSION, DataError).get("sha256", {}))


def changed_sources(folder: Path, sources: Mapping[str, str]) -> list[str]:
    """Of these fingerprints by name, those that differ from what the corpus was made from."""
    noted = _noted_sources(folder)
    return [name for name, now in sources.items() if noted.get(name, now) != now]


def note_sources(folder: Path, sources: Mapping[str, str]) -> None:
    """Those that are away keep what was noted of them."""
    noted = _noted_sources(folder) | dict(sources)
    write_json(folder / SOURCES, {"format_version": FORMAT_VERSION, "sha256": noted})


def delete_songs(folder: Path) -> None:
    """The records go first, so that a command that is stopped takes no song for done."""
    for part in (RECORDS, "train", "valid"):
        if (folder / part).exists():
            shutil.rmtree(folder / part)


def list_songs(folder: Path, split: str) -> list[tuple[SongFiles, float]]:
    """The songs of one split that passed their check, each with its length in seconds."""
    songs = read_manifest(folder).get("songs")
    if songs is None:
        raise DataError(f"the corpus in {folder} is unfinished: run its command again")
    return [
        (SongFiles(folder / split / song["name"]), song["seconds"])
        for song in songs
        if song["split"] == split and not song["dropped"]
    ]


def _in_order(corpora: Sequence[Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    """Each config that names a generator, once, by its folder, and after those that it `needs`."""
    ordered: dict[str, dict[str, Any]] = {}
    # Hydra would also run a `_target_` within the others, which may come from a stored run.
    for corpus in (each for each in corpora if "_target_" in each):
        ordered |= _in_order(corpus.get("needs", ()))
        ordered[corpus["folder"]] = {key: corpus[key] for key in corpus if key != "needs"}
    return ordered


def check_corpora(corpora: Sequence[Mapping[str, Any]]) -> None:
    """Name whatever the corpora of these configs lack, and make none."""
    from hydra.errors import InstantiationException
    from hydra.utils import instantiate

    problems: list[str] = []
    for corpus in _in_order(corpora).values():
        try:
            instantiate(corpus, _convert_="all", check_only=True)
        except InstantiationException as error:
            if not isinstance(error.__cause__, DataError):
                raise
            problems += str(error.__cause__).splitlines()
    if problems:
        raise DataError("\n".join(dict.fromkeys(problems)))


def make_corpora(corpora: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Make or finish the corpora that these configs describe, and return each folder's report.

    That takes long, so all are checked before any is made.
    """
    from hydra.utils import instantiate

    check_corpora(corpora)
    return {name: instantiate(each, _convert_="all") for name, each in _in_order(corpora).items()}
