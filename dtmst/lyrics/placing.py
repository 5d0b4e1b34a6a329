"""Syllables onto notes. Where the words show that the notes are wrong, they correct them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dtmst.lyrics.alignment import Sung
from dtmst.music.syllables import HOLD, shared_lyric, word_goes_on
from dtmst.notes import Floats, Note, PitchCurve, hz_to_midi, median

MIDDLE_C = 60.0  # for a spoken text without any notes
LEAST_GAIN_S = 0.01  # even a far onset is better than a new note

# The first three were tuned with the weights of the evidence; the others were set by hand.
LAG_S = 0.04  # from a note's onset to where its vowel is heard
CONSONANT_S = 0.09  # the model may hear a long vowel late, so no more counts
SNAP_S = 0.22  # a syllable takes an onset this near, and else gets a note of its own
LONGEST_CONSONANT_S = 0.35  # an onset may be this late, if the vowel is no earlier
PHRASE_GAP_S = 0.15  # a longer rest ends a phrase
LATE_S = 0.8  # by which the model may miss the start of a phrase's first vowel
SHORTEST_S = 0.07  # a syllable with less room shares its neighbour's note
LONGEST_NEW_S = 0.4  # of a note that only the words have found
BREATH_S = 0.35  # after a longer rest, a note no longer holds a word's last syllable
SLUR_S = 0.03  # notes of one pitch and one syllable are joined across such a gap
FEWEST_FRAMES, STEADY_SEMITONES = 3, 0.4  # for the pitch of a new note
WIDEST_LEAP = 12.5  # semitones; a pitch farther from its neighbour is an instrument's


class Start(NamedTuple):
    """Where a syllable begins, or several that share a note."""

    time: float
    end: float
    lyric: str
    starts_line: bool


class _Way(NamedTuple):
    """Syllables matched with onsets, by the last of its pairs."""

    gain: float
    onset: int = -1
    syllable: int = -1
    before: "_Way | None" = None


def shared_start(first: Start, second: Start) -> Start:
    lyric = shared_lyric(first.lyric, second.lyric)
    return Start(first.time, second.end, lyric, first.starts_line or second.starts_line)


def _matched_onsets(times: Floats, vowels: Sequence[float], onsets: Floats) -> dict[int, int]:
    """For as many times as can be, an onset of their own, in order and as near as can be."""
    ways = [_Way(0.0)]

    def best_before(onset: int) -> _Way:
        return max((way for way in ways if way.onset < onset), key=lambda way: way.gain)

    for number, (time, vowel) in enumerate(zip(times, vowels, strict=True)):
        latest = np.clip(vowel, time + SNAP_S, time + LONGEST_CONSONANT_S)
        first, end = onsets.searchsorted([time - SNAP_S, latest]).tolist()
        longer = []
        for onset in range(first, end):
            before = best_before(onset)
            gain = max(SNAP_S - abs(onsets[onset] - time), LEAST_GAIN_S)
            longer.append(_Way(before.gain + gain, onset, number, before))
        ways = [best_before(first), *(way for way in ways if way.onset >= first), *longer]
    matches, way = {}, best_before(len(onsets))
    while way.before:
        matches[way.syllable], way = way.onset, way.before
    return matches


def _heard_starts(sung: Sequence[Sung], notes: Sequence[Note]) -> Floats:
    """The model hears a long vowel late. So one that opens a phrase moves to the phrase's start."""
    gaps = zip([-np.inf, *(note.offset for note in notes)], notes, strict=False)
    phrases = [note.onset for end, note in gaps if note.onset - end > PHRASE_GAP_S]
    times, before = [], -np.inf
    for each in sung:
        time = min(each.vowel, each.start + CONSONANT_S) - LAG_S
        opened = bisect_right(phrases, time)
        if opened and each.vowel == each.start and time - phrases[opened - 1] < LATE_S:
            time = phrases[opened - 1] if phrases[opened - 1] > before + SNAP_S else time
        times.append(time)
        before = each.vowel
    return np.array(times)


def syllable_starts(sung: Sequence[Sung], notes: Sequence[Note]) -> list[Start]:
    """On an onset if one is near. Syllables without room for a note share their start."""
    onsets, times = np.array([note.onset for note in notes]), _heard_starts(sung, notes)
    matches = _matched_onsets(times, [each.vowel for each in sung], onsets)
    fixed = sorted(matches)
    starts: list[Start] = []
    for number, (syllable, _, _, end) in enumerate(sung):
        following = bisect_left(fixed, number)
        time = onsets[matches[fixed[following]]] if following < len(fixed) else np.inf
        earliest = starts[-1].time + SHORTEST_S if starts else 0.0
        if number not in matches:
            time = min(max(times[number], earliest), time - SHORTEST_S)
        start = Start(max(float(time), 0.0), end, syllable.lyric, syllable.starts_line)
        is_crowded = starts and number not in matches and time < earliest
        starts.append(shared_start(starts.pop(), start) if is_crowded else start)
    return starts


