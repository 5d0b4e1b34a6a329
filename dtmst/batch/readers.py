"""The two kinds of input: how a batch finds them, and makes a transcription of each."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from dtmst.api import system_options, transcribe_with
from dtmst.audio import Excerpt, Recording, find_recordings
from dtmst.formats import find_note_files, load, note_file_stem
from dtmst.options import TranscribeOptions, check_options
from dtmst.systems import load_system
from dtmst.transcription import Transcription

if TYPE_CHECKING:
    from dtmst.lyrics.request import LyricsRequest

Progress: TypeAlias = Callable[[float], None]


class RecordingReader:
    inputs = "recordings"
    find = staticmethod(find_recordings)
    stem = staticmethod(lambda path: path.stem)

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._options = options = check_options(TranscribeOptions, values)
        self._excerpt = Excerpt.parse(options["start"], options["end"])
        self.system = load_system(**system_options(values))

    def read(self, path: Path, lyrics: "LyricsRequest | None", show: Progress) -> Transcription:
        track = self._options["track"]
        recording = Recording(path, excerpt=self._excerpt, track=track, on_progress=show)
        return transcribe_with(self.system, recording, self._options, lyrics)


class NoteFileReader:
    inputs = "note files"
    find = staticmethod(find_note_files)
    stem = staticmethod(note_file_stem)

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._columns = values.get("columns")

    def read(self, path: Path, *_: object) -> Transcription:
        return load(path, self._columns)


# Each process of a batch makes its own, from the values of the command's options.
Reader: TypeAlias = RecordingReader | NoteFileReader
