"""Samples that a program hands over, whole or in chunks, of any type and layout."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dtmst.audio.blocks import BLOCK_SAMPLES, Block, check_channels, check_rate
from dtmst.errors import AudioError
from dtmst.notes import Floats

NAME = "the array"
USUAL_CHANNELS = 8
WIDE_GAIN = 2.0**16  # 32 or 64 bits may hold samples of 16; too loud is harmless, too faint is not


def _numbers(samples: ArrayLike) -> NDArray[Any]:
    try:
        array = np.asarray(samples)
    except (ValueError, TypeError, RuntimeError):  # uneven rows, or a tensor on a GPU
        array = np.empty(())
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2):
        raise AudioError("samples must be an array of numbers in one or two dimensions")
    return array if array.size else array.ravel()


def as_floats(array: NDArray[Any], full_scale: float | None = None) -> Floats:
    """Float32, with an integer type's full scale at 1."""
    if array.dtype.kind != "f":
        half_range = 2.0 ** (8 * array.dtype.itemsize - 1)
        centre = half_range if array.dtype.kind == "u" and full_scale is None else 0.0
        # Python's own integers become int64, and nobody records with 64 bits.
        array = (array - centre) / (full_scale or min(half_range, 2.0**31))
    with np.errstate(over="ignore"):  # what overflows is refused later, by name
        return array.astype(np.float32, copy=False)


def array_blocks(samples: ArrayLike, rate: int, end_s: float) -> Iterator[Block]:
    check_rate(NAME, rate)
    array, full_scale = np.atleast_2d(_numbers(samples)), None
    array = array.T if len(array) < array.shape[1] or not array.size else array
    check_channels(NAME, array.shape[1])
    if array.size and array.dtype.kind != "f" and array.dtype.itemsize > 2:
        # A wide type may hold samples of 8, 16 or 24 bits.
        full_scale = max(float(array.max()), -float(array.min()), 1.0)
    for start in range(0, len(array), BLOCK_SAMPLES):
        channels = as_floats(array[start : start + BLOCK_SAMPLES], full_scale)
        yield Block(channels, rate, start, len(array) / rate)
        if start + len(channels) >= end_s * rate:
            return


class ChunkReader:
    """Gives float32 (samples, channels), reading each chunk as it read the first.

    A chunk is too short to show its layout and its level as a whole recording would.
    """

    def __init__(self) -> None:
        self._layout: tuple[int, int] | None = None  # the channels' axis and number
        self._wide_gain = WIDE_GAIN

    def _channel_axis(self, shape: tuple[int, ...]) -> int:
        if self._layout and shape[self._layout[0]] == self._layout[1]:
            return self._layout[0]
        axis = 0 if shape[1] > max(shape[0], USUAL_CHANNELS) else 1
        self._layout = self._layout or (axis, shape[axis])
        return axis

    def __call__(self, chunk: ArrayLike) -> Floats:
        if (array := _numbers(chunk)).ndim == 1:
            channels = as_floats(array[:, None])
        else:
            check_channels(NAME, min(array.shape))
            channels = as_floats(array if self._channel_axis(array.shape) else array.T)
        if array.dtype.kind == "i" and array.itemsize > 2:
            if np.abs(channels).max(initial=0) > 1:  # all 64 bits are in use
                self._wide_gain = 1
            return channels * self._wide_gain
        return channels
