"""The likeliest way through a chain of states, in time that grows with its length.

From frame to frame, a path stays in its state, steps to the next, or hops over an optional one. It
can also leap from a rest to a later one, or jump to any other. The first and the last are rests.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dtmst.lyrics.evidence import PLAIN
from dtmst.notes import Floats, Indices

# Only so much is weighed at a time, and its later part is weighed again with what follows.
WINDOW_FRAMES, KEPT_FRAMES, WINDOW_CELLS = 21_000, 14_000, 170_000_000
BEHIND, AHEAD = 0.3, 0.8  # where in a window's states a path starts, and how far it may go
SLACK_FRAMES, PUNCTUALITY = 50, 20.0  # the gain near a due frame, which is gone at twice the slack
# How a state was reached. The last is added where no earlier rest was a better start for a leap.
STAY, STEP, HOP, LEAP, JUMP, BEST_TAKE_OFF = range(6)
Moves: TypeAlias = NDArray[np.int8]


class State(NamedTuple):
    column: int  # of the scores for being in it
    entry_column: int = PLAIN  # of the scores for entering it
    is_optional: bool = False
    entry_cost: float = 0.0
    edge_cost: float = np.inf  # of a rest: for a leap or a jump from it, and again for one to it
    passing_cost: float = 0.0  # for a leap over it
    due_frame: float = np.nan  # when it should be entered


def _weighed(
    chain: Floats, start: Floats, scores: Floats, frame: int, jump_cost: float
) -> tuple[Moves, Indices, Floats]:
    """`chain` has a row for each field of `State`, and `start` the totals before `frame`."""
    (columns, entry_columns), (is_optional, entry_costs, edges, passing, due) = (
        chain[:2].astype(int),
        chain[2:],
    )
    hop_costs = np.where(np.r_[0, is_optional[:-1]], 0, np.inf)
    rests, timed = np.flatnonzero(np.isfinite(edges)), np.flatnonzero(np.isfinite(due))
    distances, edges = passing.cumsum()[rests], edges[rests]

    moves, origins = np.empty((len(scores), len(start)), np.int8), np.empty(len(scores), np.intp)
    padded, leaps = np.r_[-np.inf, -np.inf, start], np.full(len(rests), -np.inf)
    totals = padded[2:]
    for now, (row, move) in enumerate(zip(scores, moves, strict=True)):
        step, hop = padded[1:-1], padded[:-2] - hop_costs
        entered = np.maximum(step, hop) + row[entry_columns] - entry_costs
        if len(timed):
            lateness = np.abs(frame + now - due[timed]) / SLACK_FRAMES - 1
            entered[timed] += PUNCTUALITY * (1 - lateness.clip(0, 1))
        move[:] = (entered > totals) * (np.int8(STEP) + (hop > step))
        leaving = totals[rests] - edges
        take_offs, origin = leaving + distances, leaving.argmax()
        best_take_offs, jump = np.maximum.accumulate(take_offs), leaving[origin] - jump_cost
        leaps[1:], origins[now] = best_take_offs[:-1] - distances[1:], rests[origin]
        landings = np.maximum(leaps, jump) - edges
        np.maximum(totals, entered, out=totals)
        lands = np.flatnonzero(landings > totals[rests])
        totals[rests[lands]], move[rests[lands]] = landings[lands], LEAP + (jump > leaps[lands])
        move[rests[take_offs == best_take_offs]] += BEST_TAKE_OFF
        totals += row[columns]
    return moves, origins, totals


def _traced(moves: Moves, origins: Indices, state: int) -> Indices:
    path = np.empty(len(moves), dtype=np.intp)
    for frame in range(len(moves) - 1, -1, -1):
        path[frame], move = state, moves.item(frame, state) % BEST_TAKE_OFF
        if move == LEAP:
            state = int(np.flatnonzero(moves[frame, :state] >= BEST_TAKE_OFF)[-1])
        else:
            state = int(origins[frame]) if move == JUMP else state - move
    return path


def best_path(states: Sequence[State], scores: Floats, jump_cost: float) -> Indices:
    """Viterbi's state for each row of `scores`."""
    chain = np.array(states, dtype=float).T
    *_, edges, passing, _ = chain
    is_rest, passed = np.isfinite(edges), passing.cumsum()
    # A path may start at any rest, and end even where there is none.
    start = -edges - np.minimum(passed, jump_cost)
    left = np.minimum(passed[-1] - passed, jump_cost)
    ending = np.where(left > 0, left + np.where(is_rest, edges, edges[is_rest].max()), 0)
    ending[1:][edges[1:] == 0] = 0  # a song often ends with a chorus that is written higher up

    def path_within(first: int) -> tuple[float, Indices]:
        span = slice(first, first + size)
        moves, origins, totals = _weighed(chain[:, span], start[span], window, frame, jump_cost)
        totals -= ending[span] * is_last
        return totals.max(), first + _traced(moves, origins, int(totals.argmax()))

    parts, frame = list[Indices](), 0
    while frame < len(scores):
        window = scores[frame : frame + WINDOW_FRAMES]
        size, is_last = WINDOW_CELLS // len(window), frame + len(window) == len(scores)
        firsts = range(0, max(len(states) - size // 2, 1), size // 2)
        if parts:
            start = np.where(np.arange(len(states)) == parts[-1][-1], 0, -np.inf)
            firsts = range(max(parts[-1][-1] - int(BEHIND * size), 0), len(states))[:1]
        first, (_, path) = max(((n, path_within(n)) for n in firsts), key=lambda each: each[1][0])
        kept = len(path) if is_last else KEPT_FRAMES
        if first + size < len(states):  # the states may have run out before the frames
            kept = min([kept, *(np.flatnonzero(path > first + AHEAD * size)[:1] + 1).tolist()])
        parts.append(path[:kept])
        frame += kept
    return np.concatenate(parts)
