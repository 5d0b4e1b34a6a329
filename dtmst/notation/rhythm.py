"""From onsets in seconds to ticks on a beat grid that follows the singer.

A beam search over readings of the rhythm. A reading pays for how rare its rhythm is and for how
far each onset lies from where its own Kalman filter of time and tempo expected it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dtmst.notation.metre import QUARTER, SPAN_BARS, Chances, Metre, opening_costs, step_costs
from dtmst.notes import Floats, Frames, Note

METRE_COSTS = {Metre(4, 4): 0.0, Metre(3, 4): 1.0, Metre(6, 8): 1.8}
TEMPO_BIN = 0.1  # of its logarithm; readings at one place in the bar merge within a bin
REACH_NOTES = 32
MOTIF_STEPS = 5
LENGTH_SPREAD = 0.25  # of the logarithm of a note's length
INTERVAL_SPREAD = 2.0  # semitones
ALIKE_WITHIN = 0.7  # the mean misfit of a step, where 1 is no likeness at all


@dataclass(frozen=True)
class Timing:
    """How singers keep time. Spreads are standard deviations; those of tempo are of its log."""

    onset_spread_s: float = 0.022
    interval_spread: float = 0.05  # as a share of the interval
    rest_spread: float = 0.22  # as a share of the silence: rests are seldom counted out
    tempo_drift: float = 0.03  # in a second
    usual_tempo: float = 125.0
    tempo_spread: float = 0.3
    tempo_memory_s: float = 3.0  # the preference for a usual tempo counts again this often
    given_tempo_spread: float = 0.06
    tail_weight: float = 4.0  # Student's degrees of freedom: some onsets are plain wrong
    metre_memory_notes: float = 40.0
    repeat_bonus: float = 1.4
    weak_ending_cost: float = 0.6  # for each level below the downbeat
    chances: Chances = field(default_factory=Chances)
    beam: int = 24  # readings kept for each metre


def find_repeats(notes: Sequence[Note]) -> tuple[Frames, Floats]:
    """For each note: how many notes ago its motif was last sung, and how alike, from 0 to 1."""
    lengths = np.log(np.diff([note.onset for note in notes]).clip(0.02)) / LENGTH_SPREAD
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
    time, cross, tempo = timing.onset_spread_s**2, 0.0, (0.7 * TEMPO_BIN) ** 2
    gains = []
    for note, following in pairwise(notes):
        span = following.onset - note.onset
        rest = max(following.onset - note.offset, 0)
        tempo += timing.tempo_drift**2 * min(span, 5)
        time += 2 * span * cross + span**2 * (tempo + timing.interval_spread**2)
        time += (timing.rest_spread * rest) ** 2
        cross += span * tempo
        variance = time + timing.onset_spread_s**2
        gains.append((span, variance, time / variance, cross / variance))
        kept = 1 - time / variance
        time, cross, tempo = time * kept, cross * kept, tempo - cross**2 / variance
    return gains


class _Grids:
    """The metres' tables side by side, so that one array holds the readings of all."""

    def __init__(self, metres: Sequence[Metre], chances: Chances) -> None:
        self.bars = np.array([metre.bar for metre in metres])
        self.sizes = np.array(
            [(m.bar, m.half_bar, m.beat, *m.divisions, m.triplet) * 2 for m in metres]
        )
        self.upward = np.arange(self.sizes.shape[1]) >= self.sizes.shape[1] // 2
        longest = self.bars.max()
        self.costs = np.full((len(metres), longest, SPAN_BARS * longest), np.inf)
        for costs, metre in zip(self.costs, metres, strict=True):
            costs[: metre.bar, : SPAN_BARS * metre.bar] = step_costs(metre, chances)

    def next_ticks(self, metre: Frames, tick: Frames, heard: Floats) -> tuple[Frames, Floats]:
        """On every level, the points before and after `heard` that follow `tick`, with costs."""
        sizes, bar = self.sizes[metre], self.bars[metre, None]
        points = (heard[:, None] / sizes).astype(np.intp) + self.upward
        targets = sizes * np.maximum(points, (tick[:, None] / sizes).astype(np.intp) + 1)
        folded = np.minimum(targets, targets % bar + (SPAN_BARS - 1) * bar)
        return targets, self.costs[metre[:, None], tick[:, None], folded]


