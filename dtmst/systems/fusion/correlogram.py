"""Section 3.2: the high-frequency correlogram."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dtmst.notes import Floats, Frames
from dtmst.systems.fusion.settings import FusionSettings
from dtmst.systems.fusion.track import NEAR_CENTS, SAMPLE_RATE, Track, cents, power_spectra

Spectrum: TypeAlias = NDArray[np.complexfloating[Any, Any]]

# Glasberg and Moore: a channel's bandwidth is (centre + CORNER_HZ) / EAR_Q.
EAR_Q, CORNER_HZ = 9.26449, 228.83
CENTRES_HZ = np.geomspace(100 + CORNER_HZ, 22_050 + CORNER_HZ, 50, endpoint=False) - CORNER_HZ
BANDWIDTHS_HZ = 1.019 * (CENTRES_HZ + CORNER_HZ) / EAR_Q
EMPTY_DB = -55.0  # below the typical power of the channels under `ALWAYS_THERE_HZ`
ALWAYS_THERE_HZ = 3400.0
ENVELOPE_RATE = 4000
FFT_SIZE = 400  # twice a frame, so that no lag wraps around
MULTIPLES = (1, 2, 3)
RHYTHM_HZ = 300.0  # slower changes of an envelope count less: they are mostly drums and beats
LAG_STEP_CENTS = 20.0


def choose_channels(spectrum: Spectrum, settings: FusionSettings) -> Frames:
    """The numbers of the channels to use. For each that is empty, a lower one stands in."""
    hz = np.linspace(0, SAMPLE_RATE / 2, len(spectrum))
    wanted = (settings.channel_low_hz <= CENTRES_HZ) & (settings.channel_high_hz >= CENTRES_HZ)
    centres = CENTRES_HZ[settings.channel_high_hz >= CENTRES_HZ]
    bands = np.split(np.abs(spectrum) ** 2, np.searchsorted(hz, [*centres, 1.05 * centres[-1]]))
    power = np.array([band.mean() for band in bands[1:-1]])
    floor = np.median(power[centres < ALWAYS_THERE_HZ]) * 10 ** (EMPTY_DB / 10)
    highest = np.flatnonzero(power >= floor)[-1]
    return np.arange(highest + 1)[-wanted.sum() :]


def channel_envelope(spectrum: Spectrum, channel: int) -> Floats:
    """The envelope of a fourth-order gammatone filter's output, from its part of the spectrum."""
    samples = 2 * (len(spectrum) - 1)
    size, bin_hz = samples * ENVELOPE_RATE // SAMPLE_RATE, SAMPLE_RATE / samples
    first = np.clip(round(CENTRES_HZ[channel] / bin_hz) - size // 2, 0, len(spectrum) - size)
    distance = (bin_hz * np.arange(first, first + size) - CENTRES_HZ[channel]) / BANDWIDTHS_HZ[
        channel
    ]
    gain = (1 / (1 + distance**2) ** 2).astype(np.float32)
    return np.abs(np.fft.ifft(spectrum[first : first + size] * gain))


def lag_sums(candidates_hz: Floats) -> Floats:
    """From a power spectrum to the autocorrelation, summed over multiples of each period.

    The periods need not be whole samples, which at the envelopes' rate would be far too coarse.
    """
    hz = np.fft.rfftfreq(FFT_SIZE, 1 / ENVELOPE_RATE)[:, None]
    sums = np.sum([np.cos(2 * np.pi * hz * n / candidates_hz) for n in MULTIPLES], axis=0)
    return np.asarray(sums * hz**2 / (hz**2 + RHYTHM_HZ**2), dtype=np.float32)


def largest_cluster(hz: Floats) -> Track:
    """Sections 3.2.2 and 3.2.3, from each channel's pitch as (frames, channels)."""
    pitch = cents(hz)
    near = np.abs(pitch[:, :, None] - pitch[:, None, :]) <= NEAR_CENTS
    members = near[np.arange(len(hz)), near.sum(axis=2).argmax(axis=1)]
    return Track(hz.mean(axis=1, where=members), members.mean(axis=1))


def estimate(samples: Floats, settings: FusionSettings) -> Track:
    spectrum = np.fft.rfft(samples)
    steps = np.arange(0, 1200 * np.log2(settings.max_hz / settings.min_hz), LAG_STEP_CENTS)
    candidates_hz = settings.min_hz * 2 ** (steps / 1200)
    sums = lag_sums(candidates_hz)
    best = [
        (power_spectra(channel_envelope(spectrum, n), ENVELOPE_RATE, FFT_SIZE) @ sums).argmax(
            axis=1
        )
        for n in choose_channels(spectrum, settings)
    ]
    return largest_cluster(candidates_hz[np.column_stack(best)])
