"""Finding a recording's labels: beside it, where its set keeps them, or where the user says."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from dtmst.errors import DataError
from dtmst.evaluation.chord_files import CHORD_SUFFIX, PLAIN_SUFFIX, holds_chords
from dtmst.evaluation.label_files import (
    Labels,
    curve_file,
    first_notes,
    fitting_chords,
    fitting_curve,
    index_files,
    named_files,
    note_file,
)
from dtmst.evaluation.layouts import (
    LABEL_FOLDERS,
    FileIndex,
    folder_name,
    isophonics,
    nearest_to,
    published_labels,
)
from dtmst.evaluation.song_lists import read_song_list
from dtmst.formats import READERS
from dtmst.formats.pitch_curves import PITCH_SUFFIXES
from dtmst.music.score import Chord
from dtmst.notes import Note, PitchCurve

MIR_ST500 = "MIR-ST500_corrected.json"
TRANSCRIPTIONS = ("transcriptions.csv", "transcriptions.txt")  # the first replaced the second
_MIXTURE = re.compile("mix(ture)?", re.IGNORECASE)
_ACCOMPANIMENT = re.compile("inst(rumental)?|accompaniment|no_vocals", re.IGNORECASE)
_OPENCPOP_SEGMENT = re.compile(r"(\d{4})\d{6}")


@dataclass(frozen=True)
class Example:
    name: str  # the path within its set, without the suffix
    recording: Path
    notes: list[Note]  # empty only beside a curve or chords
    curve: PitchCurve | None = None
    note_file: Path | None = None
    song: str | None = None  # shared by the recordings that a split must keep together
    is_for_testing: bool = False  # by the word of the set's authors
    chords: Sequence[Chord] = ()


def _above(folder: Path) -> Path:
    """As the user would write it: the parent of `.` is `..`."""
    return Path(os.path.normpath(folder / os.pardir))


class ReferenceFinder:
    """For the `recordings` of `folder`. `elsewhere` is a folder of labels, or a list of songs."""

    def __init__(
        self,
        folder: Path,
        recordings: Sequence[Path],
        elsewhere: Path | None,
        columns: Sequence[str] | None,
    ) -> None:
        if elsewhere and not elsewhere.exists():
            raise DataError(f"the references {elsewhere} do not exist")
        self._folder, self._elsewhere, self._columns = folder, elsewhere, columns
        self._root = elsewhere or folder
        self._files = index_files(self._root) if self._root.is_dir() else {}
        self._names = {self.name(recording).lower() for recording in recordings}
        self._mixed = {path.parent for path in recordings if _MIXTURE.fullmatch(path.stem)}
        self._songs_in = cache(read_song_list)
        if elsewhere and not elsewhere.is_dir() and not self._songs_in(elsewhere):
            raise DataError(
                f"{elsewhere} is no list of songs in JSON, of Opencpop or of DiffSinger; if it "
                "holds the labels of only one recording, give it that name, and name its folder"
            )

    def name(self, recording: Path) -> str:
        """Its path within the set, without the suffix."""
        return recording.relative_to(self._folder).with_suffix("").as_posix()

    def _song_names(self, recording: Path) -> list[str]:
        """Its stem, or else its folder's name, which goes to the mixture and not to its stems."""
        is_stem = recording.parent in self._mixed and not _MIXTURE.fullmatch(recording.stem)
        if is_stem or _ACCOMPANIMENT.fullmatch(recording.stem):
            return [recording.stem]
        return [recording.stem, folder_name(recording)]

    @cached_property
    def _index(self) -> FileIndex:
        """Without `elsewhere`, it has the labels that lie beside the folder too."""
        paths = list(self._files.values())
        if not self._elsewhere:
            with suppress(OSError):
                for other in sorted(_above(self._folder).iterdir()):
                    if LABEL_FOLDERS.fullmatch(other.name) and not other.samefile(self._folder):
                        paths += index_files(other).values()
        return FileIndex(paths)

    def _of_its_name(
        self, recording: Path, suffixes: Iterable[str], fits: Callable[[Path], bool] = bool
    ) -> list[Path]:
        """Files with the recording's path, or, among references elsewhere, with its song's name."""

        def is_anothers(path: Path, suffix: str) -> bool:
            name = path.relative_to(self._root).as_posix().lower().removesuffix(suffix)
            return "/" in name and name in self._names

        found = [*filter(fits, named_files(self._files, self.name(recording), suffixes))]
        for song in self._song_names(recording) if self._elsewhere else ():
            for suffix in () if found else suffixes:
                paths = [p for p in self._index.named(song + suffix) if not is_anothers(p, suffix)]
                if paths := [*filter(fits, paths)]:
                    return [nearest_to(recording, paths)]
        return found

    @cached_property
    def _json_lists(self) -> list[Path]:
        """MIR-ST500's file, whose repository also holds estimates, or else any such at the top."""
        places = [] if self._elsewhere else [_above(self._folder)]
        beside = [
            path for p in places for at in ("", "MIR-ST500*/") for path in p.glob(at + MIR_ST500)
        ]
        if published := self._index.named(MIR_ST500) or sorted(beside):
            return published[-1:]
        found = []
        for name, path in self._files.items():
            if "/" not in name and name.endswith(".json") and name[:-5] not in self._names:
                with suppress(DataError):  # it may be anything
                    found += [path] if self._songs_in(path) else []
        return found

    def _song_lists(self, recording: Path) -> list[Path]:
        """Of the transcriptions, the nearest above the recording, or all among the references."""
        if self._elsewhere and not self._elsewhere.is_dir():
            return [self._elsewhere]
        if self._elsewhere:
            found = [path for name in TRANSCRIPTIONS for path in self._index.named(name)]
            return [*{path.parent: path for path in reversed(found)}.values(), *self._json_lists]
        levels = len(recording.relative_to(self._folder).parents)
        places = [*recording.parents[:levels], _above(self._folder)]
        paths = (place / name for place in places for name in TRANSCRIPTIONS)
        return [path for path in paths if path.is_file()][:1] + self._json_lists

    def _note_files(
        self, recording: Path, published: Labels[list[Note]] | None
    ) -> Iterator[Labels[list[Note]]]:
        """Its own first, so that a user can correct single labels of a set."""
        yield from (
            note_file(path, self._columns) for path in self._of_its_name(recording, READERS)
        )
        if published:
            yield published
        lists = self._song_lists(recording)
        for name in map(str.lower, self._song_names(recording)):
            if paths := [path for path in lists if name in self._songs_in(path)]:
                path, segment = nearest_to(recording, paths), _OPENCPOP_SEGMENT.fullmatch(name)
                song = segment[1] if segment else f"{path.parent.name}/{name}"
                yield Labels(path, self._songs_in(path)[name], song)

    def _is_test(self, recording: Path, path: Path) -> bool:
        """Opencpop lists its test part in a file of its own."""
        with suppress(DataError):
            if path.name in TRANSCRIPTIONS:
                return recording.stem.lower() in self._songs_in(path.with_name("test.txt"))
        return False

    def _chords(self, recording: Path) -> list[Chord]:
        published = isophonics(recording, self._index)
        suffixes = (CHORD_SUFFIX,) if published else (CHORD_SUFFIX, PLAIN_SUFFIX)
        if not (paths := self._of_its_name(recording, suffixes, holds_chords)[:1] or published):
            return []
        if not (chords := fitting_chords(path := nearest_to(recording, paths), recording)):
            raise DataError(f"{path} holds no chords")
        return chords

    def find(self, recording: Path, *, curves: bool, chords: bool) -> Example | None:
        """None for a recording without labels."""
        harmony = self._chords(recording) if chords else []
        published = published_labels(recording, self._index)
        own = self._of_its_name(recording, PITCH_SUFFIXES) if curves else []
        pitches = curve_file(own[0]) if own else published.curve
        curve = fitting_curve(pitches, recording) if curves and pitches else None
        candidates = self._note_files(recording, published.notes)
        found, notes = first_notes(candidates, recording, are_needed=not (curve or harmony))
        name = self.name(recording)
        if found and notes:
            song, is_test = found.song or published.song, self._is_test(recording, found.path)
            return Example(name, recording, notes, curve, found.path, song, is_test, harmony)
        if found and found.path.name.lower() not in TRANSCRIPTIONS:  # which list breaths too
            raise DataError(f"{found.path} holds no notes")
        example = Example(name, recording, [], curve, song=published.song, chords=harmony)
        return example if curve or harmony else None
