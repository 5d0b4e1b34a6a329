"""What all players of one piece share: its key, its bars and beats, and its chords."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from data_gen.backing.harmony import Chord, draw_progression
from dtmst.music.band import Groove
from dtmst.notes import Floats

BARS_IN_PHRASE = 4
TACET_SHARE = 0.1

Pattern = Sequence[int]  # the steps of a bar on which a player strikes


class Time(NamedTuple):
    beats_in_bar: int
    groove: Groove
    share: float  # of all pieces
    tempi: tuple[int, int]  # in beats a minute


TIMES = (
    Time(4, "straight", 0.62, (60, 195)),
    Time(4, "swing", 0.12, (72, 190)),
    Time(3, "straight", 0.11, (72, 170)),
    Time(3, "swing", 0.02, (80, 160)),
    Time(2, "compound", 0.07, (42, 92)),
    Time(4, "compound", 0.06, (44, 84)),
)


@dataclass(frozen=True, eq=False)
class Chart:
    key: int  # the pitch class of the major scale's tonic
    beats_in_bar: int
    groove: Groove
    times: Floats  # of every step, in seconds
    chords: list[Chord]  # of every step
    tacet: tuple[float, float]  # the seconds in which no chord is played

    @property
    def steps_in_beat(self) -> int:
        return _steps_in_beat(self.groove)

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
        weights = {
            "straight": (1.4, short, 1, short),
            "swing": (1.4, 0.04, 1),
            "compound": (1.6, 1, 1.15),
        }
        chances = density * np.tile(weights[self.groove], self.beats_in_bar)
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

    def next_change(self, step: int) -> int:
        """The first later step with another chord, or else the end."""
        later = range(step, len(self.chords))
        return next((n for n in later if self.chords[n] != self.chords[step]), len(self.chords))


def _steps_in_beat(groove: Groove) -> int:
    return 4 if groove == "straight" else 3


def _step_times(beat_s: float, groove: Groove, beats: int, rng: Generator) -> Floats:
    """To a click, or drifting as players do. Sixteenths may swing, and swing may be light."""
    drift = rng.choice([0, 0.002, 0.005, 0.01]) * rng.standard_normal(beats).cumsum()
    beat_times = np.r_[0, (beat_s * np.exp(drift)).cumsum()]
    places = np.arange(beats * _steps_in_beat(groove) + 1) / _steps_in_beat(groove)
    if groove == "straight" and rng.random() < 0.12:
        places[1::2] += rng.uniform(0.03, 0.08)
    if groove == "swing":
        places[2::3] += rng.uniform(-0.06, 0.03)
    return np.asarray(np.interp(places, np.arange(beats + 1), beat_times))


def _chord_starts(bars: int, time: Time, beat_s: float, rng: Generator) -> Floats:
    """Slow pieces change chords within a bar more often, and fast ones hold them for two bars."""
    beats, steps = time.beats_in_bar, _steps_in_beat(time.groove)
    split_share = rng.choice([0, 0.25, 0.9]) * min(beat_s * beats / 2.6, 1) ** 2
    held_share = rng.choice([0, 0.3, 0.8]) * (beat_s * beats < 2.6)
    early_share = rng.choice([0, 0, 0, 0.5]) * (time.groove != "compound")
    passing_share = rng.choice([0, 0, 0.25])
    starts = np.zeros((bars, beats * steps), dtype=int)
    for bar, row in enumerate(starts):
        if bar % 2 == 0 or rng.random() >= held_share:
            early = steps // 2 * (bar % 2 == 1 and rng.random() < early_share)
            starts.flat[bar * len(row) - early] = 1
        row[(beats + 1) // 2 * steps] |= rng.random() < split_share
        row[(beats - 1) * steps] |= rng.random() < passing_share
    return starts.ravel()


def draw_chart(key: int, seconds: float, rng: Generator) -> Chart:
    time = TIMES[rng.choice(len(TIMES), p=[each.share for each in TIMES])]
    (slowest, fastest), beats = time.tempi, time.beats_in_bar
    beat_s = 60 / (slowest * (fastest / slowest) ** rng.beta(1.6, 1.6))
    bars = int(1.15 * seconds / beat_s / beats) + 2
    starts = _chord_starts(bars, time, beat_s, rng)
    chords = draw_progression(key, int(starts.sum()), rng)
    times = _step_times(beat_s, time.groove, bars * beats, rng)
    bar_lines, first = times[:: len(starts) // bars], rng.choice([0, int(rng.integers(bars - 1))])
    last = first + rng.integers(1, 3) * (rng.random() < TACET_SHARE)
    tacet = bar_lines[first], bar_lines[last]
    return Chart(key, beats, time.groove, times, [chords[n - 1] for n in starts.cumsum()], tacet)
