"""What the workers do: decode, transcribe, write a file, and engrave the score with Verovio."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import soundfile

from dtmst.api import Transcription, document_of, transcribe_with
from dtmst.audio import Excerpt, Recording
from dtmst.formats import write_document
from dtmst.formats.document import Document
from dtmst.formats.engraving import engraved_pages
from dtmst.formats.musicxml import musicxml_tree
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
    document = replace(document_of(take, options), recording=_already_warned(original), name=title)
    write_document(document, path, format)


UNITS_PER_PIXEL = 2.2  # which puts a staff's lines 8 pixels apart
LAYOUT = {
    "pageHeight": 3000,
    "adjustPageHeight": True,
    "svgFormatRaw": True,
    "smuflTextFont": "embedded",  # for the note in a tempo mark
    "svgCss": "g.tempo {transform: translateY(-120px)} g.tempo [font-family] {font-size: 560px}",
    "pageMarginTop": 20,
    "pageMarginBottom": 20,
    "pageMarginLeft": 30,
    "pageMarginRight": 10,
}
_NO_CURVE = PitchCurve(np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool))


def _with_ids(root: Element) -> Element:
    """Each head gets the id `note-N-M`, for the Mth tied part of note N. Verovio keeps ids."""
    number, part = -1, 0
    for head in root.iterfind(".//note[pitch]"):
        is_tied = head.find("tie[@type='stop']") is not None
        number, part = (number, part + 1) if is_tied else (number + 1, 0)
        head.set("id", f"note-{number}-{part}")
    return root


def engrave(
    notes: Sequence[Note], band: Band | None, options: MusicOptions, width: int
) -> dict[str, Any]:
    """`width` is in CSS pixels."""
    document = Document(notes, _NO_CURVE, None, options, band=band).transposed
    layout = LAYOUT | {"pageWidth": round(width * UNITS_PER_PIXEL)}
    return {
        "pages": engraved_pages(_with_ids(musicxml_tree(document)), layout),
        "tempo": document.score.tempo,
        "metre": str(document.score.metre),
        "key": str(document.score.key),
    }
