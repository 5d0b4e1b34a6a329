"""Finding a recording's labels: beside it, where its set keeps them, or where the user says."""

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

from dtmst.errors import DataError
from dtmst.evaluation.label_files import (
    NoteFile,
    first_note_file,
    fitting_curve,
    fitting_notes,
    index_files,
    named_files,
    why_unrelated,
)
from dtmst.evaluation.layouts import (
    LABEL_FOLDERS,
    FileIndex,
    Published,
    folder_name,
    nearest_to,
    published_labels,
)
from dtmst.evaluation.song_lists import SongList, read_song_list
from dtmst.formats import GENERAL_SUFFIXES, READERS
from dtmst.formats.cells import NotNotesError
from dtmst.formats.pitch_curves import PITCH_SUFFIXES, read_pitch_curve
from dtmst.notes import PitchCurve
from dtmst.text import NotTextError

MIR_ST500 = "MIR-ST500_corrected.json"
TRANSCRIPTIONS = ("transcriptions.csv", "transcriptions.txt")  # the first replaced the second
_MIXTURE = re.compile("mix(ture)?", re.IGNORECASE)
_ACCOMPANIMENT = re.compile("inst(rumental)?|accompaniment|no_vocals", re.IGNORECASE)
_OPENCPOP_SEGMENT = re.compile(r"(\d{4})\d{6}")


class References(NamedTuple):
    notes: NoteFile
    curve: PitchCurve | None
    song: str | None  # shared by the recordings that a split must keep together
    is_for_testing: bool  # by the word of the set's authors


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
        if elsewhere and not elsewhere.is_dir():
            self._check_song_list(elsewhere)

    def _check_song_list(self, path: Path) -> None:
        """So that a fault of the whole file is named once."""
        try:
            self._songs_in(path)
        except (NotNotesError, NotTextError) as error:
            name = path.name.lower()
            is_notes = name.endswith(tuple(READERS)) and not why_unrelated(path, self._columns)
            cause = f"{path} is no list of songs" if isinstance(error, NotTextError) else str(error)
            if is_notes or name.endswith(PITCH_SUFFIXES):
                cause = f"{path} holds the labels of only one recording"
            raise DataError(
                f"{cause}; the references must be a list of songs, or a folder in which each file "
                "has the name of its recording"
            ) from error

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

    def _of_its_name(self, recording: Path, suffixes: Iterable[str]) -> list[Path]:
        """Files with the recording's path, or, among references elsewhere, with its song's name."""

        def is_anothers(path: Path, suffix: str) -> bool:
            name = path.relative_to(self._root).as_posix().lower().removesuffix(suffix)
            return "/" in name and name in self._names

        found = named_files(self._files, self.name(recording), suffixes)
        for song in self._song_names(recording) if self._elsewhere else ():
            for suffix in () if found else suffixes:
                paths = [p for p in self._index.named(song + suffix) if not is_anothers(p, suffix)]
                if paths:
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
                    self._songs_in(path)
                    found.append(path)
        return found

    def _transcriptions(self, recording: Path) -> list[Path]:
        """The nearest one above the recording, or all among the references."""
        found = [path for name in TRANSCRIPTIONS for path in self._index.named(name)]
        if self._elsewhere:
            return list({path.parent: path for path in reversed(found)}.values())
        levels = len(recording.relative_to(self._folder).parents)
        places = [*recording.parents[:levels], _above(self._folder)]
        paths = (place / name for place in places for name in TRANSCRIPTIONS)
        return [path for path in paths if path.is_file()][:1]

    def _song_lists(self, recording: Path) -> dict[Path, SongList]:
        if self._elsewhere and not self._elsewhere.is_dir():
            return {self._elsewhere: self._songs_in(self._elsewhere)}
        lists = {}
        for path in (*self._transcriptions(recording), *self._json_lists):
            with suppress(NotNotesError):  # sets of speech have files of this name too
                lists[path] = self._songs_in(path)
        return lists

    def _listed(self, recording: Path) -> Published:
        lists = self._song_lists(recording)
        for name in map(str.lower, self._song_names(recording)):
            if paths := [path for path, songs in lists.items() if name in songs]:
                path, segment = nearest_to(recording, paths), _OPENCPOP_SEGMENT.fullmatch(name)
                song = segment[1] if segment else f"{path.parent.name}/{name}"
                return Published((path, lists[path][name]), song=song)
        return Published()

    def _is_for_testing(self, recording: Path, note_file: Path | None) -> bool:
        """Opencpop lists its test part in a file of its own."""
        if not note_file or note_file.name not in TRANSCRIPTIONS:
            return False
        with suppress(DataError):
            return recording.stem.lower() in self._songs_in(note_file.with_name("test.txt"))
        return False

    def _notes(self, recording: Path, published: Published) -> tuple[NoteFile, str | None]:
        found = first_note_file(self._of_its_name(recording, READERS), recording, self._columns)
        if found.path:
            return found, published.song
        published = published if published.notes else self._listed(recording)
        if not published.notes:
            return found, None
        path, read = published.notes
        notes = fitting_notes(path, recording, read())
        is_only_breath = not notes and path.name.lower() in TRANSCRIPTIONS
        return NoteFile(None if is_only_breath else path, notes, {}), published.song

    def _curve(self, recording: Path, published: Published) -> PitchCurve | None:
        for path in self._of_its_name(recording, PITCH_SUFFIXES):
            return fitting_curve(path, recording, read_pitch_curve(path))
        if not published.curve:
            return None
        return fitting_curve(published.curve[0], recording, published.curve[1]())

    def find(self, recording: Path, *, curves: bool) -> References:
        published = published_labels(recording, self._index)
        found, song = self._notes(recording, published)
        curve = self._curve(recording, published) if curves else None
        if found.path and not found.notes:
            empty = f"{found.path} holds no notes"
            if not curve or found.path.suffix.lower() not in GENERAL_SUFFIXES:
                raise DataError(empty)
            found = NoteFile(None, [], found.unrelated | {found.path: empty})
        if not found.notes and not curve:
            for path, reason in found.unrelated.items():
                if path.suffix.lower() not in GENERAL_SUFFIXES:  # so it was meant as the reference
                    raise DataError(reason)
        is_for_testing = self._is_for_testing(recording, found.path)
        return References(found, curve, song or published.song, is_for_testing)
