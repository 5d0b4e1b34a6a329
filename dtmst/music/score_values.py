"""A score as the plain values of JSON, which the server calls a `grid`.

Bar lines and marks are counted in beats of the first metre, from 0, and notes in ticks.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from dtmst.errors import UsageError
from dtmst.music.harte import NO_CHORD, Harmony
from dtmst.music.key import Key
from dtmst.music.metre import WHOLE, Metre, Ticks, exact_ticks
from dtmst.music.score import (
    CLEFS,
    LAST_TICK,
    LATEST_S,
    MOST_PARTS,
    TEMPI,
    Bar,
    Score,
    TempoMap,
    WrittenNote,
    WrittenPart,
    bars_from,
    stored_times,
)
from dtmst.notes import Note
from dtmst.settings import check_range, parse_settings

# These were set by hand, far beyond music.
EARLIEST_S, SHORTEST_BEAT_S = -3600, 0.005


@dataclass(frozen=True)
class _Mark:
    """It has one of the values."""

    beat: float
    key: str = ""
    tempo: float = 0.0
    metre: str = ""
    label: str = ""
    time: float = 0.0


@dataclass(frozen=True)
class _Part:
    name: str | None = None
    clef: str | None = None


@dataclass(frozen=True)
class _Place:
    """A written note. `onset` and `offset` are the times at which it was sung."""

    start: float
    end: float
    pitch: int = 0
    lyric: str | None = None
    has_fermata: bool = False
    place: int | None = None
    verses: tuple[str | None, ...] = ()
    part: int = 0
    onset: float | None = None
    offset: float | None = None


@dataclass(frozen=True)
class _Grid:
    metre: str
    tempo: float
    beats: tuple[float, ...]  # in seconds
    bar_lines: tuple[float, ...]
    keys: tuple[_Mark, ...]
    tempo_marks: tuple[_Mark, ...]
    places: tuple[_Place, ...] = ()
    swings: bool = False
    is_free: bool = False
    parts: tuple[_Part, ...] = (_Part(),)
    metres: tuple[_Mark, ...] = ()  # of the bars that are longer, or not as `bars_from` has them
    times: tuple[_Mark, ...] = ()  # of the changes of tempo between beats
    chords: tuple[_Mark, ...] = ()
    sections: tuple[_Mark, ...] = ()
    is_published: bool = False
    start: int | None = None
    end: int = 0
    key: str = ""  # the main one of `keys`, for a client to show; it is never read


def _plain(value: Any) -> Any:
    """Without the fields that have their defaults."""
    if is_dataclass(value):
        given = (each.name for each in fields(value) if getattr(value, each.name) != each.default)
        return {name: _plain(getattr(value, name)) for name in given}
    return list(map(_plain, value)) if isinstance(value, tuple) else value


def _number(ticks: Ticks, unit: int = 1) -> float:
    return int(ticks // unit) if ticks % unit == 0 else float(ticks / unit)


def _place(note: WrittenNote, part: int) -> _Place:
    written = note.pitch, note.lyric, note.has_fermata, note.place, note.verses
    sung = stored_times(note.sung) if note.sung else (None, None)
    return _Place(_number(note.start), _number(note.end), *written, part, *sung)


def score_values(score: Score) -> dict[str, Any]:
    beat, lines = score.metre.beat, [bar.start for bar in score.bars]
    times = dict(zip(score.tempo_map.ticks, score.tempo_map.seconds, strict=True))
    usual = {bar for bar in bars_from(lines, score.metre) if bar.end - bar.start <= score.metre.bar}

    def marks(name: str, values: Mapping[Ticks, Any]) -> tuple[_Mark, ...]:
        return tuple(_Mark(_number(tick, beat), **{name: each}) for tick, each in values.items())

    grid = _Grid(
        str(score.metre),
        float(score.tempo),
        tuple(time for tick, time in times.items() if tick % beat == 0),
        tuple(_number(line, beat) for line in lines),
        marks("key", {tick: str(key) for tick, key in score.keys.items()}),
        marks("tempo", score.tempo_marks),
        tuple(_place(note, n) for n, part in enumerate(score.parts) for note in part.notes),
        score.swings,
        score.is_free,
        tuple(_Part(part.name, part.clef) for part in score.parts),
        marks("metre", {bar.start: str(bar.metre) for bar in score.bars if bar not in usual}),
        marks("time", {tick: time for tick, time in times.items() if tick % beat}),
        marks("label", score.chords),
        marks("label", score.sections),
        score.is_published,
        score.start,
        score.end,
        str(score.key),
    )
    return dict(_plain(grid))


def _metre(text: str) -> Metre:
    """Published scores have metres that a user cannot ask for."""
    found = re.fullmatch(r"(\d{1,3})/(\d{1,2})", text)
    return Metre(int(found[1]), int(found[2])) if found else Metre.parse(text)


def _tick(ticks: float) -> Ticks:
    if not 0 <= ticks <= LAST_TICK:
        raise UsageError(f"a grid's bars, marks and notes must lie within {LAST_TICK:,} ticks")
    return exact_ticks(ticks)


def _by_tick(marks: Iterable[_Mark], metre: Metre) -> dict[Ticks, _Mark]:
    """The first may lie before the recording's start."""
    ordered = sorted(marks, key=lambda mark: mark.beat)
    return {_tick(max(mark.beat, 0) * metre.beat): mark for mark in ordered}


