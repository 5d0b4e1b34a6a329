"""Standard MIDI files: writing and reading their tracks."""

import io
import warnings
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TypeAlias

import mido
import numpy as np

from dtmst.errors import DataError, DtmstWarning
from dtmst.formats.bends import bends_of
from dtmst.formats.document import Document
from dtmst.formats.midi_timing import TICKS_PER_BEAT, MidiTiming, midi_timing
from dtmst.formats.words import hyphenated, with_timed_lyrics
from dtmst.music.key import Key
from dtmst.notation.learnt import rhythm_model
from dtmst.notes import HOLD, VOICES, Note
from dtmst.text import read_bytes

DEFAULT_TEMPO = 500_000  # microseconds in a quarter note
MIDI_FILE_MB = 8  # the most that is read; set by hand
VOICE_OOHS = 53
DRUM_CHANNEL = 9
ALL_NOTES_OFF = 123
BEND_SEMITONES = 2  # General MIDI's default, so a player that ignores our declaration is right
# Registered parameter 0 is the range of the bend; 127 closes the entry.
BEND_RANGE_CONTROLS = ((101, 0), (100, 0), (6, BEND_SEMITONES), (38, 0), (101, 127), (100, 127))
# At one tick, a note is released and its bend reset before the next is bent and struck.
SETTING, RELEASE, RESET, BEND, LYRIC, STRIKE = range(6)
Event: TypeAlias = tuple[int, int, Any]  # tick, rank, message
_META, _IS_SMPTE = 0x100, 0x8000
_TRACK_NAME, _LYRIC, _END_OF_TRACK, _TEMPO = (_META + kind for kind in (0x03, 0x05, 0x2F, 0x51))
HOLDS = ("-", "+", "+~", "+*")  # as singing synthesisers have them; OpenUtau imports the first


def _bends(note: Note, start: int, end: int, document: Document) -> Iterator[Event]:
    last = None
    for share, bend in bends_of(note, document):
        value = int(np.clip(round(8192 * bend / BEND_SEMITONES), -8192, 8191))
        if value != last:
            tick = start if last is None else start + int(share * (end - start))
            yield tick, BEND, mido.Message("pitchwheel", pitch=(last := value))
    yield end, RESET, mido.Message("pitchwheel", pitch=0)


def _as_utf8(text: str) -> str:
    """mido writes Latin-1, and today's programs read UTF-8."""
    return text.encode().decode("latin-1")


def _name(text: str) -> Iterator[Event]:
    if text:
        yield 0, SETTING, mido.MetaMessage("track_name", name=_as_utf8(text))


def _keys(document: Document, timing: MidiTiming) -> dict[int, Key]:
    """A new key begins with the first note of its bar, since sung times may have other bars."""
    score, keys = document.score, {0: document.score.key}
    for bar, key in score.key_changes.items():
        lines = (zip(score.line(each), timing.spans[each], strict=True) for each in document.voices)
        keys[min(span[0] for n, span in chain(*lines) if n.start >= score.bar_lines[bar])] = key
    return keys


def _conductor(document: Document, timing: MidiTiming) -> Iterator[Event]:
    yield from _name(document.title)
    for tick, key in _keys(document, timing).items():
        name = f"{key.tonic}m" if key.minor else key.tonic
        yield tick, SETTING, mido.MetaMessage("key_signature", key=name)
    for tick, (count, unit) in timing.metres.items():
        yield tick, SETTING, mido.MetaMessage("time_signature", numerator=count, denominator=unit)
    for tick, tempo in timing.tempi.items():
        yield tick, SETTING, mido.MetaMessage("set_tempo", tempo=tempo)


def _singer(document: Document, timing: MidiTiming, voice: str | None) -> Iterator[Event]:
    yield 0, SETTING, mido.Message("program_change", program=VOICE_OOHS)
    for control, value in BEND_RANGE_CONTROLS if document.options.get("pitch_bends") else ():
        yield 0, SETTING, mido.Message("control_change", control=control, value=value)
    for note, (start, end) in zip(document.line(voice), timing.spans[voice], strict=True):
        key, velocity = note.semitone, min(max(note.velocity, 1), 127)
        if note.lyric:  # OpenUtau takes only a lyric in the note's own track, at its very tick
            text = HOLDS[0] if note.lyric == HOLD else _as_utf8(note.lyric)
            yield start, LYRIC, mido.MetaMessage("lyrics", text=text)
        yield start, STRIKE, mido.Message("note_on", note=key, velocity=velocity)
        yield end, RELEASE, mido.Message("note_off", note=key)
        if document.options.get("pitch_bends"):
            yield from _bends(note, start, end, document)
    if timing.end > max((end for _, end in timing.spans[voice]), default=0):
        # This makes the file as long as the song, so that the grid reaches its end.
        yield timing.end, SETTING, mido.Message("control_change", control=ALL_NOTES_OFF)


