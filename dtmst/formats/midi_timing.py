"""Where the notes, the bars and the changes of tempo lie in a MIDI file."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import mido
import numpy as np
from numpy.typing import ArrayLike

from dtmst.music.metre import QUARTER, swung
from dtmst.notation.grid import BeatGrid
from dtmst.notes import Floats
from dtmst.transcription import Transcription

TICKS_PER_BEAT = 384  # finer, and pretty_midi would take an hour or two of notes for corrupt
SCALE = TICKS_PER_BEAT // QUARTER
MIN_TEMPO, MAX_TEMPO = 50_000, 2**24 - 1  # the first is set by hand, the second by MIDI
SIXTEENTH = QUARTER // 4

Spans: TypeAlias = dict[str | None, list[tuple[int, int]]]  # the ticks of each voice's notes


@dataclass(frozen=True)
class MidiTiming:
    spans: Spans
    tempi: dict[int, int]  # microseconds in a quarter note, from each tick on
    metres: dict[int, tuple[int, int]]
    end: int = 0  # of the last beat of a band or a click


def _sung_spans(take: Transcription, tick_at: Callable[[float], int]) -> Spans:
    """Each time is rounded on its own, so no error builds up."""
    spans: Spans = {}
    for part in take.parts:
        line = spans[part.name] = []
        for note in part.notes:
            start = max(tick_at(note.onset), line[-1][1] if line else 0)
            line.append((start, max(tick_at(note.offset), start + 1)))
    return spans


def _written_spans(take: Transcription, shift: int) -> Spans:
    """A player knows nothing of a score's swing mark, so the eighths are swung here."""
    score = take.score

    def tick(written: int) -> int:
        is_swung = score.swings and not score.metre.is_triplet(written)
        return round(
            (shift + (float(swung(written, score.metre)) if is_swung else written)) * SCALE
        )

    return {
        part.name: [(tick(n.start), tick(n.end)) for n in score.line(part.name)]
        for part in take.parts
    }


def _quarters_us(ticks: ArrayLike, seconds: ArrayLike) -> Floats:
    """The tempo from each tick to the next, as MIDI counts it."""
    return (1e6 * QUARTER * np.diff(seconds) / np.diff(ticks)).clip(MIN_TEMPO, MAX_TEMPO)


def _as_sung(take: Transcription) -> MidiTiming:
    tempo, metre = mido.bpm2tempo(take.score.tempo), take.score.metre
    spans = _sung_spans(take, lambda time: mido.second2tick(time, TICKS_PER_BEAT, tempo))
    return MidiTiming(spans, {0: tempo}, {0: (metre.count, metre.unit)})


def _on_grid(take: Transcription) -> MidiTiming:
    """The score's rhythm, placed so that it still plays along with the recording.

    A short first bar takes up the opening silence. Unless the user has set a tempo, each bar has
    the one at which it was sung.
    """
    score = take.score
    metre, first, last = score.metre, score.notes[0], score.notes[-1]
    step = metre.bar // metre.count
    lead = round((first.sung.onset * score.tempo / 60 * QUARTER - first.start) / step)
    shift = step * max(lead, -(first.start // step))
    opening = shift % metre.bar
    metres = {0: (opening // step, metre.unit), opening * SCALE: (metre.count, metre.unit)}

    tempi = {0: mido.bpm2tempo(score.tempo)}
    if take.options.get("tempo") is None:
        knots = sorted({first.start, *range(metre.bar, last.start, metre.bar), last.start})
        knots = [knot for knot in knots if knot + shift > 0]
        ticks, seconds = [0, *np.add(knots, shift).tolist()], [0, *score.seconds(knots)]
        for tick, tempo in zip(ticks, _quarters_us(ticks, seconds), strict=False):
            tempi[tick * SCALE] = round(tempo)
    return MidiTiming(_written_spans(take, shift), tempi, metres)


def _grid_metres(grid: BeatGrid, lead: int) -> dict[int, tuple[int, int]]:
    """`lead` is the ticks before the first beat, which get a bar of their own."""
    metre, step = grid.metre, math.gcd(lead, QUARTER)
    metres = {0: (lead // step, 4 * QUARTER // step), lead * SCALE: (metre.count, metre.unit)}
    for start, length in grid.short_bars.items():
        metres[(lead + start) * SCALE] = metre.count_in(length), metre.unit
        metres[(lead + start + length) * SCALE] = metre.count, metre.unit
    return metres


def _on_beats(take: Transcription, grid: BeatGrid) -> MidiTiming:
    """The file's beats fall on the band's or the click's, unless the user has set a tempo."""
    tick_s = 60 / QUARTER / take.score.tempo
    lead = SIXTEENTH * max(round(grid.beats[0] / tick_s / SIXTEENTH), int(grid.beats[0] > 0))
    ticks = np.r_[0, lead + grid.metre.beat * np.arange(len(grid.beats) + 2)][int(not lead) :]
    seconds = np.r_[0, grid.seconds(ticks[1:] - lead)]
    if take.options.get("tempo") is not None:
        seconds = ticks * tick_s
    quarters_us = _quarters_us(ticks, seconds)
    changes = np.flatnonzero(np.abs(np.diff(quarters_us, prepend=0)) >= 1)
    tempi = {int(ticks[n]) * SCALE: round(quarters_us[n]) for n in changes}

    def tick_at(time: float) -> int:
        beyond = max(time - seconds[-1], 0) * 1e6 * QUARTER / quarters_us[-1]
        return round(SCALE * float(np.interp(time, seconds, ticks) + beyond))

    quantise = take.options.get("quantise")
    spans = _written_spans(take, lead) if quantise else _sung_spans(take, tick_at)
    return MidiTiming(spans, tempi, _grid_metres(grid, lead), int(ticks[-2]) * SCALE)


def midi_timing(take: Transcription) -> MidiTiming:
    if take.score.grid:
        return _on_beats(take, take.score.grid)
    if take.options.get("quantise") and take.notes:
        return _on_grid(take)
    return _as_sung(take)
