"""What one player does over a chord sequence. Times are in seconds."""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

MAJOR = (0, 2, 4, 5, 7, 9, 11)
STEPS_IN_BAR = 8
BEND_HOP_S = 0.01
KICK, SNARES, CYMBALS = 36, (37, 38, 39, 40), (42, 42, 44, 46, 51, 54, 69, 70)

Stroke = tuple[float, float, int]  # start, length and MIDI pitch


@dataclass(frozen=True)
class Chart:
    key: int  # the pitch class of the major scale's tonic
    step_s: float
    chords: list[list[int]]  # a bar each: pitch classes, the root first

    def beats(self, pattern: list[int]) -> list[tuple[float, float, list[int]]]:
        """The start, length and chord of each step of `pattern`, in every bar."""
        lengths = np.diff(pattern, append=STEPS_IN_BAR)
        return [
            ((bar * STEPS_IN_BAR + step) * self.step_s, length * self.step_s, chord)
            for bar, chord in enumerate(self.chords)
            for step, length in zip(pattern, lengths, strict=True)
        ]


@dataclass(frozen=True)
class Part:
    strokes: list[Stroke]
    bends: list[tuple[float, float]] = field(default_factory=list)  # time and semitones


def draw_chart(key: int, seconds: float, rng: Generator) -> Chart:
    step_s, size = 30 / rng.uniform(60, 170), rng.choice([3, 3, 4])
    bars = int(seconds / step_s / STEPS_IN_BAR) + 1
    roots = rng.choice([0, 0, 1, 2, 3, 3, 4, 4, 5, 5], bars)
    chords = [[(key + MAJOR[(root + 2 * n) % 7]) % 12 for n in range(size)] for root in roots]
    return Chart(key, step_s, chords)


def _pattern(density: float, rng: Generator) -> list[int]:
    return [step for step in range(STEPS_IN_BAR) if step == 0 or rng.random() < density]


def _voicing(chord: list[int], lowest: int, span: int) -> list[int]:
    return [pitch for pitch in range(lowest, lowest + span) if pitch % 12 in chord]


def chords(chart: Chart, rng: Generator, density: float) -> Part:
    """Held if `density` is 0, and otherwise struck or strummed in a rhythm."""
    lowest, span = int(rng.integers(43, 68)), int(rng.integers(12, 22))
    strum_s, held = rng.uniform(0, 0.02), rng.choice([0.5, 1, 1]) if density else 1
    return Part(
        [
            (start + n * strum_s, held * length, pitch)
            for start, length, chord in chart.beats(_pattern(density, rng))
            for n, pitch in enumerate(_voicing(chord, lowest, span))
        ]
    )


def arpeggio(chart: Chart, rng: Generator) -> Part:
    lowest, ring = int(rng.integers(43, 70)), rng.uniform(0.8, 3)
    return Part(
        [
            (start, ring * length, int(rng.choice(_voicing(chord, lowest, 19))))
            for start, length, chord in chart.beats(_pattern(0.85, rng))
        ]
    )


def bass(chart: Chart, rng: Generator) -> Part:
    lowest, held = int(rng.integers(28, 41)), rng.uniform(0.6, 1)
    return Part(
        [
            (start, held * length, lowest + (chord[rng.choice([0, 0, 0, 1, 2])] - lowest) % 12)
            for start, length, chord in chart.beats(_pattern(rng.uniform(0, 0.8), rng))
        ]
    )


def drums(chart: Chart, rng: Generator) -> Part:
    patterns = [
        (KICK, _pattern(0.25, rng)),
        (rng.choice(SNARES), [2, 6]),
        (rng.choice(CYMBALS), _pattern(0.9, rng)),
        (rng.integers(41, 82), _pattern(0.2, rng)),
    ]
    return Part(
        [(start, 0.1, int(drum)) for drum, steps in patterns for start, _, _ in chart.beats(steps)]
    )


def line(chart: Chart, rng: Generator) -> Part:
    """A tune, often with the vibrato and the scoops that make an instrument most like a voice."""
    lowest = int(rng.integers(48, 74))
    scale = _voicing([(chart.key + step) % 12 for step in MAJOR], lowest, 17)
    depth, rate_hz = rng.choice([0, 1]) * rng.uniform(0.05, 0.4), rng.uniform(4.5, 7)
    scoop_share, density = rng.choice([0, 0.15, 0.3]), rng.uniform(0.15, 0.8)
    degree, part = len(scale) // 2, Part([])
    for start, length, _ in chart.beats(_pattern(density, rng)):
        degree = int(np.clip(degree + round(rng.normal(0, 1.7)), 0, len(scale) - 1))
        if rng.random() < 0.1:
            continue
        part.strokes.append((start, length * rng.uniform(0.85, 1), scale[degree]))
        times = np.arange(0, length, BEND_HOP_S)
        bend = depth * np.minimum(times / 0.3, 1) * np.sin(2 * np.pi * rate_hz * times)
        if rng.random() < scoop_share:
            bend -= rng.uniform(0.4, 1.6) * np.exp(-times / rng.uniform(0.03, 0.1))
        part.bends.extend(zip(start + times, bend, strict=True))
    return part
