"""What the workers do with a recording: decode it, transcribe it, place words, write a file."""

import wave
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from dtmst.api import system_options, transcribe_with
from dtmst.audio import Excerpt, Recording, count_tracks
from dtmst.audio.blocks import Warn
from dtmst.comparison.judging import judge
from dtmst.comparison.tune import Tune
from dtmst.formats import load as load_notes
from dtmst.formats import note_file_stem
from dtmst.lyrics.request import AUTO, LyricsRequest
from dtmst.music.chord_names import chord_name, chord_pitches
from dtmst.music.score_values import score_values
from dtmst.notation.holding import with_bar_starts
from dtmst.notation.own_marks import marks_of
from dtmst.options import TranscribeOptions
from dtmst.systems import load_system
from dtmst.transcription import Transcription
from dtmst.web.limits import Limits
from dtmst.web.messages import Wishes
from dtmst.web.uploads import Sound, as_text
from dtmst.web.workers import Report

PLAYBACK_RATE = 32_000
PLAYBACK_PEAK = 0.9
MAX_GAIN = 100  # so that the hiss of a silent take does not roar
WAVEFORM_RATE = 100  # peaks in a second, of which the highest is 255


def load(checkpoint: Path | None) -> None:
    load_system(checkpoint=checkpoint)


def _waveform(playable: Path) -> bytes:
    step, peaks = PLAYBACK_RATE // WAVEFORM_RATE, bytearray()
    for block in soundfile.blocks(playable, blocksize=1000 * step, dtype="float32"):
        highest = np.maximum.reduceat(np.abs(block), np.arange(0, len(block), step))
        peaks += (255 * highest / PLAYBACK_PEAK).round().clip(0, 255).astype(np.uint8).tobytes()
    return bytes(peaks)


def make_playable(
    original: Path, track: int | None, playable: Path, limits: Limits, report: Report
) -> Sound:
    """Write a WAV that every browser plays, in time with the notes."""
    warnings, length, peak = list[str](), 0, 1 / MAX_GAIN
    recording = Recording(original, track=track, on_warning=warnings.append, on_progress=report)
    for block in recording.during(0, 0.5).blocks(PLAYBACK_RATE):
        length += len(block)
        peak = float(np.abs(block).max(initial=peak))
        limits.check_length(str(original), length / PLAYBACK_RATE)
    # soundfile would report a full disk as "System error".
    with playable.open("wb") as file, wave.open(file, "wb") as wav:
        wav.setparams((1, 2, PLAYBACK_RATE, length, "NONE", ""))
        for block in recording.again().during(0.5, 1).blocks(PLAYBACK_RATE):
            samples = 2**15 * PLAYBACK_PEAK / peak * block
            wav.writeframesraw(samples.round().astype(np.int16).tobytes())
    duration_s, tracks = length / PLAYBACK_RATE, count_tracks(original)
    return Sound(playable, duration_s, warnings, _waveform(playable), tracks, recording.tags())


def _recording(path: Path, choice: TranscribeOptions, warn: Warn, report: Report) -> Recording:
    excerpt, track = Excerpt.parse(choice["start"], choice["end"]), choice["track"]
    return Recording(path, excerpt=excerpt, track=track, on_warning=warn, on_progress=report)


def transcribe(
    original: Path, choice: TranscribeOptions, model: Path | None, report: Report
) -> tuple[Transcription, list[str]]:
    """The result, and the warnings."""
    warnings = list[str]()
    recording = _recording(original, choice, warnings.append, report)
    system = load_system(**system_options({**choice, "checkpoint": model}))
    result = transcribe_with(system, recording, choice)
    return replace(result, recording=None), warnings  # its listeners do not pickle


def place_words(
    take: Transcription, original: Path, request: Wishes, report: Report
) -> tuple[Transcription, list[str]]:
    """The take with its words, and the warnings."""
    warnings = list[str]()
    recording = _recording(original, request.choice, warnings.append, report)
    language = request.language
    if request.recognise:
        words = LyricsRequest.of({**request.choice, "lyrics": AUTO, "language": language})
        words.prepare()
        return words.place(take, recording), warnings
    words = LyricsRequest(request.text, language)
    return words.place(take, recording, keep_notes=request.keep_notes), warnings


def grid_values(take: Transcription, request: Wishes) -> dict[str, Any]:
    """The take's grid, or else a new estimate, with bars that start where the request says."""
    score = take.held_grid if take.grid else take.estimated(heard_click=request.click)
    return score_values(with_bar_starts(score, request.bar_starts))


def marks(take: Transcription) -> dict[str, Any]:
    """The chords and the sections as they were sung, with all that it takes to show and play."""
    found = marks_of(take.score, take.own_marks)
    return {
        "chords": [
            asdict(chord) | {"name": chord_name(chord.label), "pitches": chord_pitches(chord.label)}
            for chord in found.chords or ()
        ],
        "sections": [asdict(section) | {"name": section.label} for section in found.sections or ()],
    }


def write_comparison(
    take: Transcription,
    score: Transcription | Path,
    original: Path,
    request: Wishes,
    path: Path,
    format: str,
    report: Report,
) -> None:
    """Unless the request names a part, it is the first."""
    if isinstance(score, Path):
        named, score = score, load_notes(score)
        if score.title == named.name.partition(".")[0]:
            score = replace(score, title=as_text(note_file_stem(Path(request.score_name))))
    part = request.music["part"] or next((p.name for p in score.parts if p.notes), None)
    recording = _recording(original, request.choice, list[str]().append, report)
    judge(replace(take, recording=recording), Tune.of(score, part)).write(path, format)


def write_file(
    take: Transcription, original: Path, request: Wishes, path: Path, format: str, report: Report
) -> None:
    recording = _recording(original, request.choice, list[str]().append, report)
    replace(take, recording=recording).write(path, format)
