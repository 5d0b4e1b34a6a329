"""Transcription of vocal melodies using voice characteristics and algorithm fusion.

Sutton, Vincent, Plumbley and Bello (2006). In the paper's order: `estimators` gives two pitches for
each frame, and `hmm` fuses them. `notes` is ours, and turns the pitch curve into notes.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dtmst.audio import Recording
from dtmst.decoding.tuning import retuned
from dtmst.errors import UsageError
from dtmst.notes import Floats, PitchCurve
from dtmst.systems.band import hear_band
from dtmst.systems.base import ClassicalSystem
from dtmst.systems.fusion.estimators import ESTIMATORS, Track, cents, run_estimators
from dtmst.systems.fusion.hmm import (
    RIGHT,
    UNVOICED,
    WRONG,
    chance_of_being_right,
    likeliest_pitches,
    log_likelihoods,
    shipped_histograms,
)
from dtmst.systems.fusion.notes import cut_into_notes, in_tune, sung_frames
from dtmst.systems.fusion.settings import GRID, NEAR_CENTS, SAMPLE_RATE, FusionSettings
from dtmst.transcription import Transcription


def fuse(
    tracks: Mapping[str, Track], histograms: Mapping[str, Floats], settings: FusionSettings
) -> tuple[PitchCurve, Floats]:
    """One curve, and a confidence for each frame, from any tracks and their histograms."""
    estimates = np.column_stack([cents(track.hz) for track in tracks.values()])
    fits = np.stack([log_likelihoods(tracks[name], histograms[name]) for name in tracks], axis=1)
    chances = np.column_stack([chance_of_being_right(tracks[n], histograms[n]) for n in tracks])
    # Equation 3 alone would hold an unreliable estimate against the very pitch that it names.
    fits[:, :, RIGHT] += np.log(settings.agreement_odds)
    fits[:, :, WRONG] -= np.log(settings.agreement_odds)
    pitch = likeliest_pitches(estimates, fits, settings)
    voiced = pitch > 0

    # For the guesses, suppose a voice throughout: the unvoiced state is a pitch that all miss.
    fits[:, :, UNVOICED] = fits[:, :, WRONG]
    likeliest = estimates[np.arange(len(pitch)), chances.argmax(axis=1)]
    for guess in (likeliest_pitches(estimates, fits, settings), likeliest):
        pitch = np.where(pitch > 0, pitch, guess)

    agrees = np.abs(estimates - pitch[:, None]) <= NEAR_CENTS
    voiced = sung_frames(voiced, estimates, agrees, settings)
    confidence = 1 - np.prod(1 - chances * agrees, axis=1)
    hz = np.where(pitch > 0, 2 ** (pitch / 1200), 0)
    return PitchCurve(GRID.times(len(hz)), hz, voiced), confidence


class FusionSystem(ClassicalSystem[FusionSettings]):
    source = "mix"
    settings_type = FusionSettings

    def __init__(self, overrides: Mapping[str, Any], device: str = "cpu") -> None:
        super().__init__(overrides, device)
        names = self.settings.estimators
        if not names or not set(names) <= ESTIMATORS.keys():
            raise UsageError(
                f"estimators must be some of {', '.join(ESTIMATORS)}, not {list(names)}"
            )

    def transcribe(self, recording: Recording) -> Transcription:
        tracks = run_estimators(recording.blocks(SAMPLE_RATE), self.settings)
        curve, confidence = fuse(tracks, shipped_histograms(), self.settings)
        notes = cut_into_notes(curve, confidence, self.settings.min_duration_s)
        band = hear_band(recording.again().during(1, 1))
        if self.settings.mode == "score":
            notes = retuned(in_tune(notes), curve, -band.tuning if band else 0)
        return Transcription(notes, curve, source=self.source, band=band)
