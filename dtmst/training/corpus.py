"""A labelled corpus on disk. `docs/research/corpus.md` describes the format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from dtmst.errors import DataError
from dtmst.files import read_versioned_json, whole_file, write_json
from dtmst.formats.table import write_csv
from dtmst.notes import Floats, Note

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
SAMPLE_RATE = 16_000
CURVE_HOP_S = 0.01
SONG_SUFFIXES = (".flac", ".csv", ".pitch.npy")


@dataclass(frozen=True)
class SongFiles:
    """The files of one song, which share `stem`."""

    stem: Path

    def path(self, suffix: str) -> Path:
        return self.stem.with_name(self.stem.name + suffix)

    def write(self, samples: Floats, notes: Sequence[Note], pitch_curve: Floats) -> None:
        """`pitch_curve` has a MIDI number every 10 ms: 0 if unvoiced, NaN if unknown."""
        with whole_file(self.path(".flac")) as partial:
            soundfile.write(partial, samples, SAMPLE_RATE, subtype="PCM_16")
        with whole_file(self.path(".csv")) as partial:
            write_csv(notes, partial)
        with whole_file(self.path(".pitch.npy")) as partial:
            np.save(partial, pitch_curve.astype(np.float32))

    def is_whole(self) -> bool:
        return all(self.path(suffix).exists() for suffix in SONG_SUFFIXES)

    def delete(self) -> None:
        for suffix in SONG_SUFFIXES:
            self.path(suffix).unlink(missing_ok=True)

    def write_beats(self, beats: Floats) -> None:
        """Rows of a beat's time (s) and its number in the bar, from 1. Only backings have them."""
        with whole_file(self.path(".beats")) as partial:
            np.savetxt(partial, beats, ("%.4f", "%d"), delimiter="\t")

    def beats(self) -> Floats:
        return np.loadtxt(self.path(".beats").read_bytes().splitlines(), ndmin=2)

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

    def pitch_curve(self) -> Floats:
        curve: Floats = np.load(self.path(".pitch.npy"))
        return curve


def write_manifest(folder: Path, **content: object) -> None:
    write_json(folder / MANIFEST, {"format_version": FORMAT_VERSION, **content})


def read_manifest(folder: Path) -> dict[str, Any]:
    return read_versioned_json(folder / MANIFEST, FORMAT_VERSION, DataError)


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


def make_corpora(corpora: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Make or finish the corpora that these configs describe, and return each folder's report.

    That takes long, so whatever any of them lacks is named before any is made.
    """
    from hydra.errors import InstantiationException
    from hydra.utils import instantiate

    by_folder = {corpus["folder"]: corpus for corpus in corpora}
    problems: list[str] = []
    for corpus in by_folder.values():
        try:
            instantiate(corpus, _convert_="all", check_only=True)
        except InstantiationException as error:
            if not isinstance(error.__cause__, DataError):
                raise
            problems += str(error.__cause__).splitlines()
    if problems:
        raise DataError("\n".join(dict.fromkeys(problems)))
    return {name: instantiate(corpus, _convert_="all") for name, corpus in by_folder.items()}