def _survivors(cost: Floats, metre: Frames, state: Frames, beam: int) -> Frames:
    """The cheapest reading in each state, and of those the cheapest few in each metre."""
    order = cost.argsort()
    order = order[np.sort(np.unique(state[order], return_index=True)[1])]
    ranks = (metre[order, None] == np.arange(len(METRE_COSTS))).cumsum(axis=0)
    return np.compress(ranks[np.arange(len(order)), metre[order]] <= beam, order)


def find_rhythm(
    notes: Sequence[Note], given_metre: Metre | None, given_tempo: float | None, timing: Timing
) -> tuple[Metre, list[int]]:
    """The metre, and each note's tick from the start of the first bar."""
    metres = {given_metre: 0.0} if given_metre else METRE_COSTS
    if not notes:
        return next(iter(metres)), []
    grids = _Grids(list(metres), timing.chances)
    usual = np.log(60 / QUARTER / (given_tempo or timing.usual_tempo))
    spread = timing.given_tempo_spread if given_tempo else timing.tempo_spread
    openings = [
        (number, start, usual + step * TEMPO_BIN, extra)
        for number, each in enumerate(metres)
        for start, extra in opening_costs(each).items()
        for step in range(-10, 11)
    ]
    # `pace` is the log of a tick's length, and `lag` how far the grid lies after the last onset.
    metre, tick, pace, cost = map(np.array, zip(*openings, strict=True))
    cost, lag = cost + 0.5 * ((pace - usual) / spread) ** 2, np.zeros(len(pace))
    first_ticks, trail = tick, []
    recent = np.zeros((len(tick), REACH_NOTES), dtype=np.int16)  # by the note's number, in a ring
    recent[:, 0], (lags, likeness) = tick, find_repeats(notes)

    for number, (span, variance, time_gain, pace_gain) in enumerate(_gains(notes, timing), start=1):
        tick_s, ahead_s = np.exp(pace), span - lag
        targets, costs = grids.next_ticks(metre, tick, tick + ahead_s / tick_s)
        steps = targets - tick[:, None]
        errors = ahead_s[:, None] - steps * tick_s[:, None]
        tails = timing.tail_weight
        costs += (tails + 1) / 2 * np.log1p(errors**2 / (tails * variance))
        cost += 0.5 * ((pace - usual) / spread) ** 2 * min(span, 2) / timing.tempo_memory_s
        costs += cost[:, None]

        reading, choice = np.nonzero(costs < costs.min(axis=1, keepdims=True) + 6)
        metre, error = metre[reading], errors[reading, choice]
        tick, cost = targets[reading, choice] % grids.bars[metre], costs[reading, choice]
        repeats = tick == recent[reading, (number - lags[number]) % REACH_NOTES]
        cost -= timing.repeat_bonus * likeness[number] * repeats
        limit = 2.5 * variance**0.5  # a wild onset says nothing of the tempo
        pace = pace[reading] + pace_gain * error.clip(-limit, limit)
        state = (np.rint(pace / TEMPO_BIN).astype(np.intp) * 1024 + tick) * len(metres) + metre
        kept = _survivors(cost, metre, state, timing.beam)
        metre, tick, pace, cost = metre[kept], tick[kept], pace[kept], cost[kept]
        lag, recent = (time_gain - 1) * error[kept], recent[reading[kept]]
        recent[:, number % REACH_NOTES] = tick
        trail.append((reading[kept].astype(np.int16), steps[reading, choice][kept].astype("i4")))

    # Songs end on a strong beat.
    weakness = (tick[:, None] % grids.sizes[metre, :4] > 0).sum(axis=1)
    cost += timing.weak_ending_cost * weakness
    # Were the metres' costs fixed, a long song's small biases would add up and outweigh them.
    cost += np.array(list(metres.values()))[metre] * (1 + len(notes) / timing.metre_memory_notes)
    best = int(cost.argmin())
    chosen, lengths = list(metres)[metre[best]], []
    for parents, steps in reversed(trail):
        lengths.append(int(steps[best]))
        best = parents[best]
    return chosen, np.cumsum([first_ticks[best], *reversed(lengths)]).tolist()
