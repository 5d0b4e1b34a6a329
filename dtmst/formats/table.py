"""Writing notes as a table: our CSV, and Audacity's labels."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

from dtmst.formats.voices import marked
from dtmst.notes import NOTE_FIELDS, Note, pitch_name
from dtmst.text import in_one_line
from dtmst.transcription import Transcription

# Where a spreadsheet would find a formula, whichever separator it splits at. An apostrophe in
# front keeps it text.
_FORMULA = r"""(?:^(?=[\s'"]*[=+\-@])|(?<=[,;|\t\r\n])(?=(?:['"]|[^\S\t\r\n])*[=+\-@]))"""
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")  # these make a file pass for binary


def guarded(text: str) -> str:
    return re.sub(_FORMULA, "'", _CONTROL.sub(" ", text))


def _with_texts(note: Note, change: Callable[[str], str]) -> Note:
    lyric, voice = (text and change(text) for text in (note.lyric, note.voice))
    return replace(note, lyric=lyric, voice=voice) if lyric or voice else note


def unguarded(note: Note) -> Note:
    return _with_texts(note, partial(re.sub, f"{_FORMULA}'", ""))


def _line(cells: Iterable[str], separator: str) -> str:
    """`csv` quotes only the line breaks that it would write, so it gets both kinds."""
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\r\n").writerow(cells)
    return text.getvalue().removesuffix("\r\n") + "\n"


def csv_bytes(rows: Iterable[Iterable[str]]) -> bytes:
    text = "".join(_line(cells, ",") for cells in rows)
    # Excel needs the byte order mark, and many scripts stumble over it.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def _note_table(notes: Sequence[Note], *, with_voices: bool = False) -> bytes:
    """A column for each field of `Note`, but for an optional field that no note has."""
    columns = [
        field
        for field in NOTE_FIELDS
        if not field.is_optional
        or (with_voices and field.name == "voice")
        or (field.is_in_tables and any(getattr(note, field.name) is not None for note in notes))
    ]
    notes = [_with_texts(note, guarded) for note in notes]
    rows = ([field.cell(note) for field in columns] for note in notes)
    return csv_bytes([[field.name for field in columns], *rows])


def write_csv(notes: Sequence[Note], path: Path) -> None:
    path.write_bytes(_note_table(notes))


def write_table(take: Transcription, file: BinaryIO) -> None:
    file.write(_note_table(take.notes, with_voices=take.parts[0].name is not None))


def write_labels(take: Transcription, file: BinaryIO) -> None:
    """Audacity's labels. A voice and a lyric are further cells, so the first three stay plain."""
    for note in take.notes:
        cells = [f"{note.onset:.6f}", f"{note.offset:.6f}", pitch_name(note.pitch)]
        texts = (note.voice and marked(note.voice), in_one_line(note.lyric))
        file.write(_line([*cells, *map(guarded, filter(None, texts))], "\t").encode())
