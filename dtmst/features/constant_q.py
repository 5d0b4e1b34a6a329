"""The constant-Q transform: equations 2 and 3 of Schwabe et al. (2022).

librosa's resamples the whole file octave by octave, so it can neither run by chunk nor on a GPU.
"""

from functools import cache

import numpy as np

from dtmst.notes import Floats

BINS_IN_GROUP = 24


@cache
def constant_q_kernels(
    window: int, bins: int, min_hz: float, max_hz: float, sample_rate: int
) -> list[tuple[slice, Floats]]:
    """For neighbouring bins: the part of a frame that they hear, and their weights for it.

    The lowest bin's Hann window fills the frame, and every bin's holds as many periods.
    Weights are (samples, 2 * bins): the real parts, and then the imaginary ones.
    """
    centres, groups = np.geomspace(min_hz, max_hz, bins), []
    for first in range(0, bins, BINS_IN_GROUP):
        hz = centres[first : first + BINS_IN_GROUP]
        lengths = window * min_hz / hz
        reach = min(int(np.ceil(lengths[0] / 2)), window // 2)
        lag = np.arange(-reach, reach)[:, None]
        hann = np.cos(np.pi * lag / lengths) ** 2 * (np.abs(lag) < lengths / 2)
        kernel = hann / lengths * np.exp(2j * np.pi * hz * lag / sample_rate)
        weights = np.hstack([kernel.real, kernel.imag]).astype(np.float32)
        groups.append((slice(window // 2 - reach, window // 2 + reach), weights))
    return groups


def constant_q_power(frames: Floats, kernels: list[tuple[slice, Floats]]) -> Floats:
    """(frames, samples) to (frames, bins)."""
    # Overlapping frames must be copied before BLAS will take them.
    parts = (np.ascontiguousarray(frames[:, heard]) @ weights for heard, weights in kernels)
    return np.hstack([np.square(part).reshape(len(part), 2, -1).sum(axis=1) for part in parts])
