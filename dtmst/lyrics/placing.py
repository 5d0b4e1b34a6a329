"""Syllables onto notes. Where the words show that the notes are wrong, they correct them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from dtmst.lyrics.alignment import Timing
from dtmst.notes import (
    HOLD,
    Floats,
    Note,
    PitchCurve,
    hz_to_midi,
    median,
    shared_lyric,
    word_goes_on,
)

MIDDLE_C = 60.0  # for a spoken text without any notes
LEAST_GAIN_S = 0.01  # even a far onset is better than a new note


@dataclass(frozen=True)
class Placing:
    """The first three were tuned with the `Weights` of the evidence; the others are by hand."""

    lag_s: float = 0.04  # from a note's onset to where its vowel is heard
    consonant_s: float = 0.09  # the model may hear a long vowel late, so no more counts
    snap_s: float = 0.22  # a syllable takes an onset this near, and else gets a note of its own
    longest_consonant_s: float = 0.35  # an onset may be this late, if the vowel is no earlier
    phrase_gap_s: float = 0.15  # a longer rest ends a phrase
    late_s: float = 0.8  # by which the model may miss the start of a phrase's first vowel
    shortest_s: float = 0.07  # a syllable with less room shares its neighbour's note
    longest_new_s: float = 0.4  # of a note that only the words have found
    breath_s: float = 0.35  # after a longer rest, a note no longer holds a word's last syllable
    slur_s: float = 0.03  # notes of one pitch and one syllable are joined across such a gap


@dataclass(frozen=True)
class _Start:
    """Where a syllable begins."""

    time: float
    lyric: str
    end: float


class _Way(NamedTuple):
    """Syllables matched with onsets, by the last of its pairs."""

    gain: float
    onset: int = -1
    syllable: int = -1
    before: "_Way | None" = None


def _matched_onsets(
    times: Floats, vowels: Sequence[float], onsets: Floats, settings: Placing
) -> dict[int, int]:
    """For as many times as can be, an onset of their own, in order and as near as can be."""
    ways = [_Way(0.0)]

    def best_before(onset: int) -> _Way:
        return max((way for way in ways if way.onset < onset), key=lambda way: way.gain)

    for number, (time, vowel) in enumerate(zip(times, vowels, strict=True)):
        latest = np.clip(vowel, time + settings.snap_s, time + settings.longest_consonant_s)
        first, end = onsets.searchsorted([time - settings.snap_s, latest]).tolist()
        longer = []
        for onset in range(first, end):
            before = best_before(onset)
            gain = max(settings.snap_s - abs(onsets[onset] - time), LEAST_GAIN_S)
            longer.append(_Way(before.gain + gain, onset, number, before))
        ways = [best_before(first), *(way for way in ways if way.onset >= first), *longer]
    matches, way = {}, best_before(len(onsets))
    while way.before:
        matches[way.syllable], way = way.onset, way.before
    return matches


def _heard_starts(timings: Sequence[Timing], notes: Sequence[Note], settings: Placing) -> Floats:
    """The model hears a long vowel late. So one that opens a phrase moves to the phrase's start."""
    gaps = zip([-np.inf, *(note.offset for note in notes)], notes, strict=False)
    phrases = [note.onset for end, note in gaps if note.onset - end > settings.phrase_gap_s]
    times, before = [], -np.inf
    for timing in timings:
        time = min(timing.vowel, timing.start + settings.consonant_s) - settings.lag_s
        opened = bisect_right(phrases, time)
        if opened and timing.vowel == timing.start and time - phrases[opened - 1] < settings.late_s:
            time = phrases[opened - 1] if phrases[opened - 1] > before + settings.snap_s else time
        times.append(time)
        before = timing.vowel
    return np.array(times)


def _starts(
    lyrics: Sequence[str], timings: Sequence[Timing], notes: Sequence[Note], settings: Placing
) -> list[_Start]:
    """On an onset if one is near. Syllables without room for a note share their start."""
    onsets = np.array([note.onset for note in notes])
    times = _heard_starts(timings, notes, settings)
    matches = _matched_onsets(times, [each.vowel for each in timings], onsets, settings)
    fixed = sorted(matches)
    starts: list[_Start] = []
    for number, (lyric, timing) in enumerate(zip(lyrics, timings, strict=True)):
        time = float(onsets[matches[number]] if number in matches else times[number])
        if number not in matches:
            following = bisect_right(fixed, number)
            limit = onsets[matches[fixed[following]]] if following < len(fixed) else np.inf
            earliest = starts[-1].time + settings.shortest_s if starts else 0.0
            time = float(min(max(time, earliest), limit - settings.shortest_s))
            if starts and time < earliest:
                lyric = shared_lyric(starts[-1].lyric, lyric)
                time = starts.pop().time
        starts.append(_Start(max(time, 0.0), lyric, timing.end))
    return starts


