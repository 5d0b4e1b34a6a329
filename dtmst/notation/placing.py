"""Edited notes on a grid that holds still. A start or an end that was not edited keeps its tick."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count, pairwise
from typing import Any, TypeAlias

import numpy as np

from dtmst.music.metre import Metre, swung
from dtmst.notation.grid import BeatGrid
from dtmst.notation.score import WrittenNote
from dtmst.notation.tempo import LEGATO_S
from dtmst.notes import Note
from dtmst.settings import check_range

# These were set by hand. Costs are in nats.
SPREAD_S = 0.04  # of an edited time around the point that is meant
SNAPPED_S = 0.002  # a time this near to a point was put there on purpose
POINT_COSTS, TRIPLET_COST = (0.0, 0.3, 1.5, 4.5), 3.0  # a beat and its divisions; a third of it
PUSH_COST = 50.0  # for a note that the one before it crowds off its points
KEPT_PATHS = 16
LAST_TICK = 10_000_000  # days of the fastest music

Costs: TypeAlias = dict[int, float]  # by tick


@dataclass(frozen=True)
class Place:
    """A note's sung times in seconds, and the ticks at which it was written."""

    onset: float
    offset: float
    start: int
    end: int
    has_fermata: bool = False

    def __post_init__(self) -> None:
        check_range(self, start=(0, LAST_TICK), end=(0, LAST_TICK))

    @classmethod
    def of(cls, note: WrittenNote) -> "Place":
        return cls(*_times(note.sung), int(note.start), int(note.end), bool(note.has_fermata))

    def moved(self, ticks: int) -> "Place":
        return replace(self, start=self.start + ticks, end=self.end + ticks)


def _times(note: Note) -> tuple[float, float]:
    """As files and messages give them."""
    return round(float(note.onset), 3), round(float(note.offset), 3)


def _is_point(tick: int, metre: Metre) -> bool:
    return not metre.is_triplet(tick) or tick % metre.triplet == 0


def _agree(tick: int, other: int, metre: Metre) -> bool:
    """A beat is divided in two or in three, never both."""
    (beat, inside), (other_beat, other_inside) = divmod(tick, metre.beat), divmod(other, metre.beat)
    divide_one_beat = beat == other_beat and inside and other_inside
    return not divide_one_beat or metre.is_triplet(tick) == metre.is_triplet(other)


def _costs_near(time: float, grid: BeatGrid, swings: bool) -> Costs:
    metre = grid.metre
    heard = max(round(float(grid.ticks(np.array(time)))), 0)
    near = range(max(heard - metre.beat // 2, 0), heard + metre.beat // 2 + 1)
    points = [tick for tick in near if _is_point(tick, metre)]
    straight_s = np.abs(grid.seconds(np.array(points)) - time)
    sung_s = np.abs(grid.seconds(swung(points, metre)) - time) if swings else straight_s
    sizes = dict(zip((metre.beat, *metre.divisions), POINT_COSTS, strict=True))
    costs = {}
    for tick, straight, sung in zip(points, straight_s, sung_s, strict=True):
        own = next((cost for size, cost in sizes.items() if tick % size == 0), TRIPLET_COST)
        costs[tick] = -1.0 if straight < SNAPPED_S else own + float(sung / SPREAD_S) ** 2 / 2
    return costs


def _cheapest_starts(choices: Sequence[Costs], metre: Metre) -> list[int]:
    """A tick of its own for each note, in order, by a beam search."""
    paths: list[tuple[float, int, Any]] = [(0.0, -1, None)]  # cost, last tick, the path before
    for costs in choices:
        ahead: dict[int, tuple[float, int, Any]] = {}
        for path in paths:
            total, last, _ = path
            later = (tick for tick in count(last + 1) if _is_point(tick, metre))
            free = {n: cost for n, cost in costs.items() if n > last and _agree(last, n, metre)}
            free = free or {next(n for n in later if _agree(last, n, metre)): PUSH_COST}
            for tick, cost in free.items():
                if tick not in ahead or total + cost < ahead[tick][0]:
                    ahead[tick] = total + cost, tick, path
        paths = sorted(ahead.values(), key=lambda path: path[:2])[:KEPT_PATHS]
    starts, (_, tick, before) = [], paths[0]
    while before:
        starts.append(tick)
        _, tick, before = before
    return starts[::-1]


def _can_end(tick: int, start: int, limit: int, metre: Metre) -> bool:
    fits_beats = _agree(tick, start, metre) and _agree(tick, limit, metre)
    return start < tick <= limit and _is_point(tick, metre) and fits_beats


def _sung_end(note: Note, start: int, limit: int, grid: BeatGrid, swings: bool) -> int:
    """Where an edited end is written. `limit` is the next note's start, or else `LAST_TICK`."""
    metre = grid.metre
    costs = _costs_near(np.clip(note.offset, *grid.seconds(np.array([start, limit]))), grid, swings)
    fitting = (tick for tick in costs if _can_end(tick, start, limit, metre))
    next_beat = start - start % metre.beat + metre.beat
    return min(fitting, key=costs.__getitem__, default=min(next_beat, limit))


def place_line(
    notes: Sequence[Note], grid: BeatGrid, places: Sequence[Place], swings: bool
) -> list[WrittenNote]:
    """One voice's notes, which are in order and do not overlap."""
    by_both = {(each.onset, each.offset): each for each in places}
    by_onset = {each.onset: each for each in places if _is_point(each.start, grid.metre)}
    by_offset = {each.offset: each for each in places}
    kept = [by_onset.get(_times(note)[0]) for note in notes]
    choices = [
        {place.start: 0.0} if place else _costs_near(note.onset, grid, swings)
        for note, place in zip(notes, kept, strict=True)
    ]
    written = []
    spans = pairwise([*_cheapest_starts(choices, grid.metre), LAST_TICK])
    for n, (note, (start, limit)) in enumerate(zip(notes, spans, strict=True)):
        place = by_both.get(_times(note)) or by_offset.get(_times(note)[1])
        is_legato = n + 1 < len(notes) and notes[n + 1].onset - note.offset < LEGATO_S
        follows_an_edit = is_legato and not kept[n + 1]
        if place and not follows_an_edit and _can_end(place.end, start, limit, grid.metre):
            written.append(WrittenNote(start, place.end, note, place.has_fermata))
        else:
            end = limit if is_legato else _sung_end(note, start, limit, grid, swings)
            written.append(WrittenNote(start, end, note))
    return written
