"""Where a note ends on paper, which is often later than in the singing. Lengths are in ticks.

The numbers here were set by hand, on SingReal's development files and PJS.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dtmst.music.metre import QUARTER, Metre
from dtmst.music.score import Score, WrittenNote
from dtmst.notation.tempo import LEGATO_S
from dtmst.notes import Note, median

EXACT_WITHIN_S = 0.016  # a singer who keeps time this well also means every rest
BREATH_S = 0.45  # singers cut a note short by this much without meaning a rest
LONGEST_BREATH_BEATS = 0.88  # at a fast tempo, a whole beat of silence is still a rest
# Most singers let go of a phrase's last note long before its end. An exact singer does so less.
RELEASE_SHARE, EXACT_RELEASE_SHARE, LONGEST_RELEASE_S = 0.68, 0.32, 1.1
SHORT_NOTE_BEATS = 0.45  # a note that stops this early in its beat leaves the rest to a rest
END_ROUNDING = 0.3  # notes are let go early, so an end moves this far up before it is rounded
PAUSE_SHARE = 1.2  # a last note that outlasts its bar by this factor has a fermata


def _rounded_end(start: int, limit: int, held: float, metre: Metre) -> int:
    """A rest begins on a beat, unless a short note leaves most of its own beat empty."""
    stop, beat_has_triplet = start + held, metre.is_triplet(start) or metre.is_triplet(limit)
    is_short = stop < (start // metre.beat + SHORT_NOTE_BEATS) * metre.beat and not beat_has_triplet
    size = metre.divisions[0] if is_short else metre.beat
    return size * max(round(stop / size + END_ROUNDING), start // size + 1)


def _inner_end(
    start: int, limit: int, held: float, ticks_per_s: float, grid: Score, *, is_exact: bool
) -> int:
    """`limit` is where the next note starts, and `held` how long this one was sung."""
    metre = grid.metre
    breath = min(BREATH_S * ticks_per_s, metre.beat * LONGEST_BREATH_BEATS)
    share = (
        EXACT_RELEASE_SHARE if is_exact or held < SHORT_NOTE_BEATS * metre.beat else RELEASE_SHARE
    )
    release = min(share * (limit - start), LONGEST_RELEASE_S * ticks_per_s)
    end = _rounded_end(start, limit, held, metre)
    if limit - start - held > max(breath, release):
        return end if limit - end >= min(metre.divisions[0], metre.triplet) else limit
    # A long note stops at a bar line if the next phrase has a bar of its own to begin in.
    bar_line = grid.bar_at(limit).start
    return bar_line if end <= bar_line and limit - bar_line >= metre.beat else limit


def _last_end(start: int, held: float, grid: Score, *, is_exact: bool) -> tuple[int, bool]:
    """The end of the last note, and whether it has a fermata.

    Singers let go of a long last note early. Without a band or a click, they may also hold it on.
    """
    end = _rounded_end(start, 0, held, grid.metre)
    bar = grid.bar_at(end - 1)
    if bar.end - end < (end - start) / 2:
        return bar.end, False
    if grid.is_free and bar.start - start >= max(grid.metre.beat, held / 2):
        return bar.start, held >= PAUSE_SHARE * (bar.start - start)
    is_on_weak_beat = (grid.bar_at(start).end - start) % grid.metre.half_bar
    return (end if is_exact or is_on_weak_beat else bar.end), False


class Placed(NamedTuple):
    start: int
    timed: Note  # with the times on which the repeats of its phrase agree
    sung: Note


def with_ends(line: Sequence[Placed], grid: Score) -> Iterator[WrittenNote]:
    """One voice's notes, from the tick at which each starts."""
    ticks, onsets = np.reshape([(each.start, each.sung.onset) for each in line], (-1, 2)).T
    errors_s = np.abs(np.diff(onsets) - np.diff(ticks) * 60 / QUARTER / grid.tempo)
    is_exact = len(line) < 2 or bool(median(errors_s) < EXACT_WITHIN_S)
    for (start, note, sung), following in zip(line, [*line[1:], None], strict=False):
        tempo = grid.tempo_marks[max(tick for tick in grid.tempo_marks if tick <= start)]
        ticks_per_s = tempo * QUARTER / 60
        held, has_fermata = (note.offset - note.onset) * ticks_per_s, False
        if following is None:
            end, has_fermata = _last_end(start, held, grid, is_exact=is_exact)
        else:
            limit, after, _ = following
            held = limit - start if after.onset - note.offset < LEGATO_S else held
            end = _inner_end(start, limit, held, ticks_per_s, grid, is_exact=is_exact)
        written = start, end, note.semitone, note.lyric, bool(has_fermata)
        yield WrittenNote(*written, sung=sung, is_spoken=note.is_spoken)
