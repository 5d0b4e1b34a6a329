"""Our own system for a voice with a band: one path through the pitches, cut into notes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dtmst.decoding.curve_notes import held_pitch, note_pitches
from dtmst.decoding.faint import FaintGate, HeardNote, with_level
from dtmst.decoding.intended import intended_notes
from dtmst.decoding.segmentation import (
    REACH,
    UNSURE,
    drop_doubtful_slurs,
    drop_last_swings,
    merged,
    pick_onsets,
    segments,
    threshold_at,
)
from dtmst.decoding.syllables import with_consonants, without_scoops
from dtmst.decoding.unmarked import none_within, pick_arrivals, pick_held_steps
from dtmst.features.framing import sliding_windows
from dtmst.features.front_end import Features
from dtmst.networks.pitches import melody_pitches
from dtmst.notes import Floats, Indices, Note, PitchCurve, midi_to_hz
from dtmst.settings import check_range
from dtmst.systems.neural import FinetuningRecipe, Frames, Measure, NeuralSystem

# These were set by hand, and the settings were tuned on MIREX 2005's excerpts.
PATH_REACH = 2  # bins on either side of the path, whose centre of mass is the pitch
QUIET_DB = 60.0  # below the local level, a frame is silence and not just unvoiced
SURE_FRAMES, PHRASE_FRAMES = 12, 125
WIDEST_GLIDE = 1.0  # semitones in half a frame; more is a leap, and is not interpolated


@dataclass(frozen=True)
class MelodyDecoding:
    mode: Literal["score", "performed"] = "score"
    step_cost: float = 1.0
    leap_cost: float = 12.0
    voicing_threshold: float = 0.55
    min_peak_voicing: float = 0.75
    onset_threshold: float = 0.25
    min_duration_s: float = 0.06
    min_voicing: float = 0.6
    sensitivity: float = 0.5
    min_pitch: float = 0.0
    max_pitch: float = 127.0
    faint_db: float = 33.0
    # A model that does not store these places its notes as it always has.
    onset_gap_frames: int = REACH
    held_steps: bool = False
    lead_s: float = 0.0
    scoop_s: float = 0.0
    release_s: float = 0.0
    min_phrase_voicing: float = 0.0

    def __post_init__(self) -> None:
        check_range(self, step_cost=(0, 100), leap_cost=(0, 1000), min_duration_s=(0, 60))
        check_range(self, voicing_threshold=(0, 1), onset_threshold=(0.01, 1), min_voicing=(0, 1))
        check_range(self, min_peak_voicing=(0, 1), sensitivity=(0, 1), max_pitch=(0, 127))
        check_range(self, min_pitch=(0, self.max_pitch), faint_db=(0, 200), lead_s=(0, 1))
        check_range(self, scoop_s=(0, 1), release_s=(0, 1), min_phrase_voicing=(0, 1))
        check_range(self, onset_gap_frames=(1, 50))


def likeliest_path(
    log_odds: Floats, pitches: Floats, step_cost: float, leap_cost: float
) -> Indices:
    """Viterbi's path, which pays `step_cost` a semitone, and never more than `leap_cost`."""
    slope = step_cost * (pitches - pitches[0])
    scores = np.empty(log_odds.shape, dtype=np.float16)
    reach = np.zeros(len(pitches))
    for frame, evidence in enumerate(log_odds):
        here = reach + evidence
        here -= here.max()
        scores[frame] = here
        # With a cost that is linear, the best start below and above are running maxima.
        rising = np.maximum.accumulate(here + slope) - slope
        falling = np.maximum.accumulate((here - slope)[::-1])[::-1] + slope
        reach = np.maximum(np.maximum(rising, falling), -leap_cost)
    costs = np.minimum(np.abs(slope - slope[:, None]), leap_cost)
    path = scores.argmax(axis=1)
    for frame in range(len(path) - 2, -1, -1):
        path[frame] = (scores[frame] - costs[path[frame + 1]]).argmax()
    return np.asarray(path)


def refine(log_odds: Floats, pitches: Floats, path: Indices) -> tuple[Floats, Floats]:
    """The pitch between the bins, and the probability that lies near the path."""
    near = path[:, None] + np.arange(-PATH_REACH, PATH_REACH + 1)
    inside = np.clip(near, 0, len(pitches) - 1)
    weights = (np.exp(np.take_along_axis(log_odds, inside, axis=1), dtype=float) + 1e-12) * (
        near == inside
    )
    mass = weights.sum(axis=1)
    return (weights * pitches[inside]).sum(axis=1) / mass, mass


