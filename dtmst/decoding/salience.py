"""One pitch curve through the probabilities of every pitch in every frame."""

import numpy as np

from dtmst.notes import Floats, Frames

REACH = 2  # bins on either side of the path, whose centre of mass is the pitch


def likeliest_path(log_odds: Floats, pitches: Floats, step_cost: float, leap_cost: float) -> Frames:
    """Viterbi's path, which pays `step_cost` a semitone, and never more than `leap_cost`."""
    slope = step_cost * (pitches - pitches[0])
    scores = np.empty(log_odds.shape, dtype=np.float32)
    reach = np.zeros(len(pitches))
    for frame, evidence in enumerate(log_odds):
        here = reach + evidence
        scores[frame] = here = here - here.max()
        # With a cost that is linear, the best start below and above are running maxima.
        rising = np.maximum.accumulate(here + slope) - slope
        falling = np.maximum.accumulate((here - slope)[::-1])[::-1] + slope
        reach = np.maximum(np.maximum(rising, falling), -leap_cost)
    costs = np.minimum(np.abs(slope - slope[:, None]), leap_cost)
    path = scores.argmax(axis=1)
    for frame in range(len(path) - 2, -1, -1):
        path[frame] = (scores[frame] - costs[path[frame + 1]]).argmax()
    return np.asarray(path)


def refine(log_odds: Floats, pitches: Floats, path: Frames) -> tuple[Floats, Floats]:
    """The pitch between the bins, and the probability that lies near the path."""
    near = path[:, None] + np.arange(-REACH, REACH + 1)
    inside = np.clip(near, 0, len(pitches) - 1)
    weights = (np.exp(np.take_along_axis(log_odds, inside, axis=1)) + 1e-12) * (near == inside)
    mass = weights.sum(axis=1)
    return (weights * pitches[inside]).sum(axis=1) / mass, mass
