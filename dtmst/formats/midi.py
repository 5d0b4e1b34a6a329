"""Writing standard MIDI files."""

import struct
from collections.abc import Iterator, Sequence
from itertools import cycle, dropwhile
from typing import BinaryIO, TypeAlias

import numpy as np

from dtmst.formats import midi_bytes as midi
from dtmst.formats.bends import bends_of
from dtmst.formats.midi_timing import TICKS_PER_BEAT, MidiTiming, Spans, midi_timing
from dtmst.formats.words import lines_of, spaced_syllables, words_of
from dtmst.music.chord_names import chord_name
from dtmst.music.harte import NO_CHORD
from dtmst.music.syllables import HOLD
from dtmst.music.voices import shown_name
from dtmst.notation.learnt import rhythm_model
from dtmst.notes import Note, Part
from dtmst.transcription import Transcription

VOICE_OOHS = 53
DRUM_CHANNEL = 9
ALL_NOTES_OFF = 123
RELEASE_VELOCITY = 64  # MIDI's value for none in particular
BEND_SEMITONES = 2  # General MIDI's default, so a player that ignores our declaration is right
# Registered parameter 0 is the range of the bend; 127 closes the entry.
BEND_RANGE_CONTROLS = ((101, 0), (100, 0), (6, BEND_SEMITONES), (38, 0), (101, 127), (100, 127))
# At one tick, a note is released and its bend reset before the next is bent and struck.
SETTING, RELEASE, RESET, BEND, LYRIC, STRIKE = range(6)
Event: TypeAlias = tuple[int, int, bytes]  # tick, rank, message
HOLDS = ("-", "+", "+~", "+*")  # as singing synthesisers have them; OpenUtau imports the first


def _bends(bends: list[tuple[float, float]], start: int, end: int) -> Iterator[Event]:
    last = None
    for share, bend in bends:
        value = int(np.clip(round(8192 * bend / BEND_SEMITONES), -8192, 8191))
        if value != last:
            tick = start if last is None else start + int(share * (end - start))
            yield tick, BEND, midi.pitch_bend(last := value)
    yield end, RESET, midi.pitch_bend(0)


def _name(text: str) -> Iterator[Event]:
    if text:
        yield 0, SETTING, midi.meta(midi.TRACK_NAME, text.encode())


def _conductor(take: Transcription, timing: MidiTiming) -> Iterator[Event]:
    yield from _name(take.title)
    if take.artist:
        yield 0, SETTING, midi.meta(midi.TEXT, f"Artist: {take.artist}".encode())
    for tick, key in timing.keys.items():
        yield tick, SETTING, midi.meta(midi.KEY_SIGNATURE, struct.pack("b?", key.sharps, key.minor))
    for tick, metre in timing.metres.items():
        # MIDI's clocks are a score's ticks, and a quarter note has eight thirty-seconds.
        numbers = metre.count, metre.unit.bit_length() - 1, metre.beat, 8
        yield tick, SETTING, midi.meta(midi.TIME_SIGNATURE, bytes(numbers))
    for tick, tempo in timing.tempi.items():
        yield tick, SETTING, midi.meta(midi.TEMPO, tempo.to_bytes(3))
    for tick, label in timing.sections.items():  # in brackets, since "A" is also a chord
        yield tick, SETTING, midi.meta(midi.MARKER, f"[{label}]".encode())
    for tick, label in dropwhile(lambda chord: chord[1] == NO_CHORD, timing.chords.items()):
        yield tick, SETTING, midi.meta(midi.MARKER, chord_name(label).encode())


def _lyrics(notes: Sequence[Note], spans: Spans) -> Iterator[Event]:
    """After RP-017, a space ends a word, and a carriage return of its own ends a line.

    OpenUtau takes a lyric only at its note's very tick, and fails on two at one tick.
    """
    span_of = dict(zip(map(id, notes), spans, strict=True))
    texts = {span_of[id(note)][0]: HOLDS[0] for note in notes if note.lyric == HOLD}
    for line in lines_of([word for word in words_of(notes) if word.text]):
        texts |= {span_of[id(each.notes[0])][0]: each.text for each in spaced_syllables(line)}
        last_tick = span_of[id(line[-1].notes[-1])][1] - 1
        texts[last_tick] = texts.get(last_tick, "") + "\r"
    for tick, text in texts.items():
        yield tick, LYRIC, midi.meta(midi.LYRICS, text.encode())


def _singer(take: Transcription, timing: MidiTiming, part: Part) -> Iterator[Event]:
    yield 0, SETTING, midi.message(midi.PROGRAM, VOICE_OOHS)
    for control, value in BEND_RANGE_CONTROLS if take.options.get("pitch_bends") else ():
        yield 0, SETTING, midi.message(midi.CONTROL, control, value)
    yield from _lyrics(part.notes, timing.spans[part.name])
    for note, (start, end) in zip(part.notes, timing.spans[part.name], strict=True):
        key, velocity = note.semitone, min(max(note.velocity, 1), 127)
        yield start, STRIKE, midi.message(midi.NOTE_ON, key, velocity)
        yield end, RELEASE, midi.message(midi.NOTE_OFF, key, RELEASE_VELOCITY)
        if take.options.get("pitch_bends"):
            yield from _bends(bends_of(note, part.curve, take), start, end)
    if timing.end > max((end for _, end in timing.spans[part.name]), default=0):
        # This makes the file as long as the song, so that the grid reaches its end.
        yield timing.end, SETTING, midi.message(midi.CONTROL, ALL_NOTES_OFF, 0)


def _track(*events: Event, channel: int = 0) -> bytes:
    ordered = sorted(events, key=lambda event: event[:2])
    return midi.track_chunk(((tick, message) for tick, _, message in ordered), channel)


def warm_up() -> None:
    rhythm_model()


def write_midi(take: Transcription, file: BinaryIO) -> None:
    """One track for a singer. A choir has one for the tempo, and one for each voice."""
    timing, parts = midi_timing(take), take.parts
    if parts[0].name is None:
        tracks = [_track(*_conductor(take, timing), *_singer(take, timing, parts[0]))]
    else:
        channels = cycle(each for each in range(16) if each != DRUM_CHANNEL)
        tracks = [_track(*_conductor(take, timing))]
        for part, channel in zip(parts, channels, strict=False):
            name = shown_name(part.name or "")
            tracks.append(_track(*_name(name), *_singer(take, timing, part), channel=channel))
    file.write(midi.midi_file(tracks, TICKS_PER_BEAT))
