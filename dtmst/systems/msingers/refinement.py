"""Equation 9: pitches give way to the peaks of the spectrogram that lie near them."""

import numpy as np

from dtmst.notes import Floats
from dtmst.systems.msingers.candidates import Pitches, likeliest
from dtmst.systems.msingers.spectrogram import bin_to_pitch


def refine(pitches: Pitches, spectra: Floats, reach_cents: float, held_cents: float) -> Pitches:
    """The peaks within `reach_cents` of a pitch, or `held_cents` of one in the frame before."""
    inner = spectra[:, 1:-1]
    frames, bins = np.nonzero((inner > spectra[:, :-2]) & (inner >= spectra[:, 2:]))
    peaks, probability = bin_to_pitch(bins + 1), np.zeros(len(bins))
    for rows, cents in ((frames, reach_cents), (np.maximum(frames - 1, 0), held_cents)):
        near = np.rint(100 * np.abs(pitches.pitch[rows] - peaks[:, None])) <= cents
        probability = np.maximum(probability, (near * pitches.probability[rows]).max(axis=1))
    # The paper stops at the bin, which is up to 10 cents off. A parabola finds the top.
    below, top, above = (spectra[frames, bins + step].astype(float) for step in range(3))
    tops = bin_to_pitch(bins + 1 + 0.5 * (above - below) / (2 * top - below - above))
    return likeliest(frames, tops, probability, (len(spectra), pitches.pitch.shape[1]))
