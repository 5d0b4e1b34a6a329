"""Raw PCM on standard input."""

import os
import sys
from queue import Empty, Queue
from threading import Thread

from dtmst.errors import AudioError, UsageError, one_line
from dtmst.streaming.capture.pcm import WAIT_S, Block, PcmFormat

READ_BYTES = 2**16
QUEUED_READS = 8
FILE_MARKS = (b"RIFF", b"RF64", b"FORM", b"fLaC", b"OggS", b"ID3")


class StandardInput:
    """A thread does the reading, so that a pipe that has gone quiet cannot hold up Ctrl-C."""

    name = "standard input"

    def __init__(self, format: PcmFormat) -> None:
        if sys.stdin is None or sys.stdin.isatty():
            raise UsageError("--stdin needs raw PCM piped into it")
        self.format = format
        self._descriptor = sys.stdin.fileno()
        self._reads: Queue[bytes | OSError] = Queue(QUEUED_READS)
        self._partial_frame = b""
        self._is_first, self._is_stopped = True, False

    def _keep_reading(self) -> None:
        try:
            while raw := os.read(self._descriptor, READ_BYTES):
                self._reads.put(raw)
                if self._is_stopped:
                    break
            self._reads.put(b"")
        except OSError as error:
            self._reads.put(error)

    def __enter__(self) -> None:
        Thread(target=self._keep_reading, daemon=True).start()

    def __exit__(self, *error: object) -> None:
        self.stop()

    def stop(self) -> None:
        self._is_stopped = True

    def read(self) -> Block | None:
        try:
            raw = self._reads.get(timeout=WAIT_S)
        except Empty:
            return None if self._is_stopped else Block(b"")
        if isinstance(raw, OSError):
            raise AudioError(f"cannot read standard input: {one_line(raw)}")
        if not raw:
            return None
        if self._is_first and raw.startswith(FILE_MARKS):
            raise AudioError(
                "standard input is an audio file, not raw PCM: use dtmst transcribe, "
                "or pipe from arecord -t raw or ffmpeg -f s16le"
            )
        self._is_first, raw = False, self._partial_frame + raw
        whole = len(raw) - len(raw) % self.format.frame_bytes
        self._partial_frame = raw[whole:]
        return Block(raw[:whole])
