"""A melody or a choir as it is written: every note in its order, on a beat grid, in a key.

The numbers here were set by hand.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from dtmst.notation.grid import BeatGrid, band_grid, snap_to_grid
from dtmst.notation.key import Key, estimate_key
from dtmst.notation.metre import QUARTER, Metre
from dtmst.notation.rhythm import Timing, find_rhythm
from dtmst.notes import Band, Floats, Note, median

NOMINAL_TEMPO = 120  # for a take that has no tempo
TEMPI = (20, 400)  # the slowest and the fastest, in quarter notes a minute
LEGATO_S = 0.12  # a shorter gap is no gap
TOGETHER_S = 0.18  # voices that begin within this time sing one chord

NEW_TEMPO_CHANGE = 0.14  # of the tempo's logarithm
NEW_TEMPO_BARS = 4  # so many in a row must change by that much
OLD_TEMPO_BARS = 16  # against at most so many bars that follow the last mark

BREATH_S = 0.45  # singers cut a note short by this much without meaning a rest
LONGEST_BREATH_BEATS = 0.88  # at a fast tempo, a whole beat of silence is still a rest
RELEASE_SHARE = 0.25  # a long note may also be cut short by this share of its length
SHORT_NOTE_BEATS = 0.45  # a note that stops this early in its beat leaves the rest to a rest
END_ROUNDING = 0.3  # notes are let go early, so an end moves this far up before it is rounded


@dataclass(frozen=True)
class WrittenNote:
    start: int  # in ticks from the start of the first bar
    end: int
    sung: Note


@dataclass(frozen=True)
class Score:
    notes: list[WrittenNote]
    metre: Metre
    key: Key
    tempo: float  # quarter notes a minute, over the whole take
    tempo_marks: dict[int, float]  # by the bar, from 0, at which each begins
    grid: BeatGrid | None = None  # a band's; the first bar then begins with the recording

    @cached_property
    def bar_lines(self) -> list[int]:
        """From 0 to the end of the bar in which the last note ends."""
        end = max((note.end for note in self.notes), default=1)
        lines = [0] if self.grid is None else self.grid.bar_lines.tolist()
        lines += range(lines[-1] + self.metre.bar, end + self.metre.bar, self.metre.bar)
        return lines[: bisect_right(lines, end - 1) + 1]

    def bar_at(self, tick: int) -> int:
        """The number of its bar, from 0."""
        return bisect_right(self.bar_lines, tick) - 1

    def line(self, voice: str | None) -> list[WrittenNote]:
        return [note for note in self.notes if note.sung.voice == voice]

    def seconds(self, ticks: Sequence[int]) -> Floats:
        """When the singer passed these points; before and after the notes, at the usual tempo."""
        tick_s = 60 / QUARTER / self.tempo
        starts = [note.start for note in self.notes] or [0]
        lags = [note.sung.onset - note.start * tick_s for note in self.notes] or [0.0]
        return np.asarray(np.multiply(ticks, tick_s) + np.interp(ticks, starts, lags))


def _tempo(notes: Sequence[Note], starts: Sequence[int]) -> float | None:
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


def _band_marks(grid: BeatGrid) -> dict[int, float]:
    lines = grid.bar_lines.tolist()
    changes = _tempo_changes([grid.tempo(*bar) for bar in pairwise(lines)])
    ends = [*(lines[bar] for bar in changes[1:]), None]
    return {bar: grid.tempo(lines[bar], end) for bar, end in zip(changes, ends, strict=True)}


def _tempo_marks(notes: Sequence[Note], starts: Sequence[int], metre: Metre) -> dict[int, float]:
    bars = np.array(starts) // metre.bar
    firsts = np.flatnonzero(np.diff(bars, prepend=-1)).tolist()  # each bar's first note

    def tempo(first: int, last: int) -> float:
        return _tempo(notes[first : last + 1], starts[first : last + 1]) or NOMINAL_TEMPO

    changes = _tempo_changes([tempo(*pair) for pair in pairwise(firsts)])
    edges = [*(firsts[bar] for bar in changes), len(notes)]
    return {int(bars[first]): tempo(first, last) for first, last in pairwise(edges)}


def _written_end(start: int, limit: int | None, held: float, breath: float, metre: Metre) -> int:
    """`held` and `breath` are in ticks, and `limit` is where the next note starts."""
    stop = start + held
    longest_gap = max(min(breath, metre.beat * LONGEST_BREATH_BEATS), RELEASE_SHARE * held)
    if limit is not None and limit - stop <= longest_gap:
        return limit
    # A rest begins on a beat, unless a short note leaves most of its own beat empty.
    half_beat = metre.divisions[0]
    beat_has_triplet = metre.is_triplet(start) or metre.is_triplet(limit or 0)
    is_short = stop < (start // metre.beat + SHORT_NOTE_BEATS) * metre.beat and not beat_has_triplet
    size = half_beat if is_short else metre.beat
    end = size * max(round(stop / size + END_ROUNDING), start // size + 1)
    if limit is None:  # singers let go of a long last note early
        bar_end = (end + metre.bar - 1) // metre.bar * metre.bar
        return bar_end if bar_end - end < (end - start) / 2 else end
    return end if limit - end >= min(half_beat, metre.triplet) else limit


def _chords(notes: Sequence[Note]) -> list[list[Note]]:
    """Voices that begin together share a point of the grid. A single singer's notes never do."""
    chords: list[list[Note]] = []
    for note in notes:
        is_free = chords and all(other.voice != note.voice for other in chords[-1])
        if is_free and note.onset - chords[-1][0].onset < TOGETHER_S:
            chords[-1].append(note)
        else:
            chords.append([note])
    return chords


