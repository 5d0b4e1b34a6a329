"""The words under each part of a choir, whose voices sing each syllable at about one time."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from dtmst.lyrics.alignment import Sung
from dtmst.lyrics.placing import (
    SHORTEST_S,
    Start,
    corrected_at,
    shared_start,
    syllable_starts,
    unchanged_at,
)
from dtmst.music.syllables import syllable_text
from dtmst.notation.together import pulse_of
from dtmst.notes import NO_CURVE, Note

TRAILING_S = 0.3  # set by hand: a voice that stops may hold on for so long, or for half a syllable


def _in_order(notes: Sequence[Note]) -> list[Note]:
    return sorted((replace(n, lyric=None, starts_line=None) for n in notes), key=lambda n: n.onset)


def common_line(notes: Sequence[Note]) -> list[Note]:
    """The chords of all voices as one singer's notes, with which the text is aligned."""
    line = pulse_of(_in_order(notes))[0].firm().notes
    return [*(replace(a, offset=min(a.offset, b.onset)) for a, b in pairwise(line)), *line[-1:]]


def _own_times(
    starts: Sequence[Start], notes: Sequence[Note], chord_times: Sequence[float]
) -> Iterator[float | None]:
    """When one voice begins each syllable, or None where it rests.

    It takes the nearest of its notes that has no syllable yet. Without one, the syllable begins
    within the note that is held. A note that merely trails into a syllable does not sing it.
    """
    free, last = 0, -np.inf
    for start, limit in zip(starts, [*(each.time for each in starts[1:]), np.inf], strict=False):
        end = min(limit, max(start.end, start.time + 2 * SHORTEST_S))
        trailing = start.time + min(max((end - start.time) / 2, SHORTEST_S), TRAILING_S)
        first = bisect_left(chord_times, start.time)
        is_held = first > 0 and notes[first - 1].offset > trailing
        own = range(max(first - is_held, free), bisect_left(chord_times, end))
        if own:
            nearest = min(own, key=lambda number: abs(chord_times[number] - start.time))
            free, last = nearest + 1, notes[nearest].onset
            yield last
        elif is_held:
            yield (last := start.time if start.time >= last + SHORTEST_S else last)
        else:
            yield None


def _own_starts(starts: Sequence[Start], times: Sequence[float | None]) -> list[Start]:
    """A word ends where the voice drops out, and a line starts where it comes in."""
    taken: list[Start] = []
    starts_line, has_lines = False, sum(each.starts_line for each in starts) > 1
    for start, time, following in zip(starts, times, [*times[1:], None], strict=False):
        starts_line |= start.starts_line and has_lines
        if time is not None:
            lyric = syllable_text(start.lyric) if following is None else start.lyric
            own, starts_line = Start(time, start.end, lyric, starts_line), False
            taken.append(
                shared_start(taken.pop(), own) if taken and taken[-1].time == time else own
            )
    return taken


def underlay_parts(sung: Sequence[Sung], notes: Sequence[Note], *, keep_notes: bool) -> list[Note]:
    """The notes of all voices, in order of time. A voice that rests gets no notes for the words."""
    notes = _in_order(notes)
    pulse, places = pulse_of(notes)
    starts, placed = syllable_starts(sung, pulse.notes), list[Note]()
    for voice in dict.fromkeys(note.voice for note in notes):
        own = [note for note in notes if note.voice == voice]
        chords = (place for place, note in zip(places, notes, strict=True) if note.voice == voice)
        times = list(_own_times(starts, own, [pulse.notes[place].onset for place in chords]))
        taken = _own_starts(starts, times)
        placed += unchanged_at(taken, own) if keep_notes else corrected_at(taken, own, NO_CURVE)
    return sorted(placed, key=lambda note: note.onset)
