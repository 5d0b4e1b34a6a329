"""Which passages of a song return. Places count bars, and the numbers were set by hand.

The passage whose repeats explain the most is taken first, with all of them, and so on with the
bars that are left, much as in Müller, Jiang and Grosche (2013), "A robust fitness measure for
capturing repetitions in music recordings".
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dtmst.music.harte import NO_CHORD, TONES, Harmony
from dtmst.music.metre import QUARTER
from dtmst.music.score import Bar, Score
from dtmst.notes import Floats, Indices, Mask, median

POINTS = 8  # in a bar, at which the melody and the chord are read
MOST_BARS = 256  # a longer recording is taken in stretches, so that its cost grows in proportion
FEWEST_BARS, LONGEST_BARS, LENGTHS_S = 4, 32, (12, 44)  # of a passage; what is left may be shorter
SECTION_S, SECTION_BARS = 27, 18  # a longer passage is divided
MELODY_SHARE = 0.5  # in the likeness of two bars
ALIKE, SAME = 0.3, 0.45  # the likeness that a repeat needs, and that of two kinds which are one
PICK_UPS = {0.55: 1, 0.8: 0.8}  # how much a breath counts before a pick-up of up to so many bars
# Gains count as so many bars that are repeated exactly.
BREATH_GAIN, CHANGE_GAIN, CONTRAST_GAIN = 2.5, 0.4, 0.7
EDGE_GAIN, SQUARE_GAIN, UNLIKE_GAIN = 1.5, 0.45, 1.5
SECTION_COST, CRAMPED_COST = 2.2, 0.4


class Passage(NamedTuple):
    first: int
    stop: int
    kind: int  # the same for each time that it is played


class Repeats(NamedTuple):
    """The first bars of all the times that one passage is played."""

    firsts: Indices
    length: int

    @property
    def bars(self) -> Indices:
        return self.firsts[:, None] + np.arange(self.length)


def bar_points(bars: Sequence[Bar]) -> Floats:
    """Ticks of shape (bars, `POINTS`)."""
    starts, ends = np.array([bar[:2] for bar in bars]).T[..., None]
    return np.asarray(starts + (ends - starts) * (np.arange(POINTS) + 0.4) / POINTS)


def sung_pitches(score: Score, ticks: Floats) -> Indices:
    """The pitch at each of these ticks, or -1 in a rest."""
    rows = [(-1, -1, -1), *((note.start, note.end, note.pitch) for note in score.notes)]
    starts, ends, pitches = np.array(rows, dtype=np.intp).T
    latest = starts.searchsorted(ticks, "right") - 1
    return np.where(ticks < ends[latest], pitches[latest], -1)


def chord_tones(label: str) -> Mask:
    """Which pitch classes its triad has."""
    if label == NO_CHORD:
        return np.zeros(12, dtype=bool)
    chord = Harmony.parse(label)
    return np.isin((np.arange(12) - chord.root_class) % 12, TONES[chord.quality][:3])


def _cosines(classes: Floats, tonics: Indices) -> Floats:
    """Between bars of shape (`POINTS`, 12), as they sound or, if that is more, in their keys."""
    in_key = np.take_along_axis(classes, (np.arange(12) + tonics[:, None, None]) % 12, axis=2)
    rows = np.reshape([classes, in_key], (2, len(classes), -1))
    rows = rows - rows.mean(axis=1, keepdims=True)
    rows /= np.linalg.norm(rows, axis=2, keepdims=True) + 1e-9
    return np.asarray((rows @ rows.swapaxes(1, 2)).max(axis=0))


def _likeness(score: Score, bars: Sequence[Bar], has_voice: bool) -> Floats:
    """Of each bar with each other, from -1 to 1."""
    ticks = bar_points(bars)
    tonics = np.array([score.key_at(bar.start).pitch_class for bar in bars])
    labels = [NO_CHORD, *score.chords.values()]
    tones = {label: chord_tones(label) for label in set(labels)}
    chords = np.array([tones[label] for label in labels], dtype=float)
    harmony = _cosines(chords[np.searchsorted([*map(float, score.chords)], ticks, "right")], tonics)
    if not has_voice:
        return 2 * harmony - 1
    pitches = sung_pitches(score, ticks)
    classes = np.eye(12)[pitches % 12] * (pitches >= 0)[..., None]
    beside = np.pad(classes, ((0, 0), (1, 1), (0, 0)), mode="edge")
    melody = _cosines(classes + (beside[:, :-2] + beside[:, 2:]) / 2, tonics)
    return MELODY_SHARE * melody + (1 - MELODY_SHARE) * harmony


def _diagonal_sums(likeness: Floats) -> Floats:
    sums = np.zeros((len(likeness) + 1, len(likeness) + 1))
    for n, row in enumerate(likeness):
        sums[n + 1, 1:] = sums[n, :-1] + row
    return sums


def _breaths(score: Score, lines: Sequence[int]) -> Floats:
    """For each bar line, from 0 to 1, how long the singer waited for the phrase there."""
    starts = np.array([note.start for note in score.notes], dtype=float)
    waits = np.minimum(np.diff(starts, prepend=-np.inf) / (2 * score.metre.bar), 1)
    waits *= (lines[0] <= starts) & (starts < lines[-1])
    places, breaths = np.interp(starts, lines, range(len(lines))), np.zeros(len(lines))
    for longest, share in PICK_UPS.items():
        np.maximum.at(breaths, (places + longest).astype(np.intp), share * waits)
    return breaths


def _openings(score: Score, bars: Sequence[Bar], likeness: Floats) -> Floats:
    """How well each bar line suits a section: by a breath, a new chord and unlike bars around."""
    lines = [*(bar.start for bar in bars), bars[-1].end]
    around = np.pad(likeness - np.eye(len(bars)), FEWEST_BARS)
    sides = np.repeat([-1, 1], FEWEST_BARS) / FEWEST_BARS
    squares = (slice(n, n + len(sides)) for n in range(len(lines)))
    gains = (
        BREATH_GAIN * _breaths(score, lines)
        + CHANGE_GAIN * np.array([line in score.chords for line in lines])
        + CONTRAST_GAIN * np.array([sides @ around[near, near] @ sides for near in squares])
    )
    return np.asarray(gains - median(gains))


def _squareness(length: int) -> float:
    return SQUARE_GAIN * sum(length % size == 0 for size in (2, 4))


def _fits(is_free: Mask, openings: Floats, length: int) -> Floats:
    """What a passage of this length gains by beginning at each bar, before any repeat.

    It should touch the bars that are taken, or else leave room for another passage.
    """
    firsts, taken = np.arange(len(is_free)), np.flatnonzero(~np.r_[False, is_free, False]) - 1
    following, stops = taken.searchsorted(firsts), firsts + length
    rooms = np.array([firsts - taken[following - 1] - 1, taken[following] - stops])
    own = openings[[firsts, stops.clip(max=len(is_free))]] - CRAMPED_COST * (rooms < FEWEST_BARS)
    gains = np.where(rooms == 0, EDGE_GAIN, own).sum(axis=0) + _squareness(length) - SECTION_COST
    return np.where(rooms[1] >= 0, gains, -np.inf)


def _best_repeats(sums: Floats, fits: Floats, length: int) -> tuple[float, Repeats]:
    """The best passage of this length with its repeats, and what they gain."""
    firsts = np.flatnonzero(np.isfinite(fits))
    if not len(firsts):
        return -np.inf, Repeats(firsts, length)
    rows, stops = firsts[:, None], firsts + length
    surplus = sums[rows + length, stops] - sums[rows, firsts] - ALIKE * length
    gains = np.where((surplus > 0) & (abs(rows - firsts) >= length), surplus + fits[rows], -np.inf)
    # For each passage, the most that repeats gain which begin before each bar and do not overlap.
    totals, latest = np.zeros((len(firsts) + 1, len(firsts))), stops.searchsorted(firsts, "right")
    for n, gain in enumerate(gains):
        totals[n + 1] = np.maximum(totals[n], totals[latest[n]] + gain)
    best = int((totals[-1] + fits[firsts]).argmax())
    found, n = [best], len(firsts)
    while n:
        if totals[n, best] > totals[n - 1, best]:
            found.append(n - 1)
            n = latest[n - 1]
        else:
            n -= 1
    return float(totals[-1, best] + fits[firsts[best]]), Repeats(firsts[found], length)


def _repeated(likeness: Floats, openings: Floats, is_free: Mask, usual: range) -> Iterator[Repeats]:
    """Passages of the `usual` lengths and then shorter ones, until too few bars lie together."""
    sums, is_free = _diagonal_sums(likeness), is_free.copy()
    for lengths in (usual, range(FEWEST_BARS, usual.start)):
        while lengths:
            tried = (_best_repeats(sums, _fits(is_free, openings, n), n) for n in lengths)
            gain, best = max(tried, key=lambda each: each[0])
            if gain == -np.inf:
                break
            is_free[best.bars] = False
            yield best


def _divided(whole: Repeats, likeness: Floats, openings: Floats, kept: range) -> list[Repeats]:
    """A verse and a chorus that always come together are found as one, and are parted here.

    `kept` has the lengths that a section may have.
    """
    firsts, length = whole
    cuts = range(kept.start, length - kept.start + 1)
    if not cuts or length in kept:
        return [whole]
    own = likeness[whole.bars[:, None, :, None], whole.bars[:, None, :]].mean(axis=(0, 1))

    def gain(cut: int) -> float:
        across = np.r_[own[:cut, cut:].max(axis=0), own[:cut, cut:].max(axis=1)].mean()
        squares = _squareness(cut) + _squareness(length - cut)
        return float(openings[firsts + cut].mean() + squares / 2 - UNLIKE_GAIN * across)

    cut = max(cuts, key=gain)
    halves = Repeats(firsts, cut), Repeats(firsts + cut, length - cut)
    return [each for half in halves for each in _divided(half, likeness, openings, kept)]


def _fit_within(short: Repeats, long: Repeats, likeness: Floats) -> float:
    """How much one passage is like the beginning or the end of another."""
    ends = long.bars[:, : short.length], long.bars[:, -short.length :]
    return max(float(likeness[short.bars[:, None], each].mean()) for each in ends)


def _passages(score: Score, bars: Sequence[Bar], is_sung: Mask | None) -> Iterator[Passage]:
    """A kind is the first bar of one of its passages."""
    likeness = _likeness(score, bars, is_sung is not None)
    openings = _openings(score, bars, likeness)
    bar_s = 60 / score.tempo_map.tempo(bars[0].start, bars[-1].end) * score.metre.bar / QUARTER
    shortest, longest = np.clip(np.rint(np.divide(LENGTHS_S, bar_s)), FEWEST_BARS, LONGEST_BARS)
    usual = range(int(shortest), int(longest) + 1)
    is_free = np.ones(len(bars), dtype=bool) if is_sung is None else is_sung
    wholes = _repeated(likeness, openings, is_free, usual)
    kept = range(usual.start, min(int(SECTION_S / bar_s), SECTION_BARS) + 1)
    found = [each for whole in wholes for each in _divided(whole, likeness, openings, kept)]
    kinds: list[Repeats] = []
    for each in sorted(found, key=lambda each: -each.length):
        fits = [_fit_within(each, kind, likeness) for kind in kinds]
        if max(fits, default=0) > SAME:
            kind = kinds[np.argmax(fits)]
        else:
            kinds.append(kind := each)
        yield from (Passage(n, n + each.length, int(kind.firsts[0])) for n in each.firsts.tolist())


def find_passages(score: Score, bars: Sequence[Bar], is_sung: Mask | None) -> list[Passage]:
    """In order. They lie in the bars that `is_sung` marks, or in any if there is no voice."""
    edges = np.linspace(0, len(bars), -(-len(bars) // MOST_BARS) + 1, dtype=int).tolist()
    return sorted(
        Passage(*(first + number for number in each))
        for first, stop in pairwise(edges)
        for each in _passages(
            score, bars[first:stop], None if is_sung is None else is_sung[first:stop]
        )
    )
