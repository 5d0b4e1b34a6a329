"""A take on its way to disk."""

import struct
from io import BufferedWriter
from pathlib import Path

from dtmst.audio.blocks import MAX_HOURS
from dtmst.errors import OutputError, one_line
from dtmst.streaming.capture.pcm import PcmFormat

MAX_WAV_BYTES = 2**32 - 64
_HEADER = struct.Struct("<4sI4s4sIHHIIHH4sI")
_INTEGERS, _FLOATS = 1, 3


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
