"""The decoder on a take that is still being sung: which of its notes can no longer change."""

import math
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from dtmst.decoding.decoder import JUDGED_S, Decoder
from dtmst.decoding.faint import FaintGate, HeardNote
from dtmst.decoding.onsets import LOOK_BACK_S, pick_onsets, pitch_ahead
from dtmst.decoding.segmentation import LAPSE_S, REACH_S, SLACK_S, Frames, Segment, segments
from dtmst.notes import Floats, Indices, Note

SURE_VOICING = 0.8  # below this, the live pitch is often wrong where a tone ends

Candidate: TypeAlias = tuple[Segment, HeardNote | None]


@dataclass(frozen=True, eq=False)
class LatestFrames:
    """`first` and `settled` count from the take's start."""

    frames: dict[str, Floats]
    first: int
    settled: int  # frames from here on lack some of their context, and may yet change
    is_last: bool


@dataclass(frozen=True)
class NotesSoFar:
    final: list[Note] = field(default_factory=list)
    pending: list[Note] = field(default_factory=list)
    is_sounding: bool = False  # the last pending note
    needs_from: int = 0  # the next `LatestFrames` must begin at this frame or earlier
    due_in: int | None = None  # how many more frames should make a pending note final


class StreamDecoder:
    """Gives a decoder's performed notes as soon as nothing that follows can change them."""

    def __init__(self, decoder: Decoder, pitch_lead: int) -> None:
        """The pitch settles `pitch_lead` frames before the other curves do."""
        self._decoder, grid = decoder, decoder.grid
        self._reach, self._slack = grid.span(REACH_S), grid.span(SLACK_S)
        self._ahead = max(self._reach, pitch_ahead(grid) - pitch_lead)
        self._done = 0  # the onsets before this frame have been dealt with
        self._decided = 0  # before this frame, no onset and no fall of activity can come or go
        self._onsets: Indices = np.zeros(0, np.intp)  # those found last, counted from the start
        self._long_note: HeardNote | None = None  # it began before `_done`, and lacks only its end
        self._gate = FaintGate(decoder.settings.faint_db)

    def _candidates(self, latest: LatestFrames) -> list[Candidate]:
        frames, first = latest.frames, latest.first
        settings, grid = self._decoder.settings, self._decoder.grid
        # A decided onset is remembered, so the frames that led to it can be forgotten.
        known, found = self._onsets, first + pick_onsets(frames, grid, settings.sensitivity)
        onsets = np.append(known[known < self._decided], found[found >= self._decided])
        self._onsets = onsets[onsets >= self._done]
        onsets = self._onsets - first
        if self._long_note:  # a stand-in for its onset, from which its end is sought
            onsets = np.append(self._done - first - self._slack, onsets)
        if not len(onsets):
            return []
        spans = segments(onsets, frames, grid, settings.pitch_pull, first)
        notes = self._decoder.sung_notes(spans[bool(self._long_note) :], frames, first)
        if self._long_note:
            note = replace(self._long_note.note, offset=float(grid.seconds(spans[0].end)))
            notes.insert(0, self._long_note._replace(note=note))
        return list(zip(spans, notes, strict=True))

    def _final_notes(self, candidates: list[Candidate]) -> list[Note]:
        kept = self._gate.hear(self._decoder.lasting(heard for _, heard in candidates))
        return [heard.note for heard in kept]

    def _pending_notes(self, candidates: list[Candidate]) -> list[Note]:
        lasting = self._decoder.lasting(heard for _, heard in candidates)
        return [each.note for each in lasting if self._gate.passes(each.note.onset, each.level_db)]

    def _deciding_frames(self, found: list[Segment]) -> list[int]:
        """For each segment, the last frame at which an onset or a fall could change it."""
        next_peaks = [segment.peak for segment in found[1:]] + [math.inf]
        return [
            int(max(segment.stop, min(segment.end + self._slack, next_peak)))
            for segment, next_peak in zip(found, next_peaks, strict=False)
        ]

    def _move_on(self, decided: int, pending: list[Candidate]) -> None:
        """Leave behind all but the first pending note, and that one too once it is long."""
        if not pending:
            self._done = max(decided, 0)
            return
        segment, note = pending[0]
        # Its end may still move back a little from where it stops.
        lasts_until = min(segment.stop, decided) - self._reach - self._slack
        if self._long_note or lasts_until > segment.start + self._decoder.grid.span(JUDGED_S) + 1:
            self._long_note, self._done = note, min(segment.stop, decided)
        else:
            self._done = max(min(segment.peak, decided), 0)

    def follow(self, latest: LatestFrames) -> NotesSoFar:
        """The frames come in order, and each final note is reported once."""
        candidates, grid = self._candidates(latest), self._decoder.grid
        if latest.is_last:
            return NotesSoFar(self._final_notes(candidates))

        decided = self._decided = latest.settled - self._ahead
        waits = [frame + 1 - decided for frame in self._deciding_frames([s for s, _ in candidates])]
        count = next((n for n, wait in enumerate(waits) if wait > 0), len(waits))
        final, pending = candidates[:count], candidates[count:]
        if final:
            self._long_note = None
        self._move_on(decided, pending)

        done, notes = self._final_notes(final), self._pending_notes(pending)
        newest = latest.first + len(latest.frames["onset"]) - 1
        is_sounding = any(
            segment.stop > newest - grid.span(LAPSE_S) and heard and heard.note in notes
            for segment, heard in pending[-1:]
        )
        due_in = waits[count] if pending else None
        needs_from = min(self._done - 2 * self._reach, decided - grid.span(LOOK_BACK_S))
        return NotesSoFar(done, notes, is_sounding, needs_from, due_in)

    def newest_pitch(self, frames: Frames, time_s: float) -> float | None:
        """The MIDI number that is sung in the last of `frames`, which lies at `time_s`."""
        pitch = frames["pitch"].item(-1)
        is_sung = (
            frames["headroom_db"][-1] > 0
            and frames["voicing"][-1] >= SURE_VOICING
            and self._gate.passes(time_s, frames["level_db"].item(-1))
        )
        return pitch if is_sung and self._decoder.settings.is_in_range(pitch) else None
