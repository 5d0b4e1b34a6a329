"""The singer's way through the tune: which decoded note is which of the score, and in what key.

It is a local alignment whose states are a note of the score and a tuning, so the singer may drift,
and may jump to any place in any key. Singing that fits nowhere is left out. Costs are log odds
against such singing, set by hand and tried on the sets of `benchmarks/comparison.py`.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dtmst.notes import Floats, Indices, Note

TUNINGS = np.arange(0, 12, 0.5, dtype=np.float32)  # in semitones; octaves are forgiven
SPREAD = 0.45  # of a sung pitch, in semitones
RIGHT, WRONG, EXTRA, MISSED = -1.8, 1.5, 1.5, 2.0
RHYTHM, RHYTHM_SLACK = 1.0, 0.4  # for the log ratio of a note's length to that before
DRIFT, JUMP = 2.5, 12.0  # a step to the next tuning, and a leap to any note in any key
RESTART, FINISH = 11.0, -6.0  # a singer tends to begin at the beginning, and to reach the end
SOONER_JUMP = 0.002  # for each note, so that of a repeat that is skipped, the first turn was sung
MOST_MISSED = 3  # in a row; more make a jump
MOST_EXTRA = 8  # in a row, beside notes that were missed
PAUSE_S = 1.0  # between two phrases
FULL_S = 0.2  # a shorter note may be a scoop, and counts less
# A long take is followed in blocks, each among a few of the score's notes, so the cost is linear.
BLOCK, LOOK_AHEAD, MARGIN, MOTIF = 160, 40, 80, 10
BEFORE_ALL = -1  # the place of a singer who has not begun


class Melody(NamedTuple):
    """Times in seconds and MIDI numbers, each of shape (notes,)."""

    onsets: Floats
    offsets: Floats
    pitches: Floats

    @classmethod
    def of(cls, notes: Sequence[Note]) -> "Melody":
        return cls(*np.reshape([(n.onset, n.offset, n.pitch) for n in notes], (-1, 3)).T)

    @property
    def lengths(self) -> Floats:
        """From each onset to the next, and to the last offset."""
        return np.diff(self.onsets, append=self.offsets[-1]).clip(min=0.01)


class Passage(NamedTuple):
    """A stretch that was sung in the score's order, by those of its notes that were recognised."""

    heard: Indices
    written: Indices
    tunings: Floats  # roughly, and in whichever octave


def within_octave(semitones: Floats) -> Floats:
    return np.asarray(semitones - 12 * np.rint(semitones / 12))


def _rhythm(melody: Melody) -> Floats:
    return np.diff(np.log(melody.lengths), prepend=np.nan).astype(np.float32)


def _likeliest_start(sung: Floats, written: Floats, place: int) -> int:
    """Where these pitches begin in the score, by the motif that fits best far from `place`."""
    steps, wanted = (np.diff(each).astype(np.float32) for each in (sung, written))
    firsts, count = np.arange(0, len(steps) - MOTIF + 1, MOTIF), len(wanted) - MOTIF + 1
    if not len(firsts):
        return place
    misses = np.zeros((len(firsts), count), np.float32)
    for n in range(MOTIF):
        misses += np.abs(steps[firsts + n, None] - wanted[n : n + count]).clip(max=2)
    near = misses[:, min(max(place - MARGIN, 0), count - 1) :][:, : BLOCK + LOOK_AHEAD + 2 * MARGIN]
    motif = int((near.min(axis=1) - misses.min(axis=1)).argmax())
    starts = np.arange(count) - firsts[motif]
    return int(starts[(misses[motif] + np.abs(starts - place) / count).argmin()])


def _places(sung: Floats, written: Floats, place: int) -> Indices:
    """The notes of the score among which a block is sought."""
    reach = np.arange(-MARGIN, BLOCK + LOOK_AHEAD + MARGIN)
    if len(written) <= 2 * len(reach):
        return np.arange(BEFORE_ALL, len(written))
    is_near = np.zeros(len(written), bool)
    for start in (place, _likeliest_start(sung, written, place)):
        is_near[(start + reach).clip(0, len(written) - 1)] = True
    return np.asarray(np.r_[BEFORE_ALL, np.flatnonzero(is_near)])


def _cheapest_way(
    costs: Floats, extras: Floats, start: Floats
) -> list[tuple[int, int, int, float]]:
    """Viterbi's path: for each note on it, its number, its place, its tuning and its total cost.

    Args:
        costs: Of each note at each place and tuning, with shape (notes, places, tunings).
        extras: Of each note, if the score does not have it.
        start: The costs before the first note, with shape (places, tunings).
    """
    count, tunings = len(costs), np.arange(len(TUNINGS))
    lower, higher = np.roll(tunings, 1), np.roll(tunings, -1)
    jumps = JUMP + SOONER_JUMP * np.arange(count, 0, -1)
    tables, bests = [start], [0.0]
    for cost, extra, jump in zip(costs, extras, jumps.tolist(), strict=True):
        last = tables[-1]
        drifted = np.minimum(last, np.minimum(last[:, lower], last[:, higher]) + DRIFT)
        table = np.full_like(last, bests[-1] + jump)
        for step in range(1, MOST_MISSED + 2):
            np.minimum(table[step:], drifted[:-step] + MISSED * (step - 1), out=table[step:])
        table = np.minimum(table + cost, last + extra)
        bests.append(min(bests[-1], float(table[1:].min())))
        table[0] = min(last[0, 0], bests[-1] + RESTART)
        tables.append(table)

    return _traced_back(tables, bests, extras, jumps)