def _sung_pitches(curve: PitchCurve | None, onset: float, offset: float) -> Floats:
    if curve is None:
        return np.zeros(0)
    frames = slice(*np.searchsorted(curve.times, [onset, offset]))
    return hz_to_midi(curve.hz[frames][curve.voiced[frames] & (curve.hz[frames] > 0)])


def _new_note(onset: float, offset: float, notes: Sequence[Note], curve: PitchCurve | None) -> Note:
    """At the sung pitch. A spoken syllable has its neighbour's, and no confidence."""
    after = bisect_left(notes, onset, key=lambda note: note.onset)
    around = notes[max(after - 1, 0) : after + 1] or [Note(0, 1, MIDDLE_C)]
    near = min(around, key=lambda note: max(note.onset - offset, onset - note.offset))
    sung, beside = (
        _sung_pitches(curve, onset, offset),
        _sung_pitches(curve, near.onset, near.offset),
    )
    if len(sung) < 3:
        return Note(onset, offset, near.pitch, 0.0, near.velocity)
    # As an interval from the neighbour, so that the tuning of the notes carries over.
    pitch = float(median(sung) + (near.pitch - median(beside) if len(beside) else 0))
    pitch = float(round(pitch)) if near.pitch % 1 == 0 else pitch
    return Note(onset, offset, min(max(pitch, 12), 127), near.confidence / 2, near.velocity)


def _syllable_notes(
    start: _Start, limit: float, notes: Sequence[Note], curve: PitchCurve | None, settings: Placing
) -> list[Note]:
    """What sounds from `start` up to `limit`. The first begins right at the start."""
    first = bisect_right(notes, start.time, key=lambda note: note.offset)
    pieces = []
    for note in notes[first : bisect_left(notes, limit, key=lambda note: note.onset)]:
        piece = replace(note, onset=max(note.onset, start.time), offset=min(note.offset, limit))
        is_whole = piece == note or note.onset == start.time
        if is_whole or piece.offset - piece.onset >= settings.shortest_s:
            pieces.append(piece)
    room_s = (pieces[0].onset if pieces else limit) - start.time
    if pieces and room_s < settings.shortest_s:
        return [replace(pieces[0], onset=start.time), *pieces[1:]]
    length_s = min(max(start.end - start.time, settings.shortest_s), settings.longest_new_s, room_s)
    return [_new_note(start.time, start.time + length_s, notes, curve), *pieces]


def _underlaid(start: _Start, notes: Sequence[Note], settings: Placing) -> Iterator[Note]:
    """The first note has the syllable, and the others hold it for as long as it is sung."""
    lyric: str | None = start.lyric
    for number, note in enumerate(notes):
        if number:
            is_over = note.onset - notes[number - 1].offset > settings.breath_s
            lyric = HOLD if lyric and (word_goes_on(start.lyric) or not is_over) else None
        yield replace(note, lyric=lyric)


def _without_false_splits(notes: Sequence[Note], slur_s: float) -> list[Note]:
    joined: list[Note] = []
    for note in notes:
        last = joined[-1] if joined else None
        if (
            last
            and note.lyric == HOLD
            and note.semitone == last.semitone
            and note.onset - last.offset < slur_s
        ):
            joined[-1] = replace(last, offset=note.offset)
        else:
            joined.append(note)
    return joined


def corrected_notes(
    lyrics: Sequence[str],
    timings: Sequence[Timing],
    notes: Sequence[Note],
    curve: PitchCurve | None,
    settings: Placing,
) -> list[Note]:
    """A note is split where a further syllable starts in it, and added where there is none."""
    starts = _starts(lyrics, timings, notes, settings)
    limits = [*(start.time for start in starts), np.inf]
    placed = [
        replace(n, offset=min(n.offset, limits[0]))
        for n in notes
        if n.onset + settings.slur_s < limits[0]
    ]
    for start, limit in zip(starts, limits[1:], strict=True):
        own = list(
            _underlaid(start, _syllable_notes(start, limit, notes, curve, settings), settings)
        )
        placed += _without_false_splits(own, settings.slur_s)
    return placed


def unchanged_notes(
    lyrics: Sequence[str], timings: Sequence[Timing], notes: Sequence[Note], settings: Placing
) -> list[Note]:
    """Each syllable goes to the note on which it starts, or else to the nearest."""
    shares: dict[int, list[_Start]] = {}
    for start in _starts(lyrics, timings, notes, settings):
        after = bisect_right(notes, start.time, key=lambda note: note.onset)
        around = range(max(after - 1, 0), min(after + 1, len(notes)))
        nearest = min(
            around, key=lambda n: max(notes[n].onset - start.time, start.time - notes[n].offset)
        )
        shares.setdefault(nearest, []).append(start)
    edges = [*shares, len(notes)]
    placed = list(notes[: edges[0]])
    for (first, starts), end in zip(shares.items(), edges[1:], strict=True):
        lyric = reduce(shared_lyric, (start.lyric for start in starts))
        placed += _underlaid(replace(starts[-1], lyric=lyric), notes[first:end], settings)
    return placed
