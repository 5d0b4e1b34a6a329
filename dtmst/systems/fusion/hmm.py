"""Section 3.3: the HMM whose states are made from the estimates, frame by frame."""

import math
from collections.abc import Iterator, Sequence
from operator import attrgetter, itemgetter
from typing import NamedTuple

import numpy as np

from dtmst.notes import Floats
from dtmst.systems.fusion.histograms import RIGHT, UNVOICED, WRONG
from dtmst.systems.fusion.settings import FusionSettings
from dtmst.systems.fusion.track import FRAME_RATE, NEAR_CENTS

MOST_DUMMIES = 3


class Path(NamedTuple):
    """The likeliest way to a state. Paths that lead nowhere are freed as decoding goes on."""

    score: float
    pitch: float  # in cents; 0 is unvoiced
    age: int  # frames since an estimate was near: more than 0 in a dummy state
    before: "Path | None"


def dummy_states(paths: Sequence[Path], estimates: Sequence[float], max_age: int) -> list[Path]:
    """Section 3.3.1, and our pruning: the likeliest few live on, and only for so long."""
    kept: list[Path] = []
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
    paths: Sequence[Path],
    estimates: Sequence[float],
    fits: Sequence[Sequence[float]],
    settings: FusionSettings,
) -> Iterator[Path]:
    """One step of Viterbi. The first path, coming in and going out, is the unvoiced state's."""
    rest, *sung = paths
    ends = [(rest.score + math.log(1 - settings.voicing_probability), rest)]
    ends += [(path.score + math.log(settings.unvoicing_probability), path) for path in sung]
    score, before = max(ends, key=itemgetter(0))
    yield Path(score + sum(fit[UNVOICED] for fit in fits), 0.0, 0, before)

    states = [(pitch, 0) for pitch in estimates if pitch]
    if not states:
        return
    dummies = dummy_states(sung, estimates, round(settings.max_dummy_s * FRAME_RATE))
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
        yield Path(score, pitch, age, before)


def likeliest_pitches(estimates: Floats, fits: Floats, settings: FusionSettings) -> Floats:
    """Cents, or 0, for each frame of estimates (frames, K) and log likelihoods (frames, K, 3)."""
    paths = [Path(0.0, 0.0, 0, None)]
    for frame_estimates, frame_fits in zip(estimates, fits, strict=True):
        paths = list(_advance(paths, frame_estimates.tolist(), frame_fits.tolist(), settings))
    path, pitches = max(paths, key=attrgetter("score")), []
    while path.before:
        pitches.append(path.pitch)
        path = path.before
    return np.array(pitches[::-1])
