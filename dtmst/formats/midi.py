"""Standard MIDI files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

import mido
import numpy as np

from dtmst.errors import DataError, one_line
from dtmst.formats.midi_timing import TICKS_PER_BEAT, MidiTiming, as_sung, on_grid
from dtmst.formats.take import Take
from dtmst.notes import VOICES, Note, PitchCurve, hz_to_midi

VOICE_OOHS = 53
DRUM_CHANNEL = 9
BEND_SEMITONES = 2  # General MIDI's default, so a player that ignores our declaration is right
# Registered parameter 0 is the range of the bend; 127 closes the entry.
BEND_RANGE_CONTROLS = ((101, 0), (100, 0), (6, BEND_SEMITONES), (38, 0), (101, 127), (100, 127))
# At one tick, a note is released and its bend reset before the next is bent and struck.
SETTING, RELEASE, RESET, BEND, STRIKE = range(5)
Event: TypeAlias = tuple[int, int, Any]  # tick, rank, message


def _bends(note: Note, start: int, end: int, curve: PitchCurve) -> Iterator[Event]:
    """The sung pitch around the written one, or the note's own fraction where there is no curve."""
    frames = slice(*np.searchsorted(curve.times, [note.onset, note.offset]))
    voiced = curve.voiced[frames] & (curve.hz[frames] > 0)
    shares = (curve.times[frames][voiced] - note.onset) / (note.offset - note.onset)
    semitones = hz_to_midi(curve.hz[frames][voiced]) - note.semitone
    near = np.abs(semitones) < 2 * BEND_SEMITONES  # further off, the tracker has slipped
    points = list(zip(shares[near], semitones[near], strict=True))
    last = None
    for share, bend in points or [(0, note.pitch - note.semitone)]:
        value = int(np.clip(round(8192 * bend / BEND_SEMITONES), -8192, 8191))
        if value != last:
            tick = start if last is None else start + int(share * (end - start))
            yield tick, BEND, mido.Message("pitchwheel", pitch=(last := value))
    yield end, RESET, mido.Message("pitchwheel", pitch=0)


def _name(text: str) -> Iterator[Event]:
    if text:  # mido writes Latin-1, and today's programs read UTF-8
        yield 0, SETTING, mido.MetaMessage("track_name", name=text.encode().decode("latin-1"))


def _conductor(take: Take, timing: MidiTiming) -> Iterator[Event]:
    key = take.score.key
    yield from _name(take.title)
    yield 0, SETTING, mido.MetaMessage("key_signature", key=key.tonic + "m" * key.minor)
    for tick, (count, unit) in timing.metres.items():
        yield tick, SETTING, mido.MetaMessage("time_signature", numerator=count, denominator=unit)
    for tick, tempo in timing.tempi.items():
        yield tick, SETTING, mido.MetaMessage("set_tempo", tempo=tempo)


def _singer(take: Take, timing: MidiTiming, voice: str | None) -> Iterator[Event]:
    yield 0, SETTING, mido.Message("program_change", program=VOICE_OOHS)
    for control, value in BEND_RANGE_CONTROLS if take.options.pitch_bends else ():
        yield 0, SETTING, mido.Message("control_change", control=control, value=value)
    for note, (start, end) in zip(take.line(voice), timing.spans[voice], strict=True):
        key, velocity = note.semitone, min(max(note.velocity, 1), 127)
        yield start, STRIKE, mido.Message("note_on", note=key, velocity=velocity)
        yield end, RELEASE, mido.Message("note_off", note=key)
        if take.options.pitch_bends:
            yield from _bends(note, start, end, take.curve_of(voice))


def _track(*events: Event, channel: int = 0) -> Any:
    track, now = mido.MidiTrack(), 0
    for tick, _, message in sorted(events, key=lambda event: event[:2]):
        message.time, now = tick - now, tick
        if not message.is_meta:
            message.channel = channel
        track.append(message)
    return track


def write_midi(take: Take, path: Path) -> None:
    """One track for a singer. A choir has one for the tempo, and one for each voice."""
    timing = on_grid(take) if take.options.quantise and take.notes else as_sung(take)
    if take.voices == (None,):
        tracks = [_track(*_conductor(take, timing), *_singer(take, timing, None))]
    else:
        tracks = [_track(*_conductor(take, timing))] + [
            _track(*_name(voice.title()), *_singer(take, timing, voice), channel=channel)
            for channel, voice in enumerate(VOICES)
        ]
    mido.MidiFile(type=int(len(tracks) > 1), ticks_per_beat=TICKS_PER_BEAT, tracks=tracks).save(
        path
    )


def read_midi(path: Path) -> list[Note]:
    """The notes of every channel but drums.

    pretty_midi would pass over tempo changes outside the first track, and refuse long files.
    """
    try:
        messages = list(mido.MidiFile(path, clip=True))
    except Exception as error:  # a damaged file raises anything from EOFError to KeyError
        raise DataError(f"cannot read {path} as MIDI: {one_line(error)}") from error
    notes, now = [], 0.0
    sounding: dict[tuple[int, int], list[tuple[float, int]]] = {}
    for message in messages:
        now += message.time
        if message.type not in ("note_on", "note_off") or message.channel == DRUM_CHANNEL:
            continue
        struck = sounding.setdefault((message.channel, message.note), [])
        if message.type == "note_on" and message.velocity:
            struck.append((now, message.velocity))
        elif struck:
            onset, velocity = struck.pop(0)
            if now > onset:
                notes.append(Note(onset, now, float(message.note), velocity=velocity))
    return notes
