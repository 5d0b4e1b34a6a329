"""Chunks as a program hands them over: too short to show what a whole recording would."""

import numpy as np
from numpy.typing import ArrayLike

from dtmst.audio import as_channels
from dtmst.notes import Floats

USUAL_CHANNELS = 8
WIDE_GAIN = 2.0**16  # 32 or 64 bits may hold samples of 16; too loud is harmless, too faint is not


class ChunkReader:
    """Gives float32 (samples, channels), reading each chunk as it read the first."""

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
        channels, array = as_channels(chunk), np.asarray(chunk)
        if not channels.size:
            return channels
        if array.dtype.kind == "i" and array.itemsize > 2:
            if np.abs(channels).max() > 1:  # all 64 bits are in use
                self._wide_gain = 1
            channels = channels * self._wide_gain
        # `as_channels` takes the shorter side for the channels, as is right for a recording.
        taken_axis = 0 if len(array) < array.shape[-1] else 1
        is_misread = array.ndim == 2 and self._channel_axis(array.shape) != taken_axis
        return channels.T if is_misread else channels
