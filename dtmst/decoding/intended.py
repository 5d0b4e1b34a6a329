"""From the notes that were sung to the notes that were meant: their pitches and their phrasing.

A hidden Markov model follows the singer's *reference*: where the first degree of their major
scale lies, in tenths of a semitone, so that it holds key and tuning at once. The reference
drifts from note to note. A note is the semitone just below or above what was sung, and is
likelier the smaller its error and the more often folk tunes take that step from that degree.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dtmst.decoding.onsets import local_maxima
from dtmst.notes import Floats, Note

PRIOR_PATH = Path(__file__).with_name("melody_prior.json")
MAX_INTERVAL = 12
STEP = 0.1
REFERENCES = np.arange(round(12 / STEP)) * STEP
DRIFTS = np.arange(-2, 3)  # in steps
_PREVIOUS = (np.arange(len(REFERENCES)) - DRIFTS[:, None]) % len(REFERENCES)
SHORTEST_S = 0.04
REACH_S = 0.07


@dataclass(frozen=True)
class SingerModel:
    """In semitones; `drift` (per note) and the errors are standard deviations."""

    drift: float = 0.07
    max_drift: float = 2.4  # further than this, the melody is written in a new key
    min_error: float = 0.12
    max_error: float = 0.36
    worst_error: float = 0.6  # beyond this, the singer more likely meant what they sang
    error_memory: float = 0.15  # the share of a note's error that the next inherits
    flatness: float = 0.8  # the less exact a singer is, the flatter they are on the whole
    prior_weight: float = 1.25
    rarest_step: float = 0.002  # no step is so unlikely that singing it in tune would not do
    repeat_share: float = 0.2  # singers repeat a pitch more than fiddlers do
    key_change_cost: float = 18.0
    new_song_pause_s: float = 6.0


@cache
def _log_prior(model: SingerModel) -> Floats:
    """Log probabilities, indexed by degree and signed interval. Wide leaps fold by octaves."""
    counts = np.array(json.loads(PRIOR_PATH.read_bytes())["counts"], dtype=float)
    # Smoothing towards the degrees' and intervals' own frequencies keeps every step possible.
    targets = (np.arange(12)[:, None] + np.arange(-MAX_INTERVAL, MAX_INTERVAL + 1)) % 12
    plain = (counts.sum(axis=1) + 0.003 * counts.sum())[targets] * (counts.sum(axis=0) + 50)
    counts += 300 * plain / plain.sum(axis=1, keepdims=True)
    prior = (1 - model.repeat_share) * counts / counts.sum(axis=1, keepdims=True)
    uses = counts.sum(axis=1)
    prior[:, MAX_INTERVAL] += model.repeat_share * np.sqrt(uses / uses.max())
    intervals = np.r_[0:128, -128:0]
    folded = intervals - 12 * np.sign(intervals) * (np.maximum(np.abs(intervals) - 1, 0) // 12)
    prior = np.maximum(prior[:, folded + MAX_INTERVAL], model.rarest_step)
    return np.asarray(model.prior_weight * np.log(prior))


def _error_spread(pitches: Floats, model: SingerModel) -> float:
    """How exactly this singer pitches, from how close the intervals are to whole semitones."""
    closeness = np.cos(2 * np.pi * np.diff(pitches)).sum() / len(pitches)
    spread = np.sqrt(-np.log(max(closeness, 1e-3))) / (2 * np.pi)
    return float(np.clip(1.3 * spread, model.min_error, model.max_error))


def _likeliest_states(
    notes: Sequence[Note], model: SingerModel
) -> tuple[Floats, Floats, list[int]]:
    """Viterbi: each note's reference and error, and the notes at which a key begins."""
    pitches = np.array([note.pitch for note in notes])
    lengths_s = np.array([note.offset - note.onset for note in notes])
    spreads = _error_spread(pitches, model) * np.interp(lengths_s, [0.08, 0.3], [1.5, 1.0])
    prior = _log_prior(model)
    drift_cost = (0.5 * (DRIFTS * STEP / model.drift) ** 2)[:, None, None, None]

    def candidates(pitch: float) -> tuple[NDArray[Any], NDArray[Any]]:
        """Degree and error, each (below or above, reference)."""
        degrees = np.floor(pitch - REFERENCES) + np.arange(2)[:, None]
        return degrees.astype(int) % 12, pitch - REFERENCES - degrees

    degrees, errors = candidates(pitches[0])
    score = prior.max(axis=1)[degrees] - 0.5 * (errors / spreads[0]) ** 2
    origins = np.zeros((len(notes), *score.shape), dtype=np.int16)
    for n in range(1, len(notes)):
        # Axes: drift, the last note's candidate, this note's candidate, reference.
        last_score, last_degrees, last_errors = (
            values[:, _PREVIOUS].swapaxes(0, 1)[:, :, None] for values in (score, degrees, errors)
        )
        degrees, errors = candidates(pitches[n])
        sung = pitches[n] - pitches[n - 1] - (DRIFTS * STEP)[:, None, None, None]
        intervals = np.rint(sung + last_errors - errors).astype(int)
        surprise = 0.5 * ((errors - model.error_memory * last_errors) / spreads[n]) ** 2
        paths = last_score - drift_cost - surprise + prior[last_degrees, intervals]
        paths = paths.reshape(-1, *score.shape)
        best = paths.max(axis=0) - 100 * np.maximum(np.abs(errors) - model.worst_error, 0) ** 2

        fresh = score.max() - model.key_change_cost - 0.5 * (errors / spreads[n]) ** 2
        # A negative origin marks a change of key, and holds the state before it.
        origins[n] = np.where(fresh > best, ~score.argmax(), paths.argmax(axis=0))
        score = np.maximum(fresh, best)

    states, key_starts = [int(score.argmax())], [0]
    for n in range(len(notes) - 1, 0, -1):
        origin = int(origins[n].flat[states[-1]])
        if origin < 0:
            key_starts.append(n)
            states.append(~origin)
        else:
            drift, below_or_above = divmod(origin, 2)
            previous = _PREVIOUS[drift, states[-1] % len(REFERENCES)]
            states.append(below_or_above * len(REFERENCES) + previous)
    candidate, place = np.divmod(states[::-1], len(REFERENCES))
    return REFERENCES[place], (pitches - REFERENCES[place]) % 1 - candidate, sorted(key_starts)


