"""The paper's notes. Each is held to the next onset, and so is final once that one is."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dtmst.decoding.onsets import local_maxima
from dtmst.features.front_end import SILENCE_DB
from dtmst.networks.model import Measure
from dtmst.notes import Floats, Note
from dtmst.streaming.follower import Progress
from dtmst.streaming.frames import Window
from dtmst.systems.paper import LOWEST_PITCH, PaperSystem

SNAP_REACH_S = 2.0  # offline it has no limit, but singing has a flux peak every few frames
SURE_PITCH = 0.35  # PitchNN knows no voicing: a pitch sounds where it is at least this likely


class PaperFollower:
    refresh_s = 0.256
    pitch_frames = 3

    def __init__(self, system: PaperSystem) -> None:
        self._system, self._settings = system, system.settings
        self.measure: Measure = system.measure
        self._frame_s = float(system.front_end.seconds(1))
        self._snap_reach = math.ceil(SNAP_REACH_S / self._frame_s)
        self._done = 0  # the onsets before this frame have been dealt with
        self._held: Note | None = None  # the last of those
        self._change_s = math.inf  # when the pitch left the held note's

    def _frame(self, seconds: float) -> int:
        return round(seconds / self._frame_s)

    def _decided(self, window: Window) -> int:
        """Before this frame, no onset can appear, vanish or change its pitch."""
        settings = self._settings
        known = window.settled - max(settings.pitch_delay_frames, 2 + abs(settings.shift_frames))
        if not settings.snap:
            return known
        # A later onset may snap back to the last peak, and no further.
        peaks = window.first + local_maxima(window.frames["flux"]) + settings.flux_delay_frames
        return int(peaks[peaks < known].max(initial=known - self._snap_reach))

    def _watch_pitch(self, held: Note, window: Window) -> None:
        start = max(self._frame(held.onset) + self._settings.pitch_delay_frames, window.first)
        settled = window.frames["pitch"][start - window.first : window.settled - window.first]
        for change in np.flatnonzero(LOWEST_PITCH + settled.argmax(axis=1) != held.pitch)[:1]:
            self._change_s = min(self._change_s, (start + int(change)) * self._frame_s)

    def _notes(self, window: Window) -> list[Note]:
        """The held note and those that follow it, were the take to end with this window."""
        found, curve = self._system.decode(window.frames)
        start_s = window.first * self._frame_s
        notes = [replace(n, onset=n.onset + start_s, offset=n.offset + start_s) for n in found]
        notes = [note for note in notes if self._frame(note.onset) >= self._done]
        if not (held := self._held):
            return notes
        if not self._settings.hold:
            self._watch_pitch(held, window)
        last_s = min(held.onset + self._settings.last_note_s, start_s + float(curve.times[-1]))
        offset_s = min(notes[0].onset if notes else last_s, self._change_s)
        return [replace(held, offset=offset_s), *notes]

    def follow(self, window: Window) -> Progress:
        notes = self._notes(window)
        if window.is_last:
            return Progress(notes)
        self._done = max(self._done, self._decided(window))
        begun = [note for note in notes if self._frame(note.onset) < self._done]
        final = begun[:-1]
        if final:
            self._change_s = math.inf
        self._held = begun[-1] if begun else None
        # Pruning counts from the last onset that was kept, so the window must show that one.
        past = self._snap_reach + 2 * self._frame(self._settings.min_gap_s)
        is_sounding = bool(notes) and self.pitch(window.frames) is not None
        return Progress(final, notes[len(final) :], is_sounding, self._done - past)

    def pitch(self, frames: Mapping[str, Floats]) -> float | None:
        chances = frames["pitch"][-1]
        if chances.max() < SURE_PITCH or frames["energy_db"][-1] <= SILENCE_DB:
            return None
        return float(LOWEST_PITCH + chances.argmax())
