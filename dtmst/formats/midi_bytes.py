"""The bytes of a standard MIDI file.

mido reads MIDI for us, but importing it took a twelfth of the time of a whole transcription.
"""

import struct
from collections.abc import Iterable, Sequence
from typing import TypeAlias

Track: TypeAlias = Iterable[tuple[int, bytes]]  # each message after its tick, in order

NOTE_OFF, NOTE_ON, CONTROL, PROGRAM, PITCH_BEND, META = 0x80, 0x90, 0xB0, 0xC0, 0xE0, 0xFF
TEXT, TRACK_NAME, LYRICS, MARKER, END_OF_TRACK = 0x01, 0x03, 0x05, 0x06, 0x2F
TEMPO, TIME_SIGNATURE, KEY_SIGNATURE = 0x51, 0x58, 0x59
UNBENT = 8192


def _varying(number: int) -> bytes:
    """Seven bits in each byte. The eighth says that more follow."""
    if number < 0:
        raise ValueError("a MIDI file has no negative times")
    groups = [number & 0x7F]
    while number := number >> 7:
        groups.append(number & 0x7F | 0x80)
    return bytes(reversed(groups))


def message(kind: int, *values: int) -> bytes:
    """For channel 0, until `track_chunk` gives it another."""
    return bytes([kind, *values])


def pitch_bend(value: int) -> bytes:
    """`value` is from -8192 to 8191."""
    coarse, fine = divmod(UNBENT + value, 128)
    return message(PITCH_BEND, fine, coarse)


def meta(kind: int, content: bytes) -> bytes:
    return bytes([META, kind]) + _varying(len(content)) + content


def _chunk(name: bytes, content: bytes) -> bytes:
    return name + struct.pack(">I", len(content)) + content


def track_chunk(track: Track, channel: int) -> bytes:
    """A status that repeats the one before is left out, as is usual."""
    content, now, running = bytearray(), 0, META
    for tick, each in track:
        status = each[0] | channel  # which leaves META as it is
        is_running = status == running != META
        content += _varying(tick - now) + bytes([] if is_running else [status]) + each[1:]
        now, running = tick, status
    return _chunk(b"MTrk", bytes(content) + _varying(0) + meta(END_OF_TRACK, b""))


def midi_file(tracks: Sequence[bytes], ticks_per_beat: int) -> bytes:
    """Of type 0 for one of `track_chunk`'s results, and of type 1 for several."""
    header = struct.pack(">3H", len(tracks) > 1, len(tracks), ticks_per_beat)
    return _chunk(b"MThd", header) + b"".join(tracks)
