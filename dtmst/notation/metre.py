"""A time signature, the grid that it lays over a bar, and how likely each rhythm is on that grid.

After a note, every later point of the grid in turn has a chance of starting the next one.
The chance is high on strong points, and on the point to which a note off the beat leads.

Costs are in nats. The numbers here were set by hand on SingReal's development files and on the
songs in `tests/songs.py`.
"""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from dtmst.errors import UsageError
from dtmst.notes import Floats

QUARTER = 24  # ticks: the fewest that hold both thirty-second notes and triplets
BAR, HALF_BAR, BEAT, DIVISION, SUBDIVISION, FINEST = range(6)  # the levels of the grid
LONG_WAIT_COST = 1.8  # for any wait of over a bar
SPAN_BARS = 3  # how far the table of steps reaches


@dataclass(frozen=True)
class Metre:
    """A time signature. All the lengths that it gives are in ticks."""

    count: int
    unit: int

    @classmethod
    def parse(cls, text: object) -> "Metre":
        match = re.fullmatch(r"([2-9]|1[0-2])/([248])", str(text).strip())
        if not match:
            raise UsageError(f"the metre must be like 3/4 or 6/8, from 2/2 to 12/8, not {text!r}")
        return cls(int(match[1]), int(match[2]))

    def __str__(self) -> str:
        return f"{self.count}/{self.unit}"

    @cached_property
    def is_compound(self) -> bool:
        return self.count in (6, 9, 12) and self.unit > 2

    @cached_property
    def bar(self) -> int:
        return self.count * 4 * QUARTER // self.unit

    @cached_property
    def beat(self) -> int:
        return self.bar // self.count * (3 if self.is_compound else 1)

    @cached_property
    def half_bar(self) -> int:
        """The whole bar, unless it has a second strong beat."""
        return self.bar // 2 if self.bar == 4 * self.beat else self.bar

    @cached_property
    def divisions(self) -> tuple[int, int, int]:
        """The beat's first three: in 4/4, an eighth, a sixteenth and a thirty-second."""
        first = self.beat // (3 if self.is_compound else 2)
        return first, first // 2, max(first // 4, 3)

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        """The ticks between the points of each level, from `BAR` to `FINEST`."""
        return self.bar, self.half_bar, self.beat, *self.divisions

    @cached_property
    def triplet(self) -> int:
        return self.beat // 3

    def count_in(self, ticks: int) -> int:
        """The upper number of the signature for a bar of this length."""
        return ticks * self.count // self.bar

    def is_triplet(self, tick: int) -> bool:
        return tick % self.divisions[-1] != 0


def swung(ticks: ArrayLike, metre: Metre) -> Floats:
    """When these ticks sound, if the first half of each beat lasts twice as long as the second."""
    beats, inside = np.divmod(np.asarray(ticks) / metre.beat, 1)
    return np.asarray(metre.beat * (beats + np.interp(inside, [0, 1 / 2, 1], [0, 2 / 3, 1])))


@dataclass(frozen=True)
class Chances:
    """That the next note starts here, if it has not yet. The names are those of 4/4."""

    beat_after: tuple[float, ...] = (0.62, 0.64, 0.94)  # a note on the bar, half bar or weak beat
    eighth_after: tuple[float, ...] = (0.16, 0.24, 0.22)
    beat_in_long_note: tuple[float, ...] = (0.82, 0.52, 0.37)  # by that beat's own strength
    eighth_in_long_note: float = 0.18
    resolving: float = 0.8  # the point to which a note off the beat leads
    eighth_after_syncopation: float = 0.6
    second_sixteenth: float = 0.01
    fourth_sixteenth: float = 0.04
    dotted_sixteenth: float = 0.09
    thirty_second: float = 0.001
    triplet: float = 0.012
    stray_triplet: float = 0.0012  # one whose group does not open with the note before it
    off_beat_after_triplet: float = 0.01
    compound_eighths: tuple[float, ...] = (0.25, 0.6)  # the beat's second and third

    # Where in its bar a song begins. These are costs.
    downbeat_opening: float = 0.6
    beat_pick_up: float = 1.6
    eighth_pick_up: float = 2.3
    other_beat_opening: float = 3.0
    other_eighth_opening: float = 4.5