def _traced_back(
    tables: Sequence[Floats], bests: list[float], extras: Floats, jumps: Floats
) -> list[tuple[int, int, int, float]]:
    """Both `tables` and the `bests` so far begin before the first note."""
    way, note, place, tuning, width = [], len(extras), 0, 0, len(TUNINGS)
    while note:
        if not place:  # between passages
            if not (note := bests.index(bests[note])):
                break
            place, tuning = divmod(int(tables[note][1:].argmin()) + width, width)
        total, note = tables[note][place, tuning], note - 1
        if total == tables[note][place, tuning] + extras[note]:
            continue  # an extra note
        way.append((note, place, tuning, float(total)))
        places = np.arange(max(place - MOST_MISSED - 1, 0), place)
        near = [tuning, (tuning - 1) % width, (tuning + 1) % width]
        steps = MISSED * (place - 1 - places)[:, None] + [0, DRIFT, DRIFT]
        ways = tables[note][places][:, near] + steps
        row, column = divmod(int(ways.argmin()), len(near))
        place, tuning = int(places[row]), near[column]
        if ways.min() > bests[note] + jumps[note]:
            place = 0
        elif not place:  # from the beginning, where the singer has waited since this note
            note = next(n for n, each in enumerate(tables) if each[0, 0] == tables[note][0, 0])
    return way[::-1]


def _recognised(sung: Melody, tune: Melody) -> tuple[list[tuple[int, int, int]], float]:
    """Each note that fits, with its place and its tuning; and the log odds of them all."""
    weights = ((sung.offsets - sung.onsets) / FULL_S).clip(0.3, 1).astype(np.float32)
    rhythms, found, odds = (_rhythm(sung), _rhythm(tune)), list[tuple[int, int, int]](), 0.0
    classes = np.rint(2 * tune.pitches).astype(np.intp) % len(TUNINGS)
    first, count = 0, len(sung.pitches)
    while first < count:
        block = slice(first, first + BLOCK + LOOK_AHEAD)
        _, place, tuning = found[-1] if found else (0, BEFORE_ALL, 0)
        places = _places(sung.pitches[block], tune.pitches, place)
        misses = within_octave(sung.pitches[block, None].astype(np.float32) - TUNINGS) / SPREAD
        costs = np.minimum(RIGHT + misses**2 / 2, WRONG)
        costs = costs[:, (classes[places, None] + np.arange(len(TUNINGS))) % len(TUNINGS)]
        uneven = np.abs(rhythms[0][block, None] - rhythms[1][places]).clip(max=1) - RHYTHM_SLACK
        costs += RHYTHM * np.nan_to_num(uneven)[..., None]
        costs *= weights[block, None, None]
        costs[:, -1] += FINISH * (places[-1] == len(classes) - 1)
        start = np.full(costs.shape[1:], np.inf, np.float32)
        start[places.searchsorted(place), tuning if found else slice(None)] = 0
        stop = count if block.stop >= count else first + BLOCK
        way = _cheapest_way(costs, EXTRA * weights[block], start)
        way = [each for each in way if first + each[0] < stop]
        found += [(first + note, int(places[row]), tuning) for note, row, tuning, _ in way]
        odds, first = odds - (way[-1][3] if way else 0), stop
    return found, odds


def _goes_on(heard: int, written: int) -> bool:
    """Whether so many notes that were not recognised can be an attempt at so many of the score."""
    return 0 <= written <= 2 * heard + MOST_MISSED and (
        not written or heard <= 2 * written + MOST_EXTRA
    )


def _with_ends(
    found: list[tuple[int, int, int]], sung: Melody, count: int
) -> list[tuple[int, int, int]]:
    """A local alignment leaves out wrong notes at either end, but the singer did attempt those."""
    phrases = np.r_[0, sung.onsets[1:] - sung.offsets[:-1] > PAUSE_S].cumsum()
    (first, start, tuning), (last, end, last_tuning) = found[0], found[-1]
    before = int(phrases.searchsorted(phrases[first]))
    after = int(phrases.searchsorted(phrases[last], side="right")) - 1
    if 0 < start <= 2 * (first - before):
        found = [(max(before, first - start), 0, tuning), *found]
    if 0 < count - 1 - end <= 2 * (after - last):
        found = [*found, (min(after, last + count - 1 - end), count - 1, last_tuning)]
    return found


def _without_chance_start(found: list[tuple[int, int, int]]) -> list[tuple[int, int, int]]:
    """The score's first notes cost nothing to try, so they may take those of a later passage."""
    for (last, end, _), (first, start, tuning) in pairwise(found[: MOST_MISSED + 1]):
        if not _goes_on(first - last - 1, start - end - 1):
            taken = min(first - found[0][0], start, MOST_MISSED) * (first == last + 1)
            before = [(first - n, start - n, tuning) for n in range(taken, 0, -1)]
            return before + [each for each in found if each[0] >= first]
    return found


def find_passages(sung: Melody, tune: Melody) -> tuple[list[Passage], float]:
    """The passages in order of time, and the log odds that this tune was sung and no other."""
    found, odds = _recognised(sung, tune) if len(sung.onsets) else ([], 0.0)
    if not found:
        return [], 0.0
    found = _with_ends(_without_chance_start(found), sung, len(tune.pitches))
    heard, written, tunings = np.transpose(found)
    gaps = zip((np.diff(heard) - 1).tolist(), (np.diff(written) - 1).tolist(), strict=True)
    spans = pairwise([0, *(n for n, gap in enumerate(gaps, 1) if not _goes_on(*gap)), len(heard)])
    return [Passage(heard[a:b], written[a:b], TUNINGS[tunings[a:b]]) for a, b in spans], odds