def write_down(
    notes: Sequence[Note],
    *,
    tempo: float | None = None,
    metre: Metre | None = None,
    key: Key | None = None,
    timing: Timing | None = None,
    band: Band | None = None,
) -> Score:
    """Write notes as a score. What is not given is estimated.

    Args:
        notes: In any order. Those of one voice must not overlap.
        tempo: In quarter notes a minute. It says which note value a beat is.
        metre: The time signature.
        key: It decides the signature and the spelling, and never a pitch.
        timing: How singers keep time.
        band: Its beats are the grid, unless `tempo` does not fit them. It informs the key too.
    """
    notes = sorted(notes, key=lambda note: note.onset)
    chords = _chords(notes)
    pulse = [
        Note(each[len(each) // 2].onset, max(n.offset for n in each), max(n.pitch for n in each))
        for each in chords
    ]
    if grid := band and band_grid(band, metre, tempo):
        onsets = np.array([note.onset for note in pulse])
        metre, starts = grid.metre, snap_to_grid(onsets, grid) if pulse else []
        overall = tempo or grid.tempo()
        marks = {0: overall} if tempo else _band_marks(grid)
    else:
        metre, starts = find_rhythm(pulse, metre, tempo, timing or Timing())
        overall = tempo or _tempo(pulse, starts) or NOMINAL_TEMPO
        marks = {0: overall} if tempo or len(pulse) < 2 else _tempo_marks(pulse, starts, metre)
    marked = {grid.bar_lines[bar] if grid else bar * metre.bar: marks[bar] for bar in marks}

    written: list[WrittenNote] = []
    following: dict[str | None, WrittenNote] = {}  # in each voice
    for chord, start in zip(reversed(chords), reversed(starts), strict=True):
        ticks_per_s = marked[max(tick for tick in marked if tick <= start)] * QUARTER / 60
        for note in reversed(chord):
            held, limit = (note.offset - note.onset) * ticks_per_s, None
            if after := following.get(note.voice):
                limit = after.start
                if after.sung.onset - note.offset < LEGATO_S:
                    held = limit - start
            # The end of the last note depends on its place in the bar.
            line = int(grid.bar_lines[grid.bar_lines <= start][-1]) if grid else 0
            breath, limit = BREATH_S * ticks_per_s, limit and limit - line
            end = line + _written_end(start - line, limit, held, breath, metre)
            following[note.voice] = WrittenNote(start, end, note)
            written.append(following[note.voice])
    key = key or estimate_key(notes, band.chroma if band else None)
    return Score(written[::-1], metre, key, overall, marks, grid)
