"""From onsets in seconds to ticks on a beat grid that follows the singer.

A beam search over readings of the rhythm. A reading pays for how rare its rhythm is, by a model
that has learnt from published songs, and for how far each onset lies from where its own Kalman
filter of time and tempo expected it.

Costs are in nats. The numbers here were tuned on SingReal's development files, on PJS and on the
songs in `tests/songs.py`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dtmst.music.metre import Metre
from dtmst.notation.clues import (
    BEAT_STEPS,
    BEFORE_START,
    REACH_NOTES,
    TARGETS,
    Tune,
    find_repeats,
    melody_clues,
    reading_clues,
)
from dtmst.notation.customs import in_customary_values
from dtmst.notation.learnt import rhythm_model
from dtmst.notation.styles import STYLES, Grids, Style, styles_in
from dtmst.notation.timing import FREE, Timing, intervals, steady_timing
from dtmst.notation.together import Pulse
from dtmst.notes import Floats, Indices

TEMPO_BIN = 0.1  # of its logarithm; readings at one place in the bar merge within a bin
OPENING_BINS = 9  # the search begins with so many tempi on either side of the usual one
TEMPO_BINS = 64  # tempi this many bins apart, a factor of 600, are never in the beam together
RING = REACH_NOTES + 2  # so many positions does a reading remember

RHYTHM_WEIGHT = 0.85
REPEAT_COST, REPEAT_NOTES = 1.5, 2.5  # for each note that returns off its place, up to so many
PICK_UP_COSTS = (1.4, 2.6)  # within the last beat, and before it
# Were these two preferences fixed, a long song's small biases would add up and outweigh them.
STYLE_MEMORY_NOTES = 40.0  # that for a style counts again this often
TEMPO_MEMORY_S, LONGEST_PREFERENCE_S = 3.0, 2.0  # that for a tempo, and its most for one interval

BEAM, OPENING_NOTES = 16, 16  # readings kept for each style; it is wider while all is in doubt
# How far a reading may lie behind the best of its style, of all styles, and of another search.
MARGIN, STYLE_MARGIN, RIVAL_MARGIN = 8.0, 14.0, 12.0
CLOSE_COST, FEWEST_READINGS = 6.0, 3  # further behind the best, the beam narrows towards so few


class Rhythm(NamedTuple):
    metre: Metre
    starts: list[int]  # of each note, in ticks from the start of the first bar
    swings: bool = False


class _Reading(NamedTuple):
    style: Style
    positions: Indices
    costs: list[float]  # the lowest of the search, after each interval
    likely_styles: list[Style]  # its own, and those that came close


class _Beam(NamedTuple):
    """Each array has a row for each reading."""

    style: Indices
    recent: Indices  # the positions of the last notes, by their number, in a ring
    state: Floats  # the rhythm model's
    pace: Floats
    lag: Floats  # the seconds by which the grid lies after the last onset
    cost: Floats


def _survivors(style: Indices, place: Indices, pace: Floats, cost: Floats, count: int) -> Indices:
    """The cheapest reading at each place and tempo, and of those up to `count` for each style."""
    order = np.lexsort((cost, style))
    tempo = np.rint(pace / TEMPO_BIN).astype(np.intp) % TEMPO_BINS
    states = (place * TEMPO_BINS + tempo) * len(STYLES) + style
    order = order[np.sort(np.unique(states[order], return_index=True)[1])]
    ranks = np.arange(len(order)) - style[order].searchsorted(style[order])
    widths = count * np.exp(1 - (cost[order] - cost.min()) / CLOSE_COST)
    return np.asarray(order[ranks < widths.clip(FEWEST_READINGS, count)])


def _repeat_stakes(lags: Indices, likeness: Floats) -> Floats:
    """What each note pays if it is off its place. A long repeat is only one piece of evidence."""
    repeats = np.split(likeness, 1 + np.flatnonzero(np.diff(lags)))
    shares = [each * REPEAT_NOTES / max(each.sum(), REPEAT_NOTES) for each in repeats]
    return np.asarray(REPEAT_COST * np.concatenate(shares))


class _Search:
    def __init__(
        self, pulse: Pulse, styles: Sequence[Style], tempo: float | None, timing: Timing
    ) -> None:
        tune = Tune.of(pulse.notes)
        self._styles, self._grids, self._timing = styles, Grids(styles, tempo), timing
        self._intervals = list(intervals(tune, timing, pulse.spreads_s))
        self._paid = 0.0  # by every reading; the rest is small enough for single precision
        self._lags, self._likeness = find_repeats(tune)
        self._stakes = _repeat_stakes(self._lags, self._likeness)
        self._clues = melody_clues(tune, self._likeness)
        self._trail: list[tuple[Indices, Indices]] = []  # each reading's parent and position

    def _rhythm_costs(self, beam: _Beam, number: int) -> tuple[Floats, Floats]:
        """Of each target for this note, as (reading, target), and the model's new states."""
        pair = np.array([number - 1, number])
        earlier = beam.recent[:, (pair - self._lags[number]) % RING] * (self._likeness[number] > 0)
        feels, recent = self._grids.feels[beam.style], beam.recent[:, (pair - 1) % RING]
        log_chances, state = rhythm_model()(
            reading_clues(feels, recent, earlier), self._clues[number], beam.state
        )
        costs = self._grids.writing_costs[beam.style] - RHYTHM_WEIGHT * log_chances
        return costs, state

    def _repeat_costs(self, beam: _Beam, number: int) -> Floats:
        """A motif returns at its place in the bar, or less often half a bar from there.

        The rhythm model is told where a motif returns, so it never pays for that itself.
        """
        now, then = (beam.recent[:, n % RING] for n in (number, number - self._lags[number]))
        bar = self._grids.bar[beam.style]
        off = (now - then) % bar
        return np.asarray(self._stakes[number] * ((off > 0) - 0.5 * (2 * off == bar)))

    def _open(self) -> _Beam:
        """The likely places for the first note, each at every tempo."""
        grids, count = self._grids, len(self._grids.bar)
        recent, nothing = np.full((count, RING), BEFORE_START), np.zeros(count)
        start = _Beam(np.arange(count), recent, rhythm_model().start(count), *[nothing] * 3)
        costs, state = self._rhythm_costs(start, 0)
        positions = TARGETS + BEFORE_START
        costs = np.where((positions >= 0) & (positions < grids.bar[:, None]), costs, np.inf)
        is_likely = costs < costs.min(axis=1, keepdims=True) + MARGIN / 2
        tempi = TEMPO_BIN * np.arange(-OPENING_BINS, OPENING_BINS + 1)
        style, target, tempo = np.nonzero(is_likely[..., None].repeat(len(tempi), axis=2))
        pace, recent = grids.usual_pace[style] + tempi[tempo], recent[style]
        recent[:, 0] = positions[target]
        self._trail.append((style, positions[target]))
        cost = costs[style, target] + grids.tempo_costs(style, pace) + grids.cost[style]
        is_long = positions[target] < grids.bar[style] - BEAT_STEPS
        cost += np.take(PICK_UP_COSTS, is_long * 1) * (positions[target] > 0)
        return _Beam(style, recent, state[style], pace, 0 * pace, cost)

    def _advance(self, beam: _Beam, number: int) -> _Beam:
        grids, timing, style = self._grids, self._timing, beam.style
        span, variance, time_gain, pace_gain = self._intervals[number - 1]
        preference = min(span, LONGEST_PREFERENCE_S) / TEMPO_MEMORY_S
        so_far = beam.cost + preference * grids.tempo_costs(style, beam.pace)
        so_far += grids.cost[style] / STYLE_MEMORY_NOTES
        so_far += self._repeat_costs(beam, number - 1)
        self._paid += so_far.min()

        # Each reading tries every target.
        beat, step = np.divmod(beam.recent[:, (number - 1) % RING], BEAT_STEPS)
        beat_s, heard_s = np.exp(beam.pace).astype("f"), (span - beam.lag).astype("f")
        ahead, skipped = grids.beats_ahead(style, step, heard_s / beat_s)
        errors = heard_s[:, None] - ahead * beat_s[:, None]
        costs, state = self._rhythm_costs(beam, number)
        costs += timing.costs(errors, variance)
        costs += (so_far - so_far.min()).astype("f")[:, None]

        # The good choices become new readings.
        best = np.full(len(grids.bar), np.inf)
        np.minimum.at(best, style, costs.min(axis=1))
        limits = np.minimum(best + MARGIN, best.min() + STYLE_MARGIN)
        chosen = parent, target = np.nonzero(costs < limits[style, None])
        position = (beat[parent] + skipped[chosen].astype(np.intp)) * BEAT_STEPS + TARGETS[target]
        style, error, cost = style[parent], errors[chosen], costs[chosen]
        limit = timing.wild_error * variance**0.5
        pace = beam.pace[parent] + pace_gain * error.clip(-limit, limit)

        count = BEAM * min(1 + OPENING_NOTES // number, 4)
        kept = _survivors(style, position % grids.bar[style], pace, cost, count)
        parent, recent = parent[kept], beam.recent[parent[kept]]
        recent[:, number % RING] = position[kept]
        self._trail.append((parent.astype(np.int16), position[kept].astype(np.int32)))
        lag = (time_gain - 1) * error[kept]
        return _Beam(style[kept], recent, state[parent], pace[kept], lag, cost[kept])

    def best_reading(self, rival: _Reading | None = None) -> _Reading:
        """The `rival` is returned if it is cheaper, or as soon as it leads by far."""
        beam, costs = self._open(), []
        for number in range(1, len(self._clues)):
            beam = self._advance(beam, number)
            costs.append(self._paid + beam.cost.min())
            if rival and costs[-1] > rival.costs[number - 1] + RIVAL_MARGIN:
                return rival
        if rival and rival.costs[-1] <= costs[-1]:
            return rival
        best = reading = beam.cost.argmin()
        backwards = []
        for parents, positions in reversed(self._trail):
            backwards.append(positions[reading])
            reading = parents[reading]
        close = set(beam.style[beam.cost < beam.cost[best] + MARGIN / 2].tolist())
        style, likely = self._styles[beam.style[best]], [self._styles[n] for n in sorted(close)]
        return _Reading(style, np.array(backwards[::-1], dtype=np.intp), costs, likely)


def find_rhythm(pulse: Pulse, metre: Metre | None, tempo: float | None) -> Rhythm:
    """The likeliest reading.

    Args:
        pulse: The notes of one singer, or the chords of several.
        metre: If None, that of the likeliest of `STYLES` is chosen.
        tempo: In quarter notes a minute. The grid bends with the singer around it.
    """
    notes, styles = pulse.notes, styles_in(metre, pulse.voices)
    if len(notes) < 2:
        return Rhythm(styles[0].metre, [0] * len(notes))
    best = _Search(pulse, styles, tempo, FREE).best_reading()
    if timing := steady_timing(Tune.of(notes), best.positions):
        best = _Search(pulse, best.likely_styles, tempo, timing).best_reading(rival=best)
    starts = best.positions * best.style.metre.beat // BEAT_STEPS
    if tempo is None and best.style.feel == STYLES[0].feel:
        starts = in_customary_values(notes, starts)
    return Rhythm(best.style.metre, starts.tolist(), best.style.swings)
