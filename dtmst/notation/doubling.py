"""A quick song whose beats were counted at half speed. The numbers were set by hand.

A ballad has many sixteenths too, so a slow song must have more of them.
"""

from dataclasses import replace

import numpy as np

from dtmst.music.metre import Metre
from dtmst.music.score import Score, TempoMap
from dtmst.notation.grid import bars_through
from dtmst.notation.snapping import likeliest_ticks
from dtmst.notes import Floats

TEMPI, SIXTEENTHS = (70, 90), (0.5, 0.25)  # at each tempo, the share of notes between the eighths
FASTEST, FEWEST_NOTES, COMMON_BARS = 102, 32, 0.8


def _doubled(grid: Score) -> Score:
    metre = grid.metre
    beats = grid.tempo_map.seconds_at(range(0, int(grid.tempo_map.ticks[-1]) + 1, metre.beat // 2))
    return replace(
        grid,
        bars=bars_through([2 * bar.end for bar in grid.bars[:-1]] or [0], metre, len(beats)),
        tempo_map=TempoMap.of_beats(beats, metre),
        tempo=2 * grid.tempo,
        tempo_marks={2 * tick: 2 * tempo for tick, tempo in grid.tempo_marks.items()},
    )


def at_melodys_pace(grid: Score, onsets: Floats) -> Score:
    """Twice as fast, if the melody would otherwise be full of sixteenths."""
    is_common = np.mean([bar.metre == grid.metre == Metre(4, 4) for bar in grid.bars]) > COMMON_BARS
    if not is_common or grid.tempo > FASTEST or len(onsets) < FEWEST_NOTES:
        return grid
    eighth, sixteenth, _ = grid.metre.divisions
    share = np.mean(likeliest_ticks(onsets, grid) % eighth == sixteenth)
    return _doubled(grid) if share > np.interp(grid.tempo, TEMPI, SIXTEENTHS) else grid
