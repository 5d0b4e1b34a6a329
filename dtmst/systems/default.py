"""Our own system for one unaccompanied voice, for whole takes and for streams."""

from dataclasses import dataclass

import numpy as np

from dtmst.decoding.decoder import Decoder, Decoding, measure_levels
from dtmst.decoding.phrasing import move_to_accents
from dtmst.decoding.streaming import LatestFrames, NotesSoFar, StreamDecoder
from dtmst.features.flux import super_flux
from dtmst.features.front_end import Features
from dtmst.notes import Floats, Note, PitchCurve
from dtmst.settings import check_range
from dtmst.systems.following import Follower
from dtmst.systems.neural import FinetuningRecipe, Frames, NeuralSystem

FLUX_LAG_S = 0.032
PITCH_REACH = 2  # the pitch network sees this many frames to either side


@dataclass(frozen=True)
class DefaultDecoding(Decoding):
    snap_s: float = 0.03  # only without a band are the spectrum's accents those of the voice

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range(self, snap_s=(0, 1))


class DefaultSystem(NeuralSystem[DefaultDecoding]):
    settings_type = DefaultDecoding
    needs = ("onset", "offset", "active", "voicing", "pitch")
    finetuning = FinetuningRecipe(
        "dtmst.training.objectives.DefaultObjective",
        learning_rate=5e-4,
        clip_s=3.0,
        choices={
            "snap_s": (0.0, 0.03),
            "join_gap_s": (0.0, 0.15, 0.35, 1.0, 3.0),
            "pitch_pull": (0.0, 0.2, 0.35),
            "sensitivity": (0.35, 0.5, 0.65),
        },
    )

    def measure(self, features: Features) -> dict[str, Floats]:
        fine = features.decibels[:, self.front_end.bins[0] :]
        flux = super_flux(fine, features.level_db, lag=self.front_end.span(FLUX_LAG_S))
        return measure_levels(features) | {"flux": flux}

    def decode(self, frames: Frames) -> tuple[list[Note], PitchCurve]:
        notes, curve = Decoder(self.settings, self.front_end).decode(frames)
        if self.settings.mode == "score":
            flux = frames["flux"]
            times = self.front_end.seconds(np.arange(len(flux)) + 1)  # a window meets a note early
            notes = move_to_accents(notes, times, flux, self.settings.snap_s)
        return notes, curve

    def listen(self) -> "DefaultFollower":
        return DefaultFollower(self)


class DefaultFollower(Follower):
    refresh_s = 0.128
    pitch_frames = 1 + PITCH_REACH

    def __init__(self, system: DefaultSystem) -> None:
        super().__init__(system, measure_levels)
        self._grid = system.front_end
        pitch_lead = system.model.settings.context_frames[1] - PITCH_REACH
        self._decoder = StreamDecoder(Decoder(system.settings, self._grid), pitch_lead)

    def follow(self, latest: LatestFrames) -> NotesSoFar:
        return self._decoder.follow(latest)

    def newest_pitch(self, frames: Frames) -> float | None:
        return self._decoder.newest_pitch(frames, self._frames.heard * self._grid.frame_s)
