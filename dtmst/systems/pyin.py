"""Tony: pYIN's pitch, cut into notes by a hidden Markov model. Mauch et al. (2015)."""

from dataclasses import dataclass

import numpy as np

from dtmst.audio import Recording
from dtmst.decoding.contour import run_notes
from dtmst.decoding.note_hmm import SILENT, note_states, pitch_grid
from dtmst.features.framing import relative_level_db
from dtmst.features.pyin import pyin
from dtmst.features.yin import check_window
from dtmst.notes import Floats, Mask, Note, PitchCurve, hz_to_midi
from dtmst.settings import check_range
from dtmst.systems.base import ClassicalSystem
from dtmst.systems.tracking import TrackerSettings, audible_curve

SAMPLE_RATE = 22_050
HOP = 128  # Tony's 5.8 ms, for which its note model is made


@dataclass(frozen=True)
class PyinSettings(TrackerSettings):
    window_s: float = 0.0464
    mean_threshold: float = 0.15
    stable_spread_semitones: float = 0.8
    onset_sensitivity: float = 0.7

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range(self, window_s=(0.005, 0.25), mean_threshold=(0.01, 0.5))
        check_range(self, stable_spread_semitones=(0.1, 5), onset_sensitivity=(0, 1))
        check_window(self.window_s, self.min_hz)


def swells(level_db: Floats, sensitivity: float) -> Mask:
    """Frames with less than `sensitivity` times the amplitude of the next but one."""
    ahead = np.pad(level_db, (0, 2), mode="edge")[2:]
    return 10 ** ((level_db - ahead) / 20) < sensitivity


class PyinSystem(ClassicalSystem[PyinSettings]):
    settings_type = PyinSettings

    def transcribe(self, recording: Recording) -> tuple[list[Note], PitchCurve]:
        settings = self.settings
        samples = np.concatenate(list(recording.blocks(SAMPLE_RATE)))
        track = pyin(
            samples,
            SAMPLE_RATE,
            hop=HOP,
            window=int(np.ceil(settings.window_s * SAMPLE_RATE)),
            min_hz=settings.min_hz,
            max_hz=settings.max_hz,
            mean_threshold=settings.mean_threshold,
        )
        level_db = relative_level_db(samples, SAMPLE_RATE, hop=HOP)
        audible = level_db > settings.silence_db
        curve = audible_curve(track.hz, track.voiced, audible, HOP / SAMPLE_RATE)

        pitch, grid = hz_to_midi(track.hz), pitch_grid(settings.min_hz, settings.max_hz)
        states = note_states(pitch, curve.voiced, grid, settings.stable_spread_semitones)
        # The model hears only pitch. A sudden rise in level is what parts two notes of the same.
        sounding = curve.voiced & (states != SILENT) & ~swells(level_db, settings.onset_sensitivity)
        confidence = track.voiced_probability
        return run_notes(sounding, curve.times, pitch, confidence, settings.min_duration_s), curve
