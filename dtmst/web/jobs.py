"""What the workers do, apart from engraving."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import soundfile

from dtmst.api import Transcription, transcribe_with
from dtmst.audio import Recording
from dtmst.formats import write_document
from dtmst.formats.document import Document, MusicOptions
from dtmst.notes import Note, PitchCurve
from dtmst.systems import load_system
from dtmst.web.limits import Limits
from dtmst.web.messages import Choice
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


def transcribe(path: Path, choice: Choice, model: Path | None, report: Report) -> Transcription:
    system = load_system(checkpoint=model, **asdict(choice))
    result = transcribe_with(system, replace(_already_warned(path), on_progress=report))
    return replace(result, recording=None)  # its listeners do not pickle


def write_file(
    original: Path,
    title: str,
    notes: Sequence[Note],
    curve: PitchCurve,
    options: MusicOptions,
    path: Path,
    format: str,
) -> None:
    write_document(Document(notes, curve, _already_warned(original), options, title), path, format)
