"""Where published sets keep the labels of a recording. See `docs/research/layouts.md`."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dtmst.errors import DataError
from dtmst.evaluation.label_files import Labels, curve_file, note_file
from dtmst.formats import read_notes
from dtmst.formats.table_notes import TRIPLE
from dtmst.notes import VOICES, Note, PitchCurve

# These lie beside a set's folder of audio, which is often the one that a user names.
LABEL_FOLDERS = re.compile(r"annotations(_csv_\w+)?|csv|mid|melody[123]|chordlab", re.IGNORECASE)

_DAGSTUHL = re.compile(
    r"(?P<take>DCS_.+)_(?:(?P<singer>[SATB]\d+)_(?:DYN|HSM|LRX)|Stereo(?:Reverb)?_ST[MLR])"
)
_SECTIONS = {voice[0].upper(): voice for voice in VOICES}


def _absolute(path: Path) -> Path:
    """Without `..`. Links are not followed, since their targets may have other names."""
    return Path(os.path.normpath(path.absolute()))


def folder_name(path: Path) -> str:
    return _absolute(path).parent.name


class FileIndex:
    """Files by their name, in any case."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._paths: dict[str, list[Path]] = defaultdict(list)
        for path in paths:
            self._paths[path.name.lower()].append(path)

    def named(self, name: str) -> list[Path]:
        return self._paths.get(name.lower(), [])

    def nearest(self, recording: Path, *endings: str) -> Path | None:
        """The file with the first of these `endings` that any has, such as `csv/a.csv`."""
        for ending in endings:
            found = [
                path
                for path in self.named(ending.rpartition("/")[2])
                if _absolute(path).as_posix().lower().endswith(f"/{ending.lower()}")
            ]
            if found:
                return nearest_to(recording, found)
        return None


def nearest_to(recording: Path, paths: Sequence[Path]) -> Path:
    """The one that shares the most folders with the recording."""
    folders = set(_absolute(recording).parents)

    def shared(path: Path) -> int:
        return len(folders & set(_absolute(path).parents))

    best, *others = sorted(paths, key=shared, reverse=True)
    if others and shared(others[0]) == shared(best):
        raise DataError(
            f"both {best} and {others[0]} could be the labels of {recording}: "
            "name the right ones as the references"
        )
    return best


class Published(NamedTuple):
    notes: Labels[list[Note]] | None = None
    curve: Labels[PitchCurve] | None = None
    song: str | None = None


def vocadito(recording: Path, index: FileIndex) -> Published:
    notes = index.nearest(recording, f"{recording.stem}_notesA1.csv")
    curve = index.nearest(recording, f"F0/{recording.stem}_f0.csv")
    return Published(
        note_file(notes, ("onset", "hz", "duration")) if notes else None,
        curve_file(curve) if curve else None,
    )


def childrens_songs(recording: Path, index: FileIndex) -> Published:
    """Each song is sung in two keys, as `en001a` and `en001b`."""
    if folder_name(recording).lower() != "wav":
        return Published()
    path = index.nearest(recording, f"csv/{recording.stem}.csv", f"mid/{recording.stem}.mid")
    song = re.fullmatch(r"((?:en|kr)\d+)[ab]", recording.stem)
    return Published(note_file(path) if path else None, None, song and song[1])


def medleydb(recording: Path, index: FileIndex) -> Published:
    """Of its three definitions of the melody, the second may pass from one source to another."""
    song = recording.stem.removesuffix("_MIX")
    path = index.nearest(recording, *(f"{song}_MELODY{n}.csv" for n in (2, 1, 3)))
    return Published(curve=curve_file(path) if path else None)


def _read_sections(paths: Mapping[str, Path]) -> list[Note]:
    notes = (
        replace(note, voice=voice if len(paths) > 1 else None)
        for voice, path in paths.items()
        for note in read_notes(path, TRIPLE)
    )
    return sorted(notes, key=lambda note: note.onset)


def _read_quartet(singers: Sequence[Labels[PitchCurve]]) -> PitchCurve:
    """The singers' curves side by side, on the frames of the one that lasts longest."""
    curves = [singer.read() for singer in singers]
    times = max((curve.times for curve in curves), key=lambda each: each[-1])
    columns = []
    for curve in curves:
        nearest = np.interp(times, curve.times, np.arange(len(curve.times))).round().astype(int)
        columns.append((curve.hz * curve.voiced)[nearest] * (times <= curve.times[-1]))
    hz = np.column_stack(columns)
    return PitchCurve(times, hz, hz > 0)


def _singers_pitch(recording: Path, index: FileIndex, singer: str) -> Labels[PitchCurve] | None:
    """The manual curve if there is one. The larynx microphone hears least of the neighbours."""
    endings = (
        f"annotations_csv_F0_{maker}/{singer}_{microphone}.csv"
        for maker in ("manual", "PYIN", "CREPE")
        for microphone in ("LRX", "HSM", "DYN")
    )
    if not (path := index.nearest(recording, *endings)):
        return None
    # Trackers add a confidence. CREPE gives silence a pitch too, so its own serves as the voicing.
    third = "voiced" if "crepe" in folder_name(path).lower() else "confidence"
    return curve_file(path, ("time", "hz", third))


def dagstuhl(recording: Path, index: FileIndex) -> Published:
    """A singer's microphone gets that voice's labels, and the room's gets those of all."""
    if not (name := _DAGSTUHL.fullmatch(recording.stem)):
        return Published()
    take, singer = name["take"], name["singer"]
    scores = {
        voice: path
        for letter, voice in _SECTIONS.items()
        if not singer or singer[0] == letter
        if (path := index.nearest(recording, f"{take}_Stereo_STM_{letter}.csv"))
    }
    notes = Labels(min(scores.values()), partial(_read_sections, scores)) if scores else None
    if singer:
        return Published(notes, _singers_pitch(recording, index, f"{take}_{singer}"), take)
    singers = (f"{take}_{letter}{n}" for letter in _SECTIONS for n in range(1, 10))
    curves = [curve for each in singers if (curve := _singers_pitch(recording, index, each))]
    if "Quartet" not in take or len(curves) != len(VOICES):  # few of a choir had a microphone
        return Published(notes, None, take)
    return Published(notes, Labels(curves[0].path, partial(_read_quartet, curves)), take)


def isophonics(recording: Path, index: FileIndex) -> list[Path]:
    """The chords, best those of its own album. Keys and sections lie beside them, named alike."""
    paths = [p for p in index.named(f"{recording.stem}.lab") if "chordlab" in _absolute(p).parts]
    return [path for path in paths if folder_name(path) == folder_name(recording)] or paths


LAYOUTS = (vocadito, childrens_songs, medleydb, dagstuhl)


def published_labels(recording: Path, index: FileIndex) -> Published:
    found = (layout(recording, index) for layout in LAYOUTS)
    return next((each for each in found if each.notes or each.curve), Published())
