"""Which of a band's beats open a bar. Costs are in nats, and were set by hand."""

from collections.abc import Mapping

import numpy as np

from dtmst.notes import Floats, Indices

BAR_COSTS = {4: 0.0, 3: 0.25}  # for each bar, by its number of beats
SHORT_BAR_COST, HALF_BAR_COST = 16.0, 11.0
SUREST = 0.97


def _bars_of(count: int, bar_cost: float, odds: Floats) -> tuple[float, Indices]:
    """Viterbi over the bar lines. The first bar and the last may be of any length."""
    lengths = np.arange(1, count + 1)
    costs = np.where(2 * lengths == count, HALF_BAR_COST, SHORT_BAR_COST)
    costs[-1] = bar_cost
    scores, origins = np.zeros(len(odds)), np.full(len(odds), -1)
    for beat in range(len(odds)):
        if beat >= count:
            paths = scores[beat - lengths] - costs
            origins[beat], scores[beat] = beat - lengths[paths.argmax()], paths.max()
        scores[beat] += odds[beat]
    lines = [len(odds) - 1 - int(scores[::-1][:count].argmax())]
    while origins[lines[-1]] >= 0:
        lines.append(origins[lines[-1]])
    return float(scores[lines[0]]), np.array(lines[::-1])


def find_downbeats(
    chances: Floats, counts: Mapping[int, float] | None = None
) -> tuple[int, Indices]:
    """The beats in a full bar, and the index of each beat that opens a bar.

    Args:
        chances: That each beat opens a bar.
        counts: The numbers of beats to choose from, each with what a bar of it costs.
    """
    chances = chances.clip((1 - SUREST) / 4, SUREST)
    odds = np.log(3 * chances / (1 - chances))  # against the one beat in four that chance gives
    readings = {count: _bars_of(count, cost, odds) for count, cost in (counts or BAR_COSTS).items()}
    best = max(readings, key=lambda count: readings[count][0])
    return best, readings[best][1]
