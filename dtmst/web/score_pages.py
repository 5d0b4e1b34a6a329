"""The score in short pages, of which any can be engraved without the others.

Verovio lays out a whole score before it draws a page, which takes seconds for a long take.
So the lines are broken here, from an estimate of each bar's width.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element

from dtmst.formats.engraving import engravable_tree, engraved_pages
from dtmst.formats.musicxml.layout import printed_bars
from dtmst.formats.musicxml.line_breaks import (
    ACCIDENTAL_WIDTH,
    CLEF_WIDTH,
    NAME_WIDTH,
    bar_widths,
    section_starts,
)
from dtmst.music.score import Score
from dtmst.notes import Note
from dtmst.transcription import Transcription

UNITS_PER_PIXEL = 2.2  # which puts a staff's lines 8 pixels apart
LAYOUT = {
    "pageHeight": 10_000,
    "adjustPageHeight": True,
    "minLastJustification": 0.6,
    "svgFormatRaw": True,
    "smuflTextFont": "embedded",  # for the note in a tempo mark
    "svgCss": "g.tempo {transform: translateY(-120px)} g.tempo [font-family] {font-size: 560px}",
    "pageMarginTop": 20,
    "pageMarginBottom": 20,
    "pageMarginLeft": 30,
    "pageMarginRight": 10,
}
STAVES_IN_A_PAGE = 4
LAST_SQUEEZE = 1.1  # so that the last bar of a section seldom has a line of its own
SIGNATURES = ("divisions", "key", "time", "clef")  # in MusicXML's order


def _name_heads(root: Element, score: Score, notes: Sequence[Note]) -> None:
    """Each head gets the id `note-N-M`, for the Mth tied part of note N. Verovio keeps ids."""
    voices = (part.name for part in score.parts)
    for voice, staff in zip(voices, root.iterfind("part"), strict=True):
        numbers = (n for n, note in enumerate(notes) if note.voice == voice)
        number = part = 0
        for head in staff.iterfind(".//note[pitch]"):
            is_tied = head.find("tie[@type='stop']") is not None
            number, part = (number, part + 1) if is_tied else (next(numbers), 0)
            head.set("id", f"note-{number}-{part}")


def _line_starts(bars: Sequence[Sequence[Element]], width: float, has_names: bool) -> list[int]:
    """The first bar of each line. Each of `bars` holds a measure of every staff."""
    starts, key_width, sections = [0], 0, set(section_starts(bars))
    used = float(CLEF_WIDTH + NAME_WIDTH * has_names)
    for number, (staves, needed) in enumerate(zip(bars, bar_widths(bars), strict=True)):
        is_last = number + 1 == len(bars) or number + 1 in sections
        if number in sections or (
            number and used + needed > width * (LAST_SQUEEZE if is_last else 1)
        ):
            starts.append(number)
            used = CLEF_WIDTH + key_width
        used += needed
        if fifths := staves[0].findtext("attributes/key/fifths"):
            key_width = ACCIDENTAL_WIDTH * abs(int(fifths))
    return starts


def _keep_bars(staff: Element, first: int, stop: int) -> None:
    """The first bar that is kept takes over the signatures that hold there."""
    earlier = [each for bar in staff[: first + 1] for each in bar.iterfind("attributes/*")]
    latest = {each.tag: each for each in earlier}
    staff[:] = staff[first:stop]
    for own in staff[0].findall("attributes"):
        staff[0].remove(own)
    staff[0].insert(0, attributes := Element("attributes"))
    attributes.extend(latest[tag] for tag in SIGNATURES)


def _first_full_bar_s(score: Score) -> float:
    """When the bar with the number 1 begins."""
    start, end, metre = printed_bars(score)[0]
    return float(score.tempo_map.seconds_at(end if end - start < metre.bar else start))


def engrave(whole: Transcription, width: int, wanted: Sequence[int] | None) -> dict[str, Any]:
    """`width` is in CSS pixels. Pages outside the span of `wanted` are None."""
    take = whole.chosen.transposed
    root, units = engravable_tree(take), round(width * UNITS_PER_PIXEL)
    _name_heads(root, take.score, whole.notes)
    staves = root.findall("part")
    bars = list(zip(*staves, strict=True))
    lines = _line_starts(bars, units, bool(take.score.parts[0].name))
    for measure in staves[0].iterfind("measure[print]"):  # those lines were made for paper
        del measure[0]
    edges = [*lines[:: max(STAVES_IN_A_PAGE // len(staves), 1)], len(bars)]
    for number in lines[1:]:
        kind = "new-page" if number in edges else "new-system"
        bars[number][0].insert(0, Element("print", {kind: "yes"}))

    page_of_note: dict[int, int] = {}
    for page, (start, stop) in enumerate(pairwise(edges)):
        heads = (head for staff in staves for bar in staff[start:stop] for head in bar.iter("note"))
        names = (head.get("id", "").split("-") for head in heads)
        page_of_note |= {int(name[1]): page for name in names if name[-1] == "0"}
    pages: list[str | None] = [None] * (len(edges) - 1)
    answer = {
        "pages": pages,
        "page_of_note": [page_of_note.get(number) for number in range(len(whole.notes))],
        "bar_one": round(_first_full_bar_s(take.score), 3),
        "tempo": take.score.tempo,
        "metre": str(take.score.metre),
        "key": str(take.score.key),
    }
    numbers = [n for n in range(len(pages)) if wanted is None or n in wanted] or [len(pages) - 1]
    first, stop = numbers[0], numbers[-1] + 1
    # A bar on either side, on a page of its own, keeps the ties and hyphens that cross the edges.
    for staff in staves:
        _keep_bars(staff, max(edges[first] - 1, 0), edges[stop] + 1)
    for own in staves[0][0].findall("print"):
        staves[0][0].remove(own)
    breaks = "encoded" if len(lines) > 1 else "auto"  # Verovio wants a break to follow them
    drawn = engraved_pages(root, LAYOUT | {"pageWidth": units, "breaks": breaks})
    pages[first:stop] = drawn[first > 0 :][: stop - first]
    return answer
