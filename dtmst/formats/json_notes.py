"""The notes, and the tempo, metre and key that go with them, as JSON."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

from dtmst.errors import DataError, one_line
from dtmst.formats.cells import NOTE_FILE_MB, NotNotesError, TableRow, check_note_count
from dtmst.formats.columns import given_layout, titled_layout
from dtmst.formats.document import Document
from dtmst.formats.table import TRIPLE, notes_of
from dtmst.formats.titles import Column, titled_columns
from dtmst.notes import NOTE_FIELDS, Note, note_values
from dtmst.text import read_text

MAX_KEYS = 100  # further ones are passed over, so that the table stays small
_NO_NOTES = "has no list of notes with an onset, an offset and a pitch"


def write_json_notes(document: Document, file: BinaryIO) -> None:
    score = document.score
    content = {
        "title": document.title,
        "tempo": score.tempo,
        "tempo_unit": "quarter",
        "metre": str(score.metre),
        "key": str(score.key),
        "notes": [note_values(note) for note in document.notes],
    }
    file.write((json.dumps(content, indent=1, default=float) + "\n").encode())


def _rows(path: Path, notes: Sequence[Sequence[object]]) -> list[TableRow]:
    source = f"{path}, note"
    return [
        TableRow(source, n, ["null" if value is None else str(value) for value in values])
        for n, values in enumerate(notes, start=1)
    ]


def _notes_of_objects(
    path: Path, objects: Sequence[dict[str, Any]], given: Sequence[str] | None
) -> list[Note]:
    """Our own keys, or else keys that are read as a table's titles are."""
    keys = list(dict.fromkeys(key for each in objects for key in each))[:MAX_KEYS]
    roles = {column.role for column in titled_columns(keys)}
    if not roles & {"onset", "pitch"} or ("pitch" not in roles and len(roles) > 1):
        raise NotNotesError(f"{path} {_NO_NOTES}")
    if {"onset", "offset", "pitch"} <= set(keys) or set(keys) <= {"onset", "offset", "pitch"}:
        names = [field.name for field in NOTE_FIELDS]
        layout = {name: Column(n, name) for n, name in enumerate(names)}
        layout["pitch"] = layout["pitch"]._replace(unit="midi")
        if "confidence" in keys:  # we wrote it, so the times need no check
            layout |= {role: layout[role]._replace(unit="s") for role in ("onset", "offset")}
        values = [["" if each.get(key) is None else each[key] for key in names] for each in objects]
        return notes_of(path, _rows(path, values), layout)
    rows = _rows(path, [[each.get(key, "") for key in keys] for each in objects])
    return notes_of(path, rows, titled_layout(TableRow(f"{path}, note", 1, keys), rows), given)


def read_json_notes(path: Path, columns: Sequence[str] | None = None) -> list[Note]:
    """A list of objects, or of lists that hold `columns` or else onset, offset and MIDI pitch."""
    try:
        content = json.loads(read_text(path, NOTE_FILE_MB))
    except (ValueError, RecursionError) as error:
        raise DataError(f"cannot read {path} as JSON: {one_line(error)}") from error
    notes = content.get("notes") if isinstance(content, dict) else content
    if not isinstance(notes, list):
        raise NotNotesError(f"{path} {_NO_NOTES}")
    check_note_count(path, len(notes))
    if notes and all(isinstance(note, dict) for note in notes):
        return _notes_of_objects(path, notes, columns)
    if notes and not any(isinstance(note, list) and len(note) > 2 for note in notes):
        raise NotNotesError(f"{path} {_NO_NOTES}")
    lists = [note if isinstance(note, list) else [note] for note in notes]
    return notes_of(path, _rows(path, lists), given_layout(columns or TRIPLE))
