"""Samples that a program hands over, in any type and with channels first or last."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dtmst.audio.block import BLOCK_SAMPLES, Block
from dtmst.audio.limits import check_channels, check_rate
from dtmst.errors import AudioError
from dtmst.notes import Floats

NAME = "the array"


def _channels_last(samples: ArrayLike) -> NDArray[Any]:
    try:
        array = np.asarray(samples)
    except (ValueError, TypeError, RuntimeError):  # uneven rows, or a tensor on a GPU
        array = np.empty(())
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2):
        raise AudioError("samples must be an array of numbers in one or two dimensions")
    if array.ndim == 1 or array.size == 0:
        return array.reshape(-1, 1)
    array = array.T if len(array) < array.shape[1] else array
    check_channels(NAME, array.shape[1])
    return array


def _as_floats(array: NDArray[Any], full_scale: float | None = None) -> Floats:
    if array.dtype.kind != "f":
        half_range = 2.0 ** (8 * array.dtype.itemsize - 1)
        centre = half_range if array.dtype.kind == "u" and full_scale is None else 0.0
        # Python's own integers become int64, and nobody records with 64 bits.
        array = (array - centre) / (full_scale or min(half_range, 2.0**31))
    with np.errstate(over="ignore"):  # what overflows is refused later, by name
        return array.astype(np.float32, copy=False)


def as_channels(samples: ArrayLike) -> Floats:
    """Float32, (samples, channels), with an integer type's full scale at 1."""
    return _as_floats(_channels_last(samples))


def array_blocks(samples: ArrayLike, rate: int) -> Iterator[Block]:
    check_rate(NAME, rate)
    array, full_scale = _channels_last(samples), None
    if array.size and array.dtype.kind != "f" and array.dtype.itemsize > 2:
        # A wide type may hold samples of 8, 16 or 24 bits.
        full_scale = max(float(array.max()), -float(array.min()), 1.0)
    for start in range(0, len(array), BLOCK_SAMPLES):
        channels = _as_floats(array[start : start + BLOCK_SAMPLES], full_scale)
        yield Block(channels, rate, len(array) / rate)
