"""Banks of filters: triangles over an FFT, and the kernels of a constant-Q transform.

They are in NumPy, because importing librosa would take longer than a whole run. Its constant-Q
transform also resamples the whole file octave by octave, so it runs neither by chunk nor on a GPU.
"""

from typing import TypeAlias

import numpy as np

from dtmst.notes import Floats

# For each group of neighbouring bins: the part of a frame that they hear, and their weights for it.
Kernels: TypeAlias = list[tuple[slice, Floats]]

BINS_IN_GROUP = 24  # they share one matrix product, as long as the lowest one's window
# Slaney's mel scale is linear up to 1 kHz and logarithmic above.
_KNEE_HZ, _KNEE_MEL, _LOG_STEP = 1000.0, 15.0, np.log(6.4) / 27


def _hz_to_mel(hz: float) -> float:
    if hz < _KNEE_HZ:
        return hz * _KNEE_MEL / _KNEE_HZ
    return float(_KNEE_MEL + np.log(hz / _KNEE_HZ) / _LOG_STEP)


def mel_filters(fft_hz: Floats, bins: int, min_hz: float, max_hz: float) -> Floats:
    """Slaney's filters, each of unit area. Shape (FFT bins, bands)."""
    mel = np.linspace(_hz_to_mel(min_hz), _hz_to_mel(max_hz), bins + 2)
    edges = _KNEE_HZ * np.where(
        mel < _KNEE_MEL, mel / _KNEE_MEL, np.exp(_LOG_STEP * (mel - _KNEE_MEL))
    )
    low, centre, high = edges[:-2], edges[1:-1], edges[2:]
    rising = (fft_hz[:, None] - low) / (centre - low)
    falling = (high - fft_hz[:, None]) / (high - centre)
    return np.asarray(np.maximum(0, np.minimum(rising, falling)) * 2 / (high - low))


def semitone_filters(fft_hz: Floats, bins: int, min_hz: float, max_hz: float) -> Floats:
    """Filters at even musical intervals from `min_hz` to `max_hz`, on the mel filters' level.

    Where they lie closer than the FFT's bins, they interpolate between those.
    """
    centres = np.geomspace(min_hz, max_hz, bins)
    width = np.maximum(np.gradient(centres), fft_hz[1])
    return np.asarray(np.maximum(0, 1 - np.abs(fft_hz[:, None] - centres) / width) / width)


def constant_q_kernels(
    centres_hz: Floats, lengths: Floats, window: int, sample_rate: int
) -> Kernels:
    """Equations 2 and 3 of Schwabe et al. (2022), for frames of `window` samples.

    Each bin has a centre, and a Hann window of `lengths` samples in the middle of the frame. The
    lengths fall from bin to bin; Q is constant if each holds as many periods. A group's weights
    are (samples, 2 * bins): the real parts, and then the imaginary ones.
    """
    groups = []
    for first in range(0, len(centres_hz), BINS_IN_GROUP):
        hz, length = (each[first : first + BINS_IN_GROUP] for each in (centres_hz, lengths))
        reach = min(int(length[0] / 2), window // 2 - 1)
        lag = np.arange(-reach, reach + 1)[:, None]
        hann = np.cos(np.pi * lag / length) ** 2 * (np.abs(lag) < length / 2) / length
        phase = 2 * np.pi * hz * lag / sample_rate
        weights = np.hstack([hann * np.cos(phase), hann * np.sin(phase)]).astype(np.float32)
        groups.append((slice(window // 2 - reach, window // 2 + reach + 1), weights))
    return groups


def constant_q_power(frames: Floats, kernels: Kernels) -> Floats:
    """(frames, samples) to (frames, bins)."""
    # Overlapping frames must be copied before BLAS will take them.
    parts = (np.ascontiguousarray(frames[:, heard]) @ weights for heard, weights in kernels)
    return np.hstack([np.square(part).reshape(len(part), 2, -1).sum(axis=1) for part in parts])
