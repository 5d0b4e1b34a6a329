"""Sections 3.1.2 and 3.1.3: the two-way mismatch of Maher and Beauchamp (1994)."""

import numpy as np

from dtmst.notes import Floats
from dtmst.systems.fusion.cancellation import (
    BAND_RATE,
    cancel_semitones,
    strongest_peaks,
    voice_band,
)
from dtmst.systems.fusion.settings import FusionSettings
from dtmst.systems.fusion.track import Track, power_spectra

FFT_SIZE = 1024
PEAKS, WEAKEST_PEAK = 12, 0.03
LEADING_PEAKS, DIVISORS = 3, 8  # a candidate is one of the strongest peaks over a whole number
HARMONICS = 20
# Maher and Beauchamp's p, q, r and rho. Theirs are for one instrument: 0.5, 1.4, 0.5 and 0.33.
P, Q, R, RHO = 0.5, 3.0, 8.0, 0.6
WORST_ERROR, BEST_ERROR = 4.0, -6.0  # a fit of 0 and of 1
PROMINENCE_RANGE_DB = 30.0
LOUD_PERCENTILE = 90


def _penalty(distance_hz: Floats, hz: Floats, amplitude: Floats) -> Floats:
    distance = distance_hz * hz**-P
    return np.asarray(distance + amplitude * (Q * distance - R))


def mismatch_errors(candidates: Floats, hz: Floats, amplitudes: Floats, lowest_hz: float) -> Floats:
    """For each frame's candidates, given its peaks, whose amplitudes are shares of the first's."""
    heard = amplitudes >= WEAKEST_PEAK
    f0, peaks = candidates[:, :, None], hz[:, None, :]

    harmonics = f0 * (np.ceil(lowest_hz / f0) + np.arange(HARMONICS, dtype=np.float32))
    expected = harmonics < (hz * heard).max(axis=1)[:, None, None] + f0 / 2
    expected[:, :, 0] = True
    distance, amplitude = np.full_like(harmonics, np.inf), np.zeros_like(harmonics)
    for peak, height in zip(np.where(heard, hz, np.inf).T, amplitudes.T, strict=True):
        to_peak = np.abs(harmonics - peak[:, None, None])
        amplitude = np.where(to_peak < distance, height[:, None, None], amplitude)
        distance = np.minimum(to_peak, distance)
    predicted_to_measured = _penalty(distance, harmonics, amplitude).mean(axis=2, where=expected)

    distance = np.abs(peaks - f0 * np.rint(peaks / f0).clip(min=1))
    penalties = _penalty(distance, peaks, amplitudes[:, None, :])
    return np.asarray(predicted_to_measured + RHO * penalties.mean(axis=2, where=heard[:, None, :]))


def prominence(band_power: Floats, remaining_power: Floats) -> Floats:
    """From 0 to 1: how loud what survives the cancellation is, and how much of the frame it is."""
    band_db, remaining_db = 10 * np.log10(np.array([band_power, remaining_power]) + 1e-12)
    level_db = remaining_db - np.percentile(band_db, LOUD_PERCENTILE)
    survival_db = np.minimum(remaining_db - band_db, 0)
    return np.asarray(np.clip(1 + (level_db + survival_db) / PROMINENCE_RANGE_DB, 0, 1))


def estimate(samples: Floats, settings: FusionSettings) -> Track:
    band = voice_band(samples, settings)
    power = power_spectra(cancel_semitones(band, settings), BAND_RATE, FFT_SIZE)
    hz, amplitudes = strongest_peaks(power, PEAKS)
    amplitudes[amplitudes[:, 0] == 0, 0] = 1  # a frame of silence has no peak
    amplitudes /= amplitudes[:, :1]
    divisors = np.arange(1, DIVISORS + 1, dtype=np.float32)
    candidates = (hz[:, :LEADING_PEAKS, None] / divisors).reshape(len(hz), -1)
    errors = mismatch_errors(candidates, hz, amplitudes, settings.band_low_hz)
    errors[(candidates < settings.min_hz) | (candidates > settings.max_hz)] = np.inf
    best, error = candidates[np.arange(len(hz)), errors.argmin(axis=1)], errors.min(axis=1)
    fit = np.clip((WORST_ERROR - error) / (WORST_ERROR - BEST_ERROR), 0, 1)
    # The paper has the fit alone, but what the notches leave of an instrument fits as well.
    prominent = prominence(power_spectra(band, BAND_RATE, FFT_SIZE).sum(axis=1), power.sum(axis=1))
    reliability = fit + settings.prominence_weight * (prominent - fit)
    return Track(np.where(np.isfinite(error), best, 0), reliability)
