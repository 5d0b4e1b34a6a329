"""A score's notes and rests, cut into bars and into values that show the beat."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise, takewhile
from operator import attrgetter
from typing import NamedTuple

from dtmst.music.harte import NO_CHORD, Harmony
from dtmst.music.key import Spelling
from dtmst.music.metre import QUARTER, WHOLE, Metre, Ticks, exact_ticks
from dtmst.music.score import Bar, Score, WrittenNote
from dtmst.music.syllables import HOLD, syllable_text, word_goes_on

TYPES = ("breve", "whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th", "256th")
TYPE_TICKS = {name: exact_ticks(Fraction(2 * WHOLE, 2**n)) for n, name in enumerate(TYPES)}
# From the longest down: ticks to the name of the value, and whether it has a dot.
VALUES = {
    exact_ticks(ticks * Fraction(2 + is_dotted, 2)): (name, is_dotted)
    for name, ticks in TYPE_TICKS.items()
    for is_dotted in (True, False)
}


class Underlay(NamedTuple):
    """What stands under a note head."""

    text: str = ""
    follows_hyphen: bool = False
    has_hyphen: bool = False
    has_extender: bool = False


class Tuplet(NamedTuple):
    """It has `actual` notes in the time of `normal` ones."""

    start: Ticks
    end: Ticks
    actual: int

    @property
    def normal(self) -> int:
        return 1 << self.actual.bit_length() - 1


@dataclass(frozen=True)
class Symbol:
    """One note head or rest."""

    start: Ticks
    length: Ticks
    value: tuple[str, bool] | None  # as in `VALUES`, or None for a whole bar of rest
    tuplet: Tuplet | None = None
    spelling: Spelling | None = None  # None for a rest
    tied_back: bool = False
    tied_on: bool = False
    has_fermata: bool = False
    is_spoken: bool = False
    lyrics: tuple[str | None, ...] = ()  # of each verse; a tied head has none

    @property
    def beams(self) -> int:
        if self.spelling is None or self.value is None:
            return 0
        return max(TYPES.index(self.value[0]) - TYPES.index("quarter"), 0)


class Measure(NamedTuple):
    """A bar of one part."""

    bar: Bar
    downbeat: int  # from where its beats are counted, which in a pick-up lies before its start
    symbols: list[Symbol]


def printed_bars(score: Score) -> list[Bar]:
    """Free singing begins with its first note or chord, and if that is late in a bar, a pick-up."""
    starts = [tick for tick in (score.first_tick, *score.chords) if tick is not None]
    first = min(starts) if starts and score.is_free else score.bars[0].start
    bars = score.bars_between(first, score.last_tick)
    if score.is_free:
        bar, metre = bars[0], bars[0].metre
        start = bar.end - metre.bar
        if 2 * (first - start) >= metre.bar and len(bars) > 1:
            edges = (tick for note in score.notes for tick in (note.start, note.end))
            in_beat = (tick for tick in edges if tick // metre.beat == first // metre.beat)
            size = metre.beat if any(map(metre.is_triplet, in_beat)) else metre.divisions[0]
            start = int(first - first % size)
        bars[0] = bar._replace(start=start)
    return bars


def _reads_well(start: Ticks, length: Ticks, metre: Metre, is_rest: bool) -> bool:
    """Whether one symbol may stand here. `start` counts from the downbeat."""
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


def _tuplet(start: Ticks, length: Ticks, edges: Sequence[Ticks]) -> tuple[Tuplet, list[Ticks]]:
    """The one that this span needs, and the edges inside. Where halving is enough, it is of 1."""
    inside = edges[bisect_right(edges, start) : bisect_left(edges, start + length)]
    offsets = [edge - start for edge in inside]
    count = math.lcm(*(Fraction(offset, QUARTER).denominator for offset in offsets))
    return Tuplet(start, start + length, count // (count & -count)), offsets


def _tuplets_in_beat(
    start: Ticks, length: Ticks, ways: int, edges: Sequence[Ticks]
) -> Iterator[Tuplet]:
    """As short as they can be without cutting a note. The span divides into so many `ways`."""
    tuplet, offsets = _tuplet(start, length, edges)
    step = Fraction(length, ways)
    if tuplet.actual > 1 and any(offset % step == 0 for offset in offsets):
        for number in range(ways):
            yield from _tuplets_in_beat(start + number * step, step, 2, edges)
    elif tuplet.actual > 1:
        yield tuplet


def _tuplets(bar: Bar, downbeat: int, edges: Sequence[Ticks]) -> Iterator[Tuplet]:
    """Even notes over two beats or four are one tuplet. `edges` are where notes start or end."""
    beat, start = bar.metre.beat, downbeat
    while start < bar.end:
        for span in (4 * beat, 2 * beat):
            if (start - downbeat) % span == 0 and start + span <= bar.end and start in edges:
                tuplet, offsets = _tuplet(start, span, edges)
                is_even = all(offset * tuplet.actual % span == 0 for offset in offsets)
                is_full = len(offsets) == tuplet.actual - 1
                if tuplet.actual > 1 and is_even and (is_full or span <= 2 * QUARTER):
                    yield tuplet
                    break
        else:
            span = beat
            yield from _tuplets_in_beat(start, beat, 2 + bar.metre.is_compound, edges)
        start += span


def _pieces(
    start: Ticks, end: Ticks, measure: Measure, tuplets: Sequence[Tuplet], is_rest: bool
) -> Iterator[tuple[Ticks, Ticks, tuple[str, bool], Tuplet | None]]:
    """Start, length, value and tuplet: each time the longest symbol that reads well."""
    while start < end:
        ahead = next((each for each in tuplets if each.end > start), None)
        tuplet = ahead if ahead and ahead.start <= start else None
        scale = Fraction(tuplet.actual, tuplet.normal) if tuplet else 1
        room = scale * (min(end, tuplet.end if tuplet else ahead.start if ahead else end) - start)
        place, metre = start - measure.downbeat, measure.bar.metre
        fitting = (
            ticks
            for ticks in VALUES
            if ticks <= room and (tuplet or _reads_well(place, ticks, metre, is_rest))
        )
        ticks = next(fitting, room)
        length = Fraction(ticks, scale) if tuplet else ticks
        yield start, length, VALUES.get(ticks, (TYPES[-1], False)), tuplet
        start += length


def _symbols(measure: Measure, notes: Sequence[tuple[WrittenNote, Spelling]]) -> Iterator[Symbol]:
    """Of the notes that sound in a bar, and the rests between them."""
    now: Ticks
    now, end, metre = measure.bar
    if not notes and end - now == metre.bar:
        yield Symbol(now, metre.bar, None)
        return
    edges = sorted({now, end, *(t for note, _ in notes for t in (note.start, note.end))})
    tuplets = list(_tuplets(measure.bar, measure.downbeat, edges))
    for note, spelling in notes:
        yield from (Symbol(*piece) for piece in _pieces(now, note.start, measure, tuplets, True))
        start, now = max(now, note.start), min(end, note.end)
        for piece in _pieces(start, now, measure, tuplets, is_rest=False):
            tied_back, tied_on = piece[0] > note.start, piece[0] + piece[1] < note.end
            lyrics = () if tied_back else (note.lyric, *note.verses)
            has_fermata = note.has_fermata and not tied_on
            yield Symbol(*piece, spelling, tied_back, tied_on, has_fermata, note.is_spoken, lyrics)
    yield from (Symbol(*piece) for piece in _pieces(now, end, measure, tuplets, is_rest=True))


def _spelling(note: WrittenNote, following: WrittenNote | None, score: Score) -> Spelling:
    """MusicXML's octaves start at 0. So the B sharp below C0 is spelt C0, and lower notes rise."""
    if note.place is not None and 7 * note.place % 12 == note.pitch % 12:
        step, alter, octave = Spelling.of(note.pitch, note.place)
    else:
        key, chord = score.key_at(note.start), score.chord_at(math.ceil(note.end) - 1)
        centre = None if chord == NO_CHORD else Harmony.parse(chord).centre
        step, alter, octave = key.spell(note.pitch, following.pitch if following else None, centre)
    if octave < 0 and step == "B" and alter > 0:
        step, alter = "C", alter - 1
    return Spelling(step, alter, max(octave, 0))


