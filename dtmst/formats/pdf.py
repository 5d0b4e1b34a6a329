"""The engraved score on A4 pages.

Typst makes the PDF: it brings its own fonts, and finds the system's for any other script. It sets
the lyrics and the chords itself, since in an SVG it piles up the letters of Indian scripts and of
Thai, and cannot mix two fonts in a word.
"""

import json
from collections.abc import Iterator
from importlib.resources import files
from typing import BinaryIO, NamedTuple
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

import typst

from dtmst.errors import OutputError, one_line
from dtmst.formats.engraving import NO_BREAK, engravable_tree, engraved_pages
from dtmst.formats.fonts import needing_a_font, signs_to_leave_out
from dtmst.transcription import Transcription

# In tenths of a millimetre. The page keeps 30 mm above the music for the title.
MARGIN = 20
LAYOUT = {
    "pageWidth": 1800,
    "pageHeight": 2470,
    **{f"pageMargin{side}": MARGIN for side in ("Left", "Right", "Top", "Bottom")},
    "spacingSystem": 8,
    "multiRestStyle": "block",
    "smuflTextFont": "none",
}
# A lead sheet has a smaller staff, so that four bars with their words fit in a line. Each line is
# engraved as a page of its own, since Verovio would leave a fifth of every page empty.
SHEET_LAYOUT = LAYOUT | {
    "unit": 7.5,
    "spacingLinear": 0.17,
    "lyricSize": 4.2,
    "lyricWordSpace": 1.6,
    "bottomMarginHarm": 1.5,
    "breaks": "encoded",
    "adjustPageHeight": True,
    "pageMarginBottom": 5,
    "minLastJustification": 0.3,
}
BEAT_SIGNS = {"quarter": "♩", "eighth": "♪"}
ARTIST_LETTERS = 80  # so many fit beside the tempo
UNITS_PER_MM = 100  # inside Verovio's SVG
SVG = "{http://www.w3.org/2000/svg}"
MUSIC_FONT = "Leipzig"  # of a tempo's note and of elisions. Typst does not have it.
BEAT_SIZE = 0.75  # of a note on the staff
ELISIONS = dict.fromkeys(range(0xE550, 0xE553), "\N{UNDERTIE}")
# The sharps and flats of chord symbols, as a text font has them.
CHORD_SIGNS = dict(enumerate(["♭♭", "♭", "♮", "♯", "♯♯"], start=0xEA63))
DOUBLE_SIGNS = {0x1D12A: "♯♯", 0x1D12B: "♭♭"}  # Verovio leaves these to the text font
TEXT_STYLES = {"syl": (1, "regular"), "harm": (1.25, "bold")}  # a share of Verovio's size; a weight
SECTION_LIFT_MM = 1.2  # above the chords, which are larger than Verovio thinks
# The title and the pages arrive as data, so that no name is ever read as markup.
TEMPLATE = """
#let (title, artist, feel, pages, remarks) = json(bytes(sys.inputs.score))
#set document(title: title, author: artist, date: none)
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
  header-ascent: 7mm,
  footer: context if counter(page).final() != (1,) { align(center, counter(page).display()) },
)
#let placed((words, x, y, size, weight)) = place(top + left, dx: x * 1mm, dy: y * 1mm,
  text(size * 1mm, weight: weight, top-edge: "baseline", words)
)
#place(top, dx: 2mm, dy: -4mm, box(width: 100% - 4mm, strong(feel) + h(1fr) + emph(artist)))
#pages.map(((music, texts)) => block(spacing: 0mm, breakable: false, {
  image(bytes(music), format: "svg", width: 100%)
  texts.map(placed).join()
})).join()
#remarks.map(par).join()
"""
PROBE = b"#set document(date: datetime.today())\n#sys.inputs.text"


class PrintedText(NamedTuple):
    text: str
    x_mm: float
    baseline_mm: float
    size_mm: float
    weight: str


def _size(span: Element) -> float:
    return float(span.attrib["font-size"].removesuffix("px"))


def _spans(text: Element) -> list[Element]:
    return text.findall(f".//{SVG}tspan[@font-size]")


def _cut_texts(page: Element, kind: str) -> Iterator[PrintedText]:
    """Those of the groups of one class: `syl` for the words, or `harm` for the chords."""
    for group in page.iterfind(f".//{SVG}g[@class='{kind}']"):
        for text in group.findall(f"{SVG}text"):
            group.remove(text)
            if spans := _spans(text):
                words = "".join(span.text or "" for span in spans).replace(NO_BREAK, "")
                x, y = (MARGIN / 10 + float(text.attrib[axis]) / UNITS_PER_MM for axis in "xy")
                size, weight = TEXT_STYLES[kind]
                size *= _size(spans[0]) / UNITS_PER_MM
                yield PrintedText(words.translate(ELISIONS | CHORD_SIGNS), x, y, size, weight)


