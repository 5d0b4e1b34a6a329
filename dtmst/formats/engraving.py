"""A score as pages of SVG, through Verovio."""

import threading
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any
from unicodedata import east_asian_width
from xml.etree.ElementTree import Element, tostring

from dtmst.errors import OutputError

WORDS = {"lyricWordSpace": 2.5}  # Verovio measures them in Times, and other fonts are wider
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


def engraved_pages(musicxml: Element, layout: Mapping[str, Any]) -> list[str]:
    """`layout` holds Verovio's options. A single staff goes without its name."""
    if len(names := musicxml.findall(".//part-name")) == 1:
        names[0].text = ""
    for chord in musicxml.iterfind(".//harmony"):  # Verovio would print these too
        chord[:] = [each for each in chord if each.get("print-object") != "no"]
    for text in (*musicxml.iterfind(".//lyric/text"), *musicxml.iter("rehearsal")):
        room = "\xa0" * sum(map(_is_wide, text.text or ""))  # Verovio takes every sign for narrow
        text.text = f"{room * (text.tag == 'rehearsal')}{text.text or ''}{room}"
    with _ENGRAVING:
        toolkit = _toolkit()
        toolkit.resetOptions()
        toolkit.setOptions(
            {"header": "none", "footer": "none", "svgViewBox": True, **WORDS, **layout}
        )
        if not toolkit.loadData(tostring(musicxml, encoding="unicode")):
            raise OutputError("Verovio cannot engrave these notes")
        return [toolkit.renderToSVG(page + 1) for page in range(toolkit.getPageCount())]
