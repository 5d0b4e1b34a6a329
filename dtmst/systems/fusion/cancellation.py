"""Section 3.1.1: take out what lies on the semitones, which a band does and a voice does not."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dtmst.notes import Floats
from dtmst.systems.fusion.settings import FusionSettings
from dtmst.systems.fusion.track import SAMPLE_RATE

BAND_RATE = 8000
TUNING_WINDOW = 2048  # a quarter of a second, over which only steady partials make sharp peaks
TUNING_PEAKS = 20
EMPHASIS = 0.8  # the gain rises with this power of frequency, against the band's low notes


def strongest_peaks(power: Floats, count: int) -> tuple[Floats, Floats]:
    """Frequencies and amplitudes in each row of spectra at `BAND_RATE`, the strongest first."""
    inner = power[:, 1:-1]
    heights = np.where((inner > power[:, :-2]) & (inner >= power[:, 2:]), inner, 0)
    bins = np.argpartition(-heights, range(count), axis=1)[:, :count]
    left, top, right = (np.log(np.take_along_axis(power, bins + n, 1) + 1e-20) for n in range(3))
    shift = np.clip(0.5 * (left - right) / np.minimum(left - 2 * top + right, -1e-9), -0.5, 0.5)
    hz = (bins + 1 + shift) * BAND_RATE / (2 * (power.shape[1] - 1))
    return hz.astype(np.float32), np.sqrt(np.take_along_axis(heights, bins, 1))


def find_tuning_hz(band: Floats) -> float:
    """The A4 within a quarter tone of 440 Hz on whose semitones the spectral peaks gather."""
    frames = sliding_window_view(band, TUNING_WINDOW)[:: TUNING_WINDOW // 2]
    power = np.abs(np.fft.rfft(frames * np.hanning(TUNING_WINDOW))) ** 2
    hz, amplitudes = strongest_peaks(power, TUNING_PEAKS)
    votes = np.sum(np.sqrt(amplitudes) * np.exp(2j * np.pi * 12 * np.log2(hz / 440)))
    return float(440 * 2 ** (np.angle(votes) / (2 * np.pi * 12)))


def voice_band(samples: Floats, settings: FusionSettings) -> Floats:
    """The band of the voice's lower partials, at `BAND_RATE`."""
    hz = np.fft.rfftfreq(len(samples) * BAND_RATE // SAMPLE_RATE, 1 / BAND_RATE)
    gain = ((hz >= settings.band_low_hz) & (hz <= settings.band_high_hz)) * (hz / 1000) ** EMPHASIS
    return np.fft.irfft(np.fft.rfft(samples)[: len(hz)] * gain.astype(np.float32))


def cancel_semitones(band: Floats, settings: FusionSettings) -> Floats:
    """`band` with a notch on each semitone of its tuning."""
    spectrum, hz = np.fft.rfft(band), np.fft.rfftfreq(len(band), 1 / BAND_RATE).clip(min=1)
    tuning_hz = settings.tuning_hz or find_tuning_hz(band)
    off_cents = np.abs((1200 * np.log2(hz / tuning_hz) + 50) % 100 - 50)
    spectrum[off_cents < settings.cancel_cents] *= settings.cancel_gain
    return np.fft.irfft(spectrum)