def phrase_voicing(probability: Floats, voicing: Floats) -> Floats:
    """For each frame, how sure the network is of the surest quarter second of singing near it.

    An instrument passes for a voice only here and there, and seldom beyond doubt.
    """
    lasting = np.convolve(probability * (voicing > UNSURE), np.full(SURE_FRAMES, 1 / SURE_FRAMES))
    padded = np.pad(lasting[SURE_FRAMES // 2 :][: len(voicing)], PHRASE_FRAMES)
    return np.asarray(sliding_windows(padded, 2 * PHRASE_FRAMES + 1).max(axis=1))


class MelodySystem(NeuralSystem[MelodyDecoding]):
    source = "mix"
    settings_type = MelodyDecoding
    needs = ("onset", "offset", "active", "voicing", "salience")
    chunk_divisor = 2
    finetuning = FinetuningRecipe(
        "dtmst.training.objectives.MelodyObjective",
        learning_rate=3e-4,
        clip_s=3.0,
        choices={
            "lead_s": (0.0, 0.033),
            "scoop_s": (0.0, 0.27),
            "release_s": (0.0, 0.025),
            "sensitivity": (0.35, 0.5, 0.65),
        },
    )

    def measure(self, features: Features) -> dict[str, Floats]:
        return {"headroom_db": features.headroom_db(QUIET_DB), "energy_db": features.energy_db}

    def chunk_frames(self, features: Features, keep: slice, measure: Measure) -> dict[str, Floats]:
        """In half precision, an hour's salience takes 70 MB."""
        frames = super().chunk_frames(features, keep, measure)
        return frames | {"salience": frames["salience"].astype(np.float16)}

    def track(self, frames: Frames) -> dict[str, Floats]:
        """The frames with their `pitch`, and with a `voicing` that counts how clear that is."""
        salience, settings = frames["salience"], self.settings
        pitches = melody_pitches(salience.shape[1])
        path = likeliest_path(salience, pitches, settings.step_cost, settings.leap_cost)
        pitch, clarity = refine(salience, pitches, path)
        voicing = np.sqrt(frames["voicing"]) * clarity * (frames["headroom_db"] > 0)
        voiced = voicing > settings.voicing_threshold
        stretch = np.cumsum(~voiced)
        sure = np.bincount(stretch, voicing >= settings.min_peak_voicing)[stretch] > 0
        voicing = np.where(voiced & ~sure, 0, voicing)
        voicing = voicing * (
            phrase_voicing(frames["voicing"], voicing) >= settings.min_phrase_voicing
        )
        active = np.maximum(frames["active"], voicing)
        return {**frames, "pitch": pitch, "voicing": voicing, "active": active}

    def pitch_curve(self, frames: Frames) -> PitchCurve:
        """At twice the frame rate, since readers hold a frame's voicing until the next."""
        whole = np.arange(len(frames["pitch"]))
        halves = np.arange(2 * len(whole) - 1) / 2
        pitch, voicing, headroom_db = (
            np.interp(halves, whole, frames[name]) for name in ("pitch", "voicing", "headroom_db")
        )
        nearest = frames["pitch"][halves.round().astype(int)]
        pitch = np.where(np.abs(pitch - nearest) > WIDEST_GLIDE, nearest, pitch)
        audible = headroom_db > 0
        voiced = audible & (voicing > self.settings.voicing_threshold)
        return PitchCurve(self.front_end.seconds(halves), midi_to_hz(pitch) * audible, voiced)

    def _onsets(self, frames: Frames) -> Indices:
        onset, active, pitch = frames["onset"], frames["active"], frames["pitch"]
        threshold = threshold_at(self.settings.sensitivity, self.settings.onset_threshold)
        peaks = pick_onsets(onset, active, threshold, self.settings.onset_gap_frames)
        peaks = drop_doubtful_slurs(peaks, onset, active, pitch)
        if self.settings.held_steps and len(pitch) > 1:
            peaks = drop_last_swings(peaks, onset, active, pitch)
            peaks = merged(peaks, pick_held_steps(peaks, pitch, frames["voicing"] > UNSURE))
            peaks = merged(peaks, pick_arrivals(peaks, frames))
        # A band can hide an attack, but a voice that sets in still starts a note.
        entries = np.flatnonzero(np.diff(active > UNSURE, prepend=False) & (active > UNSURE))
        unmarked = none_within(peaks, entries - REACH, entries + REACH)
        return merged(peaks, entries[unmarked])

    def _notes(self, frames: Frames) -> Iterator[HeardNote]:
        settings, spans, times = self.settings, [], []
        for segment in segments(self._onsets(frames), frames):
            span = slice(round(segment.start), round(segment.end))
            onset_s, offset_s = self.front_end.seconds([segment.start, segment.end]).tolist()
            if span.stop > span.start and offset_s - onset_s >= settings.min_duration_s:
                spans.append(span)
                times.append((onset_s, offset_s))
        pitches = note_pitches(frames["pitch"], frames["voicing"], spans)
        for span, (onset_s, offset_s), sung in zip(spans, times, pitches, strict=True):
            if sung.voiced_share > settings.min_voicing:
                pitch = held_pitch(frames["pitch"][span], frames["voicing"][span], sung.centre)
                note = Note(onset_s, offset_s, pitch, min(sung.voiced_share * sung.steadiness, 1.0))
                yield with_level(note, frames["energy_db"][span])

    def _score(self, notes: list[Note], frames: Frames) -> list[Note]:
        settings, grid = self.settings, self.front_end
        notes = intended_notes(without_scoops(notes, frames["active"], grid, settings.scoop_s))
        end_s = float(grid.seconds(len(frames["active"]) - 1))
        return with_consonants(notes, settings.lead_s, settings.release_s, end_s)

    def decode(self, frames: Frames) -> tuple[list[Note], PitchCurve]:
        tracked, gate = self.track(frames), FaintGate(self.settings.faint_db)
        notes, settings = gate.whole_take(self._notes(tracked)), self.settings
        if settings.mode == "score":
            notes = self._score(notes, frames)
        notes = [n for n in notes if settings.min_pitch <= round(n.pitch) <= settings.max_pitch]
        return notes, self.pitch_curve(tracked)
