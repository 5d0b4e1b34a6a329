"""Praat's TextGrid: for each voice, a tier of intervals with pitches, and one with lyrics."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from dtmst.errors import DataError
from dtmst.formats.cells import NOTE_FILE_MB, TableRow, number
from dtmst.formats.columns import Table
from dtmst.formats.table_notes import notes_of
from dtmst.formats.voices import marked
from dtmst.formats.words import with_timed_lyrics
from dtmst.music.voices import MARK, voice_named
from dtmst.notes import Note, pitch_name
from dtmst.text import decode_text, read_bytes
from dtmst.transcription import Transcription

# Praat reads only free-standing texts and numbers, which makes its long and short form one.
_TOKEN = re.compile(
    r'"([^"]*+(?:""[^"]*+)*+)"|!.*|\[[^][\n]*\]|(?<![^\s=])(-?[\d.][\d.,eE+-]*)(?!\S)'
)
_LYRICS = re.compile(rf"(?<!{MARK})\blyrics?\b", re.IGNORECASE)


def _tier(name: str, notes: Sequence[Note], labels: Sequence[str], end: float) -> list[str]:
    """Its intervals leave no gap."""
    intervals, now = [], 0.0
    for note, label in zip(notes, labels, strict=True):
        onset, offset = round(note.onset, 4), round(note.offset, 4)
        if onset < offset:
            if onset > now:
                intervals.append((now, onset, ""))
            intervals.append((onset, now := offset, label.replace('"', '""')))
    if end > now:
        intervals.append((now, end, ""))
    name = name.replace('"', '""')
    lines = ['class = "IntervalTier"', f'name = "{name}"', "xmin = 0", f"xmax = {end:.4f}"]
    lines.append(f"intervals: size = {len(intervals)}")
    for count, (start, stop, label) in enumerate(intervals, start=1):
        fields = (f"xmin = {start:.4f}", f"xmax = {stop:.4f}", f'text = "{label}"')
        lines += [f"intervals [{count}]:", *(f"    {field}" for field in fields)]
    return lines


def write_textgrid(take: Transcription, file: BinaryIO) -> None:
    end = round(take.duration_s, 4)
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", "xmin = 0"]
    tiers = []
    for part in take.parts:
        voice, notes = part.name and marked(part.name), part.notes
        tiers.append(_tier(voice or "notes", notes, [pitch_name(n.pitch) for n in notes], end))
        if any(note.lyric for note in notes):
            name = f"{voice} lyrics" if voice else "lyrics"
            tiers.append(_tier(name, notes, [note.lyric or "" for note in notes], end))
    lines += [f"xmax = {end:.4f}", "tiers? <exists>", f"size = {len(tiers)}", "item []:"]
    for count, tier in enumerate(tiers, start=1):
        lines += [f"    item [{count}]:", *(f"        {line}" for line in tier)]
    file.write(("\n".join(lines) + "\n").encode())


def _interval_tiers(path: Path) -> dict[str, list[TableRow]]:
    raw = read_bytes(path, NOTE_FILE_MB)
    if raw.startswith(b"ooBinaryFile"):
        raise DataError(f"{path} is in Praat's binary form: open it and save it as a text file")
    found = (match[2] or match[1] for match in _TOKEN.finditer(decode_text(path, raw)))
    tokens = iter([token.strip().replace('""', '"') for token in found if token is not None])

    def next_tokens(count: int) -> list[str]:
        taken = list(islice(tokens, count))
        if len(taken) < count:
            raise DataError(f"{path} ends too early for a TextGrid")
        return taken

    def count_of(token: str) -> int:
        if not (token.isascii() and token.isdigit() and len(token) < 10):
            raise DataError(f"{path} is a broken TextGrid: {token!r} stands where a count belongs")
        return int(token)

    _, kind, _, _, count = next_tokens(5)
    if kind.lower() != "textgrid":
        raise DataError(f"{path} is no TextGrid in Praat's long or short text form")
    tiers: dict[str, list[TableRow]] = {}
    for position in range(1, count_of(count) + 1):
        kind, name, _, _, size = next_tokens(5)
        has_intervals = kind.lower() == "intervaltier"
        items = [next_tokens(2 + has_intervals) for _ in range(count_of(size))]
        if has_intervals:
            name = f"{name} {position}" if name in tiers else name
            source = f"{path}, tier {name!r}, interval"
            intervals = enumerate(items or [["0", "0", ""]], start=1)
            tiers[name] = [TableRow(source, n, [*cells, name]) for n, cells in intervals]
    return tiers


def read_textgrid(path: Path, columns: Sequence[str] | None = None) -> list[Note]:
    tiers = _interval_tiers(path)
    rows = [row for name in tiers if not _LYRICS.search(name) for row in tiers[name]]
    notes = notes_of(Table(path, [], rows).titled(["tmin_s", "tmax_s", "text", "tier"]), columns)
    lyrics, voices = {}, {note.voice for note in notes}
    for title in filter(_LYRICS.search, tiers):
        name = _LYRICS.sub("", title).strip()
        lyrics[name.lower() if name.lower() in voices else voice_named(name)] = tiers[title]
    for voice, rows in lyrics.items():
        starts = [(number(row.cell(0)), row.cell(2)) for row in rows]
        timed = [(start, text) for start, text in starts if start is not None]
        sung = with_timed_lyrics([note for note in notes if note.voice == voice], timed)
        notes = [note for note in notes if note.voice != voice] + sung
    return notes
