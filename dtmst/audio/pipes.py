"""A recording that comes through a pipe, kept on disk so that it reads like any file."""

import os
from contextlib import suppress
from pathlib import Path
from shutil import copyfileobj
from tempfile import TemporaryFile, gettempdir
from types import SimpleNamespace
from typing import IO
from weakref import finalize

from dtmst.audio.blocks import MAX_HOURS, Wanted
from dtmst.audio.byte_ranges import ByteRange
from dtmst.audio.folders import has_signature
from dtmst.errors import AudioError, one_line

HEAD_BYTES = 64
MARGIN_S = 10.0  # of time stamps, by which a video's streams may lie apart; set by hand


def is_pipe(path: Path) -> bool:
    with suppress(OSError, ValueError):  # reading it will name the cause
        return path.is_fifo() or path.is_char_device() or path.is_socket()
    return False


def _copy_sound(pipe: IO[bytes], copy: IO[bytes], wanted: Wanted) -> None:
    """A pipe may never end, so FFmpeg looks on: is it sound at all, and is there enough?"""
    from dtmst.audio.containers import NOT_DECODED, open_container

    def read(count: int) -> bytes:
        copy.write(content := pipe.read(count))
        return content

    is_sound, until_s = False, min(wanted.end_s, MAX_HOURS * 3600) + MARGIN_S
    with suppress(*NOT_DECODED), open_container(SimpleNamespace(read=read)) as container:
        is_sound, until_s = True, until_s + (container.start_time or 0) / 1e6
        for packet in container.demux():
            if (packet.pts or 0) * (packet.time_base or 0) > until_s:
                return
    head = ByteRange.whole(copy).at(0, HEAD_BYTES)
    if head and not (is_sound or has_signature(head)):  # some formats open only as a whole
        raise AudioError(f"{wanted.name} is not audio that can be decoded")
    copy.seek(0, os.SEEK_END)
    copyfileobj(pipe, copy)  # an index, or a further file


class Pipe:
    """The copy has no name, and lasts as long as this object. It is pickled as its bytes."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._copy: ByteRange | None = None

    def content(self, wanted: Wanted) -> ByteRange:
        """The first call takes from the pipe what it wants, and later calls get the same."""
        if self._copy is None:
            copy = TemporaryFile()  # noqa: SIM115
            finalize(self, copy.raw.close)
            with self._path.open("rb") as pipe:
                try:
                    _copy_sound(pipe, copy, wanted)
                    copy.flush()
                except OSError as error:
                    place = f"{wanted.name} in {gettempdir()}"
                    raise AudioError(f"cannot keep {place}: {one_line(error)}") from error
            self._copy = ByteRange.whole(copy)
        return self._copy

    def __reduce__(self) -> tuple[type[bytes], tuple[bytes]]:
        copy = self.content(Wanted(str(self._path)))
        return bytes, (copy.at(0, copy.size),)
