"""The names of a song's sections. Places count bars, and the numbers were set by hand."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from itertools import pairwise
from string import ascii_uppercase

import numpy as np

from dtmst.features.framing import runs
from dtmst.music.band import Band
from dtmst.music.metre import Ticks
from dtmst.music.score import Bar, Score, TimedLabels
from dtmst.notation.form import (
    FEWEST_BARS,
    POINTS,
    Passage,
    bar_points,
    find_passages,
    sung_pitches,
)
from dtmst.notes import Mask

INTRO, INTERLUDE, ENDING = "Intro", "Interlude", "Ending"
SHORTEST_BARS = 2  # of an intro
SUNG_SHARE = 0.15  # of the bars; with fewer, the chords alone make the form
FEWEST_NOTES = 0.6  # in a bar
PICK_UP, DOUBT = 0.55, 0.3  # the share of a bar that a pick-up takes at most, give or take so much


def _sung_bars(score: Score, bars: Sequence[Bar]) -> Mask:
    """Short rests belong to the singing. A pick-up does not, and nor does a stray note."""
    sounds = sung_pitches(score, bar_points(bars)) >= 0
    is_sung = np.asarray(sounds[:, : POINTS // 2].any(axis=1))
    for first, stop in runs(~is_sung):
        is_sung[first:stop] = first > 0 and stop < len(bars) and stop - first < FEWEST_BARS
    for first, stop in runs(is_sung):
        is_sung[first:stop] = sounds[first:stop].sum() > 2 * POINTS
        # The band plays a last bar or two, to round the passage off.
        spare = -(stop - first) % 2
        is_sung[stop : stop + spare] = is_sung[first]
    return is_sung


def _lettered(passages: Sequence[Passage], count: int) -> dict[int, str]:
    """A few bars that are left over belong to the section before them."""
    kinds = dict.fromkeys(each.kind for each in passages)
    letters = {
        kind: ascii_uppercase[n % 26] + (str(n // 26 + 1) if n >= 26 else "")
        for n, kind in enumerate(kinds)
    }
    labels = {each.first: letters[each.kind] for each in passages}
    labels |= {a.stop: INTERLUDE for a, b in pairwise(passages) if b.first - a.stop >= FEWEST_BARS}
    if passages and passages[0].first >= SHORTEST_BARS:
        labels[0] = INTRO
    if passages and count - passages[-1].stop >= FEWEST_BARS:
        labels[passages[-1].stop] = ENDING
    return dict(sorted(labels.items()))


def _headed(
    found: Mapping[int, str], headings: TimedLabels, score: Score, bars: Sequence[Bar]
) -> dict[int, str]:
    """What was found stays only where the words of a heading do not reach."""
    lines = [*(bar.start for bar in bars), bars[-1].end]
    ticks = score.tempo_map.ticks_at([time for time, _ in headings])
    labels, earliest = dict[int, str](), 0
    for place, (_, label) in zip(np.interp(ticks, lines, range(len(lines))), headings, strict=True):
        near = [int(place + PICK_UP + doubt) for doubt in (0, -DOUBT, DOUBT)]
        is_pick_up = score.is_sung_at(lines[int(place)])  # the paragraph before ends in this bar
        likeliest = near[-1] if is_pick_up else near[0]
        first = max(next((n for n in (likeliest, *near) if n in found), likeliest), earliest)
        letters = [each for n, each in found.items() if n <= first + SHORTEST_BARS]
        letters = [each for each in letters if each not in (INTRO, INTERLUDE, ENDING)]
        labels[first], earliest = label or (letters or ["A"])[-1], first + 1
    words = [bisect_right(lines, note.start) - 1 for note in score.notes if note.lyric]
    firsts = [*labels, len(bars) + 1]
    for first, label in found.items():
        number = bisect_right(firsts, first)
        following = firsts[number]
        has_words = bisect_left(words, first + 1) < bisect_left(words, following - 1)
        has_room = following - first >= (SHORTEST_BARS if label == INTRO else FEWEST_BARS)
        if has_room and not (number and has_words):
            labels.setdefault(first, label)
    return dict(sorted(labels.items()))


def song_bars(score: Score, band: Band | None) -> list[Bar]:
    """From the first in which anything is heard. Drums alone may play an intro."""
    ticks = [*score.chords][:1] + [note.start for note in score.notes[:1]]
    if ticks and band and not score.is_free:
        ticks.append(round(float(score.tempo_map.ticks_at(band.beats[0]))))
    return score.bars_between(min(ticks), score.last_tick) if ticks else []


def song_passages(score: Score, bars: Sequence[Bar]) -> list[Passage]:
    """Those that are sung, if there is a voice. A last note and the next pick-up make none."""
    if not bars:
        return []
    is_sung = _sung_bars(score, bars)
    if is_sung.mean() < SUNG_SHARE:
        return find_passages(score, bars, None)
    earlier = np.searchsorted([float(n.start) for n in score.notes], [bar.start for bar in bars])
    return [
        each
        for each in find_passages(score, bars, is_sung)
        if earlier[each.stop - 1] - earlier[each.first] > FEWEST_NOTES * (each.stop - each.first)
    ]


def named_sections(
    score: Score, bars: Sequence[Bar], passages: Sequence[Passage], headings: TimedLabels
) -> dict[Ticks, str]:
    """By the bar line at which each begins. A heading without a label gets a letter."""
    labels = _lettered(passages, len(bars))
    labels = _headed(labels, headings, score, bars) if headings and bars else labels
    return {bars[first].start: label for first, label in labels.items() if first < len(bars)}
