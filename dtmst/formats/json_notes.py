"""The notes, and the tempo, metre and key that go with them, as JSON."""

import json
from pathlib import Path
from typing import BinaryIO

from dtmst.errors import DataError, one_line
from dtmst.files import read_text
from dtmst.formats.cells import Row
from dtmst.formats.document import Document
from dtmst.formats.table import note_of
from dtmst.notes import Note, note_values

FIELDS = ("onset", "offset", "pitch", "confidence", "velocity")


def write_json_notes(document: Document, file: BinaryIO) -> None:
    score = document.score
    content = {
        "title": document.title,
        "tempo": score.tempo,
        "metre": str(score.metre),
        "key": str(score.key),
        "notes": [note_values(note) for note in document.notes],
    }
    file.write((json.dumps(content, indent=1, default=float) + "\n").encode())


def read_json_notes(path: Path) -> list[Note]:
    try:
        content = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise DataError(f"cannot read {path} as JSON: {one_line(error)}") from error
    notes = content.get("notes") if isinstance(content, dict) else content
    if not isinstance(notes, list) or not all(isinstance(note, dict) for note in notes):
        raise DataError(f"{path} has no list of notes with an onset, an offset and a pitch")
    columns = [key.replace("pitch", "midi") for key in FIELDS]
    return [
        note_of(Row(f"{path}, note {n}", [str(note.get(key, "")) for key in FIELDS]), columns)
        for n, note in enumerate(notes, start=1)
    ]
