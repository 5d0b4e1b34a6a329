"""Which frames are sung, and their notes. This is ours: the paper ends at the pitch curve."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from dtmst.decoding.curve_notes import mean_tuning, note_pitch, staircase, tuning_votes
from dtmst.features.framing import sliding_windows
from dtmst.notes import Floats, Indices, Mask, Note, PitchCurve, hz_to_midi
from dtmst.systems.fusion.settings import GRID, FusionSettings

# Of what the HMM calls voiced, keep what bears the marks of a voice.

# These were set by hand.
LAPSE_FRAMES = 2  # a gap in the voicing that ends neither a phrase nor a note
MOVE_FRAMES, MOVE_CENTS = 5, 12.0  # a pitch moves if it goes so far in so long
SURROUNDING_FRAMES = GRID.whole_frames(3.0)  # on each side


def _phrases(voiced: Mask) -> list[Indices]:
    """The voiced frames of each."""
    frames = np.flatnonzero(voiced)
    gaps = np.flatnonzero(np.diff(frames) > LAPSE_FRAMES + 1)
    return np.split(frames, gaps + 1) if len(frames) else []


def _count_around(frames: Mask) -> Floats:
    window = np.ones(2 * SURROUNDING_FRAMES + 1)
    return np.convolve(frames, window)[SURROUNDING_FRAMES:-SURROUNDING_FRAMES]


def sung_frames(voiced: Mask, estimates: Floats, agrees: Mask, settings: FusionSettings) -> Mask:
    """`estimates` are cents as (frames, K), and `agrees` says which are near the HMM's pitch."""
    # In noise an estimator may hold a pitch by chance, but two hardly hold the same.
    needed, voiced = min(2, estimates.shape[1]), voiced.copy()
    for phrase in _phrases(voiced):
        confirmed = np.count_nonzero(agrees[phrase].sum(axis=1) >= needed)
        voiced[phrase] = confirmed >= GRID.whole_frames(settings.min_agreement_s)

    # Section 2.1: a voice does not hold its pitch as an instrument does.
    before = np.maximum(np.arange(len(voiced)) - MOVE_FRAMES, 0)
    moves = agrees & agrees[before] & (np.abs(estimates - estimates[before]) > MOVE_CENTS)
    moving = voiced & (moves.sum(axis=1) >= needed)
    return voiced & (_count_around(moving) >= settings.min_moving_share * _count_around(voiced))


# Notes from the pitch curve alone, because a band hides the voice's onsets.

# These were set by hand.
VIBRATO_S = 0.17  # about one cycle
LEVEL_STEP = 0.25  # semitones
FAR = 2.0  # semitones: a glide or an octave error costs no more than this
CHANGE_COST = 0.04  # in squared semitones times seconds
SAME_PITCH = 0.6  # semitones: stairs that lie closer are one note
STANDARD_TUNING_WEIGHT = 0.05  # decides where the notes agree on no tuning


def _without_vibrato(pitch: Floats) -> Floats:
    """A running median, which keeps the steps between notes where they are."""
    reach = int(GRID.frames(VIBRATO_S) / 2)
    windows = sliding_windows(np.pad(pitch, reach, mode="reflect"), 2 * reach + 1)
    return np.asarray(np.median(windows, axis=1))


def _steps(pitch: Floats) -> list[int]:
    """The edges of the staircase that fits `pitch` best, when each step has its cost."""
    levels = np.arange(pitch.min(), pitch.max() + LEVEL_STEP, LEVEL_STEP)
    costs = np.minimum((levels - pitch[:, None]) ** 2, FAR**2)
    stairs = staircase(costs, float(GRID.frames(CHANGE_COST)))
    return [0, *(1 + np.flatnonzero(np.diff(stairs))).tolist(), len(pitch)]


def _note_edges(pitch: Floats, min_duration_s: float) -> list[int]:
    """A step too short for a note is a scoop into the next, or a fall from the last."""
    steps = _steps(_without_vibrato(pitch))
    long = [(a, b) for a, b in pairwise(steps) if GRID.seconds(b - a) >= min_duration_s]
    levels = [np.median(pitch[a:b]) for a, b in long]
    changes = np.flatnonzero(np.abs(np.diff(levels)) > SAME_PITCH)
    return [0, *(long[n][1] for n in changes), len(pitch)] if long else []


def cut_into_notes(curve: PitchCurve, confidence: Floats, min_duration_s: float) -> list[Note]:
    """Notes at the pitches sung, from frames on `GRID` with a confidence from 0 to 1 each."""
    notes = []
    # The last frame only closes a phrase, so that no note outlasts the recording.
    for heard in _phrases(curve.voiced[:-1]):
        first = heard[0]
        pitch = np.interp(np.arange(first, heard[-1] + 1), heard, hz_to_midi(curve.hz[heard]))
        for start, stop in pairwise(_note_edges(pitch, min_duration_s)):
            trust = confidence[first + start : first + stop]
            centre, share = note_pitch(pitch[start:stop], trust)
            onset, offset = curve.times[[first + start, first + stop]].tolist()
            notes.append(Note(onset, offset, centre, min(share * float(trust.mean()), 1.0)))
    return notes


def in_tune(notes: Sequence[Note]) -> list[Note]:
    """The same notes on whole MIDI numbers, in the one tuning that suits them best."""
    pitches = np.array([note.pitch for note in notes])
    weights = np.array([(note.offset - note.onset) * note.confidence for note in notes])
    votes = tuning_votes(pitches, weights) + STANDARD_TUNING_WEIGHT * weights.sum()
    semitones = np.rint(pitches - mean_tuning(votes)).tolist()
    return [replace(note, pitch=pitch) for note, pitch in zip(notes, semitones, strict=True)]
