"""A score's tempo, and where it changes. The numbers here were set by hand."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from dtmst.music.metre import QUARTER, Ticks
from dtmst.music.score import Bar, TempoMap
from dtmst.notes import Note, median

NOMINAL_TEMPO = 120  # for a take that has no tempo
TEMPI = (20, 400)  # the slowest and the fastest, in quarter notes a minute
LEGATO_S = 0.12  # a shorter gap is no gap

NEW_TEMPO_CHANGE = 0.14  # of the tempo's logarithm
NEW_TEMPO_BARS = 4  # so many in a row must change by that much
OLD_TEMPO_BARS = 16  # against at most so many bars that follow the last mark


def mean_tempo(notes: Sequence[Note], starts: Sequence[int]) -> float | None:
    """Over the intervals without a rest, if there are any, since rests are seldom counted out."""
    if len(notes) < 2:
        return None
    every = range(len(notes) - 1)
    counted = [n for n in every if notes[n + 1].onset - notes[n].offset <= LEGATO_S] or every
    quarters = sum(starts[n + 1] - starts[n] for n in counted) / QUARTER
    seconds = sum(notes[n + 1].onset - notes[n].onset for n in counted)
    slowest, fastest = TEMPI
    return float(min(max(round(60 * quarters / max(seconds, 1e-3)), slowest), fastest))


def _tempo_changes(tempi: Sequence[float]) -> list[int]:
    """The first bar, and each from which the next few are all faster, or all slower."""
    local, changes = [math.log(tempo) for tempo in tempi], [0]
    for bar in range(len(local) - NEW_TEMPO_BARS + 1):
        if bar - changes[-1] >= NEW_TEMPO_BARS:
            old = median(local[changes[-1] : min(bar, changes[-1] + OLD_TEMPO_BARS)])
            new = local[bar : bar + NEW_TEMPO_BARS]
            if min(new) - old > NEW_TEMPO_CHANGE or max(new) - old < -NEW_TEMPO_CHANGE:
                changes.append(bar)
    return changes


def band_marks(bars: Sequence[Bar], tempo_map: TempoMap) -> dict[Ticks, float]:
    """Each tempo by the bar line at which it begins."""
    changes = _tempo_changes([tempo_map.tempo(bar.start, bar.end) for bar in bars[:-1]])
    edges = [*(bars[number].start for number in changes), tempo_map.ticks[-1]]
    return {start: tempo_map.tempo(start, end) for start, end in pairwise(edges)}


def sung_marks(
    notes: Sequence[Note], starts: Sequence[int], bars: Sequence[Bar]
) -> dict[Ticks, float]:
    """The same for notes that begin on these ticks."""
    numbers = np.searchsorted([bar.end for bar in bars], starts, side="right")
    firsts = np.flatnonzero(np.diff(numbers, prepend=-1)).tolist()  # each bar's first note

    def tempo(first: int, last: int) -> float:
        return mean_tempo(notes[first : last + 1], starts[first : last + 1]) or NOMINAL_TEMPO

    changes = _tempo_changes([tempo(*pair) for pair in pairwise(firsts)])
    edges = pairwise([0, *(firsts[bar] for bar in changes[1:]), len(notes)])
    return {bars[numbers[first]].start if first else 0: tempo(first, last) for first, last in edges}
