"""What an estimator is given and what it gives."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dtmst.notes import Floats

SAMPLE_RATE = 32_000
FRAME_RATE = 100
HOP = SAMPLE_RATE // FRAME_RATE
WINDOW_S = 0.05
NEAR_CENTS = 50.0


class Track(NamedTuple):
    """For every 10 ms: a pitch, or 0 for none, and its reliability from 0 to 1."""

    hz: Floats
    reliability: Floats


def cents(hz: Floats) -> Floats:
    """Above 1 Hz, so that no pitch is near the 0 that stands for none."""
    return np.asarray(1200 * np.log2(np.maximum(hz, 1)))


def power_spectra(signal: Floats, rate: int, size: int) -> Floats:
    """Of each frame less its mean, under a Hann window. `signal` wraps around, as an FFT's does."""
    hop, window = rate // FRAME_RATE, round(WINDOW_S * rate)
    frames = sliding_window_view(np.pad(signal, window // 2, mode="wrap"), window)[:-1:hop]
    padded = np.zeros((len(frames), size), np.float32)  # NumPy's own padding is much slower
    padded[:, :window] = frames - frames.mean(axis=1, keepdims=True)
    padded[:, :window] *= np.hanning(window + 1)[:-1].astype(np.float32)
    spectra = np.fft.rfft(padded, norm="ortho")  # several times faster than the default in float32
    return np.asarray(spectra.real**2 + spectra.imag**2)
