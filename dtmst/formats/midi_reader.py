"""Reading standard MIDI files: their notes, parts and lyrics, and a grid if they keep one."""

import io
import re
from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, chain, pairwise, repeat
from pathlib import Path
from typing import Any, NamedTuple

import mido

from dtmst.errors import DataError, UsageError, one_line, warn
from dtmst.formats.midi import DRUM_CHANNEL, HOLDS, VOICE_OOHS
from dtmst.formats.midi_grid import stated_grid
from dtmst.formats.voices import choir_named, our_part, sound_together
from dtmst.formats.words import hyphenated, with_line_starts, with_timed_lyrics
from dtmst.music.key import Key
from dtmst.music.metre import QUARTER, Metre
from dtmst.music.score import Score, TempoMap
from dtmst.music.syllables import HOLD
from dtmst.music.voices import voice_kind
from dtmst.notes import Note
from dtmst.text import decode_texts, read_bytes
from dtmst.transcription import Transcription

DEFAULT_TEMPO = 500_000  # microseconds in a quarter note
MIDI_FILE_MB = 8  # the most that is read; set by hand
_PADDING = re.compile(r"[\x00-\x08\x0b-\x0c\x0e-\x1a\x1c-\x1f]")
_LINE_ENDS = ("\r", "\n")
_SIGNATURES = ("time_signature", "key_signature")
_READ = ("note_on", "note_off", "lyrics", "set_tempo", "end_of_track", *_SIGNATURES)
LONGEST_NUMBER = 10_000  # in bytes; mido's time grows with the square of a number's length


class _Played(NamedTuple):
    time: float  # in seconds
    tick: int
    track: int
    message: Any


def _without_metas(raw: bytes, heads: Collection[bytes]) -> bytes:
    """Meta events with such a type and length become a sequencer's own, which nobody reads."""

    def hidden(kind: re.Match[bytes]) -> bytes:
        return b"\x7f" if raw[kind.start() : kind.end() + 1] in heads else kind[0]

    return re.sub(rb"(?<=\xff)[\x00-\x7f]", hidden, raw)


def _unknown_metas(midi: Any) -> set[bytes]:
    unknown = (each for each in chain(*midi.tracks) if each.type == "unknown_meta")
    return {bytes(message.bytes()[1:3]) for message in unknown}


def _parsed(raw: bytes) -> Any:
    """mido refuses an undefined key, and drops the time before a meta event that it lacks."""
    if re.search(rb"(?<![\x80-\xff])[\x80-\xff]{%d}" % LONGEST_NUMBER, raw):
        raise ValueError("a part of it is damaged")
    raw = raw[max(raw.find(b"MThd"), 0) :]  # RMID puts a header of its own in front
    try:
        try:
            midi = mido.MidiFile(file=io.BytesIO(raw))
        except mido.KeySignatureError:
            midi = mido.MidiFile(file=io.BytesIO(raw := _without_metas(raw, [b"\x59\x02"])))
        if unknown := _unknown_metas(midi):
            midi = mido.MidiFile(file=io.BytesIO(_without_metas(raw, unknown)))
    except EOFError as error:
        raise ValueError("it ends too early") from error
    except (LookupError, mido.KeySignatureError) as error:
        raise ValueError("it has a broken meta event") from error
    if _unknown_metas(midi):
        raise ValueError("it has a broken meta event")
    return midi


def _tick_s(division: int, tempo: int) -> float:
    """A negative division holds SMPTE's frames in a second, and the ticks in a frame."""
    rate, ticks = -(division >> 8), division & 0xFF
    if not tempo or not (ticks if division < 0 else division):
        raise ValueError("its header or its tempo gives a tick no length")
    if division < 0:
        return 1 / ((30_000 / 1001 if rate == 29 else rate) * ticks)
    return tempo * 1e-6 / division


def _timed(midi: Any) -> Iterator[_Played]:
    """mido's own merging forgets each message's track, and knows neither SMPTE nor type 2."""
    now, numbers = 0.0, range(len(midi.tracks))
    # The tracks of type 2 are pieces that follow each other.
    for together in [[number] for number in numbers] if midi.type == 2 else [numbers]:
        last, tick_s = 0, _tick_s(midi.ticks_per_beat, DEFAULT_TEMPO)
        events = (
            zip(accumulate(each.time for each in midi.tracks[n]), repeat(n), midi.tracks[n])
            for n in together
        )
        wanted = (event for event in chain(*events) if event[2].type in _READ)
        for tick, track, message in sorted(wanted, key=lambda event: event[0]):
            now, last = now + (tick - last) * tick_s, tick
            yield _Played(now, tick, track, message)
            if message.type == "set_tempo":
                tick_s = _tick_s(midi.ticks_per_beat, message.tempo)


