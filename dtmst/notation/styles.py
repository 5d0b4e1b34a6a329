"""The metres among which the rhythm's search chooses, and their grids.

Costs are in nats. They and the tempi were tuned on SingReal's development files, on PJS and on the
songs in `tests/songs.py`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dtmst.music.metre import QUARTER, Metre, swung
from dtmst.notation.clues import BEAT_STEPS, TARGETS, Feel
from dtmst.notes import Floats, Indices

GIVEN_TEMPO_SPREAD = 0.06
# A tune that is full of triplets reads better in 6/8, and one full of those sixteenths in 4/4.
TRIPLET_COST, COMPOUND_SIXTEENTH_COST = 0.6, 0.4
LONGEST_LEARNT_BAR = 4  # in beats
CHOIR_TEMPO = 0.7  # times the usual; tuned on hymns with simulated timing


class Style(NamedTuple):
    metre: Metre
    usual_tempo: float = 120  # in quarter notes a minute
    tempo_spread: float = 0.3  # the standard deviation of its logarithm
    cost: float = 0.0
    swings: bool = False

    @property
    def feel(self) -> Feel:
        return Feel(self.metre.bar // self.metre.beat, self.metre.is_compound, self.swings)


STYLES = (
    Style(Metre(4, 4)),
    Style(Metre(3, 4), 112, 0.34, 2.7),
    Style(Metre(2, 4), 100, 0.3, 5.0),
    Style(Metre(6, 8), 100, 0.5, 3.0),
    Style(Metre(12, 8), 100, 0.5, 5.5),
    Style(Metre(4, 4), 130, 0.3, 5.5, swings=True),
)


def styles_in(metre: Metre | None, voices: int) -> Sequence[Style]:
    """Those who sing in parts take more time than one singer does."""
    styles = [s for s in STYLES if s.metre == metre] or [Style(metre)] if metre else STYLES
    share = CHOIR_TEMPO if voices > 1 else 1
    return [s._replace(usual_tempo=share * s.usual_tempo) for s in styles]


def _writing_costs(metre: Metre) -> Floats:
    """For each target. It is infinite where this metre has no note value."""
    ticks = TARGETS * metre.beat / BEAT_STEPS
    plain, triplet = (ticks % size == 0 for size in (metre.divisions[-1], metre.triplet))
    fine = metre.is_compound & (ticks % metre.divisions[0] > 0)
    return np.select([plain, triplet], [COMPOUND_SIXTEENTH_COST * fine, TRIPLET_COST], np.inf)


class Grids:
    """Each array has a row for each style. A *pace* is the logarithm of a beat's seconds."""

    def __init__(self, styles: Sequence[Style], tempo: float | None) -> None:
        self.feels = np.array([style.feel for style in styles])
        self.bar = self.feels[:, 0] * BEAT_STEPS
        self.cost = np.array([style.cost for style in styles])
        self.usual_pace = np.log(
            [60 / (tempo or style.usual_tempo) * style.metre.beat / QUARTER for style in styles]
        )
        self._spread = np.array([GIVEN_TEMPO_SPREAD if tempo else s.tempo_spread for s in styles])
        self.writing_costs = np.array([_writing_costs(s.metre) for s in styles], dtype="f")

        steps = np.arange(TARGETS[-1] + 1)  # in 4/4, a step is a tick
        times = [swung(steps, Metre(4, 4)) if style.swings else steps for style in styles]
        self._beats_at = np.array(times, dtype="f") / BEAT_STEPS
        self._target_beats = self._beats_at[:, TARGETS]
        # The last targets stand for all later ones, which lie whole bars further on.
        beats = self.feels[:, :1]
        self._period = np.where(beats <= LONGEST_LEARNT_BAR, beats, 1).astype("f")
        self._is_far = TARGETS[-1] - self._period * BEAT_STEPS < TARGETS

    def tempo_costs(self, style: Indices, pace: Floats) -> Floats:
        return np.asarray(0.5 * ((pace - self.usual_pace[style]) / self._spread[style]) ** 2)

    def beats_ahead(self, style: Indices, step: Indices, heard: Floats) -> tuple[Floats, Floats]:
        """From a `step` of the present beat to each target, and how many of those were skipped.

        Each argument has a value for each reading; `heard` is the beats that seem to have passed.
        """
        ahead = self._target_beats[style] - self._beats_at[style, step, None]
        period = self._period[style]
        skipped = np.rint((heard[:, None] - ahead) / period).clip(0) * period * self._is_far[style]
        return ahead + skipped, skipped
