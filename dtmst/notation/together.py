"""What several voices do together: they begin a chord, and they let it go.

The numbers here were tuned on hymns with simulated timing, and on `quartet`.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from dtmst.music.metre import Ticks
from dtmst.music.score import WrittenNote
from dtmst.notes import Floats, Mask, Note, median

# Entries this near are one chord, as a share of the usual time from note to note. Slow singers are
# less exact, and a voice that means to come later waits for at least half of that time.
REACH_SHARE, REACHES_S = 0.43, (0.14, 0.38)
SAME_TIME_S = 0.05  # closer than this, it says little which of two notes is nearer
PASSING_SHARE = 0.7  # of that time too; so near to a fuller chord, a note does not carry the beat
SAME_END_S = 0.5


class Pulse(NamedTuple):
    """All voices as one line, which has a note wherever any of them begins one.

    A note that few voices sing, close to one that more do, is *passing*. It may be a quick note,
    a scoop or a late entry, and so says little about the beat.
    """

    notes: list[Note]
    spreads_s: Floats  # by how much the voices' disagreement leaves each onset in doubt
    is_passing: Mask
    voices: int = 1

    def firm(self) -> "Pulse":
        """Without the passing notes."""
        kept = ~self.is_passing
        notes = list(compress(self.notes, kept))
        return Pulse(notes, self.spreads_s[kept], self.is_passing[kept], self.voices)


def _pairs(onsets: Floats, spans: Floats, reach_s: float) -> list[list[int]]:
    """Of notes that begin near each other, the surest first. A short note may be a mere scoop."""
    stops = onsets.searchsorted(onsets + reach_s).tolist()
    pairs = [(a, b) for a, stop in enumerate(stops) for b in range(a + 1, stop)]
    both = np.array(pairs, dtype=np.intp).reshape(-1, 2)
    doubts = (np.ptp(onsets[both], axis=1) + SAME_TIME_S) / spans[both].min(axis=1)
    return list(both[doubts.argsort(kind="stable")].tolist())


def _chords(notes: Sequence[Note]) -> tuple[list[list[int]], float]:
    """The numbers of the notes that begin together, and the usual time from note to note.

    Each voice keeps its order.
    """
    count, latest = len(notes), dict[str | None, int]()
    before, after = [count] * count, [count + 1] * count  # in the same voice
    for number, note in enumerate(notes):
        if note.voice in latest:
            before[number], after[latest[note.voice]] = latest[note.voice], number
        latest[note.voice] = number
    onsets = np.array([note.onset for note in notes])
    times = [*onsets.tolist(), -np.inf, np.inf]  # of each note's chord
    ends = [notes[n].onset if n < count else notes[own].offset for own, n in enumerate(after)]
    spans = np.array(ends) - onsets
    usual_s = float(median(spans))
    reach_s = float(np.clip(REACH_SHARE * usual_s, *REACHES_S))
    chords = [[number] for number in range(count)]
    for one, other in _pairs(onsets, spans.clip(SAME_TIME_S, max(usual_s, SAME_TIME_S)), reach_s):
        joined = chords[one] + chords[other]
        is_free = len({notes[n].voice for n in joined}) == len(joined)
        if is_free and abs(times[one] - times[other]) < reach_s:
            time = sum(notes[n].onset for n in joined) / len(joined)
            if all(times[before[n]] < time < times[after[n]] for n in joined):
                for number in joined:
                    chords[number], times[number] = joined, time
    distinct = (chord for number, chord in enumerate(chords) if chord[0] == number)
    return sorted(distinct, key=lambda chord: times[chord[0]]), usual_s


def pulse_of(notes: Sequence[Note]) -> tuple[Pulse, list[int]]:
    """Of notes in order of time, and the place of each in it. A chord has its highest pitch."""
    places, voices = list(range(len(notes))), len({note.voice for note in notes})
    if voices < 2:
        return Pulse([*notes], np.zeros(len(notes)), np.zeros(len(notes), dtype=bool)), places
    chords, usual_s = _chords(notes)
    line, squares, end = list[Note](), 0.0, 0.0
    for place, numbers in enumerate(chords):
        own = [notes[n] for n in numbers]
        onset, end = sum(n.onset for n in own) / len(own), max(end, *(n.offset for n in own))
        line.append(Note(onset, end, max(n.pitch for n in own), max(n.confidence for n in own)))
        squares += sum((note.onset - onset) ** 2 for note in own)
        for number in numbers:
            places[number] = place
    variance, sizes = squares / max(len(notes) - len(chords), 1), np.array([*map(len, chords)])
    steps = np.diff(sizes) * (np.diff([note.onset for note in line]) < PASSING_SHARE * usual_s)
    is_passing = np.r_[steps > 0, False] | np.r_[False, steps < 0]
    return Pulse(line, np.sqrt(variance / sizes), is_passing, voices), places


def _followed(line: Sequence[WrittenNote]) -> Iterator[tuple[WrittenNote, Ticks | None]]:
    return zip(line, [*(note.start for note in line[1:]), None], strict=False)


def ending_together(lines: Sequence[Sequence[WrittenNote]]) -> list[tuple[WrittenNote, ...]]:
    """Voices that stop at about one time and go on together get the end that most of them have."""
    if len(lines) < 2:
        return [tuple(line) for line in lines]
    waiting = defaultdict[Ticks | None, list[WrittenNote]](list)
    for line in lines:
        for note, limit in _followed(line):
            waiting[limit].append(note)

    def agreed(note: WrittenNote, limit: Ticks | None) -> WrittenNote:
        ends = {n: n.sung.offset for n in waiting[limit] if n.sung}
        middle = sorted(ends.values())[len(ends) // 2]
        alike = [(n.end, n.has_fermata) for n in ends if abs(ends[n] - middle) < SAME_END_S]
        end, has_fermata = sorted(alike)[len(alike) // 2]
        is_alike = abs(ends[note] - middle) < SAME_END_S and end > note.start
        return replace(note, end=end, has_fermata=has_fermata) if is_alike else note

    return [tuple(agreed(*each) for each in _followed(line)) for line in lines]
