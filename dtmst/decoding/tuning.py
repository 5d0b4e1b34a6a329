"""Numbering notes from another A than 440 Hz, whichever system found them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dtmst.errors import UsageError
from dtmst.notes import Note, PitchCurve, median

STANDARD_HZ, LOWEST_HZ, HIGHEST_HZ = 440.0, 220.0, 880.0


def tuning_shift(tuning_hz: float | None) -> float:
    """The semitones by which a note's number rises, if A4 has this pitch."""
    if tuning_hz is not None and not LOWEST_HZ <= tuning_hz <= HIGHEST_HZ:
        limits = f"from {LOWEST_HZ:g} to {HIGHEST_HZ:g}"
        raise UsageError(f"tuning must be the Hz of A4, {limits}, not {tuning_hz:g}")
    return 12 * math.log2(STANDARD_HZ / (tuning_hz or STANDARD_HZ))


def _sung_above(notes: Sequence[Note], curve: PitchCurve) -> float:
    """By how much the singing lies above the semitones that were written for it."""
    curves = curve.by_voice()
    distances = [curves[note.voice].sung_during(note)[1] - note.pitch for note in notes]
    return float(np.clip(median(np.concatenate([np.zeros(1), *distances])), -0.5, 0.5))


def retuned(
    notes: Sequence[Note], curve: PitchCurve, shift: float, band_tuning: float | None = None
) -> list[Note]:
    """Whole semitones stay whole, and all move together.

    They go with the band's chords, or without a band to the semitones nearest to what was sung.
    """
    if shift and all(note.pitch % 1 == 0 for note in notes):
        shift = round(shift + (_sung_above(notes, curve) if band_tuning is None else band_tuning))
    return [replace(note, pitch=note.pitch + shift) for note in notes] if shift else list(notes)
