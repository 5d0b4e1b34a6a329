"""Where a note ends on paper, which is often later than in the singing. Lengths are in ticks.

The numbers here were set by hand, on SingReal's development files and PJS.
"""

from dtmst.music.metre import Metre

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


def written_end(
    start: int, limit: int, held: float, ticks_per_s: float, metre: Metre, *, is_exact: bool
) -> int:
    """`limit` is where the next note starts, and `held` how long this one was sung."""
    breath = min(BREATH_S * ticks_per_s, metre.beat * LONGEST_BREATH_BEATS)
    share = (
        EXACT_RELEASE_SHARE if is_exact or held < SHORT_NOTE_BEATS * metre.beat else RELEASE_SHARE
    )
    release = min(share * (limit - start), LONGEST_RELEASE_S * ticks_per_s)
    end = _rounded_end(start, limit, held, metre)
    if limit - start - held > max(breath, release):
        return end if limit - end >= min(metre.divisions[0], metre.triplet) else limit
    # A long note stops at a bar line if the next phrase has a bar of its own to begin in.
    bar_line = limit - limit % metre.bar
    return bar_line if end <= bar_line and limit - bar_line >= metre.beat else limit


def last_end(
    start: int, held: float, metre: Metre, *, is_exact: bool, is_free: bool
) -> tuple[int, bool]:
    """The end of the last note, and whether it has a fermata. `start` counts from a bar line.

    Singers let go of a long last note early. Without a band or a click, they may also hold it on.
    """
    end = _rounded_end(start, 0, held, metre)
    bar_end = -(-end // metre.bar) * metre.bar
    earlier = bar_end - metre.bar
    if bar_end - end < (end - start) / 2:
        return bar_end, False
    if is_free and earlier - start >= max(metre.beat, held / 2):
        return earlier, held >= PAUSE_SHARE * (earlier - start)
    return (end if is_exact or start % metre.half_bar else bar_end), False