def _nearest(notes: Sequence[Note], onset: float, offset: float) -> int:
    after = bisect_right(notes, onset, key=lambda note: note.onset)
    around = range(max(after - 1, 0), min(after + 1, len(notes)))
    return min(around, key=lambda n: max(notes[n].onset - offset, onset - notes[n].offset))


def _sung_pitch(curve: PitchCurve, onset: float, offset: float, *, may_guess: bool) -> float | None:
    """Where a band hides the voice, no frame is voiced, but the guessed pitch is still steady."""
    frames = slice(*np.searchsorted(curve.times, [onset, offset]))
    hz, voiced = curve.hz[frames], curve.voiced[frames]
    if len(pitches := hz_to_midi(hz[voiced & (hz > 0)])) >= FEWEST_FRAMES:
        return float(median(pitches))
    if may_guess and len(pitches := hz_to_midi(hz[hz > 0])) >= FEWEST_FRAMES:
        middle = float(median(pitches))
        return middle if median(np.abs(pitches - middle)) < STEADY_SEMITONES else None
    return None


def _new_note(onset: float, offset: float, notes: Sequence[Note], curve: PitchCurve) -> Note:
    """At the sung pitch. A spoken syllable has its neighbour's, and no confidence."""
    near = notes[_nearest(notes, onset, offset)] if notes else Note(0, 1, MIDDLE_C)
    is_in_phrase = bool(notes) and max(near.onset - offset, onset - near.offset) < BREATH_S
    sung = _sung_pitch(curve, onset, offset, may_guess=is_in_phrase)
    beside = _sung_pitch(curve, near.onset, near.offset, may_guess=False) or near.pitch
    if sung is None or (is_in_phrase and abs(sung - beside) > WIDEST_LEAP):
        return Note(onset, offset, near.pitch, 0.0, near.velocity)
    pitch = near.pitch + sung - beside  # so that the tuning of the notes carries over
    pitch = float(round(pitch)) if near.pitch % 1 == 0 else pitch
    return Note(onset, offset, min(max(pitch, 12), 127), near.confidence / 2, near.velocity)


def _syllable_notes(
    start: Start, limit: float, notes: Sequence[Note], curve: PitchCurve
) -> list[Note]:
    """What sounds from `start` up to `limit`. The first begins right at the start."""
    first = bisect_right(notes, start.time, key=lambda note: note.offset)
    pieces = []
    for note in notes[first : bisect_left(notes, limit, key=lambda note: note.onset)]:
        piece = replace(note, onset=max(note.onset, start.time), offset=min(note.offset, limit))
        is_whole = piece == note or note.onset == start.time
        if is_whole or piece.offset - piece.onset >= SHORTEST_S:
            pieces.append(piece)
    room_s = (pieces[0].onset if pieces else limit) - start.time
    if pieces and room_s < SHORTEST_S:
        return [replace(pieces[0], onset=start.time), *pieces[1:]]
    length_s = min(max(start.end - start.time, SHORTEST_S), LONGEST_NEW_S, room_s)
    return [_new_note(start.time, start.time + length_s, notes, curve), *pieces]


def _underlaid(start: Start, notes: Sequence[Note]) -> Iterator[Note]:
    """The first note has the syllable, and the others hold it for as long as it is sung."""
    yield replace(notes[0], lyric=start.lyric, starts_line=start.starts_line or None)
    is_held = True
    for before, note in pairwise(notes):
        is_held &= word_goes_on(start.lyric) or note.onset - before.offset <= BREATH_S
        yield replace(note, lyric=HOLD if is_held else None)


def _without_false_splits(notes: Iterator[Note]) -> list[Note]:
    joined = [next(notes)]
    for note in notes:
        last = joined[-1]
        is_slurred = note.semitone == last.semitone and note.onset - last.offset < SLUR_S
        if note.lyric == HOLD and is_slurred:
            joined[-1] = replace(last, offset=note.offset)
        else:
            joined.append(note)
    return joined


def corrected_at(starts: Sequence[Start], notes: Sequence[Note], curve: PitchCurve) -> list[Note]:
    """A note is split where a further syllable starts in it, and added where there is none."""
    first, *limits = [*(start.time for start in starts), np.inf]
    placed = [replace(n, offset=min(n.offset, first)) for n in notes if n.onset + SLUR_S < first]
    for start, limit in zip(starts, limits, strict=True):
        own = _syllable_notes(start, limit, notes, curve)
        placed += _without_false_splits(_underlaid(start, own))
    return placed


def unchanged_at(starts: Sequence[Start], notes: Sequence[Note]) -> list[Note]:
    """Each syllable goes to the note on which it starts, or else to the nearest."""
    shares: dict[int, Start] = {}
    for start in starts:
        nearest = _nearest(notes, start.time, start.time)
        shares[nearest] = shared_start(shares[nearest], start) if nearest in shares else start
    edges = [*shares, len(notes)]
    placed = list(notes[: edges[0]])
    for first, end in pairwise(edges):
        placed += _underlaid(shares[first], notes[first:end])
    return placed
