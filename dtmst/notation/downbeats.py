"""Which of a band's beats open a bar. Costs are in nats, and were set by hand."""

from collections.abc import Mapping

import numpy as np

from dtmst.notes import Floats, Indices

# For each bar, by the band's groove and the bar's number of beats.
_SIMPLE = {4: 0.0, 3: 0.25}
BAR_COSTS = {"straight": _SIMPLE, "swing": _SIMPLE, "compound": {4: 0.0, 2: 0.0}}
SHORT_BAR_COST, HALF_BAR_COST, NEW_METRE_COST = 18.0, 15.0, 12.0
SUREST = 0.97


def _costs(counts: Mapping[int, float]) -> Floats:
    """Of a bar, by the metre that it is in, the metre that follows it, and its length less one."""
    full, lengths = np.array([*counts])[:, None], np.arange(1, max(counts) + 1)
    short = np.where(2 * lengths == full, HALF_BAR_COST, SHORT_BAR_COST)
    own = np.select([lengths == full, lengths < full], [np.c_[[*counts.values()]], short], np.inf)
    return np.asarray(own[:, None] + NEW_METRE_COST * (full != full.T)[..., None])


def find_downbeats(chances: Floats, counts: Mapping[int, float]) -> tuple[Indices, Indices]:
    """The index of each beat that opens a bar, and how many beats a full bar has there, by Viterbi.

    The bars before the first of these beats and after the last may be of any length.

    Args:
        chances: That each beat opens a bar.
        counts: The numbers of beats to choose from, each with what a bar of it costs.
    """
    chances = chances.clip((1 - SUREST) / 4, SUREST)
    odds = np.log(3 * chances / (1 - chances))  # against the one beat in four that chance gives
    costs, full = _costs(counts), np.array([*counts])
    scores, origins = np.zeros((len(odds), len(full))), np.full((len(odds), len(full), 2), -1)
    for beat in range(len(odds)):
        earlier = scores[:beat][::-1][: full.max()].T
        for metre in np.flatnonzero(beat >= full):
            paths = earlier - costs[:, metre, : earlier.shape[1]]
            before, back = np.unravel_index(paths.argmax(), paths.shape)
            scores[beat, metre], origins[beat, metre] = paths.max(), (beat - 1 - back, before)
        scores[beat] += odds[beat]
    is_last = np.arange(len(odds))[:, None] + full >= len(odds)
    path = [np.unravel_index(np.where(is_last, scores, -np.inf).argmax(), scores.shape)]
    while origins[path[-1]][0] >= 0:
        path.append(tuple(origins[path[-1]]))
    lines, metres = np.array(path[::-1]).T
    return lines, full[metres]
