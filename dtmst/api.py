"""Singing in, notes out."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO

from dtmst.audio import Excerpt, Recording
from dtmst.audio.loudness import LoudnessMeter
from dtmst.audio.recording import Audio
from dtmst.formats import format_for, write_document
from dtmst.formats.document import Document, MusicOptions
from dtmst.notes import Note, PitchCurve
from dtmst.systems import load_system
from dtmst.systems.base import System


@dataclass(frozen=True, eq=False)
class Transcription:
    """The notes of a recording in order of time, and its pitch curve."""

    notes: list[Note]
    pitch_curve: PitchCurve = field(repr=False)
    # A picture and a preview read it again, so that no other use has to keep the samples.
    recording: Recording | None = field(default=None, repr=False)

    def save(
        self,
        path: str | os.PathLike[str] | BinaryIO,
        format: str | None = None,
        *,
        tempo: float | None = None,
        metre: str | None = None,
        key: str | None = None,
        quantise: bool = False,
        pitch_bends: bool = False,
    ) -> None:
        """Write `path` whole or not at all, in `format` or else the one that its suffix names.

        Args:
            path: A file's path, or an open binary file, which need not be seekable and stays open.
            format: Such as `mid` or `csv`. An open file without a name needs it.
            tempo: In quarter notes a minute. Like metre and key, it is estimated unless given.
            metre: Such as `3/4`.
            key: Such as `Bb` or `F#m`.
            quantise: Give MIDI the rhythm of the score, not the sung times.
            pitch_bends: Bend MIDI notes along the sung pitch.
        """
        target = Path(path) if isinstance(path, str | os.PathLike) else path
        name = format_for(target, format)
        options = MusicOptions(tempo, metre, key, quantise, pitch_bends)
        write_document(
            Document(self.notes, self.pitch_curve, self.recording, options), target, name
        )


def transcribe_with(system: System, recording: Recording) -> Transcription:
    """The system hears the recording's excerpt with some context, which is then cut away."""
    wanted, meter = recording.excerpt, LoudnessMeter()
    heard = wanted.with_context()
    notes, curve = system.transcribe(replace(recording, excerpt=heard, on_block=meter))
    wanted.check_within(recording.name, heard.start_s + meter.heard_s)
    notes, curve = wanted.cut(meter.with_velocities(notes), curve, origin_s=heard.start_s)
    return Transcription(notes, curve, recording.for_rereading())


def transcribe(
    audio: Audio,
    sample_rate: int | None = None,
    *,
    start: float | str | None = None,
    end: float | str | None = None,
    source: str = "solo",
    system: str | None = None,
    mode: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    device: str = "cpu",
    sensitivity: float | None = None,
    min_duration: float | None = None,
    min_pitch: float | None = None,
    max_pitch: float | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Transcription:
    """Turn a recording of singing into notes.

    Args:
        audio: A file's path, its content as bytes, an open binary file (which stays open), or
            samples of shape (samples,), (samples, channels) or (channels, samples).
        sample_rate: In Hz, for samples only.
        start: Transcribe only from here on. In seconds, or as `m:ss` or `h:mm:ss`. Times in the
            result remain those of the recording, and a note that crosses this time is cut there.
        end: Transcribe only up to here, in the same way.
        source: What was recorded. It picks the best system for that.
        system: A system's name, as `dtmst systems` lists them.
        mode: `score` (what the singer meant) or `performed` (what was sung).
        checkpoint: The folder of a training run or of an exported model.
        device: `cpu` or `cuda`.
        sensitivity: From 0 (only clear onsets) to 1 (faint ones too); 0.5 by default.
        min_duration: Shorter notes are left out. In seconds.
        min_pitch: Lower notes are left out. A MIDI number.
        max_pitch: Higher notes are left out. A MIDI number.
        settings: Decoding settings that replace the system's own.

    Raises:
        DtmstError: If the recording, the model or an option cannot be used.
    """
    excerpt = Excerpt.parse(start, end)
    chosen = load_system(
        source=source,
        system=system,
        mode=mode,
        sensitivity=sensitivity,
        min_duration=min_duration,
        min_pitch=min_pitch,
        max_pitch=max_pitch,
        checkpoint=checkpoint,
        device=device,
        settings=settings,
    )
    return transcribe_with(chosen, Recording.of(audio, sample_rate, excerpt))