def lay_out(score: Score, notes: Sequence[WrittenNote]) -> list[Measure]:
    """The printed bars of the part that has these notes."""
    spelt = [(n, _spelling(n, after, score)) for n, after in pairwise([*notes, None]) if n]
    measures, missing = list[Measure](), 0  # the ticks that the bar before lacks
    for bar in printed_bars(score):
        length = bar.end - bar.start
        is_pick_up = length < bar.metre.bar and (not measures or length == missing)
        measure = Measure(bar, bar.end - bar.metre.bar if is_pick_up else bar.start, [])
        first = bisect_right(notes, bar.start, key=attrgetter("end"))
        stop = bisect_left(notes, bar.end, key=attrgetter("start"))
        measures.append(measure._replace(symbols=list(_symbols(measure, spelt[first:stop]))))
        missing = 0 if is_pick_up else bar.metre.bar - length
    return measures


def _syllables(symbols: Sequence[Symbol], verse: int) -> Iterator[tuple[str, list[Symbol]]]:
    """Each lyric with its heads: the first, and those of the further notes that hold it."""
    lyrics = [each.lyrics[verse] if verse < len(each.lyrics) else None for each in symbols]
    for first, lyric in enumerate(lyrics):
        if lyric and syllable_text(lyric):
            following = range(first + 1, len(symbols))
            held = takewhile(lambda n: symbols[n].tied_back or lyrics[n] == HOLD, following)
            yield lyric, [symbols[first], *(symbols[n] for n in held if lyrics[n])]


