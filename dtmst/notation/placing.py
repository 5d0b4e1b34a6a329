"""Notes on a grid that holds still: those that were edited, and a choir's passing notes.

A start or an end that was not edited keeps its tick.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count, pairwise
from typing import Any, TypeAlias

import numpy as np

from dtmst.music.metre import Metre, Ticks, swung
from dtmst.music.score import LAST_TICK, Score, WrittenNote, stored_times
from dtmst.notation.tempo import LEGATO_S
from dtmst.notation.together import Pulse
from dtmst.notes import Note

# These were set by hand. Costs are in nats.
SPREAD_S = 0.04  # of an edited time around the point that is meant
SNAPPED_S = 0.002  # a time this near to a point was put there on purpose
POINT_COSTS, TRIPLET_COST = (0.0, 0.3, 1.5, 4.5), 3.0  # a beat and its divisions; a third of it
PASSING_PLAINNESS = 2.0  # times those, for a note that few voices sing; tuned on hymns
PUSH_COST = 50.0  # for a note that the one before it crowds off its points
KEPT_PATHS = 16

Costs: TypeAlias = dict[Ticks, float]


def _is_point(tick: Ticks, metre: Metre) -> bool:
    return not metre.is_triplet(tick) or tick % metre.triplet == 0


def _agree(tick: Ticks, other: Ticks, metre: Metre) -> bool:
    """A beat is divided in two or in three, never both."""
    (beat, inside), (other_beat, other_inside) = divmod(tick, metre.beat), divmod(other, metre.beat)
    divide_one_beat = beat == other_beat and inside and other_inside
    return not divide_one_beat or metre.is_triplet(tick) == metre.is_triplet(other)


def _costs_near(time: float, grid: Score, spread_s: float | None = None) -> Costs:
    """Of a time that was edited, or else of a passing note that was sung with this spread."""
    metre, timing, first = grid.metre, grid.tempo_map, grid.bars[0].start
    heard = max(round(float(timing.ticks_at(time))), first)
    near = range(max(heard - metre.beat // 2, first), heard + metre.beat // 2 + 1)
    points = [tick for tick in near if _is_point(tick, metre)]
    straight_s = np.abs(timing.seconds_at(points) - time)
    sung_s = np.abs(timing.seconds_at(swung(points, metre)) - time) if grid.swings else straight_s
    sizes = dict(zip((metre.beat, *metre.divisions), POINT_COSTS, strict=True))
    costs: Costs = {}
    for tick, straight, sung in zip(points, straight_s, sung_s, strict=True):
        own = next((cost for size, cost in sizes.items() if tick % size == 0), TRIPLET_COST)
        if spread_s:
            costs[tick] = PASSING_PLAINNESS * own + float(sung / spread_s) ** 2 / 2
        else:
            costs[tick] = -1.0 if straight < SNAPPED_S else own + float(sung / SPREAD_S) ** 2 / 2
    return costs


def _cheapest_starts(choices: Sequence[Costs], metre: Metre, refund: float = 0.0) -> list[Ticks]:
    """A tick of its own for each note, in order, by a beam search.

    Two notes that have no choice were not edited, and so agree however they divide their beat.
    A note that goes on with a triplet gets a `refund`.
    """
    paths: list[tuple[float, Ticks, Any]] = [(0.0, -1, None)]  # cost, last tick, the path before
    for earlier, costs in pairwise([{}, *choices]):
        ahead: dict[Ticks, tuple[float, Ticks, Any]] = {}
        are_kept = len(earlier) <= len(costs) == 1
        for path in paths:
            total, last, _ = path
            later = (n for n in count(int(last) + 1) if _is_point(n, metre))
            free = {
                n: c for n, c in costs.items() if n > last and (are_kept or _agree(last, n, metre))
            }
            free = free or {next(n for n in later if _agree(last, n, metre)): PUSH_COST}
            for tick, cost in free.items():
                cost -= refund * (tick - last == metre.triplet == last % metre.beat)
                if tick not in ahead or total + cost < ahead[tick][0]:
                    ahead[tick] = total + cost, tick, path
        paths = sorted(ahead.values(), key=lambda path: path[:2])[:KEPT_PATHS]
    starts, (_, tick, before) = [], paths[0]
    while before:
        starts.append(tick)
        _, tick, before = before
    return starts[::-1]


def starts_in_each_voice(
    notes: Sequence[Note], places: Sequence[int], pulse: Pulse, firm: Sequence[int], grid: Score
) -> list[int]:
    """The tick of each note, on the grid that has the firm notes of the pulse at the ticks `firm`.

    A passing note may yet join a chord, where its own voice leaves room for that.
    """
    ticks, spreads_s = iter(firm), np.hypot(pulse.spreads_s, SPREAD_S)
    choices: list[Costs] = [
        _costs_near(note.onset, grid, spread_s) if is_passing else {next(ticks): 0.0}
        for note, spread_s, is_passing in zip(pulse.notes, spreads_s, pulse.is_passing, strict=True)
    ]
    lines: dict[str | None, list[Costs]] = {}
    for note, place in zip(notes, places, strict=True):
        lines.setdefault(note.voice, []).append(choices[place])
    refund = PASSING_PLAINNESS * TRIPLET_COST
    starts = {v: iter(_cheapest_starts(line, grid.metre, refund)) for v, line in lines.items()}
    return [int(next(starts[note.voice])) for note in notes]


def _can_end(tick: Ticks, start: Ticks, limit: Ticks, metre: Metre) -> bool:
    """`limit` is the next note's start, or else `LAST_TICK`."""
    fits_beats = _agree(tick, start, metre) and _agree(tick, limit, metre)
    return start < tick <= limit and _is_point(tick, metre) and fits_beats


