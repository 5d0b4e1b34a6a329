"""Raw PCM, and what every source of it is."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from dtmst.audio.blocks import MAX_CHANNELS, SAMPLE_RATES
from dtmst.settings import check_range

# FFmpeg's names, and NumPy's. WAV stores each of them as it is.
ENCODINGS = {"s16le": "<i2", "s32le": "<i4", "f32le": "<f4", "u8": "u1"}
WAIT_S = 0.05  # for audio, before a source lets its caller see to other things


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


class Block(NamedTuple):
    raw: bytes  # whole frames
    follows_gap: bool = False  # audio before it was dropped


class Source(Protocol):
    name: str
    format: PcmFormat

    def __enter__(self) -> object: ...

    def __exit__(self, *error: object) -> None: ...

    def read(self) -> Block | None:
        """What has arrived, which may be nothing yet. None is the end."""

    def stop(self) -> None:
        """Take in no more. `read` still gives what has arrived."""
