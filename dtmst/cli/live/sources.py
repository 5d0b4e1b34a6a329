"""Where live audio comes from, as raw PCM: a microphone or standard input."""

import math
import os
import sys
import time
from dataclasses import dataclass
from queue import Empty, Full, Queue
from threading import Thread
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dtmst.audio.blocks import MAX_CHANNELS, SAMPLE_RATES
from dtmst.audio.folders import has_signature
from dtmst.errors import AudioError, UsageError, missing_extra, one_line
from dtmst.settings import check_range

# FFmpeg's names, and NumPy's. WAV stores each of them as it is.
ENCODINGS = {"s16le": "<i2", "s32le": "<i4", "f32le": "<f4", "u8": "u1"}
WAIT_S = 0.05  # for audio, before a source lets its caller see to other things

# These two were set by hand.
CHUNK_S = 0.016
BACKLOG_S = 120  # how far we may fall behind before audio is dropped
PIPE = "pipe raw PCM into dtmst live --stdin"

READ_BYTES = 2**16
QUEUED_READS = 8


@dataclass(frozen=True)
class PcmFormat:
    rate: int
    channels: int = 1
    encoding: str = "s16le"

    def __post_init__(self) -> None:
        check_range(self, rate=SAMPLE_RATES, channels=(1, MAX_CHANNELS))

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(ENCODINGS[self.encoding])

    @property
    def frame_bytes(self) -> int:
        return self.channels * self.dtype.itemsize

    def samples(self, raw: bytes) -> NDArray[Any]:
        """(samples, channels)"""
        return np.frombuffer(raw, self.dtype).reshape(-1, self.channels)


class PcmChunk(NamedTuple):
    raw: bytes  # whole frames
    lost_frames: int = 0  # just before it


def _sounddevice() -> Any:
    try:
        import sounddevice
    except ModuleNotFoundError as error:
        raise missing_extra("live", "sounddevice") from error
    except OSError as error:
        raise AudioError(
            f"the microphone needs PortAudio: install it (apt install libportaudio2), or {PIPE}"
        ) from error
    except Exception as error:  # its own error, whose class a failed import leaves out of reach
        raise AudioError(f"PortAudio cannot start ({one_line(error)}): {PIPE}") from error
    return sounddevice


def _inputs(sounddevice: Any) -> list[dict[str, Any]]:
    found = [each for each in sounddevice.query_devices() if each["max_input_channels"] > 0]
    if not found:
        raise AudioError(f"there is no microphone: connect one, or {PIPE}")
    return found


def list_microphones() -> list[str]:
    sounddevice = _sounddevice()
    return [
        f"{each['index']:3}  {each['name']}, {sounddevice.query_hostapis(each['hostapi'])['name']}"
        f", {each['default_samplerate']:g} Hz"
        + (" (default)" if each["index"] == sounddevice.default.device[0] else "")
        for each in _inputs(sounddevice)
    ]


def _choose(sounddevice: Any, wanted: str | None) -> dict[str, Any]:
    """By number, whole name or part of a name, in that order."""
    inputs = _inputs(sounddevice)
    if wanted is None:
        default = sounddevice.default.device[0]
        return next((each for each in inputs if each["index"] == default), inputs[0])
    if wanted.isdecimal():
        found = [each for each in inputs if each["index"] == int(wanted)]
    else:
        found = [each for each in inputs if wanted.casefold() in each["name"].casefold()]
        found = [each for each in found if len(each["name"]) == len(wanted)] or found
    if len(found) != 1:
        problem = "several microphones match" if found else "no microphone matches"
        raise UsageError(f"{problem} {wanted!r}: give a number from dtmst live --list-microphones")
    return found[0]


class Microphone:
    """Through sounddevice and PortAudio."""

    def __init__(self, wanted: str | None, rate: int | None, channels: int) -> None:
        self._sounddevice = _sounddevice()
        self._device = _choose(self._sounddevice, wanted)
        self.name: str = self._device["name"]
        own_rate = round(self._device["default_samplerate"])
        self.format = PcmFormat(own_rate if rate is None else rate, channels)
        self._chunks: Queue[PcmChunk] = Queue(round(BACKLOG_S / CHUNK_S))
        self._lost_frames, self._is_stopped = 0, False
        self._due_s = math.inf  # when the next chunk should begin

    def _hand_over(self, samples: Any, frames: int, times: Any, status: Any) -> None:
        """Runs on PortAudio's thread, which must never wait."""
        # An overflow has no length, so a clock must tell. Some drivers leave theirs at 0.
        now_s = times.inputBufferAdcTime or time.monotonic()
        if status.input_overflow and now_s - self._due_s > CHUNK_S / 2:
            self._lost_frames += round((now_s - self._due_s) * self.format.rate)
        self._due_s = now_s + frames / self.format.rate
        try:
            self._chunks.put_nowait(PcmChunk(bytes(samples), self._lost_frames))
            self._lost_frames = 0
        except Full:
            self._lost_frames += frames

    def __enter__(self) -> None:
        try:
            self._input = self._sounddevice.RawInputStream(
                samplerate=self.format.rate,
                blocksize=round(CHUNK_S * self.format.rate),
                device=self._device["index"],
                channels=self.format.channels,
                dtype="int16",
                callback=self._hand_over,
            )
            self._input.start()
        except self._sounddevice.PortAudioError as error:
            raise AudioError(
                f"cannot record from {self.name} ({one_line(error)}): "
                "close what else uses it, or try another --microphone, --rate or --channels"
            ) from error

    def __exit__(self, *error: object) -> None:
        self._input.close()

    def stop(self) -> None:
        self._is_stopped = True
        self._input.stop()

    def read(self) -> PcmChunk | None:
        try:
            return self._chunks.get(timeout=WAIT_S)
        except Empty:
            if self._is_stopped:
                return None
            if not self._input.active:
                raise AudioError(f"{self.name} stopped recording: was it unplugged?") from None
            return PcmChunk(b"")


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

    def read(self) -> PcmChunk | None:
        try:
            raw = self._reads.get(timeout=WAIT_S)
        except Empty:
            return None if self._is_stopped else PcmChunk(b"")
        if isinstance(raw, OSError):
            raise AudioError(f"cannot read standard input: {one_line(raw)}")
        if not raw:
            return None
        if self._is_first and has_signature(raw):
            raise AudioError(
                "standard input is an audio file, not raw PCM: use dtmst transcribe, "
                "or pipe from arecord -t raw or ffmpeg -f s16le"
            )
        self._is_first, raw = False, self._partial_frame + raw
        whole = len(raw) - len(raw) % self.format.frame_bytes
        self._partial_frame = raw[whole:]
        return PcmChunk(raw[:whole])


# `read` gives what has arrived, which may be nothing yet, or None at the end. After `stop`, a
# source takes in no more, but still gives what it has.
PcmSource: TypeAlias = Microphone | StandardInput