def _tempo_map(grid: _Grid, metre: Metre) -> TempoMap:
    times = {tick: mark.time for tick, mark in _by_tick(grid.times, metre).items()}
    times |= {number * metre.beat: time for number, time in enumerate(grid.beats)}
    ticks = tuple(sorted(times))
    seconds = np.array([times[tick] for tick in ticks])
    least_s = np.diff(np.array(ticks, dtype=float)) / metre.beat * SHORTEST_BEAT_S
    is_in_range = np.all((seconds > EARLIEST_S) & (seconds < LATEST_S))
    if len(grid.beats) < 2 or not is_in_range or np.any(np.diff(seconds) < least_s):
        raise UsageError("a grid needs two or more beats, as rising times in seconds")
    return TempoMap(ticks, tuple(seconds.tolist()))


def _bars(grid: _Grid, metre: Metre) -> tuple[Bar, ...]:
    own = {tick: _metre(mark.metre) for tick, mark in _by_tick(grid.metres, metre).items()}
    lines = [round(line * metre.beat) for line in grid.bar_lines if abs(line) < LAST_TICK]
    fit = all(a < b <= a + (LAST_TICK if a in own else metre.bar) for a, b in pairwise(lines))
    is_whole = len(lines) == len(grid.bar_lines) > 0
    if not (fit and is_whole and 0 <= lines[0] <= WHOLE * grid.is_published):
        most = metre.bar // metre.beat
        raise UsageError(f"a grid's bar lines must rise from 0, by {most} beats at most")
    own[lines[0]] = metre
    *bars, last = (
        bar._replace(metre=own.get(bar.start, bar.metre)) for bar in bars_from(lines, metre)
    )
    return *bars, last._replace(end=last.start + last.metre.bar)


def _parts(grid: _Grid) -> tuple[WrittenPart, ...]:
    if not 0 < len(grid.parts) <= MOST_PARTS or {p.clef for p in grid.parts} - {None, *CLEFS}:
        raise UsageError(f"a grid has 1 to {MOST_PARTS} parts, with the clefs {', '.join(CLEFS)}")
    lines: list[list[WrittenNote]] = [[] for _ in grid.parts]
    for each in grid.places:
        check_range(each, pitch=(0, 127), place=(-100, 100), part=(0, len(lines) - 1))
        sung = None
        if each.onset is not None and each.offset is not None:
            sung = Note(each.onset, each.offset, each.pitch)
        written = each.pitch, each.lyric, each.has_fermata, each.place, each.verses
        lines[each.part].append(WrittenNote(_tick(each.start), _tick(each.end), *written, sung))
    return tuple(
        WrittenPart(part.name, tuple(line), part.clef)
        for part, line in zip(grid.parts, lines, strict=True)
    )


def parse_score(values: object) -> Score:
    """Of a sung note, only the times come back. `write_onto` links the notes themselves again.

    Raises:
        UsageError: If the values are not those of a score.
    """
    grid = parse_settings(_Grid, values)
    metre = _metre(grid.metre)
    if not grid.keys:
        raise UsageError("a grid needs a key")
    for each in (grid, *grid.tempo_marks):
        check_range(each, tempo=TEMPI)
    for label in {mark.label for mark in grid.chords} - {NO_CHORD}:
        Harmony.parse(label)
    score = Score(
        _bars(grid, metre),
        _tempo_map(grid, metre),
        grid.tempo,
        {tick: mark.tempo for tick, mark in _by_tick(grid.tempo_marks, metre).items()},
        {tick: Key.parse(mark.key) for tick, mark in _by_tick(grid.keys, metre).items()},
        _parts(grid),
        {tick: mark.label for tick, mark in _by_tick(grid.chords, metre).items()},
        {tick: mark.label for tick, mark in _by_tick(grid.sections, metre).items()},
        grid.swings,
        grid.is_free,
        grid.is_published,
        grid.start and int(_tick(grid.start)),
        int(_tick(grid.end)),
    )
    last = max(score.end, score.bars[-1].start, *(note.end for note in score.notes))
    if score.tempo_map.seconds_at(last) > LATEST_S:
        raise UsageError(f"a grid's bars and notes must lie within {LATEST_S // 3600} hours")
    return score.with_marks_at_bar_lines()
