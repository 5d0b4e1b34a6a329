"""What the workers do with a recording: decode it, transcribe it, place words, write a file."""

import wave
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import soundfile

from dtmst.api import Transcription, system_options, transcribe_with
from dtmst.audio import Excerpt, Recording
from dtmst.formats import write_document
from dtmst.formats.document import Document
from dtmst.lyrics import place_lyrics
from dtmst.lyrics.request import AUTO, LyricsRequest
from dtmst.notes import Note
from dtmst.options import TranscribeOptions
from dtmst.systems import load_system, source_of
from dtmst.systems.auto import AutoSystem
from dtmst.web.limits import Limits
from dtmst.web.messages import Wishes
from dtmst.web.workers import Report

PLAYBACK_RATE = 32_000
PLAYBACK_PEAK = 0.9
MAX_GAIN = 100  # so that the hiss of a silent take does not roar
WAVEFORM_RATE = 100  # peaks in a second
# Roughly the share of the time that each reading of the recording takes. A mix is read again for
# its beat. Listening is all that one voice needs, but nobody knows that before it is over.
READINGS = {"auto": (0.65, 0.3, 0.05), "mix": (0.85, 0.15)}
TWO_READINGS = (0.5, 0.5)


class _Readings:
    """Turns the progress of several readings, each from 0 to 1, into one that only rises."""

    def __init__(self, shares: Sequence[float], report: Report) -> None:
        self._shares, self._report = shares, report
        self._finished, self._read = 0, 0.0

    def __call__(self, read: float) -> None:
        self._finished += read < self._read or read == self._read == 1  # one block may be all
        self._read = read
        if self._finished < len(self._shares):
            self._report(sum(self._shares[: self._finished]) + read * self._shares[self._finished])


@dataclass(frozen=True)
class Sound:
    duration_s: float
    warnings: list[str]
    waveform: bytes  # `WAVEFORM_RATE` peaks in a second, of which the highest is 255


def _already_warned(path: Path, on_progress: Report) -> Recording:
    return Recording(path, on_warning=lambda message: None, on_progress=on_progress)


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
    warnings, progress = list[str](), _Readings(TWO_READINGS, report)
    length, peak = 0, 1 / MAX_GAIN
    recording = Recording(original, on_warning=warnings.append, on_progress=progress)
    for block in recording.blocks(PLAYBACK_RATE):
        length += len(block)
        peak = float(np.abs(block).max(initial=peak))
        limits.check_length(str(original), length / PLAYBACK_RATE)
    # soundfile would report a full disk as "System error".
    with playable.open("wb") as file, wave.open(file, "wb") as wav:
        wav.setparams((1, 2, PLAYBACK_RATE, length, "NONE", ""))
        for block in _already_warned(original, progress).blocks(PLAYBACK_RATE):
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
    source = "auto" if isinstance(system, AutoSystem) else source_of(system)
    progress = _Readings(READINGS.get(source, (1,)), report)
    recording = Recording(path, excerpt=excerpt, on_warning=warnings.append, on_progress=progress)
    result = transcribe_with(system, recording, choice["tuning"])
    return replace(result, recording=None), warnings  # its listeners do not pickle


def place_words(
    document: Document, original: Path, request: Wishes, report: Report
) -> tuple[list[Note], list[str]]:
    """The notes with their words, and the warnings."""
    warnings = list[str]()
    progress = _Readings(TWO_READINGS if request.recognise else (1,), report)
    recording = Recording(
        original, excerpt=request.excerpt, on_warning=warnings.append, on_progress=progress
    )
    notes, curve, language = document.notes, document.curve, request.language
    if request.recognise:
        words = LyricsRequest.of({**request.choice, "lyrics": AUTO, "language": language})
        words.prepare("choir" if any(document.voices) else "solo")
        return words.place(notes, curve, recording), warnings
    placed = place_lyrics(
        notes, recording, request.text, language, curve=curve, keep_notes=request.keep_notes
    )
    return placed, warnings


def write_file(
    document: Document, original: Path, excerpt: Excerpt, path: Path, format: str, report: Report
) -> None:
    recording = _already_warned(original, _Readings(TWO_READINGS, report))
    write_document(replace(document, recording=replace(recording, excerpt=excerpt)), path, format)
