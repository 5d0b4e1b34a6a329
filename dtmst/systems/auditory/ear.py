"""From sound to the firing of 23 groups of nerve cells (section 5.1).

The paper leaves the filters and the hair cell to an earlier one, so these are standard parts.
Every filter works on the spectrum of a whole chunk. All but the hair cell's gain control have
zero phase, so the model has no delay.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dtmst.features.framing import Complexes, FrameGrid
from dtmst.notes import Floats

# From section 5.1.
CHANNELS, LOWEST_CENTRE_HZ, HIGHEST_CENTRE_HZ = 23, 140, 6000
SPLIT_HZ = 20.0
OVERSAMPLING = 7.2  # what a rectifier needs of its rate, in centre frequencies, not to alias
SAMPLE_RATE = 16_000
GRID = FrameGrid(SAMPLE_RATE, hop=160)  # the paper's 10 ms

# Ours, set by hand.
CHANNEL_RATE = 4_000
CHANNEL_HOP = GRID.hop * CHANNEL_RATE // SAMPLE_RATE
EAR_BAND_HZ = (200.0, 4000.0)
COMPRESSION = 0.5  # steady firing grows with this power of the amplitude
ADAPTATION_S = (0.008, 0.04)
SYNCHRONY_HZ = 400.0  # nerve cells follow nothing much faster
SPECTRUM_HZ = 9.0  # the auditory spectrum is smoother still than the splitter leaves it

# Glasberg and Moore's equivalent rectangular bandwidth (ERB) is proportional to this plus the Hz.
_ERB_CORNER_HZ = 228.8
_LEAST_ERB_HZ = 24.7
_GAMMATONE_ERBS = 1.019  # the bandwidth of a fourth-order gammatone filter
_ERB_RANGE = np.add([LOWEST_CENTRE_HZ, HIGHEST_CENTRE_HZ], _ERB_CORNER_HZ)
CENTRES_HZ = np.geomspace(_ERB_RANGE[0], _ERB_RANGE[1], CHANNELS) - _ERB_CORNER_HZ
BANDWIDTHS_HZ = _GAMMATONE_ERBS * _LEAST_ERB_HZ * (1 + CENTRES_HZ / _ERB_CORNER_HZ)
# A channel holds the `CHANNEL_RATE` Hz around its centre, shifted down by this much.
SHIFTS_HZ = np.clip(np.round(CENTRES_HZ, -2) - CHANNEL_RATE / 2, 0, None)


class Firing(NamedTuple):
    """The two sides of the frequency splitter, with a row for each channel."""

    spectrum: Floats  # the auditory spectrum, on `GRID`
    ripple: Floats  # above 20 Hz, at `CHANNEL_RATE`


def ear_gain(hz: Floats) -> Floats:
    """The outer and middle ear: a band-pass filter that falls by 6 dB an octave on both sides."""
    low, high = EAR_BAND_HZ
    return np.asarray(hz / np.hypot(hz, low) * high / np.hypot(hz, high))


@lru_cache(maxsize=2)
def _cochlear_gains(size: int) -> Floats:
    """The ear filter, times the magnitudes of fourth-order gammatone filters."""
    hz = SHIFTS_HZ[:, None] + np.arange(size) * CHANNEL_RATE / size
    gammatones = (1 + ((hz - CENTRES_HZ[:, None]) / BANDWIDTHS_HZ[:, None]) ** 2) ** -2
    return np.asarray(ear_gain(hz) * gammatones, dtype=np.float32)


def cochlea(samples: Floats) -> Complexes:
    """Each channel's analytic signal. `samples` are whole frames, and their ends wrap around."""
    size = len(samples) * CHANNEL_RATE // SAMPLE_RATE
    spectrum = np.fft.rfft(samples, norm="forward")
    starts = np.rint(SHIFTS_HZ * size / CHANNEL_RATE).astype(int)
    bands = np.stack([spectrum[start : start + size] for start in starts])
    return np.fft.ifft(bands * _cochlear_gains(size) * (2 * size))


def _rectify(channels: Complexes) -> Floats:
    """Half-wave rectification. Where that would alias, all that the nerve keeps of it: its mean."""
    slow = np.count_nonzero(OVERSAMPLING * CENTRES_HZ < CHANNEL_RATE)
    return np.vstack([channels[:slow].real.clip(min=0), np.abs(channels[slow:]) / np.pi])


def _low_pass(hz: Floats, corner_hz: float) -> Floats:
    """A Gaussian, which does not ring."""
    return np.exp2(-0.5 * (hz / corner_hz) ** 2)


def hair_cells(channels: Complexes) -> Firing:
    """A rectifier, a feed-forward gain control, the envelope filter and the frequency splitter.

    The gain follows a pure power law, so that a louder copy of a sound fires in the same pattern.
    """
    size = channels.shape[1]
    hz = np.fft.rfftfreq(size, 1 / CHANNEL_RATE).astype(np.float32)
    rectified = _rectify(channels)

    memory = np.mean([1 / (1 + 2j * np.pi * hz * seconds) for seconds in ADAPTATION_S], axis=0)
    recent = np.fft.irfft(np.fft.rfft(rectified, norm="forward") * memory * size)
    rounding = max(1e-6 * float(recent.max()), 1e-30)
    firing = rectified * np.maximum(recent, rounding) ** (COMPRESSION - 1)

    envelope = np.fft.rfft(firing, norm="forward") / np.hypot(1, (hz / SYNCHRONY_HZ) ** 3)
    slow = _low_pass(hz, SPLIT_HZ)
    ripple = np.fft.irfft(envelope * ((1 - slow) * size))
    frames = size // CHANNEL_HOP
    smooth = (envelope * (slow * _low_pass(hz, SPECTRUM_HZ)))[:, : frames // 2 + 1]
    return Firing(np.fft.irfft(smooth * frames).clip(min=0), ripple)
