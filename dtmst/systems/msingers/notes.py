"""Each voice's line as notes, in the tuning that the singers share."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from dtmst.notes import VOICES, Floats, Frames, Note
from dtmst.systems.msingers.candidates import Pitches
from dtmst.systems.msingers.settings import MsingersSettings
from dtmst.systems.msingers.spectrogram import FRAME_S, PITCHES

TUNING_SPREAD_S = 6.0
MAX_DRIFT = 0.9  # semitones; beyond it, notes are named as they sound
SEMITONES = np.arange(PITCHES[0] - 2, PITCHES[-1] + 3)
REST = len(SEMITONES)
# Costs, in frames that are a semitone or more off.
CHANGE_COST, GAP_COST, UNHEARD_COST = 2.2, 0.8, 0.9
SCOOP_FRAMES = 9
BREAK_FRAMES = 3  # a silence this long, as at a consonant, starts a note again


def running_tuning(pitch: Floats) -> Floats:
    """For each frame, how far the voices lie above equal temperament at 440 Hz, in semitones."""
    phases = np.sum(np.exp(2j * np.pi * np.nan_to_num(pitch)) * np.isfinite(pitch), axis=1)
    nearby = gaussian_filter1d(phases, TUNING_SPREAD_S / FRAME_S, mode="constant")
    tuning = np.unwrap(np.angle(nearby + 0.02 * phases.mean())) / (2 * np.pi)
    tuning -= np.rint(np.median(tuning))
    return np.asarray(np.where(np.abs(tuning) > MAX_DRIFT, tuning - np.rint(tuning), tuning))


def _steps(pitch: Floats) -> Frames:
    """Viterbi, for all voices at once: each frame's place in `SEMITONES`, or `REST`."""
    frames, voices = pitch.shape
    totals, costs = np.zeros((voices, REST + 1)), np.empty((voices, REST + 1))
    stayed = np.empty((frames, voices, REST + 1), dtype=bool)
    best = np.empty((frames, voices), dtype=np.intp)
    for frame, row in enumerate(pitch):
        best[frame], changed = totals.argmin(axis=1), totals.min(axis=1)[:, None] + CHANGE_COST
        stayed[frame] = totals <= changed
        costs[:, :REST] = np.minimum(np.abs(row[:, None] - SEMITONES), 1)
        costs[np.isnan(row), :REST] = GAP_COST
        costs[:, REST] = UNHEARD_COST * np.isfinite(row)
        totals = np.minimum(totals, changed) + costs
    steps, step = np.empty((frames, voices), dtype=np.intp), totals.argmin(axis=1)
    for frame in reversed(range(frames)):
        steps[frame] = step
        step = np.where(stayed[frame, np.arange(voices), step], step, best[frame])
    return steps


@dataclass(frozen=True)
class Span:
    start: int
    end: int
    step: int

    def __len__(self) -> int:
        return self.end - self.start

    def glides_into(self, following: "Span", min_frames: int) -> bool:
        """Whether this is only the way into the next note: a scoop, or an overshoot."""
        interval = abs(self.step - following.step)
        if following.start - self.end >= BREAK_FRAMES:
            return False
        if len(self) < min_frames:
            return interval <= 2
        return interval == 1 and len(self) <= SCOOP_FRAMES and len(following) >= 2 * len(self)


def _spans(steps: Frames, pitch: Floats, min_frames: int) -> list[Span]:
    heard = np.flatnonzero(np.isfinite(pitch) & (steps != REST))
    breaks = (np.diff(heard) > BREAK_FRAMES) | (np.diff(steps[heard]) != 0)
    spans: list[Span] = []
    for run in filter(len, np.split(heard, np.flatnonzero(breaks) + 1)):
        span = Span(int(run[0]), int(run[-1]) + 1, int(steps[run[0]]))
        if len(span) >= min_frames and spans and spans[-1].glides_into(span, min_frames):
            span = replace(span, start=spans.pop().start)
        spans.append(span)
    return [span for span in spans if len(span) >= min_frames]


def find_notes(lines: Pitches, settings: MsingersSettings) -> list[Note]:
    """The notes of all voices in order of onset. None outlasts the last frame."""
    in_tune = (lines.pitch - running_tuning(lines.pitch)[:, None])[:-1]
    steps, notes = _steps(in_tune), []
    min_frames = int(np.ceil(round(settings.min_duration_s / FRAME_S, 6)))
    for column, voice in enumerate(VOICES):
        for span in _spans(steps[:, column], in_tune[:, column], min_frames):
            sung, semitone = np.s_[span.start : span.end, column], SEMITONES[span.step]
            pitch = semitone if settings.whole_semitones else np.nanmedian(lines.pitch[sung])
            agrees = np.abs(in_tune[sung] - semitone) < 1
            confidence = float(np.mean(agrees * lines.probability[sung]))
            onset, offset = span.start * FRAME_S, span.end * FRAME_S
            notes.append(Note(onset, offset, float(pitch), confidence, voice=voice))
    return sorted(notes, key=lambda note: note.onset)