def _sung_end(note: Note, start: Ticks, limit: Ticks, grid: Score) -> Ticks:
    """Where an edited end is written."""
    metre = grid.metre
    costs = _costs_near(np.clip(note.offset, *grid.tempo_map.seconds_at([start, limit])), grid)
    fitting = (tick for tick in costs if _can_end(tick, start, limit, metre))
    next_beat = start - start % metre.beat + metre.beat
    return min(fitting, key=costs.__getitem__, default=min(next_beat, limit))


def _keeps(tick: Ticks, grid: Score) -> bool:
    """When the beats have been moved, a triplet may lie where no one would write it."""
    return grid.is_published or _is_point(tick, grid.metre)


def _linked(old: WrittenNote, note: Note) -> WrittenNote:
    place = old.place if old.pitch == note.semitone else None
    old = replace(old, pitch=note.semitone, lyric=note.lyric, place=place)
    return replace(old, sung=note, is_spoken=note.is_spoken)


def place_line(notes: Sequence[Note], grid: Score) -> tuple[WrittenNote, ...]:
    """One voice's notes, which are in order and do not overlap. They may come from another part."""
    times, own = list(map(stored_times, notes)), grid.line(notes[0].voice) if notes else ()
    edges = [tick for old in own for tick in (old.start, old.end)]
    is_sound = edges == sorted(edges) and all(_keeps(tick, grid) for tick in edges)
    is_sound &= all(old.start < old.end for old in own)
    if is_sound and times == [old.sung and stored_times(old.sung) for old in own]:
        return tuple(map(_linked, own, notes))

    known = {stored_times(old.sung): old for old in (*grid.notes, *own) if old.sung}
    by_onset, by_offset = ({span[n]: old for span, old in known.items()} for n in (0, 1))
    kept = [known.get(span) or by_onset.get(span[0]) for span in times]
    choices = [
        {old.start: 0.0} if old and _keeps(old.start, grid) else _costs_near(note.onset, grid)
        for note, old in zip(notes, kept, strict=True)
    ]
    written = []
    spans = pairwise([*_cheapest_starts(choices, grid.metre), LAST_TICK])
    for n, (note, (start, limit)) in enumerate(zip(notes, spans, strict=True)):
        ended = known.get(times[n]) or by_offset.get(times[n][1])
        is_legato = n + 1 < len(notes) and notes[n + 1].onset - note.offset < LEGATO_S
        follows_an_edit = is_legato and not kept[n + 1]
        fits = ended and _can_end(ended.end, start, limit, grid.metre)
        fits = fits or (ended and grid.is_published and start < ended.end <= limit)
        if ended and fits and not follows_an_edit:
            end, has_fermata = ended.end, ended.has_fermata
        else:
            end, has_fermata = limit if is_legato else _sung_end(note, start, limit, grid), False
        old = kept[n] or WrittenNote(start, end, note.semitone)
        written.append(_linked(replace(old, start=start, end=end, has_fermata=has_fermata), note))
    return tuple(written)
