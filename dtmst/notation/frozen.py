"""A score's beats, bars and keys as plain values, which hold still while its notes are edited."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from dtmst.errors import UsageError
from dtmst.music.key import Key
from dtmst.music.metre import QUARTER, Metre
from dtmst.notation.grid import BeatGrid
from dtmst.notation.placing import Place, place_line
from dtmst.notation.score import Score, WrittenNote
from dtmst.notes import Floats, Note
from dtmst.settings import check_range

# These were set by hand, far beyond music, so that no grid has an absurd number of bars.
SHORTEST_BEAT_S, EARLIEST_BEAT_S, LATEST_BEAT_S = 0.02, -3600, 13 * 3600
FASTEST_TEMPO = 1000
FIRST_BEAT_S = 0.1  # MIDI's tempo cannot squeeze a whole beat into much less at a file's start


@dataclass(frozen=True)
class KeyMark:
    beat: int
    key: str

    def __post_init__(self) -> None:
        Key.parse(self.key)


@dataclass(frozen=True)
class TempoMark:
    beat: int
    tempo: float

    def __post_init__(self) -> None:
        check_range(self, tempo=(1, FASTEST_TEMPO))


@dataclass(frozen=True)
class FrozenGrid:
    """Beats are numbered from 0, and so are ticks. After the last beat, the grid goes on evenly."""

    metre: str
    tempo: float
    beats: tuple[float, ...]  # in seconds
    bar_lines: tuple[int, ...]  # the beats that open a bar
    keys: tuple[KeyMark, ...]
    tempo_marks: tuple[TempoMark, ...]
    places: tuple[Place, ...] = ()  # where the notes stood when the grid was frozen
    swings: bool = False
    is_free: bool = False  # no band or click plays it, so the score begins with the first note

    def __post_init__(self) -> None:
        check_range(self, tempo=(1, FASTEST_TEMPO))
        beats, lines, count = np.array(self.beats), self.bar_lines, self.beats_in_bar
        is_in_range = np.all((beats > EARLIEST_BEAT_S) & (beats < LATEST_BEAT_S))
        if len(beats) < 2 or not is_in_range or np.diff(beats).min() < SHORTEST_BEAT_S / 2:
            raise UsageError("a grid needs two or more beats, as rising times in seconds")
        if lines[:1] != (0,) or not all(0 < end - start <= count for start, end in pairwise(lines)):
            raise UsageError(f"a grid's bar lines must rise from 0, by {count} beats at most")
        if not (self.keys and self.tempo_marks):
            raise UsageError("a grid needs a key and a tempo mark")

    @property
    def beats_in_bar(self) -> int:
        metre = Metre.parse(self.metre)
        return metre.bar // metre.beat

    @property
    def beat_grid(self) -> BeatGrid:
        metre = Metre.parse(self.metre)
        return BeatGrid(metre, np.array(self.beats), metre.beat * np.array(self.bar_lines))

    def in_key(self, key: str) -> "FrozenGrid":
        return replace(self, keys=(KeyMark(0, key),))

    def transposed(self, semitones: int) -> "FrozenGrid":
        moved = (KeyMark(m.beat, str(Key.parse(m.key).transposed(semitones))) for m in self.keys)
        return replace(self, keys=tuple(moved))


def _rising(beats: Floats) -> Floats:
    least = SHORTEST_BEAT_S * np.arange(len(beats))
    return np.asarray(least + np.maximum.accumulate(beats - least))


def _lines_through(starts: Sequence[int], count: int, beats: int) -> tuple[int, ...]:
    """Full bars up to the first of `starts`, and from each on."""
    edges = [starts[0] % count, *starts, max(beats, starts[-1] + 1)]
    return tuple(sorted({0, *chain.from_iterable(range(*span, count) for span in pairwise(edges))}))


def freeze(score: Score) -> FrozenGrid:
    """`write_onto` gives this score again, as long as its notes stay as they are."""
    metre, count, lead = score.metre, score.metre.bar // score.metre.beat, 0
    if score.grid:
        beats, lines = score.grid.beats, tuple((score.grid.bar_lines // metre.beat).tolist())
    else:  # the singer's own beats, from the recording's start on
        lead = math.ceil(score.seconds([0])[0] * score.tempo / 60 * QUARTER / metre.beat)
        numbers = np.arange(-lead, score.bar_lines[-1] // metre.beat + 2)
        beats = _rising(score.seconds(list(metre.beat * numbers)))
        lines = _lines_through([lead % count], count, len(beats))

    def beat_of(bar: int) -> int:
        bar_lines = score.grid.bar_lines.tolist() if score.grid else [0]
        known = min(bar, len(bar_lines) - 1)
        return lead + int(bar_lines[known] + (bar - known) * metre.bar) // metre.beat

    keys, shift = sorted(({0: score.key} | score.key_changes).items()), lead * metre.beat
    return FrozenGrid(
        str(metre),
        float(score.tempo),
        tuple(beats.tolist()),
        lines,
        tuple(KeyMark(beat_of(bar), str(key)) for bar, key in keys),
        tuple(TempoMark(beat_of(bar), float(each)) for bar, each in score.tempo_marks.items()),
        tuple(Place.of(note).moved(shift) for note in score.notes),
        score.swings,
        is_free=score.grid is None,
    )


def _moved_marks(grid: FrozenGrid, first: int, by: int) -> FrozenGrid:
    """The keys and tempi from the beat `first` on move by so many beats."""
    return replace(
        grid,
        keys=tuple(replace(m, beat=m.beat + by * (m.beat >= first)) for m in grid.keys),
        tempo_marks=tuple(
            replace(m, beat=m.beat + by * (m.beat >= first)) for m in grid.tempo_marks
        ),
    )


def _with_beat_at(grid: FrozenGrid, time: float, *, moves_all: bool) -> tuple[FrozenGrid, int]:
    """The grid with a beat at `time`, and that beat's number. Its bar lines are left as they are.

    If `time` lies between two beats, all beats move, or else only the later ones.
    """
    timing, metre = grid.beat_grid, Metre.parse(grid.metre)
    placed = next((each.start for each in grid.places if each.onset == round(time, 3)), None)
    half = metre.divisions[0]
    tick = (
        half * max(round(float(timing.ticks(np.array(time))) / half), 0)
        if placed is None
        else placed
    )
    shift, pivot = -tick % metre.beat, 0 if moves_all else tick
    end = max(metre.beat * len(grid.beats), tick + 2 * metre.beat)
    later = range(-shift if moves_all else tick, end, metre.beat)
    beats = timing.seconds(np.array([*range(0, pivot, metre.beat), *later]))
    number = (tick + shift) // metre.beat
    if placed is None or grid.is_free:  # a band's beat stays, though the singer is early or late
        beats[number] = time
    places = tuple(each.moved(shift * (each.start >= pivot)) for each in grid.places)
    grid = replace(grid, beats=tuple(_rising(beats).tolist()), places=places)
    if number and beats[1] < FIRST_BEAT_S:
        places = tuple(each.moved(-metre.beat) for each in places if each.start >= metre.beat)
        return replace(_moved_marks(grid, 1, -1), beats=grid.beats[1:], places=places), number - 1
    return grid, number


def _placed(notes: Sequence[Note], grid: FrozenGrid) -> list[WrittenNote]:
    ordered, timing = sorted(notes, key=lambda note: note.onset), grid.beat_grid
    voices = dict.fromkeys(note.voice for note in ordered)
    lines = ([note for note in ordered if note.voice == voice] for voice in voices)
    written = (place_line(line, timing, grid.places, grid.swings) for line in lines)
    return sorted(chain.from_iterable(written), key=lambda note: note.sung.onset)


def with_bar_starts(grid: FrozenGrid, times: Sequence[float], notes: Sequence[Note]) -> FrozenGrid:
    """A bar starts at each of these times in seconds, and so with any of `notes` that begins there.

    The earliest moves all the bar lines. Each other one cuts a bar short, and moves the later ones.
    """
    if not times:
        return grid
    grid = replace(grid, places=tuple(map(Place.of, _placed(notes, grid))) or grid.places)
    starts: list[int] = []
    for time in sorted(times):
        grid, number = _with_beat_at(grid, time, moves_all=not starts)
        starts.append(number)
    return replace(grid, bar_lines=_lines_through(starts, grid.beats_in_bar, len(grid.beats)))


def write_onto(notes: Sequence[Note], grid: FrozenGrid) -> Score:
    """Write notes as a score without estimating anything. Those of one voice must not overlap."""
    timing, count, written = grid.beat_grid, grid.beats_in_bar, _placed(notes, grid)
    metre = timing.metre
    score = Score(written, metre, Key(0), grid.tempo, {}, timing, swings=grid.swings)
    origin = 0  # the tick of the grid at which the score's first bar begins
    if grid.is_free and set(np.diff(grid.bar_lines[1:])) <= {count}:
        first = min((note.start for note in written), default=0)
        origin = first - (first - int(timing.bar_lines[-1])) % metre.bar
        written = [replace(n, start=n.start - origin, end=n.end - origin) for n in written]
        score = replace(score, notes=written, grid=None)

    def bar_near(beat: int) -> int:
        distances = np.subtract(score.bar_lines, beat * metre.beat - origin)
        return int(np.abs(distances).argmin()) if distances[-1] > 0 else len(distances)

    last_bar = score.bar_at(max((note.start for note in written), default=0))
    keys = {0: grid.keys[0].key} | {bar_near(mark.beat): mark.key for mark in grid.keys[1:]}
    tempi = {bar_near(mark.beat): mark.tempo for mark in grid.tempo_marks[1:]}
    return replace(
        score,
        key=Key.parse(keys.pop(0)),
        key_changes={bar: Key.parse(key) for bar, key in keys.items() if bar <= last_bar},
        tempo_marks={0: grid.tempo_marks[0].tempo} | tempi,
    )
