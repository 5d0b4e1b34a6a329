"""Standard MIDI files: where notes, bars and tempo changes lie, and the tracks that hold them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import mido
import numpy as np

from dtmst.errors import DataError, one_line
from dtmst.formats.document import Document
from dtmst.notation.metre import QUARTER
from dtmst.notes import VOICES, Note, PitchCurve, hz_to_midi

TICKS_PER_BEAT = 384  # finer, and pretty_midi would take an hour or two of notes for corrupt
SCALE = TICKS_PER_BEAT // QUARTER
MAX_TEMPO = 2**24 - 1


@dataclass(frozen=True)
class MidiTiming:
    spans: dict[str | None, list[tuple[int, int]]]  # of each voice's notes
    tempi: dict[int, int]  # microseconds in a quarter note, from each tick on
    metres: dict[int, tuple[int, int]]


def _sung_spans(notes: Sequence[Note], tempo: int) -> list[tuple[int, int]]:
    """Each time is rounded on its own, so no error builds up."""
    spans = [(0, 0)]
    for note in notes:
        start, end = (mido.second2tick(t, TICKS_PER_BEAT, tempo) for t in (note.onset, note.offset))
        start = max(start, spans[-1][1])
        spans.append((start, max(end, start + 1)))
    return spans[1:]


def _as_sung(document: Document) -> MidiTiming:
    tempo, metre = mido.bpm2tempo(document.score.tempo), document.score.metre
    spans = {voice: _sung_spans(document.line(voice), tempo) for voice in document.voices}
    return MidiTiming(spans, {0: tempo}, {0: (metre.count, metre.unit)})


def _on_grid(document: Document) -> MidiTiming:
    """The score's rhythm, placed so that it still plays along with the recording.

    A short first bar takes up the opening silence. Unless the user has set a tempo, each bar has
    the one at which it was sung.
    """
    score = document.score
    metre, first, last = score.metre, score.notes[0], score.notes[-1]
    step = metre.bar // metre.count
    lead = round((first.sung.onset * score.tempo / 60 * QUARTER - first.start) / step)
    shift = step * max(lead, -(first.start // step))
    spans = {
        voice: [((n.start + shift) * SCALE, (n.end + shift) * SCALE) for n in score.line(voice)]
        for voice in document.voices
    }
    opening = shift % metre.bar
    metres = {0: (opening // step, metre.unit), opening * SCALE: (metre.count, metre.unit)}

    tempi = {0: mido.bpm2tempo(score.tempo)}
    if document.options.tempo is None:
        knots = sorted({first.start, *range(metre.bar, last.start, metre.bar), last.start})
        knots = [knot for knot in knots if knot + shift > 0]
        ticks, seconds = [0, *np.add(knots, shift).tolist()], [0, *score.seconds(knots)]
        quarters_us = 1e6 * QUARTER * np.diff(seconds) / np.diff(ticks)
        for tick, tempo in zip(ticks, quarters_us.clip(50_000, MAX_TEMPO), strict=False):
            tempi[tick * SCALE] = round(tempo)
    return MidiTiming(spans, tempi, metres)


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


def _conductor(document: Document, timing: MidiTiming) -> Iterator[Event]:
    key = document.score.key
    yield from _name(document.title)
    name = f"{key.tonic}m" if key.minor else key.tonic
    yield 0, SETTING, mido.MetaMessage("key_signature", key=name)
    for tick, (count, unit) in timing.metres.items():
        yield tick, SETTING, mido.MetaMessage("time_signature", numerator=count, denominator=unit)
    for tick, tempo in timing.tempi.items():
        yield tick, SETTING, mido.MetaMessage("set_tempo", tempo=tempo)


def _singer(document: Document, timing: MidiTiming, voice: str | None) -> Iterator[Event]:
    yield 0, SETTING, mido.Message("program_change", program=VOICE_OOHS)
    for control, value in BEND_RANGE_CONTROLS if document.options.pitch_bends else ():
        yield 0, SETTING, mido.Message("control_change", control=control, value=value)
    for note, (start, end) in zip(document.line(voice), timing.spans[voice], strict=True):
        key, velocity = note.semitone, min(max(note.velocity, 1), 127)
        yield start, STRIKE, mido.Message("note_on", note=key, velocity=velocity)
        yield end, RELEASE, mido.Message("note_off", note=key)
        if document.options.pitch_bends:
            yield from _bends(note, start, end, document.curve_of(voice))


def _track(*events: Event, channel: int = 0) -> Any:
    track, now = mido.MidiTrack(), 0
    for tick, _, message in sorted(events, key=lambda event: event[:2]):
        message.time, now = tick - now, tick
        if not message.is_meta:
            message.channel = channel
        track.append(message)
    return track


def write_midi(document: Document, file: BinaryIO) -> None:
    """One track for a singer. A choir has one for the tempo, and one for each voice."""
    timing = (
        _on_grid(document) if document.options.quantise and document.notes else _as_sung(document)
    )
    if document.voices == (None,):
        tracks = [_track(*_conductor(document, timing), *_singer(document, timing, None))]
    else:
        tracks = [_track(*_conductor(document, timing))] + [
            _track(*_name(voice.title()), *_singer(document, timing, voice), channel=channel)
            for channel, voice in enumerate(VOICES)
        ]
    midi = mido.MidiFile(type=int(len(tracks) > 1), ticks_per_beat=TICKS_PER_BEAT, tracks=tracks)
    midi.save(file=file)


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
