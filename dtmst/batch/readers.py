"""How a batch finds its inputs, and makes a transcription of each: by listening, or by reading."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

from dtmst.api import system_options, transcribe_with
from dtmst.audio import Excerpt, Recording, find_recordings
from dtmst.audio.blocks import Warn
from dtmst.batch.jobs import Job, Reader
from dtmst.errors import DtmstWarning
from dtmst.formats import find_note_files, load, note_file_stem
from dtmst.options import TranscribeOptions, check_options
from dtmst.systems import load_system
from dtmst.transcription import Transcription


class RecordingReader(Reader):
    inputs = "recordings"
    find = staticmethod(find_recordings)

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._options = options = check_options(TranscribeOptions, values)
        self._excerpt = Excerpt.parse(options["start"], options["end"])
        self._system = load_system(**system_options(values))

    def prepare(self, job: Job) -> None:
        if job.lyrics:
            job.lyrics.prepare(self._system.source)

    def read(self, job: Job, warn: Warn, on_progress: Callable[[float], None]) -> Transcription:
        recording = Recording(
            job.input,
            excerpt=self._excerpt,
            track=self._options["track"],
            on_warning=warn,
            on_progress=on_progress,
        )
        return transcribe_with(self._system, recording, self._options, job.lyrics)


class NoteFileReader(Reader):
    inputs = "note files"
    find = staticmethod(find_note_files)
    stem = staticmethod(note_file_stem)

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._columns = values.get("columns")

    def read(self, job: Job, warn: Warn, on_progress: Callable[[float], None]) -> Transcription:
        with warnings.catch_warnings(record=True, action="always", category=DtmstWarning) as caught:
            take = load(job.input, self._columns)
        for each in caught:
            warn(str(each.message))
        return take
