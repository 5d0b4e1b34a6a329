"""Singing in, notes out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

from dtmst.audio import Excerpt, Recording
from dtmst.audio.loudness import LoudnessMeter
from dtmst.audio.recording import Audio
from dtmst.decoding.tuning import retuned, tuning_shift
from dtmst.errors import warn
from dtmst.options import (
    SystemOptions,
    TranscribeOptions,
    check_keywords,
    check_options,
    plain_choice,
    takes,
)
from dtmst.systems import load_system
from dtmst.systems.base import System
from dtmst.transcription import Transcription

if TYPE_CHECKING:
    from dtmst.lyrics.request import LyricsRequest

WORDS_SHARE = 0.8  # of the time, roughly, for the progress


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
            warn("language is ignored, since no lyrics are given")
        return None
    from dtmst.lyrics.request import LyricsRequest

    return LyricsRequest.of(options)


def _in_excerpt(system: System, recording: Recording, shift: float) -> Transcription:
    """The system hears the recording's excerpt with some context, which is then cut away."""
    wanted, meter = recording.excerpt, LoudnessMeter()
    heard = wanted.with_context()
    take = system.transcribe(replace(recording, excerpt=heard, on_block=meter))
    wanted.check_within(recording.name, heard.start_s + meter.heard_s)
    notes, curve = wanted.cut(meter.with_velocities(take.notes), take.pitch_curve, heard.start_s)
    notes = retuned(notes, curve, shift, take.band.tuning if take.band else None)
    if band := take.band:
        tuning, beats = band.tuning + shift, heard.start_s + band.beats
        band = replace(band.transposed(round(tuning)), beats=beats, tuning=tuning - round(tuning))
        band = band.heard_between(wanted.start_s, wanted.end_s)
    return replace(take, notes=notes, pitch_curve=curve, band=band)


def transcribe_with(
    system: System,
    recording: Recording,
    options: TranscribeOptions,
    lyrics: "LyricsRequest | None" = None,
) -> Transcription:
    """The whole pipeline. The system and the recording must be those that `options` ask for."""
    if lyrics:
        lyrics = lyrics.read(recording.on_warning)
        lyrics.prepare()
    share, choice = 1 - WORDS_SHARE * bool(lyrics), plain_choice(options)
    take = _in_excerpt(system, recording.during(0, share), tuning_shift(choice.get("tuning")))
    if lyrics:
        take = lyrics.place(take, recording.during(share, 1))
    notes, path, tags = [note.rounded() for note in take.notes], recording.path, recording.tags()
    return replace(
        take,
        notes=notes,
        heard=tuple(notes),
        title=tags.title or (path.stem if path else ""),
        artist=tags.artist,
        recording_name=path.name if path else "",
        is_video=tags.is_video,
        recording=recording.for_rereading(),
        choice=choice,
    )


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
    return transcribe_with(system, recording, options, lyrics)
