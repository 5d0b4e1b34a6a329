"""What every decoder yields, and what all of them refuse to read."""

import math
from collections.abc import Callable
from numbers import Real
from typing import NamedTuple, TypeAlias

from dtmst.errors import AudioError
from dtmst.notes import Floats

BLOCK_SAMPLES = 2**17

# Each limit lies far beyond real use.
MAX_CHANNELS = 64
MAX_HOURS = 12
MAX_SAMPLE = 1e13  # its square, summed over a window, still fits a float32
SAMPLE_RATES = (1_000, 768_000)

Warn: TypeAlias = Callable[[str], None]


class Wanted(NamedTuple):
    """What a decoder is asked for."""

    name: str  # for messages
    start_s: float = 0.0
    end_s: float = math.inf
    track: int | None = None  # counted from 1; None is the file's default


class Block(NamedTuple):
    """A decoder's first block opens the recording, and shows its DC offset.

    Later blocks may leave out what is not wanted, or repeat what has been given.
    """

    channels: Floats  # (samples, channels)
    rate: int
    first: int  # how many samples of the recording come before it
    total_s: float | None  # the recording's length, where it states one
    bytes_read: float = 0  # as a share; for progress, where it states none


def check_rate(name: str, rate: object) -> None:
    low, high = SAMPLE_RATES
    if not isinstance(rate, Real) or not low <= float(rate) <= high:
        raise AudioError(f"{name} has a sample rate of {rate} Hz; dtmst reads {low} to {high}")


def check_channels(name: str, channels: int) -> None:
    if channels > MAX_CHANNELS:
        raise AudioError(f"{name} has {channels} channels; the limit is {MAX_CHANNELS}")


def check_length(name: str, seconds: float) -> None:
    if seconds > MAX_HOURS * 3600:
        raise AudioError(f"{name} is longer than the limit of {MAX_HOURS} hours: split it")


def check_track(name: str, track: int | None, count: int) -> None:
    if track is not None and not 1 <= track <= count:
        tracks = "1 audio track" if count == 1 else f"{count} audio tracks"
        raise AudioError(f"{name} has {tracks}, so there is no track {track}")