def _tonics(heard: Floats, model: SingerModel) -> Floats:
    """One whole semitone for all the tonics that notes imply, unless they drift too far for it."""
    half = len(heard) // 2
    if half > 1 and abs(heard[:half].mean() - heard[half:].mean()) > model.max_drift / 2:
        return np.concatenate([_tonics(heard[:half], model), _tonics(heard[half:], model)])
    return np.full(len(heard), np.rint(heard.mean()))


def _intended_in_song(notes: Sequence[Note], model: SingerModel) -> list[Note]:
    references, errors, key_starts = _likeliest_states(notes, model)
    pitches = np.array([note.pitch for note in notes])
    flat = model.flatness * (_error_spread(pitches, model) - model.min_error)
    degrees = np.rint(pitches - errors - np.unwrap(references, period=12))
    for key in map(slice, key_starts, [*key_starts[1:], len(notes)]):
        pitches[key] = degrees[key] + _tonics(pitches[key] - degrees[key] + flat, model)
    fits = np.exp(-0.5 * (errors / 0.6) ** 2)
    return [
        replace(note, pitch=float(pitch), confidence=note.confidence * float(fit))
        for note, pitch, fit in zip(notes, pitches, fits, strict=True)
    ]


def intended_notes(notes: Sequence[Note], model: SingerModel | None = None) -> list[Note]:
    """The same notes on whole MIDI numbers. Confidence falls where the singer was far off."""
    model = model or SingerModel()
    pauses = [b.onset - a.offset > model.new_song_pause_s for a, b in pairwise(notes)]
    edges = [0, *(np.flatnonzero(pauses) + 1), len(notes)] if notes else []
    return [note for a, b in pairwise(edges) for note in _intended_in_song(notes[a:b], model)]


def move_to_accents(
    notes: Sequence[Note], times: Floats, strength: Floats, max_move_s: float
) -> list[Note]:
    """Move each onset towards the strongest peak of `strength` nearby, where the ear puts its beat.

    This is the paper's snapping, weighed by the peaks' height as well as their distance.
    """
    peaks = local_maxima(strength)
    peak_times, heights = times[peaks], np.log(strength[peaks] + 1e-6)
    moved: list[Note] = []
    for note in notes:
        earliest = max(note.onset - 2 * REACH_S, moved[-1].onset + SHORTEST_S if moved else 0)
        latest = min(note.onset + 2 * REACH_S, note.offset - SHORTEST_S)
        near = slice(*np.searchsorted(peak_times, [earliest, latest]))
        onset = note.onset
        if near.start < near.stop:
            merit = heights[near] - 0.5 * ((peak_times[near] - onset) / REACH_S) ** 2
            onset += float(
                np.clip(peak_times[near][merit.argmax()] - onset, -max_move_s, max_move_s)
            )
        moved.append(replace(note, onset=onset))
    return moved


def join_phrases(notes: Sequence[Note], max_gap_s: float) -> list[Note]:
    """Hold each note through the consonants and short breaths before the next."""
    joined = [
        replace(note, offset=following.onset)
        if following.onset - note.offset <= max_gap_s
        else note
        for note, following in pairwise(notes)
    ]
    return [*joined, *notes[-1:]]