def _level(metre: Metre, tick: int) -> int:
    return [tick % size for size in metre.sizes].index(0)


def _triplet_chance(metre: Metre, last: int, tick: int, chances: Chances) -> float:
    if last // metre.beat < tick // metre.beat:
        return chances.stray_triplet
    if last % metre.triplet:  # a beat is divided in two or in three, never both
        return 0
    if metre.is_triplet(last):
        return chances.resolving
    return chances.triplet if tick - last == metre.triplet else chances.stray_triplet


def _chance(metre: Metre, last: int, tick: int, chances: Chances) -> float:
    same_beat = last // metre.beat == tick // metre.beat
    if metre.is_triplet(tick):
        return _triplet_chance(metre, last, tick, chances)
    if metre.is_triplet(last):
        if same_beat:
            return 0
        return chances.off_beat_after_triplet if tick % metre.beat else chances.resolving
    level, last_level, length = _level(metre, tick), _level(metre, last), tick - last
    if level < last_level > BEAT and length == metre.sizes[last_level]:
        return chances.resolving
    if level == FINEST:
        return chances.thirty_second
    if level == SUBDIVISION:
        if not same_beat or tick % metre.beat < metre.divisions[0]:
            return chances.second_sixteenth
        return chances.dotted_sixteenth if last_level <= BEAT else chances.fourth_sixteenth
    if level == DIVISION:
        if metre.is_compound:
            return chances.compound_eighths[tick % metre.beat // metre.divisions[0] - 1]
        if same_beat:
            return chances.eighth_after[min(last_level, BEAT)]
        syncopated = last_level > BEAT and length <= metre.beat
        return chances.eighth_after_syncopation if syncopated else chances.eighth_in_long_note
    if length <= metre.beat:
        return chances.beat_after[min(last_level, BEAT)]
    return chances.beat_in_long_note[level]


def step_costs(metre: Metre, chances: Chances) -> Floats:
    """Indexed by the last note's tick in its bar, and the next note's tick from that bar's start.

    The last of the `SPAN_BARS` bars stands for every later one.
    """
    costs = np.full((metre.bar, SPAN_BARS * metre.bar), np.inf)
    ticks = np.arange(SPAN_BARS * metre.bar)
    grid = ticks[(ticks % metre.divisions[-1] == 0) | (ticks % metre.triplet == 0)]
    in_bar = grid[grid < metre.bar].tolist()
    long_after = np.tile([_chance(metre, -2 * metre.bar, t, chances) for t in in_bar], SPAN_BARS)
    for index, last in enumerate(in_bar, start=1):
        later = grid[index:]
        near = [
            _chance(metre, last, t, chances) for t in later[later <= last + metre.beat].tolist()
        ]
        starts = np.concatenate([near, long_after[index + len(near) :]])
        waiting = np.log1p(-starts) - np.log1p(-starts).cumsum()
        # Were long rests to cost more and more, it would pay to miscount them.
        waiting = np.minimum(waiting, waiting[len(in_bar) - 1] + LONG_WAIT_COST)
        with np.errstate(divide="ignore"):
            costs[last, later] = waiting - np.log(starts)
    return costs


def opening_costs(metre: Metre, chances: Chances) -> dict[int, float]:
    """By the tick at which a song begins: mostly on the downbeat, or with a short pick-up."""
    half_beat = metre.divisions[0]
    costs = {
        tick: chances.other_eighth_opening if tick % metre.beat else chances.other_beat_opening
        for tick in range(0, metre.bar, half_beat)
    }
    return costs | {
        metre.bar - half_beat: chances.eighth_pick_up,
        metre.bar - metre.beat: chances.beat_pick_up,
        0: chances.downbeat_opening,
    }
