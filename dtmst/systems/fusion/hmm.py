"""Section 3.3: the hidden Markov model that fuses the estimates into one pitch for each frame."""

import json
import math
from collections.abc import Iterator, Sequence
from functools import cache
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dtmst.notes import Floats, Indices, PitchCurve
from dtmst.systems.fusion.estimators import Track, cents
from dtmst.systems.fusion.settings import GRID, NEAR_CENTS, FusionSettings

# Section 3.3.2: how reliable an estimator takes itself to be when it is right, and when not.

HISTOGRAMS_PATH = Path(__file__).with_name("histograms.json")
UNVOICED, RIGHT, WRONG = range(3)  # the rows: P1, P2 and P3 of equation 3
BINS = 20  # of reliability; set by hand


def _bins(track: Track) -> Indices:
    return np.minimum((track.reliability * BINS).astype(np.intp), BINS - 1)


def count_histograms(track: Track, reference: PitchCurve) -> Floats:
    """Counts of frames as (3, `BINS`). Those of several recordings add up."""
    frames = np.rint(GRID.frames(reference.times)).astype(np.intp).clip(max=len(track.hz) - 1)
    is_near = np.abs(cents(track.hz[frames]) - cents(reference.hz)) <= NEAR_CENTS
    kinds = np.where(reference.voiced, np.where(is_near, RIGHT, WRONG), UNVOICED)
    counts = np.zeros((3, BINS))
    np.add.at(counts, (kinds, _bins(track)[frames]), track.hz[frames] > 0)
    return counts


def log_likelihoods(track: Track, counts: Floats) -> Floats:
    """Of each frame's reliability under each histogram, as (frames, 3)."""
    shares = (counts + 1) / (counts + 1).sum(axis=1, keepdims=True)
    return np.asarray(np.log(shares).T[_bins(track)])


def chance_of_being_right(track: Track, counts: Floats) -> Floats:
    """For each frame, the share of counted frames with its reliability that were right."""
    shares = (counts[RIGHT] + 1) / (counts.sum(axis=0) + 3)
    return np.asarray(shares[_bins(track)])


@cache
def shipped_histograms() -> dict[str, Floats]:
    stored = json.loads(HISTOGRAMS_PATH.read_bytes())
    return {name: np.array(counts, dtype=float) for name, counts in stored.items()}


# The states are made from the estimates, frame by frame.

MOST_DUMMIES = 3  # set by hand


class StatePath(NamedTuple):
    """The likeliest way to a state. Paths that lead nowhere are freed as decoding goes on."""

    score: float
    pitch: float  # in cents; 0 is unvoiced
    age: int  # frames since an estimate was near: more than 0 in a dummy state
    before: "StatePath | None"


def dummy_states(
    paths: Sequence[StatePath], estimates: Sequence[float], max_age: int
) -> list[StatePath]:
    """Section 3.3.1, and our pruning: the likeliest few live on, and only for so long."""
    kept: list[StatePath] = []
    taken = list(estimates)
    for path in sorted(paths, key=attrgetter("score"), reverse=True):
        if path.age < max_age and all(abs(path.pitch - each) > NEAR_CENTS for each in taken):
            kept.append(path)
            taken.append(path.pitch)
    return kept[:MOST_DUMMIES]


def log_transitions(start: float, ends: Sequence[float], settings: FusionSettings) -> list[float]:
    """Equation 4 between voiced states, with the spreads that the paper's text gives."""
    voiced, change = 1 - settings.unvoicing_probability, settings.note_change_probability
    within, between = settings.within_note_cents, settings.between_notes_cents
    weights = [
        (voiced - change) * math.exp(-0.5 * ((end - start) / within) ** 2)
        + change * math.exp(-0.5 * ((end - start) / between) ** 2)
        + 1e-300
        for end in ends
    ]
    # A state whose dummy was pruned must not be pushed to leap, however far the others are.
    scale = voiced / max(
        sum(weights), (voiced - change) * math.exp(-0.5 * (NEAR_CENTS / within) ** 2)
    )
    return [math.log(scale * weight) for weight in weights]


def _advance(
    paths: Sequence[StatePath],
    estimates: Sequence[float],
    fits: Sequence[Sequence[float]],
    max_dummy_frames: int,
    settings: FusionSettings,
) -> Iterator[StatePath]:
    """One step of Viterbi. The first path, coming in and going out, is the unvoiced state's."""
    rest, *sung = paths
    ends = [(rest.score + math.log(1 - settings.voicing_probability), rest)]
    ends += [(path.score + math.log(settings.unvoicing_probability), path) for path in sung]
    score, before = max(ends, key=itemgetter(0))
    yield StatePath(score + sum(fit[UNVOICED] for fit in fits), 0.0, 0, before)

    states = [(pitch, 0) for pitch in estimates if pitch]
    if not states:
        return
    dummies = dummy_states(sung, estimates, max_dummy_frames)
    states += [(path.pitch, path.age + 1) for path in dummies]
    pitches = [pitch for pitch, _ in states]
    moves = [log_transitions(path.pitch, pitches, settings) for path in sung]
    entering = rest.score + math.log(settings.voicing_probability / len(states))
    for n, (pitch, age) in enumerate(states):
        score, before = entering, rest
        for path, move in zip(sung, moves, strict=True):
            if path.score + move[n] > score:
                score, before = path.score + move[n], path
        for estimate, fit in zip(estimates, fits, strict=True):  # equations 2 and 3
            score += fit[RIGHT if abs(pitch - estimate) <= NEAR_CENTS else WRONG]
        yield StatePath(score, pitch, age, before)


def likeliest_pitches(estimates: Floats, fits: Floats, settings: FusionSettings) -> Floats:
    """Cents, or 0, for each frame of estimates (frames, K) and log likelihoods (frames, K, 3)."""
    paths, max_age = [StatePath(0.0, 0.0, 0, None)], GRID.whole_frames(settings.max_dummy_s)
    for frame_estimates, frame_fits in zip(estimates, fits, strict=True):
        frame = frame_estimates.tolist(), frame_fits.tolist()
        paths = list(_advance(paths, *frame, max_age, settings))
    path, pitches = max(paths, key=attrgetter("score")), []
    while path.before:
        pitches.append(path.pitch)
        path = path.before
    return np.array(pitches[::-1])
