"""One voice's pitch and voicing, from a network's salience for every pitch."""

import numpy as np

from dtmst.decoding.segmentation import UNSURE, surroundings
from dtmst.features.framing import FrameGrid
from dtmst.notes import Floats, Indices

# These were set by hand.
PATH_REACH = 2  # bins on either side of the path, whose centre of mass is the pitch
SURE_S, PHRASE_S = 0.24, 2.5


def likeliest_path(log_odds: Floats, pitches: Floats, step_cost: float) -> Indices:
    """Viterbi's path through the rows of `log_odds`, which pays `step_cost` a semitone."""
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
        reach = np.maximum(rising, falling)
    costs = np.abs(slope - slope[:, None])
    path = scores.argmax(axis=1)
    for frame in range(len(path) - 2, -1, -1):
        path[frame] = (scores[frame] - costs[path[frame + 1]]).argmax()
    return np.asarray(path)


def refine(log_odds: Floats, pitches: Floats, path: Indices) -> tuple[Floats, Floats]:
    """The pitch between the bins, and the probability that lies near the path."""
    near = path[:, None] + np.arange(-PATH_REACH, PATH_REACH + 1)
    inside = np.clip(near, 0, len(pitches) - 1)
    weights = np.exp(np.take_along_axis(log_odds, inside, axis=1), dtype=float) + 1e-12
    weights *= near == inside
    mass = weights.sum(axis=1)
    return (weights * pitches[inside]).sum(axis=1) / mass, mass


def phrase_voicing(probability: Floats, voicing: Floats, grid: FrameGrid) -> Floats:
    """For each frame, how sure the network is of the surest quarter second of singing near it.

    An instrument passes for a voice only here and there, and seldom beyond doubt.
    """
    count, reach = grid.span(SURE_S), grid.span(PHRASE_S)
    lasting = np.convolve(probability * (voicing > UNSURE), np.full(count, 1 / count))
    return np.asarray(surroundings(lasting[count // 2 :][: len(voicing)], reach, reach).max(axis=1))
