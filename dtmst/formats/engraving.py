"""A score as pages of SVG, through Verovio."""

import threading
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any
from unicodedata import east_asian_width
from xml.etree.ElementTree import Element, fromstring, tostring

from dtmst.errors import OutputError
from dtmst.formats.musicxml.layout import VALUES, printed_bars
from dtmst.formats.musicxml.writer import musicxml_tree
from dtmst.transcription import Transcription

WORDS = {"lyricWordSpace": 2.5}  # Verovio measures them in Times, and other fonts are wider
SLASH = (
    "<note><unpitched><display-step>B</display-step><display-octave>4</display-octave></unpitched>"
    "<duration>{}</duration><type>{}</type>{}<stem>none</stem><notehead>slash</notehead></note>"
)
NO_BREAK = "\xa0"
_ENGRAVING = threading.Lock()  # Verovio does one thing at a time


@cache
def _toolkit() -> Any:
    import verovio

    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit(False)
    toolkit.setResourcePath(str(files("verovio") / "data"))  # its default holds in one thread only
    return toolkit


def _is_wide(sign: str) -> bool:
    """Those of East Asia, and of the scripts from Arabic to Khmer."""
    return east_asian_width(sign) == "W" or "\u0600" <= sign < "\u1800"


def _draw_slashes(staff: Element, take: Transcription) -> None:
    """One for each beat, where Verovio would draw twelve in 12/8 and crowd the chords."""
    has_slashes = False
    for measure, (_, _, metre) in zip(staff, printed_bars(take.score), strict=True):
        for attributes in measure.iterfind("attributes[measure-style]"):
            has_slashes = attributes[-1][0].get("type") == "start"
            del attributes[-1]
        if has_slashes:
            (rest,), (name, is_dotted) = measure.findall("note"), VALUES[metre.beat]
            count, place = metre.bar // metre.beat, [*measure].index(rest)
            duration = int(rest.findtext("duration", "0")) // count
            slash = SLASH.format(duration, name, "<dot/>" * is_dotted)
            measure[place : place + 1] = [fromstring(slash) for _ in range(count)]


def _end_extenders(staff: Element) -> None:
    """Verovio would draw the line up to the next syllable, and not only to the slur's end."""
    is_open = False
    for note in staff.iter("note"):
        is_open |= note.find("lyric[@number='1']/extend") is not None
        if is_open and note.find("notations/slur[@type='stop']") is not None:
            note.append(fromstring('<lyric number="1"><extend type="stop"/></lyric>'))
            is_open = False


def engravable_tree(take: Transcription) -> Element:
    """MusicXML as Verovio needs it."""
    root = musicxml_tree(take)
    for staff in root.iterfind("part"):
        _draw_slashes(staff, take)
        _end_extenders(staff)
    return root


def engraved_pages(musicxml: Element, layout: Mapping[str, Any]) -> list[str]:
    """`layout` holds Verovio's options. The staff of a lone singer goes without a name."""
    names = musicxml.findall(".//part-name")
    if [name.text for name in names] == ["Voice"]:
        names[0].text = ""
    for chord in musicxml.iterfind(".//harmony"):  # Verovio would print these too
        chord[:] = [each for each in chord if each.get("print-object") != "no"]
    for text in (*musicxml.iterfind(".//lyric/text"), *musicxml.iter("rehearsal")):
        room = NO_BREAK * sum(map(_is_wide, text.text or ""))  # Verovio takes every sign for narrow
        text.text = f"{room * (text.tag == 'rehearsal')}{text.text or ''}{room}"
    for name in musicxml.iter("rehearsal"):  # its box is measured in a narrower font
        name.text = f"{name.text}{NO_BREAK * (len(name.text or '') // 7)}"
    with _ENGRAVING:
        toolkit = _toolkit()
        toolkit.resetOptions()
        toolkit.setOptions(
            {"header": "none", "footer": "none", "svgViewBox": True, **WORDS, **layout}
        )
        if not toolkit.loadData(tostring(musicxml, encoding="unicode")):
            raise OutputError("Verovio cannot engrave these notes")
        return [toolkit.renderToSVG(page + 1) for page in range(toolkit.getPageCount())]
