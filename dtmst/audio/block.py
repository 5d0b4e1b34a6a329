"""What a decoder yields."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from dtmst.notes import Floats

BLOCK_SAMPLES = 2**17
Warn: TypeAlias = Callable[[str], None]


class Block(NamedTuple):
    channels: Floats  # (samples, channels)
    rate: int
    total_s: float | None  # the recording's length, where it states one
    bytes_read: float = 0  # as a share; for progress, where it states none
