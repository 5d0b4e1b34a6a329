"""Where the lines of a lead sheet begin. Widths are in Verovio's units, read off its output."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TypeAlias
from xml.etree.ElementTree import Element

Staves: TypeAlias = Sequence[Element]  # one bar's measure in each part

# Verovio gives a note room by a power of its length.
QUARTER_WIDTH, LENGTH_POWER = 70, 0.6
BAR_MARGIN, ACCIDENTAL_WIDTH, LETTER_WIDTH, SYLLABLE_GAP, CHORD_WIDTH = 30, 22, 20, 26, 75
CLEF_WIDTH, METRE_WIDTH, NAME_WIDTH = 120, 50, 170
# These were set by hand.
LINE_WIDTH, PAGE_LINES, PAGES = 2480, 12, 3  # on A4, if the bars stand as close as they can
BARS_COSTS = (9, 2, 0.8, 0, 0.8, 1.2, 3, 1.6)  # of a line with one bar, two bars and so on
SILENT_BAR = 0.5
LINE_COSTS = (0.5, 1.5, 3, 6)  # the first with which the song fits its pages


def _signature_width(attributes: Element) -> float:
    signs = abs(int(attributes.findtext("key/fifths", "0")))
    return ACCIDENTAL_WIDTH * signs + METRE_WIDTH * len(attributes.findall("time"))


def _syllable_width(lyric: Element) -> int:
    text = "".join(each.text or "" for each in lyric.iterfind("text"))
    return LETTER_WIDTH * sum(1 + (unicodedata.east_asian_width(each) == "W") for each in text)


def _bar_width(staves: Staves, divisions: int) -> float:
    """Symbols that begin together share a column. A quarter note has so many `divisions`."""
    signs, words, tick = defaultdict[int, int](int), defaultdict[int, int](int), 0
    for staff in staves:
        tick = 0
        for note in staff.iterfind("note"):
            verses = map(_syllable_width, note.iterfind("lyric"))
            words[tick] = max(words[tick], max(verses, default=0) + SYLLABLE_GAP)
            signs[tick] = max(signs[tick], ACCIDENTAL_WIDTH * len(note.findall("accidental")))
            tick += int(note.findtext("duration", "0"))
    columns = (
        max(
            QUARTER_WIDTH * ((end - start) / divisions) ** LENGTH_POWER + signs[start], words[start]
        )
        for start, end in pairwise([*sorted(signs), tick])
    )
    chords = sum(
        CHORD_WIDTH * (1 + len(each.findall("bass"))) + LETTER_WIDTH * len(each[1].get("text", ""))
        for each in staves[0].iterfind("harmony")
    )
    changes = sum(map(_signature_width, staves[0].iterfind("attributes")))
    return BAR_MARGIN + changes + max(float(sum(columns)), chords)


def bar_widths(bars: Sequence[Staves]) -> list[float]:
    divisions = int(bars[0][0].findtext("attributes/divisions", "1"))
    return [_bar_width(staves, divisions) for staves in bars]


def _has_name(staves: Staves) -> bool:
    return staves[0].find(".//rehearsal") is not None


def section_starts(bars: Sequence[Staves]) -> list[int]:
    """Those that get a new line. A pick-up stays on the line of its section."""
    return [number for number, staves in enumerate(bars) if number > 1 and _has_name(staves)]


def _cheapest_lines(
    widths: Sequence[float], counts: Sequence[float], room: float, line_cost: float
) -> list[int]:
    """The first bar of each line of one section. `counts` say how much each bar counts."""
    best = [(0.0, 0)]  # for each bar line, the cost of the lines before it and the last one's start
    for stop in range(1, len(widths) + 1):
        ways, width, count = list[tuple[float, int]](), 0.0, 0.0
        for first in reversed(range(stop)):
            width, count = width + widths[first], count + counts[first]
            if ways and (width > room or count > len(BARS_COSTS)):
                break
            # Phrases mostly have two bars or four, and a line should not begin inside one.
            cost = BARS_COSTS[max(round(count), 1) - 1] + line_cost + 0.1 * (first % 4 > 0)
            ways.append((best[first][0] + cost, first))
        best.append(min(ways))
    starts = [len(widths)]
    while starts[-1]:
        starts.append(best[starts[-1]][1])
    return starts[:0:-1]


def _counts(bars: Sequence[Staves]) -> Iterator[float]:
    """A pick-up counts nothing, and a bar of silence little, as before an excerpt."""
    has_slashes, leads_in = False, any(map(_has_name, bars[1:2]))
    for number, staves in enumerate(bars):
        if (slash := staves[0].find(".//slash")) is not None:
            has_slashes = slash.get("type") == "start"
        sounds = has_slashes or any(each.find("note/pitch") is not None for each in staves)
        is_pick_up = staves[0].get("implicit") or (leads_in and not number)
        yield 0 if is_pick_up else 1 if sounds else SILENT_BAR


def sheet_lines(bars: Sequence[Staves]) -> list[int]:
    """The first bar of each line. A line has about four, or more if the song is long."""
    widths, edges = bar_widths(bars), [0, *section_starts(bars), len(bars)]
    counts = list(_counts(bars))
    keys = (abs(int(each.text or 0)) for staves in bars for each in staves[0].iter("fifths"))
    room = LINE_WIDTH - CLEF_WIDTH - ACCIDENTAL_WIDTH * max(keys) - NAME_WIDTH * (len(bars[0]) > 1)
    for line_cost in LINE_COSTS:
        starts = [
            first + start
            for first, stop in pairwise(edges)
            for start in _cheapest_lines(widths[first:stop], counts[first:stop], room, line_cost)
        ]
        if len(starts) <= PAGE_LINES * PAGES:
            break
    return starts
