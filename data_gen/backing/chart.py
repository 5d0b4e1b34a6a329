"""What all players of one piece share: its key, its bars and beats, and its chords."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from dtmst.notes import Floats

MAJOR = (0, 2, 4, 5, 7, 9, 11)
# Beats in a bar, steps in a beat, how often such a piece comes, and its range of tempi.
METRES = (
    (4, 4, 0.7, (62, 185)),
    (4, 3, 0.13, (55, 165)),
    (3, 4, 0.13, (75, 180)),
    (2, 3, 0.04, (48, 90)),
)
# How often each degree of the major scale is a chord's root, in a major and in a minor key.
ROOT_SHARES = ((6, 1.5, 1, 4, 4, 2.5, 0), (3, 2.5, 2.5, 3, 3, 7, 0))
BARS_IN_PHRASE = 4

Chord = list[int]  # pitch classes, the root first
Pattern = Sequence[int]  # the steps of a bar on which a player strikes


@dataclass(frozen=True, eq=False)
class Chart:
    key: int  # the pitch class of the major scale's tonic
    beats_in_bar: int
    steps_in_beat: int
    times: Floats  # of every step, in seconds
    chords: list[Chord]  # of every step

    @property
    def steps_in_bar(self) -> int:
        return self.beats_in_bar * self.steps_in_beat

    @property
    def bars(self) -> int:
        return (len(self.times) - 1) // self.steps_in_bar

    @property
    def beat_s(self) -> float:
        return float(self.times[self.steps_in_beat] - self.times[0])

    def pattern(self, density: float, rng: Generator) -> list[int]:
        """Mostly with the bar's first step, and likelier on a beat than between two."""
        short = 0.35 if self.beat_s > 0.5 and rng.random() < 0.5 else 0.03
        weights = (1.4, short, 1, short) if self.steps_in_beat == 4 else (1.4, 2 * short, 1)
        chances = density * np.tile(weights, self.beats_in_bar)
        chances[0] = 0.93
        return np.flatnonzero(rng.random(len(chances)) < chances).tolist() or [0]

    def strokes(self, patterns: Sequence[Pattern]) -> Iterator[tuple[int, float, float]]:
        """The step, start and length of each stroke, with the patterns in turn, a bar each."""
        steps = [
            bar * self.steps_in_bar + step
            for bar in range(self.bars)
            for step in patterns[bar % len(patterns)]
        ]
        for step, following in zip(steps, [*steps[1:], len(self.times) - 1], strict=True):
            yield step, self.times[step], self.times[following] - self.times[step]

    def changes(self) -> list[Pattern]:
        """For each bar, the steps at which its chords begin."""
        size = self.steps_in_bar
        bars = (self.chords[bar * size :][:size] for bar in range(self.bars))
        return [[n for n in range(size) if n == 0 or bar[n] != bar[n - 1]] for bar in bars]


def _step_times(beat_s: float, steps_in_beat: int, beats: int, rng: Generator) -> Floats:
    """To a click, or drifting as players do. Sixteenths may swing."""
    drift = rng.choice([0, 0.002, 0.006]) * rng.standard_normal(beats).cumsum()
    beat_times = np.r_[0, (beat_s * np.exp(drift)).cumsum()]
    places = np.arange(beats * steps_in_beat + 1) / steps_in_beat
    if steps_in_beat == 4 and rng.random() < 0.12:
        places[1::2] += rng.uniform(0.03, 0.08)
    return np.asarray(np.interp(places, np.arange(beats + 1), beat_times))


def _progression(key: int, count: int, rng: Generator) -> list[Chord]:
    """A loop of chords that mostly opens on the tonic, or a sequence that never repeats."""
    minor, size = int(rng.random() < 0.3), rng.choice([3, 3, 4])
    shares = np.array(ROOT_SHARES[minor]) / sum(ROOT_SHARES[minor])
    roots = rng.choice(7, rng.choice([2, 4, 4, 8, count, count]), p=shares)
    if rng.random() < 0.6:
        roots[0] = 5 * minor
    return [
        [(key + MAJOR[(root + 2 * n) % 7]) % 12 for n in range(size)]
        for root in np.resize(roots, count)
    ]


def draw_chart(key: int, seconds: float, rng: Generator) -> Chart:
    beats, steps, _, tempi = METRES[rng.choice(len(METRES), p=[each[2] for each in METRES])]
    beat_s = 60 / np.exp(rng.beta(1.6, 1.6) * np.log(tempi[1] / tempi[0])) / tempi[0]
    bars, size = int(1.15 * seconds / beat_s / beats) + 2, beats * steps

    # Slow pieces change chords within a bar more often, and fast ones hold them for two bars.
    split_share = rng.choice([0, 0.25, 0.9]) * min(beat_s / 0.8, 1) ** 2
    held_share, early_share = rng.choice([0, 0, 0.8]) * (beat_s < 0.6), rng.choice([0, 0, 0, 0.5])
    starts = np.zeros(bars * size, dtype=int)
    for bar in range(bars):
        early = (steps // 2) * (bar % 2 == 1 and rng.random() < early_share)
        starts[bar * size - early] = bar % 2 == 0 or rng.random() >= held_share
        starts[bar * size + (beats + 1) // 2 * steps] = rng.random() < split_share
    chords = _progression(key, int(starts.sum()), rng)
    times = _step_times(beat_s, steps, bars * beats, rng)
    return Chart(key, beats, steps, times, [chords[n - 1] for n in starts.cumsum()])
