"""The variable-Q transform, and the grids of time, frequency and pitch that all steps share.

librosa's VQT resamples a whole file octave by octave, so it cannot run by chunk.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from dtmst.features.filters import Kernels, constant_q_kernels, constant_q_power
from dtmst.features.framing import sliding_windows
from dtmst.notes import Floats, midi_to_hz

SAMPLE_RATE = 16_000
HOP = 320
WINDOW = 2048
FRAME_S = HOP / SAMPLE_RATE

BINS_PER_SEMITONE = 5
BINS = 384  # up to 4.9 kHz
FIRST_BIN_PITCH = 34
PITCHES = range(36, 87)  # those of the paper's 88 that a voice can sing: C2 to D6

# A bin's main lobe is this share of its frequency, and so many Hz more.
RELATIVE_WIDTH, EXTRA_WIDTH_HZ = 2 ** (1 / 60) - 2 ** (-1 / 60), 30.0
COMPRESSION = 0.65
WHITENING, WHITENING_BINS = 0.4, 25


def bin_to_pitch(bins: ArrayLike) -> Floats:
    return np.asarray(FIRST_BIN_PITCH + np.asarray(bins) / BINS_PER_SEMITONE)


def pitch_to_bin(pitch: ArrayLike) -> Floats:
    return np.asarray(BINS_PER_SEMITONE * (np.asarray(pitch, dtype=float) - FIRST_BIN_PITCH))


def bins_above(ratio: float) -> int:
    """How many bins lie between a frequency and `ratio` times that frequency."""
    return round(12 * BINS_PER_SEMITONE * float(np.log2(ratio)))


@cache
def _kernels() -> Kernels:
    hz = midi_to_hz(bin_to_pitch(np.arange(BINS)))
    lengths = 4 * SAMPLE_RATE / (RELATIVE_WIDTH * hz + EXTRA_WIDTH_HZ)  # Hann's lobe is 4 bins wide
    return constant_q_kernels(hz, lengths, WINDOW, SAMPLE_RATE)


def vqt(samples: Floats) -> Floats:
    """Magnitudes (frames, bins). Frame n is centred on sample `n * HOP + WINDOW // 2`."""
    peak = np.abs(samples).max() or 1  # squares of faint samples would underflow
    frames = sliding_windows((samples / peak).astype(np.float32), WINDOW, HOP)
    return np.asarray(peak * np.sqrt(constant_q_power(frames, _kernels())), dtype=np.float32)


def normalised(spectra: Floats) -> Floats:
    """Each frame with a sum of 1. Digital silence becomes flat."""
    floored = spectra + np.maximum(1e-5 * spectra.max(axis=-1, keepdims=True), 1e-30)
    return np.asarray(floored / floored.sum(axis=-1, keepdims=True))


def whitened(spectra: Floats) -> Floats:
    """Without part of the colour that a room and a microphone give."""
    return np.asarray(spectra / gaussian_filter1d(spectra, WHITENING_BINS, axis=1) ** WHITENING)


def compressed(spectra: Floats) -> Floats:
    """What PLCA sees. The paper's plain magnitudes let one loud voice hide the others."""
    powers = spectra**COMPRESSION
    return np.asarray(powers / np.maximum(powers.sum(axis=-1, keepdims=True), 1e-30))
