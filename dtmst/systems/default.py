"""Our own system for one unaccompanied voice. `docs/default.md` describes it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dtmst.decoding.curve_notes import note_pitch
from dtmst.decoding.intended import intended_notes, join_phrases, move_to_accents
from dtmst.decoding.segmentation import Segment, drop_doubtful_slurs, pick_onsets, segments
from dtmst.features.flux import super_flux
from dtmst.features.front_end import SILENCE_DB, Features
from dtmst.notes import Floats, Frames, Note, PitchCurve, midi_to_hz
from dtmst.settings import check_range
from dtmst.systems.base import NeuralSystem

QUIET_DB = 45.0  # below the local level, a frame is silence and not just unvoiced
JUDGED_FRAMES = 1000  # a longer note takes the pitch of its beginning, so a stream keeps no more


@dataclass(frozen=True)
class DefaultDecoding:
    mode: Literal["score", "performed"] = "score"
    sensitivity: float = 0.5
    min_duration_s: float = 0.06
    min_pitch: float = 36.0  # the mains hum lower than this
    max_pitch: float = 127.0
    snap_s: float = 0.03
    join_gap_s: float = 0.35

    def __post_init__(self) -> None:
        check_range(self, sensitivity=(0, 1), min_duration_s=(0, 60), max_pitch=(0, 127))
        check_range(self, min_pitch=(0, self.max_pitch))
        check_range(self, snap_s=(0, 1), join_gap_s=(0, 60))

    @property
    def onset_threshold(self) -> float:
        return float(np.interp(self.sensitivity, [0, 0.5, 1], [0.85, 0.33, 0.05]))


class DefaultSystem(NeuralSystem[DefaultDecoding]):
    settings_type = DefaultDecoding
    needs = ("onset", "offset", "active", "voicing", "pitch")

    def measure_headroom(self, features: Features) -> dict[str, Floats]:
        """All of `measure` that performed notes need."""
        floor_db = np.maximum(features.level_db - QUIET_DB, SILENCE_DB)
        return {"headroom_db": features.energy_db - floor_db}

    def measure(self, features: Features) -> dict[str, Floats]:
        fine = features.decibels[:, self.front_end.bins[0] :]
        flux = super_flux(fine, features.level_db, lag=2)
        return self.measure_headroom(features) | {"flux": flux}

    def onsets(self, frames: Mapping[str, Floats]) -> Frames:
        peaks = pick_onsets(frames["onset"], frames["active"], self.settings.onset_threshold)
        return drop_doubtful_slurs(peaks, frames["onset"], frames["active"], frames["pitch"])

    def sung_note(
        self, segment: Segment, frames: Mapping[str, Floats], first: int = 0
    ) -> Note | None:
        """The segment's note, if it is voiced and in range. `frames` begin at frame `first`."""
        start = round(segment.start) - first
        span = slice(start, min(round(segment.end) - first, start + JUDGED_FRAMES))
        if span.stop <= span.start:
            return None
        voicing = frames["voicing"][span] * (frames["headroom_db"][span] > 0)
        voiced_share = float(voicing.mean())
        pitch, steadiness = note_pitch(frames["pitch"][span], voicing)
        in_range = self.settings.min_pitch <= round(pitch) <= self.settings.max_pitch
        if voiced_share <= 0.3 or not in_range:
            return None
        confidence = float(frames["onset"][segment.peak - first]) * steadiness * voiced_share
        onset_s, offset_s = self.front_end.seconds([segment.start, segment.end]).tolist()
        return Note(onset_s, offset_s, pitch, confidence**0.5)

    def lasts(self, note: Note) -> bool:
        return note.offset - note.onset >= self.settings.min_duration_s

    def pitch_curve(self, frames: Mapping[str, Floats]) -> PitchCurve:
        audible = frames["headroom_db"] > 0
        times = self.front_end.seconds(np.arange(len(audible)))
        voiced = audible & (frames["voicing"] > 0.5)
        return PitchCurve(times, midi_to_hz(frames["pitch"]) * audible, voiced)

    def _score(self, performed: list[Note], flux: Floats) -> list[Note]:
        settings = self.settings
        notes = intended_notes(performed)
        notes = [note for note in notes if settings.min_pitch <= note.pitch <= settings.max_pitch]
        times = self.front_end.seconds(np.arange(len(flux)) + 1)  # a window meets a note early
        return join_phrases(
            move_to_accents(notes, times, flux, settings.snap_s), settings.join_gap_s
        )

    def decode(self, frames: Mapping[str, Floats]) -> tuple[list[Note], PitchCurve]:
        sung = (self.sung_note(each, frames) for each in segments(self.onsets(frames), frames))
        notes = [note for note in sung if note and self.lasts(note)]
        if self.settings.mode == "score":
            notes = self._score(notes, frames["flux"])
        return notes, self.pitch_curve(frames)
