"""Onset strength (section 1 of Schwabe et al., 2022). Inputs are (frames, bins)."""

import numpy as np

from dtmst.features.framing import Complexes
from dtmst.notes import Floats

RANGE_DB = 60.0  # further below the local level, nothing counts as a rise; set by hand


def widen(spectrogram: Floats) -> Floats:
    """Equation 5: each bin takes the greatest of itself and its two neighbours."""
    wide = spectrogram.copy()
    np.maximum(wide[:, 1:], spectrogram[:, :-1], out=wide[:, 1:])
    np.maximum(wide[:, :-1], spectrogram[:, 1:], out=wide[:, :-1])
    return wide


def flux(spectrogram: Floats, reference: Floats, lag: int = 1) -> Floats:
    """Equation 4: how far each frame rises above the frame of `reference` that is `lag` earlier."""
    rises = spectrogram[lag:] - reference[:-lag]
    return np.pad(rises.clip(0, np.inf, out=rises).sum(axis=1), (lag, 0))


def spectral_flux(decibels: Floats, level_db: Floats) -> Floats:
    """The flux of a log spectrogram. `level_db` has a value for each frame."""
    return flux(decibels, np.maximum(decibels, np.roll(level_db, -1)[:, None] - RANGE_DB))


def super_flux(decibels: Floats, level_db: Floats, lag: int = 1) -> Floats:
    """The same against the widened spectrogram, in which vibrato makes no rise."""
    wide, floor = widen(decibels), np.roll(level_db, -lag)[:, None] - RANGE_DB
    return flux(decibels, np.maximum(wide, floor, out=wide), lag)


def complex_domain(spectra: Complexes) -> Floats:
    """How far each frame lies from one that keeps its magnitudes and its rates of phase."""
    phase = np.angle(spectra)
    expected = np.abs(spectra[1:-1]) * np.exp(1j * (2 * phase[1:-1] - phase[:-2]))
    return np.pad(np.abs(spectra[2:] - expected).sum(axis=1), (2, 0))
