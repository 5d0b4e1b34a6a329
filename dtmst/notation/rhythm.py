"""From onsets in seconds to ticks on a beat grid that follows the singer.

A beam search over readings of the rhythm. A reading pays for how rare its rhythm is and for how
far each onset lies from where its own Kalman filter of time and tempo expected it.

Costs are in nats. The numbers here were set by hand on SingReal's development files and on the
songs in `tests/songs.py`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dtmst.notation.metre import (
    QUARTER,
    SPAN_BARS,
    SUBDIVISION,
    Chances,
    Metre,
    opening_costs,
    step_costs,
)
from dtmst.notes import Floats, Note

Integers: TypeAlias = NDArray[np.intp]

METRE_COSTS = {Metre(4, 4): 0.0, Metre(3, 4): 1.0, Metre(6, 8): 1.8}
TEMPO_BIN = 0.1  # of its logarithm; readings at one place in the bar merge within a bin
OPENING_BINS = 10  # the search begins with so many tempi on either side of the usual one
TEMPO_BINS = 64  # tempi this many bins apart, a factor of 600, are never in the beam together
OFF_GRID = 1  # a tick on which no note begins in any metre

REACH_NOTES = 32  # how far back a repeat is looked for
MOTIF_STEPS = 5
SHORTEST_STEP_S = 0.02
LENGTH_SPREAD = 0.25  # of the logarithm of a note's length
INTERVAL_SPREAD = 2.0  # semitones
ALIKE_WITHIN = 0.7  # the mean misfit of a step, where 1 is no likeness at all


@dataclass(frozen=True)
class Timing:
    """How singers keep time. Spreads are standard deviations; those of tempo are of its log."""

    onset_spread_s: float = 0.022
    interval_spread: float = 0.05  # as a share of the interval
    rest_spread: float = 0.22  # as a share of the silence: rests are seldom counted out
    tail_weight: float = 4.0  # Student's degrees of freedom: some onsets are plain wrong
    wild_error: float = 2.5  # in spreads; an onset that is further off says no more of the tempo

    opening_tempo_spread: float = 0.7 * TEMPO_BIN  # around each tempo that the search begins with
    tempo_drift: float = 0.03  # in a second
    longest_drift_s: float = 5.0  # the tempo drifts no further in a longer interval
    usual_tempo: float = 125.0
    tempo_spread: float = 0.3
    given_tempo_spread: float = 0.06
    tempo_memory_s: float = 3.0  # the preference for a usual tempo counts again this often
    longest_preference_s: float = 2.0  # and for no more than this of any one interval

    metre_memory_notes: float = 40.0  # the preference for a metre counts again this often
    repeat_bonus: float = 1.4
    weak_ending_cost: float = 0.6  # for each level below the downbeat
    chances: Chances = field(default_factory=Chances)

    beam: int = 24  # readings kept for each metre
    choice_margin: float = 6.0  # a reading tries the points that cost up to this over its best


def find_repeats(notes: Sequence[Note]) -> tuple[Integers, Floats]:
    """For each note: how many notes ago its motif was last sung, and how alike, from 0 to 1.

    A repeat tends to stand at the same place in its bar.
    """
    lengths = np.log(np.diff([note.onset for note in notes]).clip(SHORTEST_STEP_S)) / LENGTH_SPREAD
    intervals = np.diff([note.pitch for note in notes]) / INTERVAL_SPREAD
    misfits = np.ones((REACH_NOTES, len(notes) + MOTIF_STEPS - 1))
    for lag in range(MOTIF_STEPS - 1, min(REACH_NOTES, len(lengths))):
        misfit = sum((values[lag:] - values[:-lag]) ** 2 for values in (lengths, intervals))
        first = lag + MOTIF_STEPS // 2
        misfits[lag, first : first + len(lengths) - lag] = np.minimum(misfit, 1)
    motifs = sliding_window_view(misfits, MOTIF_STEPS, axis=1).mean(axis=2)
    motifs[np.arange(REACH_NOTES)[:, None] > np.arange(len(notes))] = 1
    return motifs.argmin(axis=0), (1 - motifs.min(axis=0) / ALIKE_WITHIN).clip(0)


def _gains(notes: Sequence[Note], timing: Timing) -> list[tuple[float, float, float, float]]:
    """For each interval: its length, its error's variance, and the gains of time and tempo.

    With tempo as a logarithm these are the same for every reading, which makes the search cheap.
    """
    time, cross, tempo = timing.onset_spread_s**2, 0.0, timing.opening_tempo_spread**2
    gains = []
    for note, following in pairwise(notes):
        span = following.onset - note.onset
        rest = max(following.onset - note.offset, 0)
        tempo += timing.tempo_drift**2 * min(span, timing.longest_drift_s)
        time += 2 * span * cross + span**2 * (tempo + timing.interval_spread**2)
        time += (timing.rest_spread * rest) ** 2
        cross += span * tempo
        variance = time + timing.onset_spread_s**2
        gains.append((span, variance, time / variance, cross / variance))
        kept = 1 - time / variance
        time, cross, tempo = time * kept, cross * kept, tempo - cross**2 / variance
    return gains


def _neighbours(metre: Metre) -> Integers:
    """The points before and after each tick on every level of the grid, as (choice, tick).

    Levels share many points. Each stands once, and `OFF_GRID` fills the places that are left.
    """
    sizes = np.array([*metre.sizes, metre.triplet])[:, None]
    before = np.arange(SPAN_BARS * metre.bar) // sizes * sizes
    points = np.sort(np.concatenate([before, before + sizes]), axis=0)
    is_new = np.diff(points, axis=0, prepend=-1) > 0
    order = np.argsort(~is_new, axis=0, stable=True)[: is_new.sum(axis=0).max()]
    return np.take_along_axis(np.where(is_new, points, OFF_GRID), order, axis=0)


class _Grids:
    """The metres' bars laid end to end, so that one array holds the readings of all.

    A *place* is a tick of that row. It says both the metre and the tick within its bar.
    """

    def __init__(self, metres: Sequence[Metre], chances: Chances) -> None:
        bars = np.array([metre.bar for metre in metres])
        self.downbeats = bars.cumsum() - bars  # the place at which each metre begins
        self.metre = np.arange(len(metres)).repeat(bars)  # these three are indexed by place
        self.bar = bars[self.metre]
        self.tick = np.arange(bars.sum()) - self.downbeats[self.metre]

        tables = [_neighbours(metre) for metre in metres]
        self._neighbours = np.full((max(map(len, tables)), SPAN_BARS * bars.sum()), OFF_GRID)
        self._costs = np.full((bars.sum(), SPAN_BARS * bars.max() + 1), np.inf)
        for metre, first, table in zip(metres, self.downbeats, tables, strict=True):
            costs, span = step_costs(metre, chances), SPAN_BARS * metre.bar
            self._neighbours[: len(table), SPAN_BARS * first :][:, :span] = table
            self._costs[first : first + metre.bar, :span] = costs
            self._costs[first : first + metre.bar, span] = costs[:, -metre.bar]

    def next_steps(self, place: Integers, heard: Floats) -> tuple[Integers, Floats]:
        """Steps in ticks to the points around `heard` ticks on, and their costs: (choice, reading).

        A step that does not lead forward to a point of the grid costs infinitely much.
        """
        tick, bar = self.tick[place], self.bar[place]
        reached = tick + np.maximum(heard, 0).astype(np.intp)
        skipped = bar * np.maximum(reached // bar - (SPAN_BARS - 1), 0)  # the tables end here
        targets = self._neighbours.take(SPAN_BARS * (place - tick) + reached - skipped, axis=1)
        costs = self._costs.take(place * self._costs.shape[1] + targets)
        return targets + (skipped - tick), costs

    def advance(self, place: Integers, step: Integers) -> Integers:
        """The place that lies `step` ticks on, in the same metre."""
        tick = self.tick[place]
        return np.asarray(place - tick + (tick + step) % self.bar[place])

    def survivors(self, place: Integers, pace: Floats, cost: Floats, beam: int) -> Integers:
        """The cheapest reading at each place and tempo, and of those a few for each metre."""
        order = cost.argsort()
        state = place * TEMPO_BINS + np.rint(pace / TEMPO_BIN).astype(np.intp) % TEMPO_BINS
        state, ranks = state[order], np.arange(len(order))
        cheapest = np.empty(len(self.tick) * TEMPO_BINS, dtype=np.intp)
        cheapest[state] = len(order)
        np.minimum.at(cheapest, state, ranks)
        order = order[cheapest[state] == ranks]
        metre = self.metre[place[order]]
        return np.concatenate([order[metre == each][:beam] for each in range(len(self.downbeats))])


_grids = cache(_Grids)


def find_rhythm(
    notes: Sequence[Note], given_metre: Metre | None, given_tempo: float | None, timing: Timing
) -> tuple[Metre, list[int]]:
    """The metre, and each note's tick from the start of the first bar.

    Args:
        notes: In order of time.
        given_metre: If None, the likeliest of `METRE_COSTS` is chosen.
        given_tempo: In quarter notes a minute. The grid bends with the singer around it.
        timing: How singers keep time.
    """
    metre_costs = {given_metre: 0.0} if given_metre else METRE_COSTS
    metres = tuple(metre_costs)
    if not notes:
        return metres[0], []
    grids = _grids(metres, timing.chances)
    usual = np.log(60 / QUARTER / (given_tempo or timing.usual_tempo))
    spread = timing.given_tempo_spread if given_tempo else timing.tempo_spread
    openings = [
        (downbeat + tick, usual + step * TEMPO_BIN, opening_cost)
        for metre, downbeat in zip(metres, grids.downbeats.tolist(), strict=True)
        for tick, opening_cost in opening_costs(metre, timing.chances).items()
        for step in range(-OPENING_BINS, OPENING_BINS + 1)
    ]
    # `pace` is the log of a tick's length, and `lag` how far the grid lies after the last onset.
    place, pace, cost = map(np.array, zip(*openings, strict=True))
    cost, lag = cost + 0.5 * ((pace - usual) / spread) ** 2, np.zeros(len(pace))
    first_ticks, trail, tails = grids.tick[place], [], timing.tail_weight
    recent = np.zeros((len(place), REACH_NOTES), dtype=np.int16)  # by the note's number, in a ring
    recent[:, 0], (lags, likeness) = place, find_repeats(notes)

    for number, (span, variance, time_gain, pace_gain) in enumerate(_gains(notes, timing), start=1):
        # Each reading tries the points of its grid that lie around the onset.
        tick_s, ahead_s = np.exp(pace), span - lag
        steps, costs = grids.next_steps(place, ahead_s / tick_s)
        errors = ahead_s - steps * tick_s
        costs += (tails + 1) / 2 * np.log(1 + errors**2 / (tails * variance))
        preference = min(span, timing.longest_preference_s) / timing.tempo_memory_s
        costs += cost + 0.5 * preference / spread**2 * (pace - usual) ** 2

        # The good choices become new readings.
        choices = np.flatnonzero(costs < costs.min(axis=0) + timing.choice_margin)
        parent = choices % len(place)
        step, error, cost = steps.take(choices), errors.take(choices), costs.take(choices)
        place = grids.advance(place[parent], step)
        if likeness[number]:
            repeats = place == recent[parent, (number - lags[number]) % REACH_NOTES]
            cost -= timing.repeat_bonus * likeness[number] * repeats
        limit = timing.wild_error * variance**0.5
        pace = pace[parent] + pace_gain * error.clip(-limit, limit)

        kept = grids.survivors(place, pace, cost, timing.beam)
        place, pace, cost, parent = place[kept], pace[kept], cost[kept], parent[kept]
        lag, recent = (time_gain - 1) * error[kept], recent.take(parent, axis=0)
        recent[:, number % REACH_NOTES] = place
        trail.append((parent.astype(np.int16), step[kept].astype(np.int32)))

    # Songs end on a strong beat.
    sizes = np.array([metre.sizes[:SUBDIVISION] for metre in metres])[grids.metre[place]]
    cost += timing.weak_ending_cost * (grids.tick[place, None] % sizes > 0).sum(axis=1)
    # Were the metres' costs fixed, a long song's small biases would add up and outweigh them.
    times_counted = 1 + len(notes) / timing.metre_memory_notes
    cost += np.array(list(metre_costs.values()))[grids.metre[place]] * times_counted
    best = int(cost.argmin())
    chosen, lengths = metres[grids.metre[place[best]]], []
    for parents, steps_taken in reversed(trail):
        lengths.append(int(steps_taken[best]))
        best = parents[best]
    return chosen, np.cumsum([first_ticks[best], *reversed(lengths)]).tolist()
