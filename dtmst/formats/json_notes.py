"""Reading JSON: our own file, or the notes of any other."""

import json
from collections.abc import Sequence
from pathlib import Path

from dtmst.errors import DataError, one_line
from dtmst.formats.cells import CURVE_FILE_MB, OUR_TITLES, NotNotesError, check_note_count
from dtmst.formats.columns import Table, has_roles
from dtmst.formats.json_result import read_result, with_summary
from dtmst.formats.note_columns import NEEDS
from dtmst.formats.table_notes import listed_table, notes_of
from dtmst.formats.titles import MAX_TITLES
from dtmst.notes import Note
from dtmst.text import read_text
from dtmst.transcription import Transcription

OUR_HEAD = {"title", "tempo", "metre", "key", "notes"}
_NO_NOTES = "has no list of notes with an onset, an offset and a pitch"


def _table_of_objects(path: Path, objects: Sequence[dict[str, object]]) -> Table:
    """Their keys are read as a table's titles are, and ours in any order."""
    found = dict.fromkeys(key for each in objects for key in each)
    ours = dict.fromkeys(OUR_TITLES) if found.keys() >= set(OUR_TITLES) else {}
    keys = list(ours | found)[:MAX_TITLES]
    table = listed_table(path, ([each.get(key) for key in keys] for each in objects)).titled(keys)
    if not has_roles(table.columns, NEEDS):
        kind = DataError if has_roles(table.columns, [["pitch"]]) else NotNotesError
        raise kind(f"{path} {_NO_NOTES}: its keys are {', '.join(keys)}")
    return table


def _notes_in(path: Path, content: object, columns: Sequence[str] | None) -> list[Note]:
    """A list of objects, or of lists that hold `columns` or else onset, offset and pitch."""
    notes = content.get("notes") if isinstance(content, dict) else content
    if not isinstance(notes, list):
        raise NotNotesError(f"{path} {_NO_NOTES}")
    check_note_count(path, len(notes))
    if notes and all(isinstance(note, dict) for note in notes):
        return notes_of(_table_of_objects(path, notes), columns)
    if notes and not any(isinstance(note, list) and len(note) > 2 for note in notes):
        raise NotNotesError(f"{path} {_NO_NOTES}")
    table = listed_table(path, notes)
    return notes_of(table if columns else table.titled(["onset", "offset", "pitch"]), columns)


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
