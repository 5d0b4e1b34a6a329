"""The order in which printed bars are played: repeats, endings, D.C., D.S. and the coda."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from dtmst.formats.musicxml.measures import PrintedBar

MOST_BARS = 20_000  # that are played or skipped; set by hand, for ten hours of quick music
JUMPS = {"dacapo", "dalsegno"}


@dataclass
class _Road:
    """What a bar says about the way through the piece."""

    turns: int
    signs: set[str] = field(default_factory=set)
    ending: frozenset[int] = frozenset()  # the turns on which it is played, if not on all
    last_turn: int = 0  # of the endings to which it belongs


def _with_signs(bars: Sequence[PrintedBar]) -> list[_Road]:
    """A sign at a bar line may stand in either bar. We leave after a bar, and land before one."""
    roads = [_Road(bar.turns) for bar in bars]
    codas = [n for n, bar in enumerate(bars) if "coda" in bar.signs]
    is_told = any("tocoda" in bar.signs for bar in bars)
    for number, bar in enumerate(bars):
        for sign, tick in bar.signs.items():
            step = int(sign in ("segno", "coda") and tick >= bar.length > 0)
            if sign == "coda" and not is_told and number == codas[0] != codas[-1]:
                sign, step = "tocoda", -(tick == 0)
            elif sign == "later forward":
                sign, step = "forward", 1
            if 0 <= number + step < len(roads):
                roads[number + step].signs.add(sign)
    return roads


def _put_off_jump(roads: Sequence[_Road]) -> None:
    """Words such as "D.C. al Coda" are long, and may begin a bar or two before they are meant."""
    jumps = [n for n, road in enumerate(roads) if road.signs & JUMPS and not road.ending]
    if jumps and any(road.signs & {"fine", "tocoda"} for road in roads[: jumps[-1]]):
        last = (_next_with("coda", roads, range(jumps[-1] + 1, len(roads))) or len(roads)) - 1
        if 0 < last - jumps[-1] <= 2:
            roads[last].signs |= roads[jumps[-1]].signs & JUMPS
            roads[jumps[-1]].signs -= JUMPS


def _groups(roads: Sequence[_Road], bars: Sequence[PrintedBar]) -> list[list[int]]:
    """The first bar of each ending, for each section that has some."""
    groups: list[list[int]] = []
    for first in (number for number, bar in enumerate(bars) if bar.ending):
        last = groups[-1][-1] if groups else first
        is_next = min(bars[first].ending) > min(bars[last].ending) or roads[first - 1].turns
        if groups and is_next and not _next_with("forward", roads, range(last + 1, first + 1)):
            groups[-1].append(first)
        else:
            groups.append([first])
    return groups


def _numbered(endings: list[frozenset[int]]) -> list[frozenset[int]]:
    """Each turn has one ending, and each ending a turn. Old programs save "1, 2" as 1 or as 2."""
    turns = sorted(turn for ending in endings for turn in ending)
    if turns == list(range(1, len(turns) + 1)):
        return endings
    firsts = [1]
    for ending in endings[1:]:
        firsts.append(max(min(ending), firsts[-1] + 1))
    return [frozenset(range(*span)) for span in pairwise([*firsts, max(firsts[-1], *turns) + 1])]


def _add_endings(roads: Sequence[_Road], bars: Sequence[PrintedBar]) -> None:
    """A bracket is often drawn too short, so each but the last runs up to the next."""
    groups = _groups(roads, bars)
    for starts, following in zip(groups, [*groups[1:], [len(bars)]], strict=False):
        endings, after = (
            _numbered([bars[n].ending for n in starts]),
            range(starts[-1], following[0]),
        )
        after = range(after.start, _next_with("forward", roads, after[1:]) or after.stop)
        repeats = [n for n in after if roads[n].turns and len(starts) == 1]
        closed = [n for n in after if "end of ending" in roads[n].signs]
        stop = [*repeats, *closed, starts[-1]][0] + 1
        for turns, (first, end) in zip(endings, pairwise([*starts, stop]), strict=True):
            for road in roads[first:end]:
                road.ending = turns
            if road.turns or not (end == stop or road.signs & JUMPS):
                road.turns = max(turns) + 1
        last_turn = max(max((road.turns, *road.ending)) for road in roads[starts[0] : stop])
        for road in roads[starts[0] : stop]:
            road.last_turn = last_turn


def _next_with(sign: str, roads: Sequence[_Road], numbers: range) -> int | None:
    return next((n for n in numbers if sign in roads[n].signs), None)


def play_order(bars: Sequence[PrintedBar]) -> Iterator[tuple[int, int]]:
    """The number of each bar that is played, from 0, and the verse that is sung in it, from 1.

    As is the custom, no repeat is taken after a D.C. or a D.S., and the last ending is played.
    """
    _add_endings(roads := _with_signs(bars), bars)
    _put_off_jump(roads)
    has_jumps = any(road.signs & JUMPS for road in roads)  # if not, a repeat leads to the coda
    repeats_again = any("again" in road.signs for road in roads)
    visits, taken = [0] * len(roads), set[int]()
    number, start, turn, verse, has_jumped = 0, 0, 1, 1, False
    for _ in range(MOST_BARS + 1):
        if number >= len(roads):
            return
        road, repeats = roads[number], repeats_again or not has_jumped
        is_after_endings = roads[number - 1].ending and not road.ending
        if number != start and ("forward" in road.signs or is_after_endings):
            start, turn = number, 1
        if road.ending and (turn if repeats else road.last_turn) not in road.ending:
            number += 1
            continue
        visits[number] += 1
        verse = verse if road.ending else visits[number]
        yield number, verse

        coda = None
        if "tocoda" in road.signs and (has_jumped or (turn > 1 and not has_jumps)):
            after = max(taken, default=number) + 1
            coda = _next_with("coda", roads, range(after, len(roads))) or after
        if repeats and turn < road.turns:
            number, turn = start, turn + 1
        elif has_jumped and "fine" in road.signs:
            return
        elif coda:
            number, start, turn, has_jumped = coda, coda, 1, False
        elif road.signs & JUMPS and number not in taken:
            taken.add(number)
            segno = "dalsegno" in road.signs and _next_with("segno", roads, range(number, -1, -1))
            number, start, turn, has_jumped = segno or 0, segno or 0, 1, True
        else:
            has_jumped &= number not in taken or number < max(taken)
            number += 1
            start, turn = (number, 1) if road.turns and not road.ending else (start, turn)
    raise ValueError(f"it has more than the limit of {MOST_BARS:,} bars, with its repeats")
