"""The notes, and the tempo, metre and key that go with them, as JSON."""

import json
from pathlib import Path

from dtmst.errors import DataError, one_line
from dtmst.files import read_text
from dtmst.formats.cells import Row
from dtmst.formats.table import note_of
from dtmst.formats.take import Take
from dtmst.notes import Note

FIELDS = ("onset", "offset", "pitch", "confidence", "velocity")
DIGITS = (3, 3, 2, 3, 0)


def write_json_notes(take: Take, path: Path) -> None:
    score = take.score
    notes = [
        {key: round(getattr(note, key), n) for key, n in zip(FIELDS, DIGITS, strict=True)}
        | ({"voice": note.voice} if note.voice else {})
        for note in take.notes
    ]
    content = {
        "title": take.title,
        "tempo": score.tempo,
        "metre": str(score.metre),
        "key": str(score.key),
        "notes": notes,
    }
    path.write_text(json.dumps(content, indent=1, default=float) + "\n", encoding="utf-8")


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
