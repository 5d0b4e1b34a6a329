"""A grid of beats and bars that is known, since a band or a click plays it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dtmst.music.metre import QUARTER, Metre
from dtmst.notation.downbeats import find_downbeats
from dtmst.notes import Band, Floats, Indices

# These were set by hand.
NEARLY_AT_START_S = 0.04  # a beat this near to the recording's start is its first
SAME_TEMPO_WITHIN = 0.06  # of the logarithm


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


def click_grid(metre: Metre, tempo: float, length_s: float) -> BeatGrid:
    """A DAW's, whose first bar begins with the recording."""
    beat_s = 60 / tempo * metre.beat / QUARTER
    count = int(length_s / beat_s) + 2
    return BeatGrid(metre, beat_s * np.arange(count), np.arange(0, count * metre.beat, metre.bar))
