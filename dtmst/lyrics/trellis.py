"""The likeliest way through a chain of states, in time and memory that grow with its length.

From frame to frame, a path stays in its state, steps to the next, or hops over an optional one. It
can also leap from a rest to any later one. The first and the last state are rests.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dtmst.lyrics.evidence import LETTERS, PLAIN, REST
from dtmst.notes import Floats, Indices

# Only so much is weighed at a time, and its later part is weighed again with what follows.
WINDOW_FRAMES, KEPT_FRAMES, WINDOW_STATES = 21_000, 14_000, 8000
LETTER_LEFT = 2.2  # the cost at the end of a window, or else the path would dawdle
SLACK_FRAMES, LATENESS_COST = 50, 20.0  # missing a due frame by twice the slack costs that much
# How a state was reached. The last is added where no earlier rest was a better start for a leap.
STAY, STEP, HOP, LEAP, BEST_TAKE_OFF = range(5)
Moves: TypeAlias = NDArray[np.int8]


class State(NamedTuple):
    column: int  # of the scores for being in it
    entry_column: int = PLAIN  # of the scores for entering it
    is_optional: bool = False
    entry_cost: float = 0.0
    leap_cost: float = 0.0  # for taking off from it, and again for landing on it
    due_frame: float = np.nan  # when it should be entered


def _moves(
    states: Sequence[State], distances: Floats, scores: Floats, frame: int
) -> tuple[Moves, Floats]:
    """How each state is best reached in each frame, and the totals in the last."""
    fields = map(np.array, zip(*states, strict=True))
    columns, entry_columns, is_optional, entry_costs, leap_costs, due = fields
    hop_costs = np.where(np.r_[False, is_optional[:-1]], 0, np.inf)
    rests, timed = np.flatnonzero(columns == REST), np.flatnonzero(np.isfinite(due))
    distances, leap_costs = distances[rests], leap_costs[rests]

    moves = np.empty((len(scores), len(states)), dtype=np.int8)
    padded = np.r_[-np.inf, -np.inf, 0, np.full(len(states) - 1, -np.inf)]
    totals = padded[2:]
    for now, (row, move) in enumerate(zip(scores, moves, strict=True), start=frame):
        step, hop = padded[1:-1], padded[:-2] - hop_costs
        entered = np.maximum(step, hop) + row[entry_columns] - entry_costs
        if len(timed):
            lateness = np.abs(now - due[timed]) / SLACK_FRAMES - 1
            entered[timed] -= LATENESS_COST * lateness.clip(0, 1)
        move[:] = (entered > totals) * (np.int8(STEP) + (hop > step))
        take_offs = totals[rests] + distances - leap_costs
        best_take_offs = np.maximum.accumulate(take_offs)
        landings = best_take_offs[:-1] - distances[1:] - leap_costs[1:]
        np.maximum(totals, entered, out=totals)
        leaps = landings > totals[rests[1:]]
        totals[rests[1:][leaps]], move[rests[1:][leaps]] = landings[leaps], LEAP
        move[rests[take_offs == best_take_offs]] += BEST_TAKE_OFF
        totals += row[columns]
    return moves, totals


def _traced(moves: Moves, state: int) -> Indices:
    path = np.empty(len(moves), dtype=np.intp)
    for frame in range(len(moves) - 1, -1, -1):
        path[frame], move = state, moves.item(frame, state) % BEST_TAKE_OFF
        if move == LEAP:
            state = int(np.flatnonzero(moves[frame, :state] >= BEST_TAKE_OFF)[-1])
        else:
            state -= move
    return path


def _ending_costs(states: Sequence[State], distances: Floats) -> Floats:
    """A path that ends early leaps over what is left, even from where there is no rest."""
    left, dearest = distances[-1] - distances, max(state.leap_cost for state in states)
    take_offs = [state.leap_cost or dearest for state in states]
    return np.asarray(np.where(left > 0, take_offs + left + states[-1].leap_cost, 0))


def best_path(states: Sequence[State], scores: Floats, unheard_letter: float) -> Indices:
    """Viterbi's state for each row of `scores`. A leap costs `unheard_letter` for each letter."""
    letters = np.cumsum([state.column < LETTERS for state in states])
    distances, parts, frame, first = unheard_letter * letters, [], 0, 0
    while frame < len(scores):
        window, span = scores[frame : frame + WINDOW_FRAMES], slice(first, first + WINDOW_STATES)
        moves, totals = _moves(states[span], distances[span], window, frame)
        is_last = frame + len(window) == len(scores)
        totals += (-_ending_costs(states, distances) if is_last else LETTER_LEFT * letters)[span]
        path = first + _traced(moves, int(totals.argmax()))
        del moves  # before the next window's are made
        kept = len(path) if is_last else KEPT_FRAMES
        if span.stop < len(states):  # the states may have run out before the frames
            kept = min(kept, max(int(path.searchsorted(first + 0.7 * WINDOW_STATES)), 1))
        parts.append(path[:kept])
        frame, first = frame + kept, int(path[kept - 1])
    return np.concatenate(parts)
