"""The kinds of input: how a batch finds them, and what it makes of each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias

from dtmst.api import system_options, transcribe_with
from dtmst.audio import Excerpt, Recording, find_recordings
from dtmst.formats import find_note_files, load, note_file_stem
from dtmst.music.harte import NO_CHORD
from dtmst.options import MusicOptions, TranscribeOptions, check_options
from dtmst.saving import FORMATS, Formats
from dtmst.systems import load_system
from dtmst.text import counted
from dtmst.transcription import Transcription

if TYPE_CHECKING:
    from dtmst.lyrics.request import LyricsRequest

Progress: TypeAlias = Callable[[float], None]


@dataclass(frozen=True)
class Job:
    input: Path
    outputs: dict[str, Path]  # by format
    refusal: str | None = None  # why it cannot start, if the plan shows that already
    lyrics: "LyricsRequest | None" = None
    score: Path | None = None  # with which it is compared
    music: MusicOptions = field(default_factory=lambda: MusicOptions())
    overwrite: bool = False
    skip_existing: bool = False


class Writable(Protocol):
    def write(self, target: Path, format: str, *, overwrite: bool) -> None: ...


class Reading(NamedTuple):
    result: Writable
    found: str  # in a few words
    kept: Any = None  # what the command needs once all jobs are done


def _reading(take: Transcription, job: Job) -> Reading:
    take = take.with_options(job.music)
    name = take.part_name
    if count := sum(name in (None, note.voice) for note in take.notes):
        return Reading(take, counted(count, "note"))
    chords = sum(each.label != NO_CHORD for each in take.chords)
    return Reading(take, f"{counted(chords, 'chord')}, no singing" if chords else "no notes found")


class RecordingReader:
    inputs = "recordings"
    formats: Formats = FORMATS  # the first is the default
    find = staticmethod(find_recordings)
    stem = staticmethod(lambda path: path.stem)

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._options = options = check_options(TranscribeOptions, values)
        self._excerpt = Excerpt.parse(options["start"], options["end"])
        self.system = load_system(**system_options(values))

    def transcribe(self, job: Job, show: Progress) -> Transcription:
        track = self._options["track"]
        recording = Recording(job.input, excerpt=self._excerpt, track=track, on_progress=show)
        return transcribe_with(self.system, recording, self._options, job.lyrics)

    def read(self, job: Job, show: Progress) -> Reading:
        return _reading(self.transcribe(job, show), job)


class NoteFileReader:
    inputs = "note files"
    formats: Formats = FORMATS
    find = staticmethod(find_note_files)
    stem = staticmethod(note_file_stem)

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._columns = values.get("columns")

    def read(self, job: Job, _: Progress) -> Reading:
        return _reading(load(job.input, self._columns), job)


# Each process of a batch makes its own, from the values of the command's options.
Reader: TypeAlias = RecordingReader | NoteFileReader
