"""Scores without notes yet: the beats and bars of a band, of a click or of the singer."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from dtmst.music.band import Band
from dtmst.music.metre import QUARTER, Metre, Ticks
from dtmst.music.score import Bar, Score, TempoMap, bars_from
from dtmst.notation.downbeats import BAR_COSTS, find_downbeats
from dtmst.notation.rhythm import find_rhythm
from dtmst.notation.tempo import NOMINAL_TEMPO, band_marks, mean_tempo, sung_marks
from dtmst.notation.together import Pulse
from dtmst.notes import Floats, Indices

# These were set by hand.
NEARLY_AT_START_S = 0.04  # a beat this near to the recording's start is its first
SAME_TEMPO_WITHIN = 0.06  # of the logarithm
SHORTEST_BEAT_S = 0.02


def rising(beats: Floats, metre: Metre) -> TempoMap:
    """Beats that crowd together are moved apart."""
    least = SHORTEST_BEAT_S * np.arange(len(beats))
    return TempoMap.of_beats(least + np.maximum.accumulate(beats - least), metre)


def bars_through(starts: Sequence[int], metre: Metre, beats: int) -> tuple[Bar, ...]:
    """Full bars up to the first of these ticks, and from each on, over so many beats."""
    edges = [starts[0] % metre.bar, *starts, max(beats * metre.beat, starts[-1] + 1)]
    lines = chain.from_iterable(range(*span, metre.bar) for span in pairwise(edges))
    return bars_from(sorted({0, *lines}), metre)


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


def _counted(band: Band, metre: Metre, tempo: float | None) -> tuple[Floats, Floats] | None:
    """The beats as the user counts them. A quick waltz and a slow 6/8 are the same music."""
    beat_s, is_compound = float(np.median(np.diff(band.beats))), band.groove == "compound"
    if tempo:
        beat_s = 60 / tempo * metre.beat / QUARTER
    elif is_compound and metre.count == 3:
        beat_s /= 3
    elif metre.is_compound and not is_compound:
        is_waltz = np.median(find_downbeats(band.downbeat_chances, BAR_COSTS[band.groove])[1]) == 3
        beat_s *= 3 if is_waltz else 1
    return _at_tempo(band, beat_s)


def _band_bars(lines: Indices, metres: Sequence[Metre], beats: int) -> tuple[Bar, ...]:
    """From the first beat to the last of so many. Each of `lines` has its metre."""
    first, last = metres[0], metres[-1]
    ticks = (first.beat * lines).tolist()
    starts = [*range(ticks[0] % first.bar, ticks[0], first.bar), *ticks[:-1]]
    starts += range(ticks[-1], max(beats * last.beat, ticks[-1] + 1), last.bar)
    bars = bars_from(sorted({0, *starts}), first)
    return (*bars[:-1], Bar(starts[-1], starts[-1] + last.bar, last))


def band_grid(band: Band, metre: Metre | None, tempo: float | None) -> Score | None:
    """None if the band keeps no time, or does not play at `tempo`."""
    if not band.keeps_time:
        return None
    is_compound = band.groove == "compound"
    found = _counted(band, metre or (Metre(6, 8) if is_compound else Metre(4, 4)), tempo)
    if not found and is_compound and not metre:  # the tempo may count its beats as quarters
        return band_grid(replace(band, groove="swing"), metre, tempo)
    if not found:
        return None
    beats, chances = found
    costs = BAR_COSTS[band.groove]
    lines, counts = find_downbeats(chances, {metre.bar // metre.beat: 0} if metre else costs)
    metres = [metre or (Metre(3 * n, 8) if is_compound else Metre(n, 4)) for n in counts.tolist()]

    # Before an excerpt, the band is taken to have played as it does in the excerpt.
    beat_s = np.median(np.diff(beats))
    missing = int(max(beats[0] + NEARLY_AT_START_S, 0) / beat_s)
    beats = np.r_[beats[0] - beat_s * np.arange(missing, 0, -1), beats]
    beats[0] *= beats[0] > NEARLY_AT_START_S
    bars = _band_bars(lines + missing, metres, len(beats))
    tempo_map = TempoMap.of_beats(beats, metres[0])
    marks: dict[Ticks, float] = {0: tempo} if tempo else band_marks(bars, tempo_map)
    return Score(bars, tempo_map, tempo or tempo_map.tempo(), marks)


def click_grid(metre: Metre, tempo: float, length_s: float) -> Score:
    """A DAW's, whose first bar begins with the recording."""
    beat_s = 60 / tempo * metre.beat / QUARTER
    beats = beat_s * np.arange(int(length_s / beat_s) + 2)
    bars = bars_through([0], metre, len(beats))
    return Score(bars, TempoMap.of_beats(beats, metre), tempo, {0: tempo})


def sung_grid(pulse: Pulse, metre: Metre | None, tempo: float | None) -> tuple[Score, list[int]]:
    """The singer's own beats, and the tick of each note. Before and after, the tempo is even."""
    notes, (metre, starts, swings) = pulse.notes, find_rhythm(pulse, metre, tempo)
    overall = tempo or mean_tempo(notes, starts) or float(NOMINAL_TEMPO)
    tick_s = 60 / QUARTER / overall
    lags = [note.onset - start * tick_s for note, start in zip(notes, starts, strict=True)] or [0]
    lead = metre.beat * math.ceil(lags[0] / tick_s / metre.beat)
    starts = [lead + start for start in starts]

    ticks = np.arange(0, max(starts, default=0) + metre.bar + 2 * metre.beat, metre.beat)
    beats = (ticks - lead) * tick_s + np.interp(ticks, starts or [0], lags)
    bars = bars_through([lead % metre.bar], metre, len(beats))
    marks: dict[Ticks, float] = (
        {0: overall} if tempo or len(notes) < 2 else sung_marks(notes, starts, bars)
    )
    return Score(bars, rising(beats, metre), overall, marks, swings=swings, is_free=True), starts
