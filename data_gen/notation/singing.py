"""A written melody as someone might sing it, and as our transcriber would then report it.

Times are in beats until they are sung. The numbers were set by hand, unless they say otherwise.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from data_gen.notation.scores import SHARES, Melody
from dtmst.music.metre import QUARTER
from dtmst.notation.clues import BEAT_STEPS, Feel, Tune
from dtmst.notes import Floats, Indices

# The most that a take has, and twice what `benchmarks/notation.py` measures on real singing.
STRAY_SHARE, MISSING_SHARE, WRONG_PITCH_SHARE = 0.06, 0.05, 0.2
USUAL_SPAN_S, SPAN_SPREAD = 0.4, 0.27  # from note to note; the spread is of the logarithm
# Of the lead sheets in four beats. A ballad is written in values that are half as long.
POP_SHARE, BALLAD_SHARE, SWING_SHARE = 0.45, 0.35, 0.13
SIX_EIGHT_SHARE = 0.3  # of the songs in 3/4: two bars of a waltz can be written as one
TWELVE_EIGHT_SHARE = 0.2  # of the songs in 6/8
DOUBLED_SHARE = 0.4  # of the songs in 2/4, which are then in 4/4
LENGTHS = (8, 50)  # in notes
OPENING_SHARES = (0.5, 0.42, 0.08)  # with the song, with a phrase, and anywhere
ENDING_SHARES = (0.65, 0.27, 0.08)  # with a very long note, with a long one, and anywhere
LINE_SHARES = (0.35, 0.15, 0.3, 0.2)  # of the hymns: the tune, a lower part, all parts, and some
EXACT_SHARE = 0.1  # of the singers, as from a sequencer


@dataclass(frozen=True, eq=False)
class Rendition:
    tune: Tune
    feel: Feel
    positions: Indices


def feel_of(melody: Melody) -> tuple[Feel, int] | None:
    """How we would write it, and the ticks of a beat. Cut time is written as 4/4."""
    metre = melody.metre
    beat = QUARTER if str(metre) == "2/2" else metre.beat
    return (
        (Feel(metre.bar // beat, metre.is_compound), beat) if 2 <= metre.bar // beat <= 4 else None
    )


def pulse(parts: Sequence[Indices]) -> Indices:
    """Several parts as the search reads them: the notes that begin together are one."""
    notes = np.concatenate(parts)
    notes = notes[notes[:, 0].argsort()]
    rows = np.maximum.reduceat(notes, np.unique(notes[:, 0], return_index=True)[1])
    rows[:-1, 1] = np.minimum(rows[:-1, 1], rows[1:, 0])
    return rows


def _line(melody: Melody, rng: Generator) -> Indices:
    if not melody.lower_parts:
        return melody.notes
    parts = [melody.notes, *melody.lower_parts]
    some = [parts[n] for n in rng.permutation(len(parts))[: rng.integers(2, 4)]]
    choices = parts[:1], [parts[rng.integers(1, len(parts))]], parts, some
    return pulse(choices[rng.choice(len(choices), p=LINE_SHARES)])


def _is_on_grid(steps: Floats, feel: Feel) -> bool:
    sizes = (4,) if feel.is_compound else (3, 8)
    return bool(
        np.any([np.abs(steps / n - np.rint(steps / n)) < 0.02 for n in sizes], axis=0).all()
    )


def _anticipated(notes: Floats, rng: Generator) -> Floats:
    """As pop singers do, take notes on the beat an eighth early, the long ones above all."""
    starts, ends, _ = notes.T
    has_room = np.diff(starts, prepend=-np.inf) >= 1
    chance = rng.uniform(0.15, 0.8) * np.where(ends - starts > 1, 1, 0.55)
    starts -= 0.5 * (has_room & (starts % 1 == 0) & (rng.random(len(notes)) < chance))
    ends[:-1] = np.minimum(ends[:-1], starts[1:])
    return notes


def _with_more_syllables(notes: Floats, rng: Generator) -> Floats:
    """Pop has more words than an old song, so some of its quarters become two eighths."""
    starts, ends, _ = notes.T
    split = (ends - starts == 1) & (rng.random(len(notes)) < rng.uniform(0, 0.7))
    second = (
        notes[split]
        + np.c_[np.tile([0.5, 0], (split.sum(), 1)), rng.choice([-2, 0, 0, 2], split.sum())]
    )
    ends[split] -= 0.5
    both = np.concatenate([notes, second])
    return both[both[:, 0].argsort()]


def _mistranscribed(notes: Floats, feel: Feel, beat_s: float, rng: Generator) -> Floats:
    """Some notes are cut in two, and some run into the one before."""
    stray, missing, wrong = rng.random(3) * (STRAY_SHARE, MISSING_SHARE, WRONG_PITCH_SHARE)
    size = 1 / 6 if feel.is_compound else 1 / 8 if beat_s > 0.9 else 1 / 4
    rows: list[list[float]] = []
    for (start, end, pitch), dice in zip(notes.tolist(), rng.random((len(notes), 4)), strict=True):
        pitch += (dice[0] < wrong) * (1 if dice[0] < wrong / 2 else -1)
        if rows and dice[1] < missing * (2 if abs(pitch - rows[-1][2]) < 1 else 0.7):
            rows[-1][1] = end if start - rows[-1][1] < 0.1 else rows[-1][1]
            continue
        room = round((end - start) / size)
        if room > 1 and dice[2] < stray and abs(start / size - round(start / size)) < 0.01:
            cut = start + size * (1 if dice[3] < 0.5 else 1 + int((2 * dice[3] - 1) * (room - 1)))
            rows.append([start, cut, pitch - rng.choice([0, 1, 2])])
            start = cut
        rows.append([start, end, pitch])
    return np.array(rows)


def _swung(places: Floats, ratio: float) -> Floats:
    return np.floor(places) + np.interp(places % 1, [0, 0.5, 1], [0, ratio, 1])


def _sing(notes: Floats, feel: Feel, beat_s: float, rng: Generator) -> Tune:
    count, sloppy = len(notes), 0 if rng.random() < EXACT_SHARE else rng.uniform(0.25, 1)
    is_free = rng.random() < 0.75  # and does not sing to a click
    starts, ends = notes[:, :2].T
    if feel.swings:
        starts, ends = _swung(notes[:, :2].T, rng.uniform(0.6, 0.69))
    elif not feel.is_compound:  # a dotted eighth is seldom held for its whole length
        lazy = (starts % 1 == 0.75) & (np.diff(starts, prepend=0) == 0.75)
        starts = starts - lazy * (sloppy > 0) * rng.uniform(0, 0.11)
    spans, rests = np.diff(starts, append=ends[-1]), np.append(starts[1:] - ends[:-1], 0).clip(0)
    drift = is_free * rng.uniform(0, 0.02) * np.sqrt(spans.clip(max=6)) * rng.standard_normal(count)
    beats_s = beat_s * np.exp(
        drift.cumsum() + is_free * rng.normal(0, 0.05) * np.linspace(-1, 1, count)
    )
    spans_s, rests_s = spans * beats_s, rests * beats_s

    ends_phrase = (rests > 0) | (spans_s > 2.2 * np.median(spans_s))
    if is_free:
        waiting = (spans - 1).clip(0) * beats_s * ends_phrase  # what singers do not count out
        spans_s += sloppy * waiting * rng.normal(rng.uniform(-0.25, 0.08), 0.16, count).clip(-0.7)
        spans_s += sloppy * ends_phrase * rng.exponential(rng.choice([0.02, 0.05, 0.2]), count)
        spans_s *= np.exp(sloppy * 0.05 * rng.standard_normal(count))
        spans_s[-5:] *= 1 + (rng.random() < 0.3) * sloppy * np.linspace(0, 0.35, len(spans_s[-5:]))
        spans_s[-1] *= rng.lognormal(0, 0.45 * sloppy)
    jitter = sloppy * 0.028 * rng.standard_t(4, count).clip(-5, 5) + rng.normal(0, 0.003, count)
    onsets = np.cumsum(spans_s) - spans_s + jitter
    onsets = np.maximum.accumulate(onsets - 0.05 * np.arange(count)) + 0.05 * np.arange(count)
    spans_s = np.diff(onsets, append=onsets[-1] + spans_s[-1])

    breaths = ends_phrase * (rng.random(count) < 0.8) * (0.15 + 0.5 * rng.random(count) * spans_s)
    gaps = rests_s + (sloppy > 0) * (breaths + rng.exponential(rng.uniform(0.01, 0.08), count))
    gaps *= gaps > rng.choice([0, 0.35, 0.35])  # the mode `score` joins the notes of a phrase
    lengths_s = np.maximum(spans_s - gaps, 0.25 * spans_s.clip(max=1))
    return Tune(onsets, onsets + lengths_s, notes[:, 2])


def _restyled(notes: Floats, feel: Feel, kind: str, rng: Generator) -> tuple[Floats, Feel]:
    """Most of the scores are a century old. Some are rewritten as a songbook of today has them."""
    if feel == Feel(3) and kind != "lieder" and rng.random() < SIX_EIGHT_SHARE:
        notes[:, :2] = (notes[:, :2] + 3 * (notes[0, 0] > 1.5)) / 3
        feel = Feel(2, is_compound=True)
    if feel == Feel(2, is_compound=True) and rng.random() < TWELVE_EIGHT_SHARE:
        notes[:, :2] += 2 * (notes[0, 0] >= 1)
        return notes, Feel(4, is_compound=True)
    if feel == Feel(2) and rng.random() < DOUBLED_SHARE:
        return notes * (2, 2, 1), Feel(4)
    if kind != "lead_sheets" or feel != Feel(4):
        return notes, feel
    if (style := rng.random()) < POP_SHARE:
        notes = _with_more_syllables(_anticipated(notes, rng), rng)
        if rng.random() < BALLAD_SHARE:
            notes[:, :2] = (notes[:, :2] + 4 * rng.integers(2)) / 2
    elif style < POP_SHARE + SWING_SHARE:  # its dotted rhythms are how swing was written
        times = notes[:, :2]
        times[times % 1 == 0.75] -= 0.25
        notes = notes[np.diff(notes[:, 0], prepend=-9) > 0]
        feel = Feel(4, swings=bool(np.mean(notes[:, 0] % 1 == 0.5) > 0.25))
    return notes, feel


def _excerpt(notes: Floats, rng: Generator) -> Floats:
    """Most takes begin and end with a phrase."""
    count, spans = rng.integers(*LENGTHS), np.diff(notes[:, 0], append=np.inf)
    breaks = np.r_[0, 1 + np.flatnonzero(spans >= 2 * np.median(spans))]
    long_breaks = np.r_[0, 1 + np.flatnonzero(spans >= 3 * np.median(spans))]
    firsts = np.array([0, rng.choice(long_breaks), rng.integers(len(notes))])
    first = rng.choice(firsts, p=OPENING_SHARES)
    stops = (long_breaks, breaks, np.arange(len(notes)))[rng.choice(3, p=ENDING_SHARES)]
    return notes[first : min(stops[stops >= first + count], default=len(notes))][: 2 * LENGTHS[1]]


class Singers:
    """Draws examples from the melodies of each kind in `SHARES`."""

    def __init__(self, melodies: Mapping[str, Sequence[Melody]], rng: Generator) -> None:
        self._melodies = {kind: [*filter(feel_of, melodies[kind])] for kind in SHARES}
        self._rng = rng

    def _try(self) -> Rendition | None:
        rng = self._rng
        kind = rng.choice(list(SHARES), p=list(SHARES.values()))
        melody = self._melodies[kind][rng.integers(len(self._melodies[kind]))]
        feel, beat = feel_of(melody) or (Feel(4), QUARTER)
        notes, feel = _restyled(_line(melody, rng) / (beat, beat, 1), feel, kind, rng)
        if len(notes := _excerpt(notes, rng)) < LENGTHS[0]:
            return None
        beat_s = rng.lognormal(np.log(USUAL_SPAN_S / np.median(np.diff(notes[:, 0]))), SPAN_SPREAD)
        notes = _mistranscribed(notes, feel, beat_s, rng)
        positions, bar = np.rint(notes[:, 0] * BEAT_STEPS).astype(np.intp), feel.beats * BEAT_STEPS
        if not _is_on_grid(notes[:, 0] * BEAT_STEPS, feel) or not np.all(np.diff(positions) > 0):
            return None
        tune = _sing(notes, feel, beat_s, rng)
        return Rendition(tune, feel, positions - positions[0] // bar * bar)

    def draw(self) -> Rendition:
        while not (example := self._try()):
            pass
        return example
