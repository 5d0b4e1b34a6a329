"""Notes on a grid that is known, since a band plays it. Costs are in nats, and were set by hand."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dtmst.notation.downbeats import find_downbeats
from dtmst.notation.metre import QUARTER, Metre
from dtmst.notes import Band, Floats, Indices

NEARLY_AT_START_S = 0.04  # a beat this near to the recording's start is its first
SAME_TEMPO_WITHIN = 0.06  # of the logarithm
ONSET_SPREAD_S, TAIL_WEIGHT = 0.028, 5.0  # Student's scale and degrees of freedom
POINT_COSTS = (0.0, 0.15, 1.9, 5.0)  # on a beat, and on each of its three divisions
TRIPLET_COST, NEXT_TRIPLET_COST = 4.0, 0.3
CHOICES = 7  # points around each onset
LAGS_S = np.linspace(-0.06, 0.06, 13)  # by which a singer may keep ahead of the band, or behind


@dataclass(frozen=True, eq=False)
class BeatGrid:
    """Beat `n` lies at tick `n * metre.beat`. Some bars are short, as the first mostly is."""

    metre: Metre
    beats: Floats  # in seconds
    bar_lines: Indices  # in ticks, from 0 on

    def ticks(self, seconds: Floats) -> Floats:
        return _along(seconds, self.beats, self.metre.beat * np.arange(len(self.beats)))

    def seconds(self, ticks: Floats | Indices) -> Floats:
        return _along(ticks, self.metre.beat * np.arange(len(self.beats)), self.beats)

    def tempo(self, first: int = 0, last: int | None = None) -> float:
        """In quarter notes a minute, between two ticks."""
        last = self.metre.beat * (len(self.beats) - 1) if last is None else last
        start_s, end_s = self.seconds(np.array([first, last]))
        return round(float(60 * (last - first) / QUARTER / (end_s - start_s)), 2)

    @property
    def short_bars(self) -> dict[int, int]:
        """The length of each, by its first tick."""
        bars = pairwise(self.bar_lines.tolist())
        return {start: end - start for start, end in bars if end - start < self.metre.bar}


def _along(places: Floats | Indices, known: Floats | Indices, values: Floats | Indices) -> Floats:
    """Interpolate, and go on straight beyond both ends."""
    step = np.searchsorted(known, places).clip(1, len(known) - 1) - 1
    share = (places - known[step]) / (known[step + 1] - known[step])
    return np.asarray(values[step] + share * (values[step + 1] - values[step]))


def _at_tempo(band: Band, beat_s: float) -> tuple[Floats, Floats] | None:
    """The beats and their chances, divided or joined so that they last about `beat_s`."""
    ratio = beat_s / np.median(np.diff(band.beats))
    count = round(max(ratio, 1 / ratio))
    if count > 4 or abs(np.log(max(ratio, 1 / ratio) / count)) > SAME_TEMPO_WITHIN:
        return None
    if ratio > 1:
        first = np.argmax([band.downbeat_chances[n::count].mean() for n in range(count)])
        return band.beats[first::count], band.downbeat_chances[first::count]
    places = np.arange(count * (len(band.beats) - 1) + 1) / count
    beats, chances = (
        np.interp(places, np.arange(len(each)), each)
        for each in (band.beats, band.downbeat_chances)
    )
    return beats, chances * (places % 1 == 0)


def band_grid(band: Band, metre: Metre | None, tempo: float | None) -> BeatGrid | None:
    """The grid from the recording's start on, or None if the band does not play at `tempo`."""
    beat_ticks = metre.beat if metre else QUARTER
    found: tuple[Floats, Floats] | None = band.beats, band.downbeat_chances
    if tempo:
        found = _at_tempo(band, 60 / tempo * beat_ticks / QUARTER)
    if not found:
        return None
    beats, chances = found
    count, lines = find_downbeats(chances, {metre.bar // metre.beat: 0} if metre else None)
    metre = metre or Metre(count, 4)

    # Before an excerpt, the band is taken to have played as it does in the excerpt.
    beat_s = np.median(np.diff(beats))
    missing = int(max(beats[0] + NEARLY_AT_START_S, 0) / beat_s)
    beats = np.r_[beats[0] - beat_s * np.arange(missing, 0, -1), beats]
    beats[0] *= beats[0] > NEARLY_AT_START_S
    earlier = np.arange((lines[0] + missing) % count, lines[0] + missing, count)
    return BeatGrid(metre, beats, metre.beat * np.array(sorted({0, *earlier, *(lines + missing)})))


def _misfit(errors_s: Floats) -> Floats:
    return np.asarray(
        (TAIL_WEIGHT + 1) / 2 * np.log1p((errors_s / ONSET_SPREAD_S) ** 2 / TAIL_WEIGHT)
    )


def snap_to_grid(onsets: Floats, grid: BeatGrid) -> list[int]:
    """A tick of its own for each of these times, in order. No note pushes the later ones along."""
    metre, finest = grid.metre, grid.metre.divisions[-1]
    point_costs = np.full(metre.beat, np.inf)
    point_costs[:: metre.triplet] = TRIPLET_COST
    for size, cost in reversed([*zip((metre.beat, *metre.divisions), POINT_COSTS, strict=True)]):
        point_costs[::size] = cost

    heard, numbers = grid.ticks(onsets).clip(0), np.arange(len(onsets))
    # Notes that crowd closer than the finest points still need a way through.
    crowded = finest * (np.maximum.accumulate(np.rint(heard / finest) - numbers) + numbers)
    ticks = np.arange(int(crowded.max()) + 3 * metre.beat)
    points = ticks[np.isfinite(point_costs[ticks % metre.beat])]
    around = points.searchsorted(heard)[:, None] + np.arange(-CHOICES, CHOICES)
    choices = np.c_[points[around.clip(0, len(points) - 1)], crowded.astype(np.intp)]
    errors_s, own_costs = onsets[:, None] - grid.seconds(choices), point_costs[choices % metre.beat]
    totals = [(_misfit(errors_s - lag) + own_costs).min(axis=1).sum() for lag in LAGS_S]
    costs = _misfit(errors_s - LAGS_S[np.argmin(totals + _misfit(LAGS_S))]) + own_costs

    in_three = choices % finest != 0
    in_two = ~in_three & (choices % metre.beat != 0)
    scores, origins = costs[0], []
    for n in numbers[1:]:
        same_beat = choices[n - 1] // metre.beat == choices[n, :, None] // metre.beat
        # A beat is divided in two or in three, never both.
        mixed = (in_three[n - 1] & in_two[n, :, None]) | (in_two[n - 1] & in_three[n, :, None])
        paths = scores - (TRIPLET_COST - NEXT_TRIPLET_COST) * (
            in_three[n - 1] & in_three[n, :, None]
        )
        paths[(choices[n - 1] >= choices[n, :, None]) | (same_beat & mixed)] = np.inf
        origins.append(paths.argmin(axis=1))
        scores = paths.min(axis=1) + costs[n]
    path = [scores.argmin()]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return [int(tick) for tick in choices[numbers, path[::-1]]]