def underlay(symbols: Sequence[Symbol], verse: int) -> dict[Ticks, Underlay]:
    """By the tick of the head. A word's last syllable gets a line for as long as it is held."""
    marks, is_open = {}, False
    for lyric, (first, *held) in _syllables(symbols, verse):
        goes_on = word_goes_on(lyric)
        marks[first.start] = Underlay(
            syllable_text(lyric), is_open, goes_on, bool(held) and not goes_on
        )
        is_open = goes_on
    return marks


def slur_marks(symbols: Sequence[Symbol]) -> dict[Ticks, str]:
    """A slur joins notes that have one syllable in every verse. OpenUtau needs a mark on each."""
    marks: dict[Ticks, str] = {}
    for _, (first, *held) in _syllables(symbols, 0):
        if held and all(each.lyrics == (HOLD,) * len(first.lyrics) for each in held):
            marks |= {each.start: "continue" for each in held}
            marks |= {first.start: "start", held[-1].start: "stop"}
    return marks


def beam_marks(measure: Measure) -> list[list[str]]:
    """For each symbol, what each of its beams does there. Beams join the notes of one beat."""
    symbols, metre = measure.symbols, measure.bar.metre
    size = metre.beat if metre.beat >= QUARTER or metre.is_compound else metre.bar
    groups = [(symbol.start - measure.downbeat) // size for symbol in symbols]

    def shared(index: int, other: int) -> int:
        together = 0 <= other < len(symbols) and groups[other] == groups[index]
        return symbols[other].beams if together else 0

    marks = []
    for index, symbol in enumerate(symbols):
        before, after = shared(index, index - 1), shared(index, index + 1)
        hook = "backward hook" if before else "forward hook"
        roles = {(False, True): "begin", (True, True): "continue", (True, False): "end"}
        levels = range(symbol.beams if before or after else 0)
        marks.append([roles.get((before > level, after > level), hook) for level in levels])
    return marks
