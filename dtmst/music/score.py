"""Written music: bars, keys, tempi, chords, sections and parts, and when each tick sounds."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from dtmst.music.harte import NO_CHORD, moved_chord, spelt
from dtmst.music.key import Key
from dtmst.music.metre import QUARTER, Metre, Ticks, swung
from dtmst.notes import Floats, Note

Mark = TypeVar("Mark")
TimedLabels: TypeAlias = tuple[tuple[float, str], ...]  # seconds with a label, in order
# Sign, line and change of octave.
CLEFS = {"treble": ("G", 2, 0), "tenor": ("G", 2, -1), "bass": ("F", 4, 0)}
# Set by hand, far beyond music, so that no score has an absurd number of bars.
TEMPI = (1, 1000)
LAST_TICK, MOST_PARTS = 10_000_000, 64
LATEST_S = 13 * 3600


def stored_times(note: Note) -> tuple[float, float]:
    """As files and messages give them."""
    return round(float(note.onset), 3), round(float(note.offset), 3)


def _along(places: ArrayLike, known: Floats, values: Floats) -> Floats:
    """Interpolate, and go on straight beyond both ends."""
    places = np.asarray(places, dtype=float)
    step = np.searchsorted(known, places, side="right").clip(1, len(known) - 1) - 1
    share = (places - known[step]) / (known[step + 1] - known[step])
    return np.asarray((1 - share) * values[step] + share * values[step + 1])


@dataclass(frozen=True)
class TempoMap:
    """The time of every beat from tick 0 on, and of any change of tempo between two beats.

    Beyond both ends, the tempo stays as it is.
    """

    ticks: tuple[Ticks, ...]
    seconds: tuple[float, ...]

    @classmethod
    def of_beats(cls, seconds: Floats, metre: Metre) -> "TempoMap":
        return cls(tuple(range(0, len(seconds) * metre.beat, metre.beat)), tuple(seconds.tolist()))

    @cached_property
    def _arrays(self) -> tuple[Floats, Floats]:
        return np.array(self.ticks, dtype=float), np.array(self.seconds)

    def seconds_at(self, ticks: ArrayLike | Ticks | Sequence[Ticks]) -> Floats:
        return _along(np.asarray(ticks), *self._arrays)

    def ticks_at(self, seconds: ArrayLike) -> Floats:
        return _along(seconds, *self._arrays[::-1])

    def tempo(self, first: Ticks = 0, last: Ticks | None = None) -> float:
        """In quarter notes a minute, between two ticks."""
        last = self.ticks[-1] if last is None else last
        start_s, end_s = self.seconds_at([first, last]).tolist()
        return round(float(60 * (last - first) / QUARTER / (end_s - start_s)), 2)


class Chord(NamedTuple):
    """In seconds, with a label in Harte's syntax, such as `A:min7`, `G/3` or `N`."""

    onset: float
    offset: float
    label: str


def chord_spans(edges: Floats, labels: Sequence[str]) -> list[Chord]:
    """`labels` hold from each of these times to the next. Like neighbours are joined."""
    firsts = [n for n, label in enumerate(labels) if n == 0 or label != labels[n - 1]]
    spans = pairwise([*firsts, len(labels)])
    return [Chord(float(edges[first]), float(edges[stop]), labels[first]) for first, stop in spans]


class Section(NamedTuple):
    """In seconds, with a label such as `A` or `Chorus`."""

    onset: float
    offset: float
    label: str


class Bar(NamedTuple):
    """A pick-up is shorter than its metre says, and so is each half of a bar that a repeat cuts."""

    start: int
    end: int
    metre: Metre


def bars_from(lines: Iterable[int], metre: Metre) -> tuple[Bar, ...]:
    """The last is full. A short first one is a pick-up, and a later one has a metre of its own."""
    starts = list(lines)
    return tuple(
        Bar(start, end, metre if start == starts[0] else metre.of_length(end - start))
        for start, end in pairwise([*starts, starts[-1] + metre.bar])
    )


