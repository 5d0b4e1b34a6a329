"""UltraStar's karaoke charts, after version 1 of "The UltraStar File Format"."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from dtmst.errors import DataError, warn
from dtmst.formats.cells import NOTE_FILE_MB, number
from dtmst.formats.voices import parts_named
from dtmst.formats.words import Word, hyphenated, lines_of, warn_if_wordless, words_of
from dtmst.music.syllables import HOLD, space_between, syllable_text
from dtmst.notes import Note, Part
from dtmst.text import as_text, read_text
from dtmst.transcription import Transcription

MIDDLE_C = 60  # a chart's pitch 0
LOWEST_BPM = 300  # set by hand: with the tempo doubled up to this, a beat is at most 50 ms
SUNG, RAP, FREESTYLE, GOLDEN_RAP = ":", "R", "F", "G"
NO_ARTIST = "Unknown"
HELD = "~"  # the custom of charts; the specification has no sign for it
_NOTE = re.compile(r"([!-~])\s*(-?\d{1,9})\s+(\d{1,9})\s+(-?\d{1,3})(?:\s(.*))?")
_REQUIRED_HEADER = re.compile(r"^[ \t]*#[ \t]*BPM[ \t]*:", re.IGNORECASE | re.MULTILINE)
_FIRST_NOTE = re.compile(r"^[ \t]*[:*FRG][ \t]+-?\d+[ \t]+\d+[ \t]+-?\d+\s", re.MULTILINE)


def _beat_s(bpm: float) -> float:
    return 60 / (4 * bpm)  # the header's value is a quarter of the true rate


def _players(take: Transcription) -> list[Part]:
    """The games know only two. Voices with words come first, and then the upper ones."""
    sung = [part for part in take.parts if part.notes]
    parts = sorted(sung, key=lambda part: not any(note.lyric for note in part.notes))
    if left_out := ", ".join(str(part.name) for part in parts[2:]):
        message = f"an UltraStar chart has only two players, so it leaves out: {left_out}"
        warn(message)
    return parts[:2]


def _header(take: Transcription, bpm: float, gap_ms: int) -> dict[str, object]:
    """A name such as "Artist - Title", which charts usually have, gives both."""
    name = take.title or "Untitled"
    artist, _, title = (each.strip() for each in name.partition(" - "))
    if not (artist and title and take.artist in ("", artist)):
        artist, title = take.artist, name
    return {
        "VERSION": "1.1.0",
        "TITLE": title,
        "ARTIST": artist or NO_ARTIST,
        "MP3": take.recording_name or f"{name}.mp3",
        **({"VIDEO": take.recording_name} if take.is_video and take.recording_name else {}),
        "BPM": f"{bpm:g}",
        "GAP": gap_ms,
    }


def _texts(line: Sequence[Word]) -> Iterator[tuple[Note, str]]:
    """A space in front starts a word."""
    before = None
    for word in line:
        space = "" if before is None else space_between(before.text, word.text)
        for note in word.notes:
            yield note, space + (syllable_text(note.lyric or "") or HELD)
            space = ""
        before = word


def _body(notes: Sequence[Note], beat_s: float, gap_s: float) -> Iterator[str]:
    """Among words, a note without any is freestyle, which no game scores."""
    end, has_words = 0, any(note.lyric for note in notes)
    for count, line in enumerate(lines_of(words_of(notes))):
        if count:
            yield f"- {end}"
        for note, text in _texts(line):
            start = max(round((note.onset - gap_s) / beat_s), end)
            end = max(round((note.offset - gap_s) / beat_s), start + 1)
            kind = FREESTYLE if has_words and not note.lyric else SUNG if note.confidence else RAP
            yield f"{kind} {start} {end - start} {note.semitone - MIDDLE_C} {text}"


def write_ultrastar(take: Transcription, file: BinaryIO) -> None:
    warn_if_wordless(take.notes, "UltraStar")
    tempo = take.score.tempo
    bpm = round(tempo * 2 ** math.ceil(math.log2(LOWEST_BPM / tempo)), 2)
    players = _players(take)
    gap_ms = round(1000 * min((part.notes[0].onset for part in players), default=0))
    names = {f"P{n}": as_text(part.name or "").title() for n, part in enumerate(players, start=1)}
    header = _header(take, bpm, gap_ms) | (names if len(players) > 1 else {})
    rows = [f"#{key}:{value}" for key, value in header.items()]
    for player, part in zip(names, players, strict=True):
        rows += [player] if player in header else []
        rows += _body(part.notes, _beat_s(bpm), gap_ms / 1000)
    file.write("\n".join([*rows, "E", ""]).encode())


def is_chart(text: str) -> bool:
    text = text.replace("\r", "\n")
    return bool(_REQUIRED_HEADER.search(text) and _FIRST_NOTE.search(text))


def _timing(path: Path, header: dict[str, str]) -> tuple[float, float]:
    """The length of a beat and the time of beat 0, in seconds."""
    if header.get("VERSION", "1").partition(".")[0] not in ("0", "1"):
        raise DataError(f"{path} has UltraStar's version {header['VERSION']}; we read version 1")
    if header.get("RELATIVE", "").lower() == "yes":
        raise DataError(f"{path} counts its beats from each line: save it without #RELATIVE")
    bpm, gap_ms = number(header.get("BPM", "")), number(header.get("GAP") or "0")
    if bpm is None or bpm <= 0 or gap_ms is None:
        raise DataError(f"{path} is no UltraStar chart: its #BPM and #GAP must be numbers")
    return _beat_s(bpm), gap_ms / 1000


def _with_lyrics(notes: Sequence[Note], texts: Sequence[str]) -> list[Note]:
    """A tilde holds a syllable, unless there is none to hold."""
    if (
        all(text.endswith(" ") for text in texts)
        and sum(t[0] == " " for t in texts) > len(texts) / 3
    ):
        texts = [text.rstrip() or text for text in texts]  # an editor has padded the lines
    lyrics = hyphenated(
        [re.sub(r"(?<!\S)~+(?!\S)", HOLD, text).replace(HELD, "") for text in texts]
    )
    sung: list[Note] = []
    for note, text, lyric in zip(notes, texts, lyrics, strict=True):
        is_wordless = lyric == HOLD and (text[0].isspace() or not (sung and sung[-1].lyric))
        sung.append(replace(note, lyric=None if is_wordless else lyric or None))
    return sung


def read_chart(path: Path, text: str) -> Transcription:
    """Rap and freestyle notes have no real pitch, and so get a confidence of 0."""
    rows = re.split("\r\n?|\n", text)
    fields = (row.strip()[1:].partition(":") for row in rows if row.lstrip().startswith("#"))
    header = {key.strip().upper(): value.strip() for key, _, value in fields}
    beat_s, gap_s = _timing(path, header)
    singers = parts_named(filter(None, map(header.get, ("P1", "P2"))))
    voices = {name: part or name for name, part in singers.items()}
    notes, texts, voice, space = list[Note](), list[str](), None, " "
    for count, row in enumerate(map(str.lstrip, rows), start=1):
        if row.rstrip() == "E":
            break
        if row.startswith(("-", "P")):
            space = " "
            if row[0] == "P":
                player = "".join(row.split())
                voice = voices.get(header.get(player) or player, player)
        elif found := _NOTE.fullmatch(row):
            onset, pitch = gap_s + int(found[2]) * beat_s, float(MIDDLE_C + int(found[4]))
            if onset < 0 or not 0 <= pitch <= 127:
                raise DataError(f"{path}, line {count}: the time or the pitch is out of range")
            offset = onset + max(int(found[3]), 1) * beat_s
            confidence = float(found[1] not in (RAP, GOLDEN_RAP, FREESTYLE))
            note = Note(onset, offset, pitch, confidence, voice=voice)
            notes.append(replace(note, starts_line=True) if space else note)
            texts.append(space + (found[5] or ""))
            space = ""
        elif row and not row.startswith("#"):
            raise DataError(f"{path}, line {count}: {row[:40]!r} is no note of an UltraStar chart")
    artist, recording = header.get("ARTIST", ""), header.get("AUDIO") or header.get("MP3", "")
    return Transcription(
        _with_lyrics(notes, texts),
        title=header.get("TITLE", ""),
        artist="" if artist == NO_ARTIST else artist,
        recording_name=recording,
        is_video=header.get("VIDEO") == recording,
    )


def read_ultrastar(path: Path) -> Transcription:
    return read_chart(path, read_text(path, NOTE_FILE_MB))