def _track(*events: Event, channel: int = 0) -> Any:
    track, now = mido.MidiTrack(), 0
    for tick, _, message in sorted(events, key=lambda event: event[:2]):
        message.time, now = tick - now, tick
        if not message.is_meta:
            message.channel = channel
        track.append(message)
    return track


def warm_up() -> None:
    rhythm_model()


def write_midi(document: Document, file: BinaryIO) -> None:
    """One track for a singer. A choir has one for the tempo, and one for each voice."""
    timing = midi_timing(document)
    if document.voices == (None,):
        tracks = [_track(*_conductor(document, timing), *_singer(document, timing, None))]
    else:
        tracks = [_track(*_conductor(document, timing))] + [
            _track(*_name(voice.title()), *_singer(document, timing, voice), channel=channel)
            for channel, voice in enumerate(VOICES)
        ]
    midi = mido.MidiFile(type=int(len(tracks) > 1), ticks_per_beat=TICKS_PER_BEAT, tracks=tracks)
    midi.save(file=file)


class _StoredEvent(NamedTuple):
    tick: int
    track: int
    status: int  # for a meta event, `_META` plus its type
    data: bytes


def _next_bytes(stream: BinaryIO, count: int) -> bytes:
    data = stream.read(count)
    if len(data) < count:
        raise ValueError("it ends too early")
    return data


def _next_quantity(stream: BinaryIO) -> int:
    value = 0
    for _ in range(5):
        (byte,) = _next_bytes(stream, 1)
        value = value << 7 | byte & 0x7F
        if byte < 0x80:
            return value
    raise ValueError("a length or a time has too many bytes")


def _track_events(track: int, data: bytes) -> Iterator[_StoredEvent]:
    """Any event can be stepped over, since its first bytes give its length."""
    stream, tick, running, unpadded = io.BytesIO(data), 0, None, len(data.rstrip(b"\0"))
    while stream.tell() < len(data):
        tick += _next_quantity(stream)
        (status,) = _next_bytes(stream, 1)
        if status < 0x80:
            if running is None:
                raise ValueError("an event has no status")
            status = running
            stream.seek(-1, io.SEEK_CUR)
        if status == 0xFF:
            status = _META + _next_bytes(stream, 1)[0]
        if status >= _META or status in (0xF0, 0xF7):
            length = _next_quantity(stream)
        elif status > 0xF0:
            length = {0xF1: 1, 0xF2: 2, 0xF3: 1}.get(status, 0)
        else:
            running, length = status, 1 if 0xC0 <= status < 0xE0 else 2
        yield _StoredEvent(tick, track, status, _next_bytes(stream, length))
        if status == _END_OF_TRACK and stream.tell() >= unpadded:
            return


def _parsed(raw: bytes) -> tuple[int, int, list[list[_StoredEvent]]]:
    """The file's type, its division of time, and the events of each track."""
    start = raw.find(b"MThd")  # RMID and MacBinary put a header of their own in front
    if start < 0:
        raise ValueError("it has no MIDI header")
    stream = io.BytesIO(raw[start + 4 :])
    header = _next_bytes(stream, int.from_bytes(_next_bytes(stream, 4)))
    kind, count, division = (int.from_bytes(header[n : n + 2]) for n in (0, 2, 4))
    if not division & (0xFF if division & _IS_SMPTE else 0x7FFF):
        raise ValueError("its header gives no length of a tick")
    tracks: list[list[_StoredEvent]] = []
    while len(tracks) < count:
        name = _next_bytes(stream, 4)
        data = _next_bytes(stream, int.from_bytes(_next_bytes(stream, 4)))
        if name == b"MTrk":
            tracks.append(list(_track_events(len(tracks), data)))
    return kind, division, tracks


def _timed(
    tracks: Sequence[Sequence[_StoredEvent]], division: int, now: float
) -> Iterator[tuple[float, _StoredEvent]]:
    """The events of tracks that play together from `now`, each with its time in seconds."""
    tick, tick_s = 0, DEFAULT_TEMPO * 1e-6 / division
    if division & _IS_SMPTE:
        rate = 256 - (division >> 8)
        tick_s = 1 / ((30_000 / 1001 if rate == 29 else rate) * (division & 0xFF))
    for event in sorted(chain(*tracks), key=lambda event: event.tick):
        time = now + (event.tick - tick) * tick_s
        yield time, event
        if event.status != _END_OF_TRACK:
            now, tick = time, event.tick
        if event.status == _TEMPO and not division & _IS_SMPTE:
            if not any(event.data[:3]) or len(event.data) < 3:
                raise ValueError("it has a broken tempo")
            tick_s = int.from_bytes(event.data[:3]) * 1e-6 / division


