"""The repeats of a phrase correct one another's timing and chords. The numbers were set by hand."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dtmst.music.metre import Ticks
from dtmst.music.score import Bar, Score
from dtmst.notation.chords import only_changes
from dtmst.notation.form import Passage
from dtmst.notes import Floats, Indices, Note, median

FARTHEST_BARS = 160  # between two repeats
NEAR_BEATS = 0.4  # a note that lies farther from its place is another note
PHRASE_NOTES, LIKE_NOTES = 9, 6  # so many in a row are one phrase if so many have their like
LIKE_CHORDS = 0.7  # of the time; a repeat with fewer was played otherwise
OTHERWISE = 4.0  # a note was sung otherwise if it differs by so many times the singer's median


def _pairs(places: Floats, pitches: Floats, near: float) -> Iterator[Indices]:
    """Rows of a note, the same note in a later repeat, and the bars between them."""
    middles, window = (places[1:] + places[:-1]) / 2, np.ones(PHRASE_NOTES)
    for lag in range(1, min(int(np.ptp(places)) + 1, FARTHEST_BARS) + 1):
        later = middles.searchsorted(places + lag)
        is_near, steps = np.abs(places[later] - places - lag) < near, pitches[later] - pitches
        starts_phrase = np.convolve(is_near & (steps == 0), window, "valid") >= LIKE_NOTES
        is_in_phrase = np.convolve(starts_phrase, window) > PHRASE_NOTES / 4
        own = np.flatnonzero(is_in_phrase & is_near & (np.abs(steps) <= 2))
        yield np.c_[own, later[own], np.full(len(own), lag)]


def _shifts(own: Indices, later: Indices, gaps: Floats, is_alike: Floats, count: int) -> Floats:
    """What takes each note to the mean of itself and its repeats."""
    both, weights = np.r_[own, later], np.tile(is_alike, 2)
    pulls = np.bincount(both, weights * np.r_[gaps, -gaps], count)
    return np.asarray(pulls / (1 + np.bincount(both, weights, count)))


def agreed_notes(notes: Sequence[Note], grid: Score) -> list[Note]:
    """Each of these notes, which are in order, with its mean times in the repeats of its phrase."""
    if len(notes) < PHRASE_NOTES:
        return list(notes)
    bar, beat = grid.metre.bar, grid.metre.beat
    starts, ends = grid.tempo_map.ticks_at([(note.onset, note.offset) for note in notes]).T
    # Places count bars, so that a short bar does not shift the repeats after it.
    lines = [each.start for each in grid.bars_between(0, int(starts[-1]) + 2 * bar)]
    places = np.interp(starts, lines, np.arange(len(lines)))
    pitches = np.array([note.semitone for note in notes], dtype=float)
    own, later, lags = np.concatenate([*_pairs(places, pitches, NEAR_BEATS * beat / bar)]).T
    if not len(own):
        return list(notes)
    gaps = bar * (places[later] - places[own] - lags)
    is_alike = 1.0 * (np.abs(gaps) <= OTHERWISE * median(np.abs(gaps)))
    end_gaps = gaps + (ends - starts)[later] - (ends - starts)[own]
    starts = starts + _shifts(own, later, gaps, is_alike, len(notes))
    ends = ends + _shifts(own, later, end_gaps, is_alike * (np.abs(end_gaps) < beat), len(notes))
    spans = grid.tempo_map.seconds_at(np.c_[starts, np.maximum(ends, starts + 1)]).tolist()
    return [replace(n, onset=a, offset=b) for n, (a, b) in zip(notes, spans, strict=True)]


def agreed_chords(
    score: Score, bars: Sequence[Bar], passages: Sequence[Passage]
) -> dict[Ticks, str]:
    """Where a passage is played three times or more, a chord that most have outvotes the rest."""
    repeats: dict[object, list[range]] = {}
    for first, stop, kind in passages:
        ticks = range(bars[first].start, bars[stop - 1].end, score.metre.divisions[0])
        repeats.setdefault((kind, len(ticks), score.key_at(ticks[0])), []).append(ticks)
    chords: dict[Ticks, str] = {bar.start: score.chord_at(bar.start) for bar in bars} | dict(
        score.chords
    )
    for spans in repeats.values():
        rows = [[score.chord_at(tick) for tick in ticks] for ticks in spans]
        votes = [Counter(column).most_common(1)[0] for column in zip(*rows, strict=True)]
        most = np.array([label if 2 * count > len(rows) else "" for label, count in votes])
        for ticks, row in zip(spans, rows, strict=True):
            if np.mean(most == row) >= LIKE_CHORDS:
                chords |= zip(ticks, np.where(most == "", row, most).tolist(), strict=True)
    return only_changes(chords)
