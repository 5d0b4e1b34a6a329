"""What the workers do: decode, transcribe, write a file, and engrave the score with Verovio."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import soundfile

from dtmst.api import Transcription, transcribe_with
from dtmst.audio import Excerpt, Recording
from dtmst.errors import OutputError
from dtmst.formats import write_document
from dtmst.formats.document import Document
from dtmst.formats.musicxml import write_musicxml
from dtmst.notes import Band, Note, PitchCurve
from dtmst.options import MusicOptions, SystemOptions, TranscribeOptions, check_options
from dtmst.systems import load_system
from dtmst.web.limits import Limits
from dtmst.web.workers import Report

PLAYBACK_RATE = 32_000
PLAYBACK_PEAK = 0.9
MAX_GAIN = 100  # so that the hiss of a silent take does not roar


def _already_warned(path: Path) -> Recording:
    return Recording(path, on_warning=lambda message: None)


def load(checkpoint: Path | None) -> None:
    load_system(checkpoint=checkpoint)


def make_playable(original: Path, playable: Path, limits: Limits) -> tuple[float, list[str]]:
    """A WAV that every browser plays, in time with the notes. Returns seconds and warnings."""
    warnings: list[str] = []
    length, peak = 0, 1 / MAX_GAIN
    for block in Recording(original, on_warning=warnings.append).blocks(PLAYBACK_RATE):
        length += len(block)
        peak = float(np.abs(block).max(initial=peak))
        limits.check_length(str(original), length / PLAYBACK_RATE)
    with soundfile.SoundFile(playable, "w", PLAYBACK_RATE, channels=1, subtype="PCM_16") as wav:
        for block in _already_warned(original).blocks(PLAYBACK_RATE):
            wav.write(PLAYBACK_PEAK / peak * block)
    return length / PLAYBACK_RATE, warnings


def transcribe(
    path: Path, choice: TranscribeOptions, model: Path | None, report: Report
) -> tuple[Transcription, list[str]]:
    """The result, and the warnings."""
    excerpt, warnings = Excerpt.parse(choice["start"], choice["end"]), list[str]()
    recording = Recording(path, excerpt=excerpt, on_warning=warnings.append, on_progress=report)
    system = load_system(**check_options(SystemOptions, {**choice, "checkpoint": model}))
    result = transcribe_with(system, recording)
    return replace(result, recording=None), warnings  # its listeners do not pickle


def write_file(
    original: Path, title: str, take: Transcription, options: MusicOptions, path: Path, format: str
) -> None:
    document = replace(take.document(options), recording=_already_warned(original), name=title)
    write_document(document, path, format)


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


def engrave(
    notes: Sequence[Note], band: Band | None, options: MusicOptions, width: int, path: Path
) -> dict[str, Any]:
    """`width` is in CSS pixels, and `path` is for the MusicXML in between."""
    document, toolkit = Document(notes, _NO_CURVE, None, options, band=band), _toolkit()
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
