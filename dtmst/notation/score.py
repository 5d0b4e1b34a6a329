"""A melody or a choir as it is written: every note in its order, on a beat grid, in a key."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

import numpy as np

from dtmst.music.key import Key
from dtmst.music.metre import QUARTER, Metre
from dtmst.notation.grid import BeatGrid, band_grid, click_grid
from dtmst.notation.key import estimate_keys
from dtmst.notation.lengths import last_end, written_end
from dtmst.notation.rhythm import find_rhythm
from dtmst.notation.snapping import keeps_time, snap_to_grid
from dtmst.notation.tempo import LEGATO_S, NOMINAL_TEMPO, band_marks, mean_tempo, sung_marks
from dtmst.notes import Band, Floats, Note, median

# These were set by hand.
TOGETHER_S = 0.18  # voices that begin within this time sing one chord
EXACT_WITHIN_S = 0.016  # a singer who keeps time this well also means every rest


@dataclass(frozen=True)
class WrittenNote:
    start: int  # in ticks from the start of the first bar
    end: int
    sung: Note
    has_fermata: bool = False


@dataclass(frozen=True)
class Score:
    notes: list[WrittenNote]
    metre: Metre
    key: Key
    tempo: float  # quarter notes a minute, over the whole take
    tempo_marks: dict[int, float]  # by the bar, from 0, at which each begins
    grid: BeatGrid | None = None  # a band's or a click's; the first bar begins with the recording
    key_changes: dict[int, Key] = field(default_factory=dict)  # by bar; `key` is the first
    swings: bool = False  # whether the eighths are sung long and short

    @cached_property
    def bar_lines(self) -> list[int]:
        """From 0 to the end of the bar in which the last note ends."""
        end = max((note.end for note in self.notes), default=1)
        lines: list[int] = [0] if self.grid is None else self.grid.bar_lines.tolist()
        lines += range(lines[-1] + self.metre.bar, end + self.metre.bar, self.metre.bar)
        return lines[: bisect_right(lines, end - 1) + 1]

    def bar_at(self, tick: int) -> int:
        """The number of its bar, from 0."""
        return bisect_right(self.bar_lines, tick) - 1

    def bar_around(self, tick: int) -> tuple[int, int]:
        """Where its bar starts and ends."""
        bar = self.bar_at(tick)
        return self.bar_lines[bar], self.bar_lines[bar + 1]

    def key_in(self, bar: int) -> Key:
        return self.key_changes.get(
            max((n for n in self.key_changes if n <= bar), default=-1), self.key
        )

    def line(self, voice: str | None) -> list[WrittenNote]:
        return [note for note in self.notes if note.sung.voice == voice]

    def seconds(self, ticks: Sequence[int]) -> Floats:
        """When the singer passed these points; before and after the notes, at the usual tempo."""
        tick_s = 60 / QUARTER / self.tempo
        starts = [note.start for note in self.notes] or [0]
        lags = [note.sung.onset - note.start * tick_s for note in self.notes] or [0.0]
        return np.asarray(np.multiply(ticks, tick_s) + np.interp(ticks, starts, lags))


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


def _onsets(
    pulse: Sequence[Note], metre: Metre | None, tempo: float | None, band: Band | None, click: bool
) -> tuple[Score, list[int]]:
    """A score without notes, and the tick of each onset."""
    onsets = np.array([note.onset for note in pulse])
    grid = band_grid(band, metre, tempo) if band else None
    if grid is None:
        metre, starts, swings = find_rhythm(pulse, metre, tempo)
        grid = click_grid(metre, tempo, onsets[-1]) if click and tempo and pulse else None
        if grid is None or not keeps_time(onsets, grid):
            overall = tempo or mean_tempo(pulse, starts) or NOMINAL_TEMPO
            marks = {0: overall} if tempo or len(pulse) < 2 else sung_marks(pulse, starts, metre)
            return Score([], metre, Key(0), overall, marks, swings=swings), starts
    starts, swings = snap_to_grid(onsets, grid) if pulse else ([], False)
    marks = {0: tempo} if tempo else band_marks(grid)
    return Score([], grid.metre, Key(0), tempo or grid.tempo(), marks, grid, swings=swings), starts


def _with_ends(line: Sequence[tuple[int, Note]], score: Score) -> list[WrittenNote]:
    """One voice's notes, from the tick at which each starts."""
    metre, grid, written = score.metre, score.grid, []
    marked = {grid.bar_lines[n] if grid else n * metre.bar: t for n, t in score.tempo_marks.items()}
    ticks, onsets = np.reshape([(start, note.onset) for start, note in line], (-1, 2)).T
    errors_s = np.abs(np.diff(onsets) - np.diff(ticks) * 60 / QUARTER / score.tempo)
    is_exact = len(line) < 2 or bool(median(errors_s) < EXACT_WITHIN_S)
    for (start, note), following in zip(line, [*line[1:], None], strict=False):
        ticks_per_s = marked[max(tick for tick in marked if tick <= start)] * QUARTER / 60
        held = (note.offset - note.onset) * ticks_per_s
        if following is None:
            bar_line = int(grid.bar_lines[grid.bar_lines <= start][-1]) if grid else 0
            end, has_fermata = last_end(
                start - bar_line, held, metre, is_exact=is_exact, is_free=grid is None
            )
            written.append(WrittenNote(start, bar_line + end, note, has_fermata))
            continue
        limit, after = following
        if after.onset - note.offset < LEGATO_S:
            held = limit - start
        written.append(
            WrittenNote(
                start, written_end(start, limit, held, ticks_per_s, metre, is_exact=is_exact), note
            )
        )
    return written


def write_down(
    notes: Sequence[Note],
    *,
    tempo: float | None = None,
    metre: Metre | None = None,
    key: Key | None = None,
    band: Band | None = None,
    click: bool = False,
) -> Score:
    """Write notes as a score. What is not given is estimated.

    Args:
        notes: In any order. Those of one voice must not overlap.
        tempo: In quarter notes a minute. It says which note value a beat is.
        metre: The time signature.
        key: It decides the signature and the spelling, and never a pitch.
        band: Its beats are the grid, unless `tempo` does not fit them. It informs the key too.
        click: Whether a click at `tempo` may have begun with the recording. If the notes keep its
            time, it is the grid.
    """
    chords = _chords(sorted(notes, key=lambda note: note.onset))
    pulse = [
        Note(each[len(each) // 2].onset, max(n.offset for n in each), max(n.pitch for n in each))
        for each in chords
    ]
    score, starts = _onsets(pulse, metre, tempo, band, click)
    lines: dict[str | None, list[tuple[int, Note]]] = {}
    for chord, start in zip(chords, starts, strict=True):
        for note in chord:
            lines.setdefault(note.voice, []).append((start, note))
    written = chain.from_iterable(_with_ends(line, score) for line in lines.values())
    score = replace(score, notes=sorted(written, key=lambda note: note.sung.onset))
    if key:
        return replace(score, key=key)
    sung, bars = [n.sung for n in score.notes], [score.bar_at(n.start) for n in score.notes]
    keys = estimate_keys(sung, bars, band.chroma if band else None)
    return replace(score, key=keys.pop(0), key_changes=keys)
