"""Our own system for two to four voices: a path through the pitches for each, cut into notes."""

from dataclasses import dataclass

import numpy as np

from dtmst.decoding.decoder import Decoder, Decoding, measure_levels
from dtmst.decoding.peaks import count_voices, find_peaks
from dtmst.decoding.voices import follow_voices, likeliest_kinds
from dtmst.features.front_end import Features
from dtmst.notes import Floats, Note, PitchCurve, voice_names
from dtmst.options import read_voices
from dtmst.systems.neural import FinetuningRecipe, Frames, Measure, NeuralSystem

CURVE_STEPS = 3  # readers take the nearest frame, and 30 ms would blur a vibrato
LEVELS = ("energy_db", "level_db", "headroom_db")


@dataclass(frozen=True)
class EnsembleDecoding(Decoding):
    """These were tuned on `quartet` and on the validation songs."""

    min_duration_s: float = 0.1
    voicing_threshold: float = 0.4
    min_voicing: float = 0.4
    pitch_pull: float = 0.0
    scoop_s: float = 0.25
    join_gap_s: float = 0.1
    voices: str | int | None = None  # as the option

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.voices is not None:
            read_voices(self.voices)


class EnsembleSystem(NeuralSystem[EnsembleDecoding]):
    source = "choir"
    settings_type = EnsembleDecoding
    needs = ("onset", "offset", "active", "voicing", "salience", "semitones", "kinds")
    finetuning = FinetuningRecipe(
        "dtmst.training.ensemble.EnsembleObjective",
        learning_rate=3e-4,
        clip_s=3.0,
        choices={"join_gap_s": (0.0, 0.1, 0.35, 1.0), "sensitivity": (0.35, 0.5, 0.65)},
    )

    def measure(self, features: Features) -> dict[str, Floats]:
        sharpest = features.decibels[:, -self.front_end.bins[-1] :]
        return measure_levels(features) | {"decibels": sharpest}

    def chunk_frames(self, features: Features, keep: slice, measure: Measure) -> dict[str, Floats]:
        frames = super().chunk_frames(features, keep, measure)
        return find_peaks(frames) | {name: frames[name] for name in LEVELS}

    def decode(self, frames: Frames) -> tuple[list[Note], PitchCurve]:
        """Of the frames of `chunk_frames`, or of the network's own."""
        heard = frames if "peaks" in frames else find_peaks(frames)
        given = read_voices(self.settings.voices) if self.settings.voices else ""
        kinds = given.split(",") if "," in given else []
        voices = follow_voices(heard, len(kinds) or int(given or count_voices(heard)))
        names = voice_names(kinds or likeliest_kinds(np.array([each["kinds"] for each in voices])))
        levels = {name: frames[name] for name in LEVELS}
        parts = {name: each | levels for name, each in zip(names, voices, strict=True)}
        return Decoder(self.settings, self.front_end, CURVE_STEPS).decode_voices(parts)
