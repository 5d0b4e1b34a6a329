"""Reading JSON: our own file, or the notes of any other."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dtmst.errors import DataError, one_line
from dtmst.formats.cells import CURVE_FILE_MB, OUR_TITLES, NotNotesError, TableRow, check_note_count
from dtmst.formats.columns import given_layout, titled_layout
from dtmst.formats.json_result import read_result, with_summary
from dtmst.formats.table_notes import notes_of
from dtmst.formats.titles import MAX_TITLES, Column, titled_columns
from dtmst.notes import Note
from dtmst.text import read_text
from dtmst.transcription import Transcription

OUR_HEAD = {"title", "tempo", "metre", "key", "notes"}
_NO_NOTES = "has no list of notes with an onset, an offset and a pitch"


def _rows(path: Path, notes: Sequence[Sequence[object]]) -> list[TableRow]:
    source = f"{path}, note"
    return [
        TableRow(source, n, ["" if value is None else str(value) for value in values])
        for n, values in enumerate(notes, start=1)
    ]


def _notes_of_objects(
    path: Path, objects: Sequence[dict[str, Any]], given: Sequence[str] | None
) -> list[Note]:
    """Their keys are read as a table's titles are, and ours in any order."""
    found = dict.fromkeys(key for each in objects for key in each)
    ours = dict.fromkeys(OUR_TITLES) if found.keys() >= set(OUR_TITLES) else {}
    keys = list(ours | found)[:MAX_TITLES]
    roles = {column.role for column in titled_columns(keys)}
    if not roles & {"onset", "pitch"} or ("pitch" not in roles and len(roles) > 1):
        raise NotNotesError(f"{path} {_NO_NOTES}")
    if "pitch" not in roles or "onset" not in roles or not roles & {"offset", "duration"}:
        raise DataError(f"{path} {_NO_NOTES}: its keys are {', '.join(keys)}")
    rows = _rows(path, [[each.get(key) for key in keys] for each in objects])
    return notes_of(path, rows, titled_layout(TableRow(f"{path}, note", 1, keys), rows), given)


def _notes_in(path: Path, content: object, columns: Sequence[str] | None) -> list[Note]:
    """A list of objects, or of lists that hold `columns` or else onset, offset and pitch."""
    notes = content.get("notes") if isinstance(content, dict) else content
    if not isinstance(notes, list):
        raise NotNotesError(f"{path} {_NO_NOTES}")
    check_note_count(path, len(notes))
    if notes and all(isinstance(note, dict) for note in notes):
        return _notes_of_objects(path, notes, columns)
    if notes and not any(isinstance(note, list) and len(note) > 2 for note in notes):
        raise NotNotesError(f"{path} {_NO_NOTES}")
    lists = [note if isinstance(note, list) else [note] for note in notes]
    triple = {role: Column(n, role) for n, role in enumerate(("onset", "offset", "pitch"))}
    return notes_of(path, _rows(path, lists), given_layout(columns) if columns else triple)


def read_json_notes(path: Path, columns: Sequence[str] | None = None) -> Transcription | list[Note]:
    try:
        content = json.loads(read_text(path, CURVE_FILE_MB))
    except (ValueError, RecursionError) as error:
        raise DataError(f"cannot read {path} as JSON: {one_line(error)}") from error
    if not (isinstance(content, dict) and content.keys() >= OUR_HEAD):
        return _notes_in(path, content, columns)
    if "format_version" in content:
        return with_summary(path, read_result(path, content), content)
    return with_summary(path, Transcription(_notes_in(path, content, columns)), content)
