"""The bars, tempi and keys of a MIDI file whose notes were put on its grid."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from dtmst.music.key import Key
from dtmst.music.metre import Metre, Ticks
from dtmst.music.score import LAST_TICK, Bar, Score, TempoMap
from dtmst.notation.grid import rising
from dtmst.notation.key import estimate_keys
from dtmst.notation.tempo import TEMPI, band_marks
from dtmst.notes import Note

STEPS = (3, 4)  # in ticks: thirty-second notes, and triplets of sixteenths
NEAR = 0.15  # in ticks, since a file's resolution need not hold those steps exactly
LEAD_IN_BARS = 2  # we write one for the time before the first beat, and one for a pick-up


def _downbeat(metres: Mapping[int, Metre]) -> int:
    """Where the piece's own metre begins, after the short bars that lead in to it."""
    signatures = [*metres.items(), (LAST_TICK, Metre(4, 4))][: LEAD_IN_BARS + 2]
    for (start, metre), (end, _) in pairwise(signatures):
        if end - start > metre.bar:
            return start if start < 2 * metre.bar else 0
    return 0


def _bars(metres: Mapping[int, Metre], end: int) -> tuple[Bar, ...]:
    """The first metre also counts back to tick 0. The last bar lies after `end`, and is full."""
    (downbeat, first), last = next(iter(metres.items())), metres[max(metres)]
    spans = pairwise([downbeat % first.bar, *list(metres)[1:], end + last.bar])
    lines = {0: first} | {
        line: metre
        for span, metre in zip(spans, metres.values(), strict=True)
        for line in range(*span, metre.bar)
    }
    return tuple(
        Bar(start, stop, lines[start].of_length(stop - start) if start else first)
        for start, stop in pairwise([*lines, max(lines) + last.bar])
    )


def stated_grid(
    notes: Sequence[Note], clock: TempoMap, metres: Mapping[int, Metre], keys: Mapping[int, Key]
) -> Score | None:
    """A score without notes, or None for a performance, whose file states a tempo only by custom.

    `clock` and the signatures count a score's ticks from the file's start.
    """
    onsets = clock.ticks_at([note.onset for note in notes])
    misses = np.min([np.abs(onsets - step * np.round(onsets / step)) for step in STEPS], axis=0)
    end = round(float(clock.ticks_at(max(note.offset for note in notes))))
    metres = {tick: metre for tick, metre in metres.items() if tick < end}
    if misses.max() > NEAR or not metres or not onsets.min() + 1 < end < LAST_TICK // 2:
        return None
    tempo = clock.tempo(round(onsets.min()), end)
    if not TEMPI[0] <= tempo <= TEMPI[1]:
        return None
    metres = {0: Metre(4, 4), **metres}
    downbeat = _downbeat(metres)
    metre = metres[downbeat]
    shift = -downbeat % metre.beat  # a score begins on a beat
    bars = _bars({at + shift: each for at, each in metres.items() if at >= downbeat}, end + shift)
    beats = rising(clock.seconds_at(np.arange(-shift, end + metre.beat, metre.beat)), metre)
    marks: dict[Ticks, float] = band_marks(bars, beats)
    grid = Score(bars, beats, tempo, marks if len(marks) > 1 else {0: tempo})
    stated: dict[Ticks, Key] = {at + shift: key for at, key in keys.items() if at < end}
    lines = [grid.bar_at(round(onset) + shift).start for onset in onsets]
    return replace(grid, keys=stated or estimate_keys(notes, lines)).with_marks_at_bar_lines()
