"""Singing in, notes out."""

import io
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Unpack

import numpy as np

from dtmst.audio import Excerpt, Recording
from dtmst.audio.loudness import LoudnessMeter
from dtmst.audio.recording import Audio
from dtmst.audio.replay import replayable
from dtmst.decoding.tuning import retuned, tuning_shift
from dtmst.errors import DtmstWarning, require_extra
from dtmst.formats import format_for, write_document
from dtmst.formats.document import Document, check_music
from dtmst.notes import Band, Note, PitchCurve
from dtmst.options import (
    MusicOptions,
    SystemOptions,
    TranscribeOptions,
    check_keywords,
    check_options,
    takes,
)
from dtmst.systems import load_system, source_of
from dtmst.systems.auto import AutoSystem
from dtmst.systems.base import System

if TYPE_CHECKING:
    from pretty_midi import PrettyMIDI

    from dtmst.lyrics.request import LyricsRequest


@dataclass(frozen=True, eq=False)
class Transcription:
    """The notes of a recording in order of time, and its pitch curve.

    `source` is what the recording was taken for: `solo`, `mix` or `choir`. A mix has a `band`,
    unless nothing in it keeps a beat. `tuning` is the A4 from which the notes are numbered, in Hz.
    `heard` keeps the notes as they were before any edit.
    """

    notes: list[Note]
    pitch_curve: PitchCurve = field(repr=False)
    # A picture and a preview read it again, so that no other use has to keep the samples.
    recording: Recording | None = field(default=None, repr=False)
    source: str = field(default="solo", repr=False)
    band: Band | None = field(default=None, repr=False)
    tuning: float | None = field(default=None, repr=False)
    heard: tuple[Note, ...] = field(default=(), repr=False)

    @takes(MusicOptions)
    def save(
        self,
        path: str | os.PathLike[str] | BinaryIO,
        format: str | None = None,
        **options: Unpack[MusicOptions],
    ) -> None:
        """Write the notes, whole or not at all.

        Args:
            path: A file's path, or an open binary file, which need not be seekable and stays open.
            format: Such as `mid` or `csv`. By default, the one that the file's suffix names.

        Raises:
            DtmstError: If an option is wrong, or the file cannot be written.
        """
        target = Path(path) if isinstance(path, str | os.PathLike) else path
        name, music = format_for(target, format), check_music(check_keywords(MusicOptions, options))
        write_document(document_of(self, music), target, name)

    @takes(MusicOptions)
    def to_pretty_midi(self, **options: Unpack[MusicOptions]) -> "PrettyMIDI":
        """The MIDI file that `save` would write, as a `pretty_midi.PrettyMIDI`.

        Raises:
            DtmstError: If an option is wrong, or pretty_midi is not installed.
        """
        require_extra("all", "pretty_midi")
        from pretty_midi import PrettyMIDI

        self.save(file := io.BytesIO(), "mid", **options)
        file.seek(0)
        return PrettyMIDI(file, charset="utf-8")


def document_of(take: Transcription, options: MusicOptions) -> Document:
    return Document(
        take.notes,
        take.pitch_curve,
        take.recording,
        options,
        band=take.band,
        shift=tuning_shift(take.tuning),
        heard=take.heard,
    )


def _hear(system: System, recording: Recording) -> Transcription:
    with replayable(recording) as (first, again):
        if isinstance(system, AutoSystem):
            source, notes, curve = system.choose_and_transcribe(first, again)
        else:
            source, (notes, curve) = source_of(system), system.transcribe(first)
        if source != "mix":
            return Transcription(notes, curve, source=source)
        from dtmst.systems.band import hear_band

        return Transcription(notes, curve, source=source, band=hear_band(again()))


def system_options(values: Mapping[str, Any]) -> SystemOptions:
    """Those among `values`. A system counts from 440 Hz, so the pitch range is moved to that."""
    options = check_options(SystemOptions, values)
    step = round(tuning_shift(check_options(TranscribeOptions, values)["tuning"]))
    for limit in ("min_pitch", "max_pitch"):
        if step and (pitch := options[limit]) is not None:
            options[limit] = min(max(float(pitch) - step, 0), 127)
    return options


def lyrics_request(options: TranscribeOptions) -> "LyricsRequest | None":
    """What checked options say about the words."""
    if options["lyrics"] is None:
        if options["language"] is not None:
            message = "language is ignored, since no lyrics are given"
            warnings.warn(message, DtmstWarning, stacklevel=2)
        return None
    from dtmst.lyrics.request import LyricsRequest

    return LyricsRequest.of(options)


def _with_notes(system: System, recording: Recording, tuning: float | None) -> Transcription:
    """The system hears the recording's excerpt with some context, which is then cut away."""
    wanted, meter = recording.excerpt, LoudnessMeter()
    heard = wanted.with_context()
    take = _hear(system, replace(recording, excerpt=heard, on_block=meter))
    wanted.check_within(recording.name, heard.start_s + meter.heard_s)
    notes, curve = wanted.cut(meter.with_velocities(take.notes), take.pitch_curve, heard.start_s)
    band, shift = take.band, tuning_shift(tuning)
    if band:
        band = replace(
            band, beats=heard.start_s + band.beats, chroma=np.roll(band.chroma, round(shift))
        )
    notes = retuned(notes, curve, shift)
    again = recording.for_rereading()
    return Transcription(notes, curve, again, take.source, band, tuning, heard=tuple(notes))


def transcribe_with(
    system: System,
    recording: Recording,
    tuning: float | None = None,
    lyrics: "LyricsRequest | None" = None,
) -> Transcription:
    if lyrics is None:
        return _with_notes(system, recording, tuning)
    lyrics = lyrics.read(recording.on_warning)
    lyrics.prepare(source_of(system))
    take = _with_notes(system, recording, tuning)
    notes = lyrics.place(take.notes, take.pitch_curve, recording)
    return replace(take, notes=notes, heard=tuple(notes))


@takes(TranscribeOptions)
def transcribe(
    audio: Audio, sample_rate: int | None = None, **options: Unpack[TranscribeOptions]
) -> Transcription:
    """Turn a recording of singing into notes.

    Args:
        audio: A file's path, its content as bytes, an open binary file (which stays open), or
            samples of shape (samples,), (samples, channels) or (channels, samples).
        sample_rate: In Hz, for samples only.

    Returns:
        The notes and the pitch curve. Their times are the recording's, also with `start`.

    Raises:
        DtmstError: If the recording, the model, the lyrics or an option cannot be used.
    """
    options = check_keywords(TranscribeOptions, options)
    excerpt = Excerpt.parse(options["start"], options["end"])
    system, lyrics = load_system(**system_options(options)), lyrics_request(options)
    recording = replace(Recording.of(audio, sample_rate, excerpt), track=options["track"])
    return transcribe_with(system, recording, options["tuning"], lyrics)