@dataclass(frozen=True)
class WrittenNote:
    """Notes that are tied count as one."""

    start: Ticks
    end: Ticks
    pitch: int  # the MIDI number that sounds
    lyric: str | None = None  # as a `Note` has it
    has_fermata: bool = False
    place: int | None = None  # on the line of fifths; if None, the key decides the spelling
    verses: tuple[str | None, ...] = ()  # further lyrics, which are printed but not sung
    sung: Note | None = None
    is_spoken: bool = False  # it has a crossed head, and its pitch only says where that stands


@dataclass(frozen=True)
class WrittenPart:
    """One line of notes, which are in order and do not overlap."""

    name: str | None  # None for a single singer
    notes: tuple[WrittenNote, ...] = ()
    clef: str | None = None  # one of `CLEFS`; if None, the name or the range decides


@dataclass(frozen=True)
class Score:
    """All places are in ticks, of which a quarter note has `QUARTER`.

    The bars run from the start of the recording, and after the last they go on like it.
    Marks are kept by the tick from which they hold, in order.
    """

    bars: tuple[Bar, ...]
    tempo_map: TempoMap
    tempo: float  # in quarter notes a minute, over the whole piece
    tempo_marks: Mapping[Ticks, float] = field(default_factory=dict)
    keys: Mapping[Ticks, Key] = field(default_factory=lambda: {0: Key(0)})  # at bar lines
    parts: tuple[WrittenPart, ...] = (WrittenPart(None),)
    chords: Mapping[Ticks, str] = field(default_factory=dict)  # labels in Harte's syntax
    sections: Mapping[Ticks, str] = field(default_factory=dict)
    swings: bool = False  # whether the eighths are sung long and short
    is_free: bool = False  # no band or click plays, so the bars before the singing are not printed
    is_published: bool = False  # it was read from a file, so its rhythm is a fact and no estimate
    start: int | None = None  # where the singing begins, if that is in a part that is left out
    end: int = 0  # up to here the bars are printed, even if nobody sings
    # By a bar's start, its number in the file that was read, where a repeat is printed once.
    bar_numbers: Mapping[int, int] = field(default_factory=dict, compare=False)

    @property
    def metre(self) -> Metre:
        """That of the first bar, whose beats the tempo map counts."""
        return self.bars[0].metre

    @cached_property
    def key(self) -> Key:
        """The main one, which holds in the most bars from the first note or chord to the last."""
        ticks = [*(note.start for note in self.notes), *self.chords] or [0]
        bars = self.bars_between(min(ticks), max(ticks) + 1)
        return Counter(self.key_at(bar.start) for bar in bars).most_common(1)[0][0]

    @cached_property
    def notes(self) -> list[WrittenNote]:
        """Those of all parts, in order of time."""
        return sorted((note for part in self.parts for note in part.notes), key=lambda n: n.start)

    @cached_property
    def first_tick(self) -> Ticks | None:
        """Where the singing begins, if there is any."""
        starts = (self.start, *(note.start for note in self.notes[:1]))
        return min((tick for tick in starts if tick is not None), default=None)

    @cached_property
    def last_tick(self) -> Ticks:
        """Up to here, something is written."""
        marks = (tick + 1 for tick in (*self.chords, *self.sections))
        return max(self.end, *(note.end for note in self.notes), *marks, 1)

    @cached_property
    def _key_ticks(self) -> list[Ticks]:
        return list(self.keys)

    def key_at(self, tick: Ticks) -> Key:
        return self.keys[self._key_ticks[max(bisect_right(self._key_ticks, tick) - 1, 0)]]

    @cached_property
    def _chord_ticks(self) -> list[Ticks]:
        return list(self.chords)

    def chord_at(self, tick: Ticks) -> str:
        earlier = bisect_right(self._chord_ticks, tick)
        return self.chords[self._chord_ticks[earlier - 1]] if earlier else NO_CHORD

    def is_sung_at(self, tick: Ticks) -> bool:
        begun = bisect_right(self.notes, tick, key=lambda note: note.start)
        return begun > 0 and tick < self.notes[begun - 1].end

    def line(self, name: str | None) -> tuple[WrittenNote, ...]:
        return next((part.notes for part in self.parts if part.name == name), ())

    def only(self, name: str | None) -> "Score":
        """This part alone, in all the bars that the whole score has."""
        parts = tuple(part for part in self.parts if part.name == name)
        start = None if self.first_tick is None else math.floor(self.first_tick)
        return replace(self, parts=parts, start=start, end=math.ceil(self.last_tick))

    def bar_at(self, tick: Ticks) -> Bar:
        bar = self.bars[max(bisect_right(self.bars, tick, key=lambda bar: bar.start) - 1, 0)]
        further = max(tick - bar.start, 0) // (bar.end - bar.start) * (bar.end - bar.start)
        return Bar(bar.start + further, bar.end + further, bar.metre)

    def with_marks_at_bar_lines(self) -> "Score":
        """Keys move to the nearest one, and so do tempi and sections, unless they are published."""

        def nearest_line(tick: Ticks) -> Ticks:
            start, end, _ = self.bar_at(tick)
            return start if 2 * tick <= start + end else end

        def moved(marks: Mapping[Ticks, Mark]) -> dict[Ticks, Mark]:
            lines = map(nearest_line, [*marks][1:])
            return dict(zip([self.bars[0].start, *lines], marks.values(), strict=False))

        score = replace(self, keys=moved(self.keys))
        if self.is_published:
            return score
        sections = {nearest_line(tick): label for tick, label in self.sections.items()}
        return replace(score, tempo_marks=moved(self.tempo_marks), sections=sections)

    def bars_between(self, start: Ticks, end: Ticks) -> list[Bar]:
        """At least the one in which `start` lies."""
        bars = [self.bar_at(start)]
        while bars[-1].end < end:
            bars.append(self.bar_at(bars[-1].end))
        return bars

    def played(self, tick: Ticks) -> float:
        """Where a written tick falls in straight time: later, if it is swung."""
        is_swung = self.swings and not self.metre.is_triplet(tick)
        return float(swung(float(tick), self.metre) if is_swung else tick)

    def performed(self) -> "Score":
        """Each note is linked to one in seconds, sung by someone who keeps exactly to the score."""

        def sung(note: WrittenNote, voice: str | None) -> WrittenNote:
            times = self.tempo_map.seconds_at([self.played(note.start), self.played(note.end)])
            onset, offset = times.round(6).tolist()
            heard = Note(onset, offset, float(note.pitch), float(not note.is_spoken))
            return replace(note, sung=replace(heard, voice=voice, lyric=note.lyric))

        return self.with_notes(sung)

    def with_notes(self, change: Callable[[WrittenNote, str | None], WrittenNote]) -> "Score":
        """`change` gets each note and the name of its part."""
        parts = (
            replace(part, notes=tuple(change(note, part.name) for note in part.notes))
            for part in self.parts
        )
        return replace(self, parts=tuple(parts))

    def spans(self, marks: Mapping[Ticks, str]) -> list[tuple[float, float, str]]:
        """The chords or the sections in seconds. Each lasts until the next, or to the end."""
        ticks = [*map(self.played, marks), self.bar_at(math.ceil(self.last_tick) - 1).end]
        times = pairwise(self.tempo_map.seconds_at(ticks).round(6).tolist())
        return [(*span, label) for span, label in zip(times, marks.values(), strict=True)]

    def with_chords_spelt(self) -> "Score":
        chords = {tick: spelt(label, self.key_at(tick)) for tick, label in self.chords.items()}
        return replace(self, chords=chords)

    def in_key(self, key: Key) -> "Score":
        """With this one signature, which then spells the notes and the chords. No pitch changes."""
        score = replace(self, keys={self.bars[0].start: key}).with_chords_spelt()
        return score.with_notes(lambda note, _: replace(note, place=None))

    def transposed(self, semitones: int) -> "Score":
        """Notes and chords keep their places in the key."""
        keys = {tick: key.transposed(semitones) for tick, key in self.keys.items()}
        fifths = {old: keys[tick].sharps - old.sharps for tick, old in self.keys.items()}

        def moved(note: WrittenNote, _: str | None) -> WrittenNote:
            place = None if note.place is None else note.place + fifths[self.key_at(note.start)]
            return replace(note, pitch=note.pitch + semitones, place=place)

        chords = {
            at: moved_chord(label, fifths[self.key_at(at)]) for at, label in self.chords.items()
        }
        score = replace(self, keys=keys, chords=chords).with_notes(moved)
        return score if self.is_published else score.with_chords_spelt()
