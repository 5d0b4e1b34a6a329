"""The engraved score on A4 pages.

Typst makes the PDF: it brings its own fonts, and finds the system's for any other script.
"""

import json
import re
from typing import BinaryIO

import typst

from dtmst.errors import OutputError, one_line
from dtmst.formats.engraving import engraved_pages
from dtmst.formats.musicxml import musicxml_tree
from dtmst.transcription import Transcription

# In tenths of a millimetre. The page keeps 30 mm above the music for the title.
LAYOUT = {
    "pageWidth": 1800,
    "pageHeight": 2470,
    **{f"pageMargin{side}": 20 for side in ("Left", "Right", "Top", "Bottom")},
    "spacingSystem": 8,
    "multiRestStyle": "block",
    "smuflTextFont": "none",
}
# Verovio sets the note of a tempo mark, and elisions, in a font that Typst does not have.
NOTE_SIGNS = {0xECA3: "\U0001d15e\N{EN SPACE}", 0xECA5: "♩", 0xECA7: "♪", 0xECB7: "."}
ELISION_SIGNS = dict.fromkeys(range(0xE550, 0xE553), "_")
# The title and the pages arrive as data, so that no name is ever read as markup.
TEMPLATE = """
#let (title, pages) = json(bytes(sys.inputs.score))
#set document(title: title, date: none)
#let fitted(size) = layout(room => {
  let set-in(size) = text(size, hyphenate: false, title.clusters().join(
    if title.split().any(word => word.clusters().len() > 30) { sym.zws } else { "" }
  ))
  let fits(size) = measure(set-in(size), width: room.width).height <= 16mm
  let sizes = (1, 0.8, 0.65, 0.5).map(share => share * size).filter(fits)
  set-in(sizes.at(0, default: 0.4 * size))
})
#set page(
  paper: "a4",
  margin: (x: 15mm, top: 32mm, bottom: 18mm),
  header: context align(center, fitted(if here().page() == 1 { 22pt } else { 11pt })),
  header-ascent: 4mm,
  numbering: if pages.len() > 1 { "1" },
)
#pages.map(page => image(bytes(page), format: "svg", width: 100%)).join(pagebreak())
"""


def _with_plain_fonts(svg: str) -> str:
    svg = re.sub(r'font-family="Leipzig" font-size="\d+px"', 'font-size="480px"', svg)
    return re.sub(r'font-family="Times[^"]*"', 'font-family="Libertinus Serif"', svg).translate(
        NOTE_SIGNS | ELISION_SIGNS
    )


def write_pdf(take: Transcription, file: BinaryIO) -> None:
    pages = [_with_plain_fonts(page) for page in engraved_pages(musicxml_tree(take), LAYOUT)]
    inputs = {"score": json.dumps({"title": take.title, "pages": pages})}
    try:
        file.write(typst.compile(TEMPLATE.encode(), sys_inputs=inputs))
    except RuntimeError as error:
        raise OutputError(f"Typst cannot set this score: {one_line(error)}") from error