def _is_note(event: _StoredEvent) -> bool:
    return 0x80 <= event.status < 0xA0 and event.status & 0xF != DRUM_CHANNEL


def _track_voices(tracks: Sequence[Sequence[_StoredEvent]]) -> list[str | None]:
    """By their names. A lone track's name is the title, and a band's bass is no singer."""
    from dtmst.formats.titles import voices_named  # here, so that writing does not wait for it

    names = [next((e.data for e in track if e.status == _TRACK_NAME), b"") for track in tracks]
    voices = voices_named([name.decode(errors="replace") for name in names])
    sung = {voice for voice, track in zip(voices, tracks, strict=True) if any(map(_is_note, track))}
    is_choir = len(tracks) > 1 and (None not in sung or len(sung) > 2)
    return voices if is_choir else [None for _ in tracks]


def _lyric_texts(stored: Sequence[bytes]) -> list[str]:
    """UTF-8; or else Shift JIS, as Japanese synthesisers write, if that gives kana."""
    with suppress(UnicodeDecodeError):
        return [each.decode() for each in stored]
    japanese = [each.decode("cp932", errors="replace") for each in stored]
    if sum("ぁ" <= text[:1] <= "ヺ" for text in japanese) > len(stored) / 2:
        return japanese
    return [each.decode("cp1252", errors="replace") for each in stored]


def _lyrics(events: Sequence[tuple[float, _StoredEvent]]) -> list[tuple[float, str]]:
    texts = _lyric_texts([event.data.rstrip(b"\0") for _, event in events])
    texts = [HOLD if text.strip() in HOLDS else text for text in texts]
    if any(text != text.strip() for text in texts):
        texts = hyphenated(texts)
    return [(now, text) for (now, _), text in zip(events, texts, strict=True)]


def _sung_notes(
    played: dict[int, list[Note]], events: Sequence[tuple[float, _StoredEvent]]
) -> Iterator[Note]:
    """Lyrics in a track without notes belong to the first track that has some."""
    lyrics = defaultdict(list)
    for now, event in events:
        if event.status == _LYRIC and played:
            lyrics[event.track].append((now, event))
    for track in sorted(lyrics.keys() - played.keys()):
        lyrics.setdefault(min(played), lyrics[track])
    for track, notes in played.items():
        yield from with_timed_lyrics(notes, _lyrics(lyrics[track]))


def _played_notes(
    path: Path, events: Sequence[tuple[float, _StoredEvent]], voices: Sequence[str | None]
) -> dict[int, list[Note]]:
    """By track."""
    notes: dict[int, list[Note]] = {}
    sounding: dict[tuple[int, int, int], deque[tuple[float, int]]] = defaultdict(deque)
    for now, event in events:
        if not _is_note(event):
            continue
        key, velocity = (min(byte, 127) for byte in event.data)
        struck = sounding[event.track, event.status & 0xF, key]
        if event.status >= 0x90 and velocity:
            struck.append((now, velocity))
        elif struck:
            onset, velocity = struck.popleft()
            if now > onset:
                note = Note(onset, now, float(key), velocity=velocity, voice=voices[event.track])
                notes.setdefault(event.track, []).append(note)
    if held := [onset for left in sounding.values() for onset, _ in left]:
        message = f"{path}: the note at {min(held):.2f} s is never released"
        warnings.warn(
            f"{message}; such notes ({len(held)}) are left out", DtmstWarning, stacklevel=2
        )
    return notes


def read_midi(path: Path) -> list[Note]:
    """The notes of every channel but drums.

    mido refuses RMID files and odd key signatures, misreads SMPTE time, and loses the time before
    an event that it does not know. pretty_midi builds on it, so we take the bytes apart ourselves.
    """
    raw = read_bytes(path, MIDI_FILE_MB)
    events: list[tuple[float, _StoredEvent]] = []
    try:
        kind, division, tracks = _parsed(raw)
        # The tracks of type 2 are pieces that follow each other.
        for together in [[track] for track in tracks] if kind == 2 else [tracks]:
            events += _timed(together, division, events[-1][0] if events else 0.0)
    except ValueError as error:
        raise DataError(f"cannot read {path} as MIDI: {error}") from error
    return list(_sung_notes(_played_notes(path, events, _track_voices(tracks)), events))