def _played_notes(path: Path, events: Sequence[_Played]) -> dict[int, list[Note]]:
    """By track."""
    notes: dict[int, list[Note]] = {}
    sounding: dict[tuple[int, int, int], deque[tuple[float, int]]] = defaultdict(deque)
    for now, _, track, message in events:
        if message.type not in ("note_on", "note_off") or message.channel == DRUM_CHANNEL:
            continue
        struck = sounding[track, message.channel, message.note]
        if message.type == "note_on" and message.velocity:
            struck.append((now, message.velocity))
        elif struck:
            onset, velocity = struck.popleft()
            if now > onset:
                note = Note(onset, now, float(message.note), velocity=velocity)
                notes.setdefault(track, []).append(note)
    if held := [onset for left in sounding.values() for onset, _ in left]:
        warning = f"{path}: the note at {min(held):.2f} s is never released"
        warn(f"{warning}; such notes ({len(held)}) are left out")
    return notes


def _decoded(source: str, texts: Iterable[str]) -> list[str]:
    """mido gives each byte as a letter of Latin-1. Padding would make the text pass for binary."""
    return decode_texts(source, [_PADDING.sub("", text).encode("latin-1") for text in texts])


def _track_voices(path: Path, midi: Any, sung: Mapping[int, list[Note]]) -> dict[int, str | None]:
    """By their names. A lone track's name is the title, and tracks that take turns are one part."""
    if len(midi.tracks) < 2:
        return {}
    source = f"the text of the tracks' names in {path}"
    texts = _decoded(source, (midi.tracks[n].name for n in sung))
    names = dict(zip(sung, map(str.strip, texts), strict=True))
    parts = choir_named(names.values())
    programs = (
        {each.program for each in midi.tracks[n] if each.type == "program_change"} for n in sung
    )
    if all(each == {VOICE_OOHS} for each in programs):  # as we write them
        for name, part in parts.items():
            if voice_kind(name.lower()) or (len(parts) > 1 and (name.islower() or not part)):
                parts[name] = our_part(name)
    heard = set(parts.values())
    if None not in heard or len(heard) > 2:
        return {n: parts[name] or name or f"track {n + 1}" for n, name in names.items()}
    are_parts = len(sung) > 1 and sound_together(chain(*sung.values()))
    return {n: name or f"track {n + 1}" for n, name in names.items() if are_parts}


def _lyrics(path: Path, events: Sequence[_Played]) -> dict[int, list[tuple[float, str]]]:
    """By track, each with its time and its marks for the ends of words and lines."""
    events = [event for event in events if event.message.type == "lyrics"]
    decoded = _decoded(f"the text of the lyrics in {path}", (each.message.text for each in events))
    lyrics: dict[int, list[tuple[float, str]]] = defaultdict(list)
    for event, text in zip(events, decoded, strict=True):
        lyrics[event.track].append((event.time, HOLD if text.strip() in HOLDS else text))
    return lyrics


def _with_lyrics(notes: Sequence[Note], timed: Sequence[tuple[float, str]]) -> list[Note]:
    """Where no space marks the ends of words, the syllables have hyphens as ours do."""
    times, texts = [time for time, _ in timed], [text for _, text in timed]
    lyrics = hyphenated(texts) if any(text != text.strip() for text in texts) else texts
    sung = with_timed_lyrics(notes, list(zip(times, lyrics, strict=True)))
    starts_s = [
        time
        for time, (before, text) in zip(times[1:], pairwise(texts), strict=True)
        if before.rstrip(" ").endswith(_LINE_ENDS) or (text.strip() and text.startswith(_LINE_ENDS))
    ]
    return with_line_starts(sung, [0, *starts_s]) if starts_s else sung


def _grid(midi: Any, events: Sequence[_Played], notes: Sequence[Note]) -> Score | None:
    if midi.type == 2 or midi.ticks_per_beat < 0:
        return None
    times, metres, keys = {0.0: 0.0}, {}, {}
    for time, tick, _, message in events:
        times[at := tick * QUARTER / midi.ticks_per_beat] = time
        if message.type == "key_signature":
            keys[round(at)] = Key.parse(message.key)
        elif message.type == "time_signature":
            try:
                metres[round(at)] = Metre(message.numerator, message.denominator)
            except UsageError:
                return None
    return stated_grid(
        notes, TempoMap(tuple(map(Fraction, times)), (*times.values(),)), metres, keys
    )


def read_midi(path: Path) -> Transcription:
    """The notes of every channel but drums."""
    raw = read_bytes(path, MIDI_FILE_MB)
    try:
        midi = _parsed(raw)
        events = list(_timed(midi))
    except (OSError, ValueError, OverflowError) as error:
        raise DataError(f"cannot read {path} as MIDI: {one_line(error)}") from error
    if not (played := _played_notes(path, events)):
        return Transcription([])
    voices, lyrics = _track_voices(path, midi, played), _lyrics(path, events)
    # Lyrics in a track without notes belong to the first track that has some.
    for track in sorted(lyrics.keys() - played.keys()):
        lyrics.setdefault(min(played), lyrics[track])
    notes = [
        replace(note, voice=voices.get(track))
        for track, own in played.items()
        for note in _with_lyrics(own, lyrics.get(track, []))
    ]
    notes.sort(key=lambda note: note.onset)
    return Transcription(notes, grid=_grid(midi, events, notes))
