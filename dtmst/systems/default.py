"""Our own system for one unaccompanied voice: its decoder, for whole takes and for streams."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from dtmst.decoding.curve_notes import held_pitch, note_pitches
from dtmst.decoding.faint import FaintGate, HeardNote, with_level
from dtmst.decoding.intended import intended_notes, join_phrases, move_to_accents
from dtmst.decoding.segmentation import (
    REACH,
    SHORTEST_FRAMES,
    SILENT_FRAMES,
    SLACK,
    STEP_REACH,
    UNSURE,
    Segment,
    drop_doubtful_slurs,
    is_passing,
    lapses,
    merged,
    pick_entries,
    pick_onsets,
    pick_slides,
    segments,
    threshold_at,
)
from dtmst.decoding.syllables import without_false_starts
from dtmst.decoding.unmarked import LOOK_BACK, PITCH_AHEAD, pick_arrivals, pick_returns
from dtmst.features.flux import super_flux
from dtmst.features.front_end import Features
from dtmst.notes import Floats, Indices, Note, PitchCurve, hz_to_midi, midi_to_hz
from dtmst.settings import check_range
from dtmst.systems.following import Follower, LatestFrames, NotesSoFar
from dtmst.systems.neural import FinetuningRecipe, Frames, NeuralSystem

# These and the settings were tuned by hand on SSVD and on SingReal's development files.
USUAL_ONSET = 0.33  # the threshold at a sensitivity of 0.5
MIN_VOICED_SHARE = 0.3  # of a note's frames
FLUX_LAG = 2  # frames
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
    faint_db: float = 33.0
    # A model that does not store these places its notes as it always has.
    onset_reach: int = SLACK
    pitch_pull: float = 0.0
    faint_onsets: bool = False
    stop_below: float = UNSURE
    false_start_s: float = 0.0
    accent_confidence: bool = False

    def __post_init__(self) -> None:
        check_range(self, sensitivity=(0, 1), min_duration_s=(0, 60), max_pitch=(0, 127))
        check_range(self, min_pitch=(0, self.max_pitch), false_start_s=(0, 1))
        check_range(self, snap_s=(0, 1), join_gap_s=(0, 60), faint_db=(0, 200))
        check_range(self, onset_reach=(0, REACH), pitch_pull=(0, 1), stop_below=(0, 1))

    @property
    def onset_threshold(self) -> float:
        return threshold_at(self.sensitivity, USUAL_ONSET)

    def is_in_range(self, pitch: float) -> bool:
        return self.min_pitch <= round(pitch) <= self.max_pitch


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
            "pitch_pull": (0.0, 0.2),
            "sensitivity": (0.35, 0.5, 0.65),
        },
    )

    def measure_levels(self, features: Features) -> dict[str, Floats]:
        """All of `measure` that performed notes need."""
        levels = {"energy_db": features.energy_db, "level_db": features.level_db}
        return levels | {"headroom_db": features.headroom_db(QUIET_DB)}

    def measure(self, features: Features) -> dict[str, Floats]:
        fine = features.decibels[:, self.front_end.bins[0] :]
        flux = super_flux(fine, features.level_db, lag=FLUX_LAG)
        return self.measure_levels(features) | {"flux": flux}

    def onsets(self, frames: Frames) -> Indices:
        onset, active, pitch = frames["onset"], frames["active"], frames["pitch"]
        threshold = self.settings.onset_threshold
        peaks = drop_doubtful_slurs(pick_onsets(onset, active, threshold), onset, active, pitch)
        if not self.settings.faint_onsets:
            return peaks
        faint = pick_slides(onset, active, pitch, threshold), pick_entries(onset, active, threshold)
        peaks = merged(peaks, *faint)
        if threshold > USUAL_ONSET:  # the user has asked for clear onsets only
            return peaks
        lapsed = lapses(active, frames["offset"], self.settings.stop_below)
        peaks = merged(peaks, pick_returns(peaks, active, lapsed))
        return merged(peaks, pick_arrivals(peaks, frames))

    def segments(self, onsets: Indices, frames: Frames, first: int = 0) -> list[Segment]:
        settings = self.settings
        return segments(
            onsets,
            frames,
            first,
            onset_reach=settings.onset_reach,
            pitch_pull=settings.pitch_pull,
            stop_below=settings.stop_below,
        )

    def _judged_frames(self, segment: Segment, frames: Frames, first: int) -> slice | None:
        start = round(segment.start) - first
        span = slice(start, min(round(segment.end) - first, start + JUDGED_FRAMES))
        if span.stop <= span.start:
            return None
        passes = self.settings.faint_onsets and is_passing(segment.peak - first, span, frames)
        return None if passes else span

    def sung_notes(
        self, found: Sequence[Segment], frames: Frames, first: int = 0
    ) -> list[HeardNote | None]:
        """Each segment's note, if it is voiced and in range. `frames` begin at frame `first`."""
        spans = {each: span for each in found if (span := self._judged_frames(each, frames, first))}
        voicing, settings = frames["voicing"] * (frames["headroom_db"] > 0), self.settings
        pitches = note_pitches(frames["pitch"], voicing, list(spans.values()))
        times = self.front_end.seconds([(each.start, each.end) for each in spans]).tolist()
        notes = {}
        for segment, sung, (onset_s, offset_s) in zip(spans, pitches, times, strict=True):
            span = spans[segment]
            pitch = held_pitch(frames["pitch"][span], voicing[span], sung.centre)
            if sung.voiced_share > MIN_VOICED_SHARE and settings.is_in_range(pitch):
                # Where faint onsets are let through, the onset's height says more about the note.
                onset = frames["onset"].item(segment.peak - first) ** (1 + settings.faint_onsets)
                confidence = math.sqrt(onset * sung.steadiness * sung.voiced_share)
                note = Note(onset_s, offset_s, pitch, confidence)
                notes[segment] = with_level(note, frames["energy_db"][span])
        return [notes.get(segment) for segment in found]

    def lasting(self, sung: Iterable[HeardNote | None]) -> list[HeardNote]:
        shortest_s = self.settings.min_duration_s
        return [each for each in sung if each and each.note.offset - each.note.onset >= shortest_s]

    def pitch_curve(self, frames: Frames, gate: FaintGate) -> PitchCurve:
        audible = frames["headroom_db"] > 0
        times = self.front_end.times(len(audible))
        voiced = audible & (frames["voicing"] > 0.5) & (frames["level_db"] > gate.threshold_db)
        return PitchCurve(times, midi_to_hz(frames["pitch"]) * audible, voiced)

    def _score(self, performed: list[Note], flux: Floats) -> list[Note]:
        settings = self.settings
        notes = intended_notes(without_false_starts(performed, settings.false_start_s))
        notes = [note for note in notes if settings.is_in_range(note.pitch)]
        times = self.front_end.seconds(np.arange(len(flux)) + 1)  # a window meets a note early
        notes = move_to_accents(notes, times, flux, settings.snap_s, settings.accent_confidence)
        return join_phrases(notes, settings.join_gap_s)

    def decode(self, frames: Frames) -> tuple[list[Note], PitchCurve]:
        sung = self.sung_notes(self.segments(self.onsets(frames), frames), frames)
        gate = FaintGate(self.settings.faint_db)
        notes = gate.whole_take(self.lasting(sung))
        if self.settings.mode == "score":
            notes = self._score(notes, frames["flux"])
        return notes, self.pitch_curve(frames, gate)

    def listen(self) -> "DefaultFollower":
        return DefaultFollower(self)


