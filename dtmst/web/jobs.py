"""What the workers do with a recording: decode it, transcribe it, place words, write a file."""

import wave
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from dtmst.api import system_options, transcribe_with
from dtmst.audio import Excerpt, Recording
from dtmst.lyrics.request import AUTO, LyricsRequest
from dtmst.music.score_values import score_values
from dtmst.notation.holding import with_bar_starts
from dtmst.notes import Note
from dtmst.options import TranscribeOptions
from dtmst.systems import load_system
from dtmst.transcription import Transcription
from dtmst.web.limits import Limits
from dtmst.web.messages import Wishes
from dtmst.web.workers import Report

PLAYBACK_RATE = 32_000
PLAYBACK_PEAK = 0.9
MAX_GAIN = 100  # so that the hiss of a silent take does not roar
WAVEFORM_RATE = 100  # peaks in a second


@dataclass(frozen=True)
class Sound:
    duration_s: float
    warnings: list[str]
    waveform: bytes  # `WAVEFORM_RATE` peaks in a second, of which the highest is 255


def load(checkpoint: Path | None) -> None:
    load_system(checkpoint=checkpoint)


def _waveform(playable: Path) -> bytes:
    step, peaks = PLAYBACK_RATE // WAVEFORM_RATE, bytearray()
    for block in soundfile.blocks(playable, blocksize=1000 * step, dtype="float32"):
        highest = np.maximum.reduceat(np.abs(block), np.arange(0, len(block), step))
        peaks += (255 * highest / PLAYBACK_PEAK).round().clip(0, 255).astype(np.uint8).tobytes()
    return bytes(peaks)


def make_playable(original: Path, playable: Path, limits: Limits, report: Report) -> Sound:
    """Write a WAV that every browser plays, in time with the notes."""
    warnings, length, peak = list[str](), 0, 1 / MAX_GAIN
    recording = Recording(original, on_warning=warnings.append, on_progress=report)
    for block in recording.during(0, 0.5).blocks(PLAYBACK_RATE):
        length += len(block)
        peak = float(np.abs(block).max(initial=peak))
        limits.check_length(str(original), length / PLAYBACK_RATE)
    # soundfile would report a full disk as "System error".
    with playable.open("wb") as file, wave.open(file, "wb") as wav:
        wav.setparams((1, 2, PLAYBACK_RATE, length, "NONE", ""))
        for block in recording.again().during(0.5, 1).blocks(PLAYBACK_RATE):
            wav.writeframesraw(
                (2**15 * PLAYBACK_PEAK / peak * block).round().astype(np.int16).tobytes()
            )
    return Sound(length / PLAYBACK_RATE, warnings, _waveform(playable))


def transcribe(
    path: Path, choice: TranscribeOptions, model: Path | None, report: Report
) -> tuple[Transcription, list[str]]:
    """The result, and the warnings."""
    excerpt, warnings = Excerpt.parse(choice["start"], choice["end"]), list[str]()
    system = load_system(**system_options({**choice, "checkpoint": model}))
    recording = Recording(path, excerpt=excerpt, on_warning=warnings.append, on_progress=report)
    result = transcribe_with(system, recording, choice)
    return replace(result, recording=None), warnings  # its listeners do not pickle


def place_words(
    take: Transcription, original: Path, request: Wishes, report: Report
) -> tuple[list[Note], list[str]]:
    """The notes with their words, and the warnings."""
    warnings = list[str]()
    recording = Recording(
        original, excerpt=request.excerpt, on_warning=warnings.append, on_progress=report
    )
    notes, curve, language = take.notes, take.pitch_curve, request.language
    if request.recognise:
        words = LyricsRequest.of({**request.choice, "lyrics": AUTO, "language": language})
        words.prepare("choir" if take.parts[0].name else "solo")
        return words.place(notes, curve, recording), warnings
    words = LyricsRequest(request.text, language)
    return words.place(notes, curve, recording, keep_notes=request.keep_notes), warnings


def grid_values(take: Transcription, request: Wishes) -> dict[str, Any]:
    """The take's grid, or else a new estimate, with bars that start where the request says."""
    score = take.held_grid if take.grid else take.estimated(heard_click=request.click)
    return score_values(with_bar_starts(score, request.bar_starts))


def write_file(
    take: Transcription, original: Path, excerpt: Excerpt, path: Path, format: str, report: Report
) -> None:
    recording = Recording(original, excerpt=excerpt, on_progress=report).again()
    replace(take, recording=recording).write(path, format)
