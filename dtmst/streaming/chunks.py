"""Chunks as a program hands them over, which may be too short to show where their channels are."""

import numpy as np
from numpy.typing import ArrayLike

from dtmst.audio import as_channels
from dtmst.notes import Floats

USUAL_CHANNELS = 8


class ChunkReader:
    """The first chunk says whether channels come first or last, and the others follow it."""

    def __init__(self) -> None:
        self._layout: tuple[int, int] | None = None  # the channels' axis and number

    def __call__(self, chunk: ArrayLike) -> Floats:
        channels = as_channels(chunk)
        shape = np.shape(chunk)
        if len(shape) == 1 or not channels.size:
            return channels
        if self._layout is None or shape[self._layout[0]] != self._layout[1]:
            axis = 0 if shape[1] > max(shape[0], USUAL_CHANNELS) else 1
            layout = axis, shape[axis]
            self._layout = self._layout or layout
        else:
            layout = self._layout
        # A whole recording's channels are its shorter side, and so `as_channels` took these.
        taken_axis = 0 if shape[0] < shape[1] else 1
        return channels if taken_axis == layout[0] else channels.T
