"""Notes from a pitch curve alone, for a voice whose onsets a band hides."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from dtmst.decoding.curve_notes import mean_tuning, note_pitch, staircase, tuning_votes
from dtmst.features.framing import sliding_windows
from dtmst.notes import Floats, Note, PitchCurve, hz_to_midi

LAPSE_S = 0.025  # a shorter gap in the voicing does not end a note
VIBRATO_S = 0.17  # about one cycle
LEVEL_STEP = 0.25  # semitones
FAR = 2.0  # semitones: a glide or an octave error costs no more than this
CHANGE_COST = 0.04  # in squared semitones times seconds
SAME_PITCH = 0.6  # semitones
STANDARD_TUNING_WEIGHT = 0.05  # decides where the notes agree on no tuning


def _phrases(curve: PitchCurve, hop_s: float) -> Iterator[tuple[int, int]]:
    """The last frame only closes a phrase, so that no note outlasts the recording."""
    voiced = np.flatnonzero(curve.voiced[:-1] & (curve.hz[:-1] > 0))
    gaps = np.flatnonzero((np.diff(voiced) - 1) * hop_s > LAPSE_S)
    yield from ((run[0], run[-1] + 1) for run in np.split(voiced, gaps + 1) if len(run))


def _without_vibrato(pitch: Floats, hop_s: float) -> Floats:
    """A running median, which keeps the steps between notes where they are."""
    reach = int(VIBRATO_S / hop_s / 2)
    windows = sliding_windows(np.pad(pitch, reach, mode="reflect"), 2 * reach + 1)
    return np.asarray(np.median(windows, axis=1))


def _steps(pitch: Floats, hop_s: float) -> list[int]:
    """The edges of the staircase that fits `pitch` best, when each step has its cost."""
    levels = np.arange(pitch.min(), pitch.max() + LEVEL_STEP, LEVEL_STEP)
    stairs = staircase(np.minimum((levels - pitch[:, None]) ** 2, FAR**2), CHANGE_COST / hop_s)
    return [0, *(1 + np.flatnonzero(np.diff(stairs))).tolist(), len(pitch)]


def _note_edges(pitch: Floats, hop_s: float, min_duration_s: float) -> list[int]:
    """A step too short for a note is a scoop into the next, or a fall from the last."""
    steps = _steps(_without_vibrato(pitch, hop_s), hop_s)
    long = [(a, b) for a, b in pairwise(steps) if round((b - a) * hop_s, 9) >= min_duration_s]
    levels = [np.median(pitch[a:b]) for a, b in long]
    changes = np.flatnonzero(np.abs(np.diff(levels)) > SAME_PITCH)
    return [0, *(long[n][1] for n in changes), len(pitch)] if long else []


def curve_notes(curve: PitchCurve, confidence: Floats, min_duration_s: float) -> list[Note]:
    """Notes at the pitches sung, from evenly spaced frames with a confidence from 0 to 1 each."""
    if len(curve.times) < 2:
        return []
    hop_s, notes = float(curve.times[1] - curve.times[0]), []
    for first, last in _phrases(curve, hop_s):
        heard = first + np.flatnonzero(curve.voiced[first:last] & (curve.hz[first:last] > 0))
        pitch = np.interp(np.arange(first, last), heard, hz_to_midi(curve.hz[heard]))
        for start, stop in pairwise(_note_edges(pitch, hop_s, min_duration_s)):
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
