"""The likeliest way through a chain of states, in time and memory that grow with its length."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from dtmst.notes import Floats, Indices, Mask

# Only so much is weighed at a time, and its later part is weighed again with what follows.
WINDOW_FRAMES, KEPT_FRAMES, WINDOW_STATES = 21_000, 14_000, 8000
SLACK_FRAMES, LATENESS_COST = 50, 20.0  # missing a due frame by twice the slack costs that much
# How a state was reached. The last is added where no earlier stop was a better start for a leap.
STAY, STEP, HOP, LEAP, BEST_TAKE_OFF = range(5)
Moves: TypeAlias = NDArray[np.int8]


@dataclass(frozen=True)
class Chain:
    """From frame to frame, a path stays in its state, steps to the next, or hops over one.

    It can also leap from one stop to any later one. The first and the last state are stops.
    Each array has a value for each state.
    """

    columns: Indices  # of the scores for being in the state
    entry_columns: Indices  # of the scores for entering it
    entry_costs: Floats
    is_optional: Mask  # whether a path may hop over it
    is_stop: Mask
    leap_costs: Floats  # for taking off from it, and again for landing on it
    distances: Floats  # a leap also costs the difference between two of these
    progress: Floats  # what having come so far is worth, while the end is not yet in sight
    due_frames: Floats  # when it should be entered, or NaN


def _moves(chain: Chain, scores: Floats, frame: int, states: slice) -> tuple[Moves, Floats]:
    """How each state is best reached in each frame, and the totals in the last."""
    columns, entry_columns = chain.columns[states], chain.entry_columns[states]
    entry_costs, size = chain.entry_costs[states], len(columns)
    hop_costs = np.where(np.r_[False, chain.is_optional[states][:-1]], 0, np.inf)
    stops = np.flatnonzero(chain.is_stop[states])
    distances, leap_costs = chain.distances[states][stops], chain.leap_costs[states][stops]
    timed = np.flatnonzero(np.isfinite(chain.due_frames[states]))
    due = chain.due_frames[states][timed]

    moves = np.empty((len(scores), size), dtype=np.int8)
    padded = np.r_[-np.inf, -np.inf, 0, np.full(size - 1, -np.inf)]
    totals = padded[2:]
    for now, (row, move) in enumerate(zip(scores, moves, strict=True), start=frame):
        step, hop = padded[1:-1], padded[:-2] - hop_costs
        entered = np.maximum(step, hop) + row[entry_columns] - entry_costs
        if len(timed):
            lateness = np.abs(now - due) / SLACK_FRAMES - 1
            entered[timed] -= LATENESS_COST * lateness.clip(0, 1)
        move[:] = (entered > totals) * (np.int8(STEP) + (hop > step))
        take_offs = totals[stops] + distances - leap_costs
        best_take_offs = np.maximum.accumulate(take_offs)
        landings = best_take_offs[:-1] - distances[1:] - leap_costs[1:]
        np.maximum(totals, entered, out=totals)
        leaps = landings > totals[stops[1:]]
        totals[stops[1:][leaps]], move[stops[1:][leaps]] = landings[leaps], LEAP
        move[stops[take_offs == best_take_offs]] += BEST_TAKE_OFF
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


def _ending_costs(chain: Chain) -> Floats:
    """A path that ends early leaps over the rest, even from where there is no stop."""
    left = chain.distances[-1] - chain.distances
    take_offs = np.where(chain.is_stop, chain.leap_costs, chain.leap_costs.max())
    return np.asarray(np.where(left > 0, take_offs + left + chain.leap_costs[-1], 0))


def best_path(chain: Chain, scores: Floats) -> Indices:
    """Viterbi's state for each row of `scores`. What the path has not reached, it leaps over."""
    parts, frame, first = [], 0, 0
    while frame < len(scores):
        window, states = scores[frame : frame + WINDOW_FRAMES], slice(first, first + WINDOW_STATES)
        moves, totals = _moves(chain, window, frame, states)
        reaches_the_end = frame + len(window) == len(scores)
        totals += (-_ending_costs(chain) if reaches_the_end else chain.progress)[states]
        path = first + _traced(moves, int(totals.argmax()))
        del moves  # before the next window's are made
        kept = len(path) if reaches_the_end else KEPT_FRAMES
        if states.stop < len(chain.columns):  # the states may have run out before the frames
            kept = min(kept, max(int(path.searchsorted(first + 0.7 * WINDOW_STATES)), 1))
        parts.append(path[:kept])
        frame, first = frame + kept, int(path[kept - 1])
    return np.concatenate(parts)
