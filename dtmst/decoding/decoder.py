"""The decoder of our own networks: from one voice's frames to its notes and its pitch curve.

A voice has these curves, each with a value for every frame:

- `onset`, `offset` and `active`: the probabilities that a note starts, ends and sounds;
- `pitch` as a MIDI number, and `voicing`, the probability that this pitch is sung;
- those of `measure_levels`.

`benchmarks/rules.py` measures what each rule gains.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from dtmst.decoding.accompanied import accompanied_notes
from dtmst.decoding.curve_notes import note_pitches
from dtmst.decoding.faint import FaintGate, HeardNote, heard_note
from dtmst.decoding.intended import intended_notes
from dtmst.decoding.onsets import pick_onsets
from dtmst.decoding.phrasing import join_phrases, with_consonants, without_scoops
from dtmst.decoding.segmentation import Frames, Segment, segments
from dtmst.features.framing import FrameGrid
from dtmst.features.front_end import Features
from dtmst.notes import Floats, Mask, Note, PitchCurve, midi_to_hz
from dtmst.settings import check_range

QUIET_DB = 45.0  # below the local level, a frame is silence and not just unvoiced
UNMARKED_ONSET = 0.1  # in a confidence, no onset counts as fainter
EDGE_S = 0.128  # the beginning of a note counts less in its pitch
JUDGED_S = 16.0  # a longer note takes the pitch of its beginning, so a stream keeps no more


@dataclass(frozen=True)
class Decoding:
    """`docs/systems/default.md` explains each. The defaults are those for a voice alone."""

    mode: Literal["score", "performed"] = "score"
    sensitivity: float = 0.5
    min_duration_s: float = 0.06
    min_pitch: float = 36.0  # the mains hum lower than this
    max_pitch: float = 127.0
    voicing_threshold: float = 0.5
    min_voicing: float = 0.3
    faint_db: float = 26.0
    pitch_pull: float = 0.2
    arrival_s: float = 0.0
    scoop_s: float = 0.0
    lead_s: float = 0.0
    release_s: float = 0.0
    join_gap_s: float = 0.35

    def __post_init__(self) -> None:
        check_range(self, sensitivity=(0, 1), min_duration_s=(0, 60), max_pitch=(0, 127))
        check_range(self, min_pitch=(0, self.max_pitch), voicing_threshold=(0, 1))
        check_range(self, min_voicing=(0, 1), faint_db=(0, 200), pitch_pull=(0, 1))
        check_range(self, arrival_s=(0, JUDGED_S))
        check_range(self, scoop_s=(0, 1), lead_s=(0, 1), release_s=(0, 1), join_gap_s=(0, 60))

    def is_in_range(self, pitch: float) -> bool:
        return self.min_pitch <= round(pitch) <= self.max_pitch


def measure_levels(features: Features) -> dict[str, Floats]:
    """The curves that come from the sound itself, and not from the network."""
    levels = {"energy_db": features.energy_db, "level_db": features.level_db}
    return levels | {"headroom_db": features.headroom_db(QUIET_DB)}


@dataclass(frozen=True)
class Decoder:
    """It keeps nothing between two calls, so one decoder serves any number of voices."""

    settings: Decoding
    grid: FrameGrid
    curve_steps: int = 1  # values of the pitch curve for each frame
    band_tuning: float | None = None  # in semitones above A = 440 Hz, if a band plays

    def sung_notes(
        self, found: Sequence[Segment], frames: Frames, first: int = 0
    ) -> list[HeardNote | None]:
        """Each segment's note, if it is voiced and in range. `frames` begin at frame `first`."""
        longest, spans, notes = self.grid.span(JUDGED_S), {}, {}
        for segment in found:
            start, end = round(segment.start) - first, round(segment.end) - first
            if end > start:
                spans[segment] = slice(start, min(end, start + longest))
        voicing = frames["voicing"] * (frames["headroom_db"] > 0)
        edge, arrival = self.grid.span(EDGE_S), self.grid.whole_frames(self.settings.arrival_s)
        pitches = note_pitches(frames["pitch"], voicing, list(spans.values()), edge, arrival)
        times = self.grid.seconds([(each.start, each.end) for each in spans]).tolist()
        for (segment, span), sung, (onset_s, offset_s) in zip(
            spans.items(), pitches, times, strict=True
        ):
            is_voiced = sung.voiced_share > self.settings.min_voicing
            if is_voiced and self.settings.is_in_range(sung.centre):
                onset = max(frames["onset"].item(segment.peak - first), UNMARKED_ONSET)
                confidence = onset * math.sqrt(sung.steadiness * sung.voiced_share)
                note = Note(onset_s, offset_s, sung.centre, confidence)
                notes[segment] = heard_note(note, frames, span, self.grid.frame_s)
        return [notes.get(segment) for segment in found]

    def lasting(self, sung: Iterable[HeardNote | None]) -> list[HeardNote]:
        shortest_s = self.settings.min_duration_s
        return [each for each in sung if each and each.note.offset - each.note.onset >= shortest_s]

    def _as_written(self, performed: list[Note], voices: Mapping[Any, Frames]) -> list[Note]:
        """All voices share one tuning."""
        settings, grid, tuning = self.settings, self.grid, self.band_tuning
        notes, written = [], []
        for voice, frames in voices.items():
            own = [note for note in performed if note.voice == voice]
            notes += without_scoops(own, frames["active"], grid, settings.scoop_s)
        notes = intended_notes(notes) if tuning is None else accompanied_notes(notes, tuning)
        for voice, frames in voices.items():
            own = [
                note for note in notes if note.voice == voice and settings.is_in_range(note.pitch)
            ]
            end_s = float(grid.seconds(len(frames["active"]) - 1))
            own = with_consonants(own, settings.lead_s, settings.release_s, end_s)
            written += join_phrases(own, settings.join_gap_s)
        return written

    def _pitch_curve(self, frames: Frames, is_sung: Mask) -> PitchCurve:
        places = np.arange(self.curve_steps * (len(is_sung) - 1) + 1) / self.curve_steps

        def stepped(curve: Floats) -> Floats:
            return np.asarray(np.interp(places, places[:: self.curve_steps], curve))

        is_heard = stepped(frames["headroom_db"]) > 0
        voiced = is_heard & (stepped(frames["voicing"] * is_sung) > self.settings.voicing_threshold)
        hz, onset = midi_to_hz(stepped(frames["pitch"])) * is_heard, stepped(frames["onset"])
        return PitchCurve(self.grid.seconds(places), hz, voiced, onset=onset)

    def _as_performed(self, frames: Frames) -> tuple[list[Note], PitchCurve]:
        settings, grid, energy = self.settings, self.grid, frames["energy_db"]
        onsets = pick_onsets(frames, grid, settings.sensitivity)
        sung = self.sung_notes(segments(onsets, frames, grid, settings.pitch_pull), frames)
        gate = FaintGate(settings.faint_db)
        notes = gate.whole_take(self.lasting(sung))
        curve = self._pitch_curve(frames, gate.is_sung(grid.times(len(energy)), energy, notes))
        return notes, curve

    def decode(self, frames: Frames) -> tuple[list[Note], PitchCurve]:
        """One voice's notes, in order and without overlaps, and its pitch curve."""
        notes, curve = self._as_performed(frames)
        is_score = self.settings.mode == "score"
        return self._as_written(notes, {None: frames}) if is_score else notes, curve

    def decode_voices(self, voices: Mapping[str, Frames]) -> tuple[list[Note], PitchCurve]:
        """The notes of all these voices in order of time, and a curve with a column for each."""
        sung, curves = zip(*map(self._as_performed, voices.values()), strict=True)
        notes = [
            replace(n, voice=name) for name, own in zip(voices, sung, strict=True) for n in own
        ]
        notes = self._as_written(notes, voices) if self.settings.mode == "score" else notes
        hz, voiced = np.array([c.hz for c in curves]).T, np.array([c.voiced for c in curves]).T
        curve = PitchCurve(curves[0].times, hz * voiced, voiced, tuple(voices))
        return sorted(notes, key=lambda note: note.onset), curve
