"""The peaks of curves and spectra: where they lie, and how they rank."""

import numpy as np

from dtmst.notes import Floats, Indices, Mask


def is_peak(curves: Floats) -> Mask:
    """Along the last axis, but for both ends: above the value before, and not below the next."""
    inner = curves[..., 1:-1]
    return (inner > curves[..., :-2]) & (inner >= curves[..., 2:])


def vertex(before: Floats, peak: Floats, after: Floats) -> Floats:
    """How far from `peak` the top of the parabola through it and its neighbours lies: up to 1."""
    bend = np.maximum((peak - before) + (peak - after), 1e-30)
    return np.clip(0.5 * (after - before) / bend, -1, 1)


def ranks(frame: Indices) -> Indices:
    """For candidates in order of their `frame`, each one's place in its frame, from 0."""
    return np.arange(len(frame)) - np.searchsorted(frame, frame)


def likeliest(
    frame: Indices, pitch: Floats, probability: Floats, shape: tuple[int, int], empty: float = 0
) -> tuple[Floats, Floats]:
    """Both as tables of (frames, places), with the likeliest first. No pitch is `empty`."""
    order = np.lexsort((-probability, frame))
    frame, pitch, probability = frame[order], pitch[order], probability[order]
    rank = ranks(frame)
    kept = (rank < shape[1]) & (probability > 0)
    pitches, probabilities = np.full(shape, float(empty)), np.zeros(shape)
    places = frame[kept], rank[kept]
    pitches[places], probabilities[places] = pitch[kept], probability[kept]
    return pitches, probabilities
