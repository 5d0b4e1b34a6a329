"""A live take on disk: its name, which is settled before anyone sings, and its samples."""

import os
import struct
import time
from io import BufferedWriter
from itertools import count
from pathlib import Path

from dtmst.audio.blocks import MAX_HOURS
from dtmst.batch.jobs import plan_jobs
from dtmst.batch.readers import Job, RecordingReader
from dtmst.cli.live.sources import PcmFormat
from dtmst.errors import OutputError, one_line
from dtmst.saving import FORMATS, format_of

MAX_WAV_BYTES = 2**32 - 64
_HEADER = struct.Struct("<4sI4s4sIHHIIHH4sI")
_INTEGERS, _FLOATS = 1, 3


def _existing(job: Job) -> list[Path]:
    return [path for path in (job.input, *job.outputs.values()) if path.exists()]


def _job(take: Path, out: str, formats: list[str] | None) -> Job:
    return Job(take, plan_jobs([take.name], out, formats, RecordingReader)[0].outputs)


def _take_beside(notes: Path) -> Path:
    suffixes = FORMATS[format_of(notes)].suffixes
    suffix = next(each for each in suffixes if notes.name.lower().endswith(each.lower()))
    return notes.with_name(f"{notes.name[: -len(suffix)]}.wav")


def plan_take(out: str, formats: list[str] | None, *, overwrite: bool) -> Job:
    """`out` names the take, its notes, or a folder, in which they get a name that is free."""
    path, stem = Path(out), time.strftime("take-%Y%m%d-%H%M%S")
    if out.lower().endswith(".wav") and not out.lower().endswith(FORMATS["preview"].suffixes):
        job = _job(path, f"{path.parent}{os.sep}", formats)
    elif path in (job := _job(path / f"{stem}.wav", out, formats)).outputs.values():
        job = Job(_take_beside(path), job.outputs)
    else:
        numbers = count(2)
        while _existing(job):
            job = _job(path / f"{stem}-{next(numbers)}.wav", out, formats)
    if not overwrite and (existing := _existing(job)):
        raise OutputError(f"{existing[0]} exists: use --overwrite or another -o")
    return job


class TakeFile:
    """A WAV file that is whole after every write, so that even a crash loses nothing.

    soundfile states the length only on closing, and the `wave` module cannot hold floats.
    The file is made at the first write: a take that never starts replaces no other.
    """

    def __init__(self, path: Path, format: PcmFormat, *, overwrite: bool) -> None:
        self.path, self._format, self._overwrite = path, format, overwrite
        self.size = 0  # of the samples, in bytes
        self._file: BufferedWriter | None = None

    def _header(self, size: int) -> bytes:
        rate, frame_bytes, dtype = self._format.rate, self._format.frame_bytes, self._format.dtype
        kind = _FLOATS if dtype.kind == "f" else _INTEGERS
        layout = (self._format.channels, rate, rate * frame_bytes, frame_bytes, 8 * dtype.itemsize)
        total = _HEADER.size - 8 + size
        return _HEADER.pack(b"RIFF", total, b"WAVE", b"fmt ", 16, kind, *layout, b"data", size)

    def write(self, raw: bytes) -> None:
        size = self.size + len(raw)
        longest = MAX_HOURS * 3600 * self._format.rate * self._format.frame_bytes
        if size > min(MAX_WAV_BYTES, longest):
            raise OutputError(f"{self.path} is full: a take ends at 4 GiB or {MAX_HOURS} hours")
        try:
            if self._file is None:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self._file = self.path.open("wb") if self._overwrite else self.path.open("xb")
            self._file.seek(_HEADER.size + self.size)
            self._file.write(raw)
            self._file.seek(0)
            self._file.write(self._header(size))
            self._file.flush()
        except OSError as error:
            raise OutputError(f"cannot write {self.path}: {one_line(error)}") from error
        self.size = size

    def close(self) -> None:
        if self._file:
            self._file.raw.close()  # what is still buffered is what `write` has failed on
