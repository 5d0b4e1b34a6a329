"""The score as SVG: our MusicXML, engraved by Verovio."""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from dtmst.errors import OutputError
from dtmst.formats.document import Document, MusicOptions
from dtmst.formats.musicxml import write_musicxml
from dtmst.notes import Note, PitchCurve

UNITS_PER_PIXEL = 2.2  # which puts a staff's lines 8 pixels apart
LAYOUT = {
    "pageHeight": 3000,
    "adjustPageHeight": True,
    "header": "none",
    "footer": "none",
    "svgViewBox": True,
    "svgFormatRaw": True,
    "smuflTextFont": "embedded",  # for the note in a tempo mark
    "svgCss": "g.tempo {transform: translateY(-120px)} g.tempo [font-family] {font-size: 560px}",
    "pageMarginTop": 20,
    "pageMarginBottom": 20,
    "pageMarginLeft": 30,
    "pageMarginRight": 10,
}
_NO_CURVE = PitchCurve(np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool))


@cache
def _toolkit() -> Any:
    """One for the process: a worker runs one job at a time, as Verovio needs."""
    import verovio

    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit(False)
    toolkit.setResourcePath(str(files("verovio") / "data"))  # its default holds in one thread only
    return toolkit


def _for_the_page(musicxml: Path) -> str:
    """Each head gets the id `note-N-M`, for the Mth tied part of note N. Verovio keeps ids."""
    root = ElementTree.parse(musicxml).getroot()
    for name in root.iter("part-name"):
        name.text = ""
    number, part = -1, 0
    for head in root.iterfind(".//note[pitch]"):
        is_tied = head.find("tie[@type='stop']") is not None
        number, part = (number, part + 1) if is_tied else (number + 1, 0)
        head.set("id", f"note-{number}-{part}")
    return ElementTree.tostring(root, encoding="unicode")


def engrave(notes: Sequence[Note], options: MusicOptions, width: int, path: Path) -> dict[str, Any]:
    """`width` is in CSS pixels, and `path` is for the MusicXML in between."""
    document, toolkit = Document(notes, _NO_CURVE, None, options), _toolkit()
    with path.open("wb") as file:
        write_musicxml(document, file)
    toolkit.setOptions(LAYOUT | {"pageWidth": round(width * UNITS_PER_PIXEL)})
    if not toolkit.loadData(_for_the_page(path)):
        raise OutputError("Verovio cannot engrave these notes")
    return {
        "pages": [toolkit.renderToSVG(page + 1) for page in range(toolkit.getPageCount())],
        "tempo": document.score.tempo,
        "metre": str(document.score.metre),
        "key": str(document.score.key),
    }
