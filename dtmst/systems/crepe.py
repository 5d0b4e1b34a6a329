"""CREPE's pitch, cut into notes: a baseline in table 4 of Schwabe et al. (2022)."""

from dataclasses import dataclass
from itertools import tee
from typing import Literal

import numpy as np

from dtmst.audio import Recording
from dtmst.decoding.contour import semitone_notes
from dtmst.features.crepe import SAMPLE_RATE, load_crepe
from dtmst.features.framing import relative_level_db
from dtmst.notes import Note, PitchCurve
from dtmst.settings import check_range
from dtmst.systems.base import ClassicalSystem
from dtmst.systems.tracking import TrackerSettings, audible_curve


@dataclass(frozen=True)
class CrepeSettings(TrackerSettings):
    capacity: Literal["full", "tiny"] = "full"
    hop_s: float = 0.02
    min_confidence: float = 0.7

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range(self, hop_s=(0.001, 0.064), min_confidence=(0, 1))


class CrepeSystem(ClassicalSystem[CrepeSettings]):
    settings_type = CrepeSettings
    runs_on_cuda = True

    def transcribe(self, recording: Recording) -> tuple[list[Note], PitchCurve]:
        settings = self.settings
        hop = round(settings.hop_s * SAMPLE_RATE)
        blocks, heard = tee(recording.blocks(SAMPLE_RATE))
        hz, confidence = load_crepe(settings.capacity, self.device).track(
            blocks, hop=hop, min_hz=settings.min_hz, max_hz=settings.max_hz
        )
        level_db = relative_level_db(np.concatenate(list(heard)), SAMPLE_RATE, hop=hop)
        audible = level_db > settings.silence_db
        curve = audible_curve(hz, confidence > settings.min_confidence, audible, hop / SAMPLE_RATE)
        return semitone_notes(curve, confidence, settings.min_duration_s), curve
