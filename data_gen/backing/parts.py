"""What one player does over a chart. Times are in seconds."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from data_gen.backing.chart import BARS_IN_PHRASE, MAJOR, Chart, Chord, Pattern

BEND_HOP_S = 0.01
# General MIDI's drums.
KICKS, SNARES, CRASHES = (35, 36), (37, 38, 38, 38, 39, 40, 40), (49, 57)
CYMBALS, TOMS = (42, 42, 42, 42, 44, 46, 51, 51, 54, 69, 70), (38, 38, 50, 48, 47, 45, 43, 41)


class Stroke(NamedTuple):
    start: float
    length: float
    pitch: int
    force: float = 1.0


@dataclass(frozen=True)
class Playing:
    strokes: list[Stroke]
    bends: list[tuple[float, float]] = field(default_factory=list)  # time and semitones


def _voicing(chord: Chord, lowest: int, span: int) -> list[int]:
    return [pitch for pitch in range(lowest, lowest + span) if pitch % 12 in chord]


def _figure(chart: Chart, density: float, rng: Generator) -> list[Pattern]:
    """A rhythm of one bar or of two, which mostly strikes each new chord too."""
    figure = [chart.pattern(density, rng) for _ in range(rng.choice([1, 1, 2]))]
    if rng.random() < 0.3:
        return list(figure)
    return [sorted({*figure[n % len(figure)], *new}) for n, new in enumerate(chart.changes())]


def _accent(chart: Chart, step: int) -> float:
    return 1.1 if step % chart.steps_in_bar == 0 else 0.9 if step % chart.steps_in_beat else 1.0


def chords(chart: Chart, rng: Generator, density: float, *, power: bool = False) -> Playing:
    """Held if `density` is 0, and otherwise struck or strummed. `power` leaves out the thirds."""
    lowest, span = int(rng.integers(40, 48 if power else 68)), int(rng.integers(12, 22))
    strum_s, held = rng.uniform(0, 0.012), rng.choice([0.5, 1, 1]) if density else 1
    figure = _figure(chart, density, rng) if density else chart.changes()
    if density and not power and rng.random() < 0.15:  # the "pah" of an oom-pah
        beats = range(1, chart.beats_in_bar, 1 if chart.beats_in_bar == 3 else 2)
        figure, held = [[beat * chart.steps_in_beat for beat in beats]], 0.3
    return Playing(
        [
            Stroke(start + n * strum_s, held * length, pitch, _accent(chart, step))
            for step, start, length in chart.strokes(figure)
            for n, pitch in enumerate(_voicing(chart.chords[step][:: 1 + power], lowest, span))
        ]
    )


def arpeggio(chart: Chart, rng: Generator) -> Playing:
    """Random notes of the chord, or one shape that rises from the root in every bar."""
    lowest, ring = int(rng.integers(40, 70)), rng.uniform(0.8, 3)
    shape, is_fixed = np.r_[0, rng.integers(1, 5, chart.steps_in_bar - 1)], rng.random() < 0.6
    part = Playing([])
    for step, start, length in chart.strokes(_figure(chart, 0.85, rng)):
        chord = chart.chords[step]
        pitches = _voicing(chord, lowest + (chord[0] - lowest) % 12, 19)
        place = shape[step % len(shape)] if is_fixed else rng.integers(len(pitches))
        part.strokes.append(Stroke(start, ring * length, pitches[place], _accent(chart, step)))
    return part


def bass(chart: Chart, rng: Generator) -> Playing:
    lowest, held = int(rng.integers(28, 41)), rng.uniform(0.6, 1)
    straying, part = rng.choice([0, 0.3, 0.8]), Playing([])
    for step, start, length in chart.strokes(_figure(chart, rng.uniform(0, 1), rng)):
        strays = step % chart.steps_in_bar and rng.random() < straying
        pitch_class = chart.chords[step][rng.choice([1, 2, 2]) if strays else 0]
        part.strokes.append(Stroke(start, held * length, lowest + (pitch_class - lowest) % 12))
    return part


def _groove(chart: Chart, rng: Generator) -> list[tuple[int, list[Pattern], float]]:
    """Each drum with its figure and its force."""
    size, beat = chart.steps_in_bar, chart.steps_in_beat
    backbeat = [beat, 3 * beat] if chart.beats_in_bar == 4 else [beat]
    if chart.beats_in_bar == 3:
        backbeat = [[beat, 2 * beat], [2 * beat], [beat]][rng.integers(3)]
    elif chart.beats_in_bar == 4 and rng.random() < 0.12:
        backbeat = [[2 * beat], [3 * beat], [beat, beat + 2, 3 * beat]][rng.integers(3)]
    middle = [2 * beat] if chart.beats_in_bar == 4 and rng.random() < 0.65 else []
    kicks: list[Pattern] = [
        sorted({0, *middle, *chart.pattern(rng.uniform(0, 0.4), rng)} - {*backbeat})
        for _ in range(rng.choice([1, 2, 2, 4]))
    ]
    if rng.random() < 0.15:
        kicks = [range(0, size, beat)]
    eighths = [step for step in range(size) if step % beat in (0, 2)]
    quickest = range(size) if chart.beat_s > 0.5 else eighths
    pulses: list[Pattern] = [eighths, eighths, quickest, range(0, size, beat), range(2, size, beat)]
    snare = int(rng.choice(SNARES))
    chances: list[tuple[float, int, list[Pattern], float]] = [
        (0.95, int(rng.choice(KICKS)), kicks, 1.1),
        (0.9, snare, [backbeat], 1.1),
        (0.9, int(rng.choice(CYMBALS)), [pulses[rng.integers(5)]], rng.uniform(0.6, 1)),
        (0.25, snare, [chart.pattern(0.5, rng)], 0.45),
        (0.35, int(rng.integers(41, 82)), [chart.pattern(0.25, rng)], 0.8),
    ]
    return [player[1:] for player in chances if rng.random() < player[0]]


def drums(chart: Chart, rng: Generator) -> Playing:
    """A groove, in which a fill may end a phrase and a crash open the next."""
    size, beat, fill_share = chart.steps_in_bar, chart.steps_in_beat, rng.choice([0, 0.5, 0.9])
    strokes, filled = [], set[int]()
    for end in range(BARS_IN_PHRASE * size, chart.bars * size, BARS_IN_PHRASE * size):
        if rng.random() < fill_share:
            fill = range(end - beat * rng.choice([1, 2]), end)
            filled.update(fill)
            toms = np.take(TOMS, np.sort(rng.integers(len(TOMS), size=len(fill))))
            hits = zip(chart.times[fill], toms.tolist(), strict=True)
            strokes += [Stroke(start, 0.1, tom) for start, tom in hits if rng.random() < 0.8]
            strokes.append(Stroke(chart.times[end], 0.5, int(rng.choice(CRASHES))))
    for drum, figure, force in _groove(chart, rng):
        strokes += [
            Stroke(start, 0.1, drum, force * _accent(chart, step) ** 1.5)
            for step, start, _ in chart.strokes(figure)
            if step not in filled
        ]
    return Playing(strokes)


def line(chart: Chart, rng: Generator) -> Playing:
    """A tune, often with the vibrato and the scoops that make an instrument most like a voice."""
    lowest = int(rng.integers(48, 76))
    scale = _voicing([(chart.key + step) % 12 for step in MAJOR], lowest, 17)
    depth, rate_hz = rng.choice([0, 1, 1]) * rng.uniform(0.05, 0.45), rng.uniform(4.5, 7)
    scoop_share, density = rng.choice([0, 0.15, 0.4]), rng.uniform(0.15, 0.8)
    degree, part, waver = len(scale) // 2, Playing([]), rng.choice([0, 0.03, 0.08])
    for _, start, length in chart.strokes([chart.pattern(density, rng) for _ in range(4)]):
        degree = int(np.clip(degree + round(rng.normal(0, 1.7)), 0, len(scale) - 1))
        if rng.random() < 0.1:
            continue
        part.strokes.append(Stroke(start, length * rng.uniform(0.85, 1), scale[degree]))
        times = np.arange(0, length, BEND_HOP_S)
        bend = depth * np.minimum(times / 0.3, 1) * np.sin(2 * np.pi * rate_hz * times)
        bend += np.interp(times, np.arange(0, 6, 0.1), rng.normal(0, waver, 60))
        if rng.random() < scoop_share:
            bend -= rng.uniform(0.4, 2) * np.exp(-times / rng.uniform(0.03, 0.12))
        part.bends.extend(zip(start + times, bend, strict=True))
    return part