def _draw_beat(tempo: Element) -> None:
    """Put the outlines of the music font in place of the signs with which a tempo mark starts."""
    font = files("verovio") / "data"
    metrics, text = fromstring((font / f"{MUSIC_FONT}.xml").read_bytes()), tempo[0]
    x, em = float(text.attrib["x"]), float(metrics.attrib["units-per-em"])
    widths = {glyph.get("c"): float(glyph.get("h-a-x", 0)) for glyph in metrics}
    for span in text.iterfind(f".//{SVG}tspan[@font-family='{MUSIC_FONT}']"):
        scale = BEAT_SIZE * _size(span) / em
        y = float(text.attrib["y"]) - scale * em / 8  # the head stands on the baseline
        for code in (f"{ord(sign):04X}" for sign in span.text or "" if not sign.isspace()):
            outline = fromstring((font / MUSIC_FONT / f"{code}.xml").read_bytes())[0]
            place = f"translate({x} {y}) scale({scale})"
            SubElement(SubElement(tempo, f"{SVG}g", transform=place), f"{SVG}path", outline.attrib)
            x += scale * (widths[code] + em / 10)
        span.text = "\xa0"  # without any text, Typst would forget where the mark starts
        span.set("font-size", "1px")
    text.set("x", str(x))


def _music_and_texts(svg: str) -> tuple[str, list[PrintedText]]:
    page = fromstring(svg.translate(DOUBLE_SIGNS))
    texts = [text for kind in TEXT_STYLES for text in _cut_texts(page, kind)]
    for tempo in page.findall(f".//{SVG}g[@class='tempo']"):
        _draw_beat(tempo)
    for name in page.iterfind(f".//{SVG}g[@class='reh']"):
        name.set("transform", f"translate(0 {-SECTION_LIFT_MM * UNITS_PER_MM})")
    for element in page.iterfind(".//*[@font-family]"):
        element.set("font-family", "Libertinus Serif")
    return tostring(page, encoding="unicode"), texts


def _without_a_font(characters: list[str]) -> Iterator[str]:
    """Typst draws a box for these in silence, except in PDF/A, which forbids that."""
    if not characters:
        return
    compiler = typst.Compiler(PROBE)

    def can_set(text: str) -> bool:
        try:
            compiler.compile(PROBE, sys_inputs={"text": text}, pdf_standards="a-2b")
        except typst.TypstError as error:
            return "could not be displayed" not in str(error)
        return True

    if not can_set(" ".join(characters)):
        yield from (each for each in characters if not can_set(each))


def _cut_feel(first_bar: Element) -> str:
    """The opening tempo and feel, which Verovio would set between the staff and its chords."""
    feel = []
    for direction in first_bar.findall("direction"):
        mark = direction[0][0]
        beat = BEAT_SIGNS.get(mark.findtext("beat-unit", ""))
        if beat or mark.tag == "words":
            dots = "." * len(mark.findall("beat-unit-dot"))
            feel.append(mark.text or f"{beat}{dots} = {mark.findtext('per-minute')}")
            first_bar.remove(direction)
    return "\N{EM SPACE}".join(feel)


def write_engraved(take: Transcription, score: Element, file: BinaryIO, remarks: list[str]) -> None:
    """`score` is the take's `engravable_tree`, and `remarks` are paragraphs that follow it."""
    left_out = signs_to_leave_out(_without_a_font(needing_a_font("".join(score.itertext()))))
    for element in score.iter():
        element.text = element.text and element.text.translate(left_out)
    title, artist = (score.findtext(f".//{tag}") or "" for tag in ("work-title", "creator"))
    artist = artist if len(artist) <= ARTIST_LETTERS else f"{artist[:ARTIST_LETTERS]}…"
    is_sheet = take.score.chords or take.score.sections
    feel = _cut_feel(score.findall("part/measure")[0]) if is_sheet else ""
    for kind in score.iter("kind"):  # room for the chord's larger letters
        kind.attrib["text"] += NO_BREAK * (3 + len(kind.attrib["text"]))
    breaks = score.findall(".//print")
    for each in breaks:
        each.attrib = {"new-page": "yes"}
    layout = (SHEET_LAYOUT if is_sheet else LAYOUT) | ({} if breaks else {"breaks": "auto"})
    layout |= {"adjustPageHeight": True} if remarks else {}
    pages = list(map(_music_and_texts, engraved_pages(score, layout)))
    texts = {"title": title, "artist": artist, "feel": feel, "remarks": remarks}
    inputs = {"score": json.dumps(texts | {"pages": pages})}
    try:
        file.write(typst.compile(TEMPLATE.encode(), sys_inputs=inputs))
    except RuntimeError as error:
        raise OutputError(f"Typst cannot set this score: {one_line(error)}") from error


def write_pdf(take: Transcription, file: BinaryIO) -> None:
    write_engraved(take, engravable_tree(take), file, [])
