"""How singers keep time, and the Kalman filter that follows them.

The numbers here were tuned on SingReal's development files, on PJS and on `pop`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dtmst.notation.clues import Tune
from dtmst.notes import Floats, Indices, median

LEAST_S, MOST_S = 0.015, 0.06  # of the usual error of a steady singer


@dataclass(frozen=True)
class Timing:
    """Spreads are standard deviations; those of tempo are of its logarithm."""

    onset_spread_s: float = 0.022
    interval_spread: float = 0.07  # as a share of the interval
    rest_spread: float = 0.15  # as a share of the silence: rests are seldom counted out
    long_note: float = 1.5  # times the median interval
    hold_spread: float = 0.2  # as a share of what a note lasts beyond that
    tail_weight: float = 2.2  # Student's degrees of freedom: some onsets are plain wrong
    wild_error: float = 2.5  # in spreads; an onset that is further off says no more of the tempo

    opening_tempo_spread: float = 0.07
    tempo_drift: float = 0.022  # in a second
    longest_drift_s: float = 5.0  # the tempo drifts no further in a longer interval

    def costs(self, errors_s: Floats, variance: float) -> Floats:
        """The negative logarithm of each error's density."""
        tails = self.tail_weight
        peak = math.lgamma(tails / 2) - math.lgamma((tails + 1) / 2)
        peak += math.log(math.pi * tails * variance) / 2
        return (tails + 1) / 2 * np.log(1 + errors_s**2 / (tails * variance)) + peak


FREE = Timing()
STEADY = Timing(
    interval_spread=0.015, rest_spread=0.03, hold_spread=0.03, tail_weight=4.0, tempo_drift=0.008
)


def steady_timing(tune: Tune, positions: Indices) -> Timing | None:
    """That of a singer who hears a backing or counts well, if one tempo fits this reading."""
    spans, steps = np.diff(tune.onsets), np.diff(positions)
    error_s = float(median(np.abs(spans - steps * median(spans / steps))))
    return replace(STEADY, onset_spread_s=max(error_s, LEAST_S)) if error_s < MOST_S else None


class Interval(NamedTuple):
    span_s: float
    variance: float  # of the error with which its end is foreseen
    time_gain: float
    pace_gain: float


def intervals(tune: Tune, timing: Timing, spreads_s: Floats) -> Iterator[Interval]:
    """From each note to the next. `spreads_s` add to the doubt about each onset.

    With tempo as a logarithm these are the same for every reading, which makes the search cheap.
    """
    spans, rests = np.diff(tune.onsets), (tune.onsets[1:] - tune.offsets[:-1]).clip(0)
    holds = (spans - timing.long_note * median(spans)).clip(0)
    slack = (timing.rest_spread * rests) ** 2 + (timing.hold_spread * holds) ** 2
    time, *doubts = (timing.onset_spread_s**2 + spreads_s**2).tolist()
    cross, tempo = 0.0, timing.opening_tempo_spread**2
    for span, uncounted, doubt in zip(spans.tolist(), slack.tolist(), doubts, strict=True):
        tempo += timing.tempo_drift**2 * min(span, timing.longest_drift_s)
        time += 2 * span * cross + span**2 * (tempo + timing.interval_spread**2) + uncounted
        cross += span * tempo
        variance = time + doubt
        yield Interval(span, variance, time / variance, cross / variance)
        kept = 1 - time / variance
        time, cross, tempo = time * kept, cross * kept, tempo - cross**2 / variance
