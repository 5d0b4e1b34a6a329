"""Our own system for a voice with a band: one path through the pitches, cut into notes."""

from dataclasses import dataclass

import numpy as np

from dtmst.audio import Recording
from dtmst.decoding.decoder import Decoder, Decoding, measure_levels
from dtmst.decoding.segmentation import ATTACK_S, UNSURE, highest, surroundings
from dtmst.decoding.tracking import likeliest_path, phrase_voicing, refine
from dtmst.features.front_end import Features
from dtmst.music.band import Band
from dtmst.music.harte import NO_CHORD
from dtmst.networks.model import Model
from dtmst.networks.pitches import melody_pitches
from dtmst.notes import Floats, Note, PitchCurve
from dtmst.settings import check_range
from dtmst.systems.band import hear_band
from dtmst.systems.neural import FinetuningRecipe, Frames, Hearing, Measure, NeuralSystem
from dtmst.transcription import Transcription

CURVE_STEPS = 2  # readers hold a frame's voicing until the next, and 20 ms would make it late
BAND_SHARE = 0.2  # of the time, roughly, for the progress


@dataclass(frozen=True)
class MelodyDecoding(Decoding):
    """These were tuned on `pop` and on MIREX 2005's excerpts."""

    voicing_threshold: float = 0.6
    min_voicing: float = 0.45
    pitch_pull: float = 0.15
    arrival_s: float = 0.5
    scoop_s: float = 0.25
    lead_s: float = 0.043
    release_s: float = 0.012
    join_gap_s: float = 0.0
    step_cost: float = 1.0
    min_phrase_voicing: float = 0.94

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range(self, step_cost=(0, 100), min_phrase_voicing=(0, 1))


class MelodySystem(NeuralSystem[MelodyDecoding]):
    source = "mix"
    settings_type = MelodyDecoding
    needs = ("onset", "offset", "active", "voicing", "salience")
    chunk_scale = 0.5
    band_model: Model | None = None  # in place of the shipped one
    finetuning = FinetuningRecipe(
        "dtmst.training.objectives.MelodyObjective",
        learning_rate=3e-4,
        clip_s=3.0,
        choices={
            "lead_s": (0.0, 0.043),
            "scoop_s": (0.0, 0.25),
            "release_s": (0.0, 0.012),
            "sensitivity": (0.35, 0.5, 0.65),
        },
    )

    def measure(self, features: Features) -> dict[str, Floats]:
        return measure_levels(features)

    def chunk_frames(self, features: Features, keep: slice, measure: Measure) -> dict[str, Floats]:
        """In half precision, an hour's salience takes 70 MB."""
        frames = super().chunk_frames(features, keep, measure)
        return frames | {"salience": frames["salience"].astype(np.float16)}

    def track(self, frames: Frames) -> dict[str, Floats]:
        """The frames with their `pitch`, and with a `voicing` that counts how clear that is."""
        salience, settings = frames["salience"], self.settings
        pitches = melody_pitches(salience.shape[1])
        path = likeliest_path(salience, pitches, settings.step_cost)
        pitch, clarity = refine(salience, pitches, path)
        voicing = np.sqrt(frames["voicing"]) * clarity * (frames["headroom_db"] > 0)
        sureness = phrase_voicing(frames["voicing"], voicing, self.front_end)
        voicing *= sureness >= settings.min_phrase_voicing
        active = np.maximum(frames["active"], voicing)
        # Doubt that it is a voice lowers the onset too, but `min_voicing` is there to judge that.
        ahead = surroundings(frames["voicing"], 0, self.front_end.span(ATTACK_S))
        onset = np.minimum(frames["onset"] / highest(ahead).clip(UNSURE), 1)
        return {**frames, "pitch": pitch, "voicing": voicing, "active": active, "onset": onset}

    def decode(self, frames: Frames, band: Band | None = None) -> tuple[list[Note], PitchCurve]:
        """Drums alone give a singer no tuning."""
        tuning = band.tuning if band and set(band.chords) - {NO_CHORD} else None
        decoder = Decoder(self.settings, self.front_end, CURVE_STEPS, tuning)
        return decoder.decode(self.track(frames))

    def transcribe_by(self, hear: Hearing, recording: Recording) -> Transcription:
        """The band is heard first, since its tuning decides the notes."""
        band = hear_band(recording.again().during(0, BAND_SHARE), self.band_model)
        frames = hear(recording.during(BAND_SHARE, 1))
        return Transcription(*self.decode(frames, band), source=self.source, band=band)
