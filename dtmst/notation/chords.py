"""The band's chords and the user's, on the beats of a score. The numbers were set by hand."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from itertools import pairwise

from dtmst.music.band import Band
from dtmst.music.harte import NO_CHORD, Harmony
from dtmst.music.metre import Ticks
from dtmst.music.score import Score, TimedLabels

# A chord in the lyrics stands over the nearest syllable, so it may be meant for another beat.
REACH_BEATS, WEAK_BEAT_COST, HEARD_GAIN = 2, 0.5, 2.0  # the last two count as so many beats
REST_SHARE = 0.3  # of the distance back to a rest, over which no chord could be typed
GIVEN_BARS = 4  # if the next lies farther off, a solo or a verse without chords may come between


def only_changes(chords: Mapping[Ticks, str]) -> dict[Ticks, str]:
    """In order, without those that hold already."""
    pairs = pairwise([(0, NO_CHORD), *sorted(chords.items())])
    return {tick: label for (_, before), (tick, label) in pairs if label != before}


def band_chords(band: Band, grid: Score) -> dict[Ticks, str]:
    """The score may count more beats than the band, or fewer, or the singer's.

    A chord holds through a gap that is shorter than a bar.
    """
    step = grid.metre.beat if grid.is_free else grid.metre.divisions[0]
    places = grid.tempo_map.ticks_at(band.beats).tolist()
    ticks = (step * max(round(place / step), 0) for place in places)
    chords = only_changes(dict(zip(ticks, band.chords, strict=False)))
    for start, end in pairwise(list(chords)):
        if chords[start] == NO_CHORD and end - start < grid.metre.bar:
            del chords[start]
    return only_changes(chords)


def _root(label: str) -> int | None:
    return None if label == NO_CHORD else Harmony.parse(label).root_class


def _given_ticks(given: TimedLabels, heard: Mapping[Ticks, str], grid: Score) -> dict[Ticks, str]:
    """Each gets a beat of its own: a strong one, or one on which the band changes to its root."""
    beat, chords = grid.metre.beat, dict[Ticks, str]()
    earliest = 0
    for time, label in given:
        place = float(grid.tempo_map.ticks_at(time)) / beat
        first = max(math.ceil(place - REACH_BEATS), earliest)
        costs = {}
        for number in range(max(first, int(place + REACH_BEATS)), first - 1, -1):
            bar, tick = grid.bar_at(number * beat), number * beat
            is_weak = (bar.end - tick) % bar.metre.half_bar != 0
            is_heard = tick in heard and _root(heard[tick]) == _root(label)
            share = REST_SHARE if number < place and not grid.is_sung_at(tick) else 1
            costs[number] = (
                share * abs(number - place) + WEAK_BEAT_COST * is_weak - HEARD_GAIN * is_heard
            )
        best = min(costs, key=costs.__getitem__)
        chords[best * beat], earliest = label, best + 1
    return chords


def with_given(heard: Mapping[Ticks, str], given: TimedLabels, grid: Score) -> dict[Ticks, str]:
    """The user's chords outvote those that were heard, which fill the longer gaps between them."""
    own, chords, ticks = _given_ticks(given, heard, grid), dict(heard), [*heard]
    for start, following in pairwise([*own, math.inf]):
        is_followed = following - start <= GIVEN_BARS * grid.metre.bar
        end = following if is_followed else start + grid.metre.half_bar
        covered = ticks[bisect_right(ticks, start) : bisect_left(ticks, end)]
        for tick in covered:
            del chords[tick]
        if covered and not is_followed:
            chords.setdefault(int(end), heard[covered[-1]])
    return only_changes(chords | own)
