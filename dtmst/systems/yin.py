"""YIN's pitch, cut into notes: a baseline in table 4 of Schwabe et al. (2022)."""

from dataclasses import dataclass
from math import ceil

from dtmst.audio import Recording
from dtmst.decoding.curve_notes import semitone_notes
from dtmst.features.framing import FrameGrid, relative_level_db
from dtmst.features.yin import check_window, find_troughs, pick_first_below
from dtmst.settings import check_range
from dtmst.systems.base import ClassicalSystem
from dtmst.systems.baselines import BaselineSettings, audible_curve
from dtmst.transcription import Transcription

SAMPLE_RATE = 16_000
GRID = FrameGrid(SAMPLE_RATE, hop=160)


@dataclass(frozen=True)
class YinSettings(BaselineSettings):
    window_s: float = 0.064  # set by hand
    threshold: float = 0.1  # YIN's absolute threshold, of its step 4
    max_aperiodicity: float = 0.15  # tuned on `singreal-dev` and SSVD

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range(self, window_s=(0.005, 0.25), threshold=(0, 1), max_aperiodicity=(0, 1))
        check_window(self.window_s, self.min_hz)


class YinSystem(ClassicalSystem[YinSettings]):
    settings_type = YinSettings

    def transcribe(self, recording: Recording) -> Transcription:
        settings = self.settings
        samples = recording.samples(SAMPLE_RATE)
        window = ceil(settings.window_s * SAMPLE_RATE)
        troughs = find_troughs(samples, GRID, window, settings.min_hz, settings.max_hz)
        hz, aperiodicity = pick_first_below(troughs, settings.threshold)
        audible = relative_level_db(samples, GRID) > settings.silence_db
        voiced = aperiodicity < settings.max_aperiodicity
        curve = audible_curve(hz, voiced, audible, GRID)
        notes = semitone_notes(curve, 1 - aperiodicity, settings.min_duration_s)
        return Transcription(notes, curve)
