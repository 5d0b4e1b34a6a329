"""The default system's performed notes, as soon as nothing that follows can change them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from dtmst.decoding.segmentation import (
    REACH,
    SHORTEST_FRAMES,
    SILENT_FRAMES,
    SLACK,
    STEP_REACH,
    Segment,
    segments,
)
from dtmst.networks.model import Measure
from dtmst.notes import Floats, Note, hz_to_midi
from dtmst.streaming.follower import Progress
from dtmst.streaming.frames import Window
from dtmst.systems.default import JUDGED_FRAMES, DefaultSystem

PITCH_REACH = 2  # the pitch network sees this many frames to either side

Candidate: TypeAlias = tuple[Segment, Note | None]


class DefaultFollower:
    refresh_s = 0.128
    pitch_frames = 1 + PITCH_REACH

    def __init__(self, system: DefaultSystem) -> None:
        self._system = system
        self.measure: Measure = system.measure_headroom
        # Pitch settles long before the boundaries do, so its reach seldom delays an onset.
        pitch_lead = system.model.settings.context_frames[1] - PITCH_REACH
        self._reach = max(REACH, STEP_REACH - pitch_lead)
        self._done = 0  # the onsets before this frame have been dealt with
        self._long_note: Note | None = None  # it began before `_done`, and lacks only its end

    def _candidates(self, window: Window) -> list[Candidate]:
        system, frames, first = self._system, window.frames, window.first
        onsets = system.onsets(frames)
        onsets = onsets[onsets >= self._done - first]
        if self._long_note:  # a stand-in for its onset, from which its end is sought
            onsets = np.append(self._done - first - SHORTEST_FRAMES, onsets)
        candidates: list[Candidate] = []
        for segment in segments(onsets, frames, first) if len(onsets) else []:
            if self._long_note and not candidates:
                offset_s = float(system.front_end.seconds(segment.end))
                candidates.append((segment, replace(self._long_note, offset=offset_s)))
            else:
                candidates.append((segment, system.sung_note(segment, frames, first)))
        return candidates

    def _notes(self, candidates: list[Candidate]) -> list[Note]:
        return [note for _, note in candidates if note and self._system.lasts(note)]

    def follow(self, window: Window) -> Progress:
        candidates = self._candidates(window)
        if window.is_last:
            return Progress(self._notes(candidates))

        # Before this frame, no onset and no fall of activity can appear or vanish.
        decided = window.settled - self._reach
        waits = [frame + 1 - decided for frame in _deciding_frames([s for s, _ in candidates])]
        count = next((n for n, wait in enumerate(waits) if wait > 0), len(waits))
        final, pending = candidates[:count], candidates[count:]
        if final:
            self._long_note = None
        self._move_on(decided, pending)

        notes = self._notes(pending)
        newest = window.first + len(window.frames["onset"]) - 1
        is_sounding = any(s.stop > newest - SILENT_FRAMES and n in notes for s, n in pending[-1:])
        due_in = waits[count] if pending else None
        return Progress(self._notes(final), notes, is_sounding, self._done - STEP_REACH, due_in)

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

    def pitch(self, frames: Mapping[str, Floats]) -> float | None:
        curve = self._system.pitch_curve(frames)
        if not curve.voiced[-1]:
            return None
        pitch, settings = float(hz_to_midi(curve.hz[-1])), self._system.settings
        return pitch if settings.min_pitch <= round(pitch) <= settings.max_pitch else None


def _deciding_frames(found: list[Segment]) -> list[int]:
    """For each segment, the last frame at which an onset or a fall could change it."""
    next_peaks = [segment.peak for segment in found[1:]] + [math.inf]
    return [
        int(max(segment.stop, min(segment.end + SLACK, next_peak)))
        for segment, next_peak in zip(found, next_peaks, strict=False)
    ]
