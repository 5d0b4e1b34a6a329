"""A score's notes and rests, cut into bars and into values that show the beat."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby, takewhile
from typing import NamedTuple

from dtmst.music.key import Spelling
from dtmst.music.metre import QUARTER, Metre
from dtmst.notation.score import Score
from dtmst.notes import HOLD, syllable_text, word_goes_on

_PLAIN = {"whole": 96, "half": 48, "quarter": 24, "eighth": 12, "16th": 6, "32nd": 3}
# Ticks to the name of the value, and whether it has a dot.
VALUES = {ticks: (name, False) for name, ticks in _PLAIN.items()} | {
    ticks * 3 // 2: (name, True) for name, ticks in _PLAIN.items() if ticks > 3
}


class Underlay(NamedTuple):
    """What stands under a note head."""

    text: str = ""
    follows_hyphen: bool = False
    has_hyphen: bool = False
    extender: str | None = None  # "start", "continue" or "stop"


@dataclass(frozen=True)
class Symbol:
    """One note head or rest."""

    start: int
    length: int
    spelling: Spelling | None = None  # None for a rest
    triplet: range | None = None  # the ticks of its group, which lasts one beat or two
    tied_back: bool = False
    tied_on: bool = False
    has_fermata: bool = False
    lyric: str | None = None  # a tied head has none

    @property
    def value(self) -> tuple[str, bool]:
        return VALUES[int(self.length * (Fraction(3, 2) if self.triplet else 1))]

    @property
    def beams(self) -> int:
        if self.spelling is None:
            return 0
        return (QUARTER // _PLAIN[self.value[0]]).bit_length() - 1 if self.length < QUARTER else 0


def _reads_well(start: int, length: int, metre: Metre, is_rest: bool) -> bool:
    """Whether one symbol may stand here. `start` counts from the bar line."""
    beat, end, is_dotted = metre.beat, start + length, VALUES[length][1]
    if start % beat + length <= beat:
        return not is_rest or length == beat or (not is_dotted and start % beat % length == 0)
    hides_middle = start // metre.half_bar < (end - 1) // metre.half_bar and start > 0
    if is_rest:
        return length % beat == 0 and start % length == 0 and is_dotted == metre.is_compound
    if metre.is_compound:
        return start % beat == length % beat == 0 and not hides_middle
    if start % beat == length % beat == 0:
        return True
    half_beat = beat // 2
    return start % half_beat == length % half_beat == 0 and length < 2 * beat and not hides_middle


def _pieces(
    start: int, end: int, score: Score, triplets: dict[int, range], is_rest: bool
) -> Iterator[tuple[int, int, range | None]]:
    """Start, length and the group of a triplet: each time the longest symbol that reads well."""
    metre = score.metre
    while start < end:
        bar_start, bar_end = score.bar_around(start)
        if triplet := triplets.get(start // metre.beat):
            length = min(end, triplet.stop) - start
        elif is_rest and start == bar_start and end >= bar_end >= metre.bar:
            length = bar_end - bar_start
        else:
            stop = triplets[end // metre.beat].start if end // metre.beat in triplets else end
            room = min(stop, bar_end) - start
            length = max(
                ticks
                for ticks in VALUES
                if ticks <= room and _reads_well(start - bar_start, ticks, metre, is_rest)
            )
        yield start, length, triplet
        start += length


def _triplets(score: Score, voice: str | None) -> dict[int, range]:
    """For each beat that has a triplet, its group. Three even notes over two beats are one."""
    metre, beat = score.metre, score.metre.beat
    edges = {tick for note in score.line(voice) for tick in (note.start, note.end)}
    groups: dict[int, range] = {}
    for number in sorted({tick // beat for tick in edges if metre.is_triplet(tick)}):
        bar_start, bar_end = score.bar_around(number * beat)
        first = number * beat - (number * beat - bar_start) % (2 * beat)
        pair = range(first, first + 2 * beat)
        is_even = all((tick - first) % (2 * metre.triplet) == 0 for tick in edges & {*pair})
        is_pair = is_even and pair.stop <= bar_end and first in edges and beat <= QUARTER
        group = pair if is_pair else range(number * beat, (number + 1) * beat)
        groups |= {tick // beat: group for tick in group[::beat]}
    return groups


def pick_up_start(score: Score) -> int:
    """Where the first bar begins: late, if the song opens in that bar's second half."""
    metre = score.metre
    first = score.notes[0].start if score.notes else 0
    if score.grid or 2 * first < metre.bar or len(score.bar_lines) <= 2:
        return 0
    ticks = (tick for note in score.notes for tick in (note.start, note.end))
    in_triplet = any(metre.is_triplet(t) and t // metre.beat == first // metre.beat for t in ticks)
    return first - first % (metre.beat if in_triplet else metre.divisions[0])


def _symbols(score: Score, voice: str | None) -> Iterator[Symbol]:
    notes, triplets = score.line(voice), _triplets(score, voice)

    def rests(start: int, end: int) -> Iterator[Symbol]:
        for tick, length, triplet in _pieces(start, end, score, triplets, is_rest=True):
            yield Symbol(tick, length, None, triplet)

    now, pitches = pick_up_start(score), [note.sung.semitone for note in notes]
    for note, pitch, following in zip(notes, pitches, [*pitches[1:], None], strict=False):
        yield from rests(now, note.start)
        spelling, now = score.key_in(score.bar_at(note.start)).spell(pitch, following), note.end
        for tick, length, triplet in _pieces(note.start, now, score, triplets, is_rest=False):
            ties = tick > note.start, tick + length < now
            has_fermata = note.has_fermata and not ties[1]
            lyric = None if ties[0] else note.sung.lyric
            yield Symbol(tick, length, spelling, triplet, *ties, has_fermata, lyric)
    yield from rests(now, score.bar_lines[-1])


def lay_out(score: Score, voice: str | None) -> list[list[Symbol]]:
    """Full bars, but for a pick-up and for a band's short bars."""
    bars = groupby(_symbols(score, voice), lambda symbol: score.bar_at(symbol.start))
    return [list(symbols) for _, symbols in bars]


def underlay(symbols: Sequence[Symbol]) -> dict[int, Underlay]:
    """By the tick of the head. A word's last syllable gets a line for as long as it is held."""
    marks, is_open = {}, False
    for first, symbol in enumerate(symbols):
        if not (symbol.lyric and (text := syllable_text(symbol.lyric))):
            continue
        following = (symbols[n] for n in range(first + 1, len(symbols)))
        held = list(takewhile(lambda each: each.tied_back or each.lyric == HOLD, following))
        goes_on = word_goes_on(symbol.lyric)
        is_extended = not goes_on and any(each.lyric for each in held)
        marks[symbol.start] = Underlay(text, is_open, goes_on, "start" if is_extended else None)
        if is_extended:
            marks |= {each.start: Underlay(extender="continue") for each in held[:-1]}
            marks[held[-1].start] = Underlay(extender="stop")
        is_open = goes_on
    return marks


def beam_marks(bar: list[Symbol], metre: Metre) -> list[list[str]]:
    """For each symbol, what each of its beams does there. Beams join the notes of one beat."""
    group = metre.beat if metre.beat >= QUARTER else metre.bar

    def shared(index: int, other: int) -> int:
        together = 0 <= other < len(bar) and bar[other].start // group == bar[index].start // group
        return bar[other].beams if together else 0

    marks = []
    for index, symbol in enumerate(bar):
        before, after = shared(index, index - 1), shared(index, index + 1)
        hook = "backward hook" if before else "forward hook"
        roles = {(False, True): "begin", (True, True): "continue", (True, False): "end"}
        levels = range(symbol.beams if before or after else 0)
        marks.append([roles.get((before > level, after > level), hook) for level in levels])
    return marks