PITCH_REACH = 2  # the pitch network sees this many frames to either side
SURE_VOICING = 0.8  # below this, the live pitch is often wrong where a tone ends

Candidate: TypeAlias = tuple[Segment, HeardNote | None]


class DefaultFollower(Follower):
    """Gives the performed notes as soon as nothing that follows can change them."""

    refresh_s = 0.128
    pitch_frames = 1 + PITCH_REACH

    def __init__(self, system: DefaultSystem) -> None:
        super().__init__(system, system.measure_levels)
        self._system = system
        # Pitch settles long before the boundaries do, so its reach seldom delays an onset.
        pitch_lead = system.model.settings.context_frames[1] - PITCH_REACH
        pitch_ahead = PITCH_AHEAD if system.settings.faint_onsets else STEP_REACH
        self._reach = max(REACH, pitch_ahead - pitch_lead)
        self._done = 0  # the onsets before this frame have been dealt with
        self._decided = 0  # before this frame, no onset and no fall of activity can come or go
        self._onsets: Indices = np.zeros(0, np.intp)  # those found last, counted from the start
        self._long_note: HeardNote | None = None  # it began before `_done`, and lacks only its end
        self._gate = FaintGate(system.settings.faint_db)

    def _candidates(self, latest: LatestFrames) -> list[Candidate]:
        system, frames, first = self._system, latest.frames, latest.first
        # A decided onset is remembered, so the frames that led to it can be forgotten.
        known, found = self._onsets, first + system.onsets(frames)
        onsets = np.append(known[known < self._decided], found[found >= self._decided])
        self._onsets = onsets[onsets >= self._done]
        onsets = self._onsets - first
        if self._long_note:  # a stand-in for its onset, from which its end is sought
            onsets = np.append(self._done - first - SHORTEST_FRAMES, onsets)
        if not len(onsets):
            return []
        spans = system.segments(onsets, frames, first)
        notes = system.sung_notes(spans[bool(self._long_note) :], frames, first)
        if self._long_note:
            offset_s = float(system.front_end.seconds(spans[0].end))
            note, level_db = self._long_note
            notes.insert(0, HeardNote(replace(note, offset=offset_s), level_db))
        return list(zip(spans, notes, strict=True))

    def _final_notes(self, candidates: list[Candidate]) -> list[Note]:
        kept = self._gate.hear(self._system.lasting(heard for _, heard in candidates))
        return [heard.note for heard in kept]

    def _pending_notes(self, candidates: list[Candidate]) -> list[Note]:
        lasting = self._system.lasting(heard for _, heard in candidates)
        return [heard.note for heard in lasting if self._gate.passes(heard)]

    def follow(self, latest: LatestFrames) -> NotesSoFar:
        candidates = self._candidates(latest)
        if latest.is_last:
            return NotesSoFar(self._final_notes(candidates))

        decided = self._decided = latest.settled - self._reach
        waits = [frame + 1 - decided for frame in _deciding_frames([s for s, _ in candidates])]
        count = next((n for n, wait in enumerate(waits) if wait > 0), len(waits))
        final, pending = candidates[:count], candidates[count:]
        if final:
            self._long_note = None
        self._move_on(decided, pending)

        done, notes = self._final_notes(final), self._pending_notes(pending)
        newest = latest.first + len(latest.frames["onset"]) - 1
        is_sounding = any(
            segment.stop > newest - SILENT_FRAMES and heard and heard.note in notes
            for segment, heard in pending[-1:]
        )
        due_in = waits[count] if pending else None
        needs_from = min(self._done - STEP_REACH, decided - LOOK_BACK)
        return NotesSoFar(done, notes, is_sounding, needs_from, due_in)

    def _move_on(self, decided: int, pending: list[Candidate]) -> None:
        """Leave behind all but the first pending note, and that one too once it is long."""
        if not pending:
            self._done = max(decided, 0)
            return
        segment, note = pending[0]
        # Its end may still move back a little from where it stops.
        lasts_until = min(segment.stop, decided) - REACH - SLACK
        if self._long_note or lasts_until > segment.start + JUDGED_FRAMES + 1:
            self._long_note, self._done = note, min(segment.stop, decided)
        else:
            self._done = max(min(segment.peak, decided), 0)

    def newest_pitch(self, frames: Frames) -> float | None:
        curve = self._system.pitch_curve(frames, self._gate)
        if not curve.voiced[-1] or frames["voicing"][-1] < SURE_VOICING:
            return None
        pitch = float(hz_to_midi(curve.hz[-1]))
        return pitch if self._system.settings.is_in_range(pitch) else None


def _deciding_frames(found: list[Segment]) -> list[int]:
    """For each segment, the last frame at which an onset or a fall could change it."""
    next_peaks = [segment.peak for segment in found[1:]] + [math.inf]
    return [
        int(max(segment.stop, min(segment.end + SLACK, next_peak)))
        for segment, next_peak in zip(found, next_peaks, strict=False)
    ]
