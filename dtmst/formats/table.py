"""Notes as a table: our CSV, Audacity's labels, and what data sets and other tools write."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import BinaryIO

from dtmst.errors import DataError
from dtmst.files import read_text
from dtmst.formats.cells import Row, column_of, is_header, is_value, number, read_rows, words
from dtmst.formats.columns import guess_columns, is_complete, parse_columns, pitch_unit
from dtmst.notes import NOTE_FIELDS, Note, hz_to_midi, named_pitch, pitch_name


def csv_bytes(notes: Sequence[Note], *, with_voices: bool = False) -> bytes:
    """A column for each field of `Note`, but for an optional field that no note has."""
    columns = [
        field
        for field in NOTE_FIELDS
        if not field.is_optional
        or (with_voices and field.name == "voice")
        or any(getattr(note, field.name) is not None for note in notes)
    ]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(field.name for field in columns)
    writer.writerows([field.cell(note) for field in columns] for note in notes)
    return text.getvalue().encode()


def write_csv(notes: Sequence[Note], path: Path) -> None:
    path.write_bytes(csv_bytes(notes))


def write_labels(notes: Iterable[Note], file: BinaryIO) -> None:
    """Audacity's labels. A choir's voice is a fourth cell, so the first three stay plain."""
    for note in notes:
        cells = (f"{note.onset:.6f}", f"{note.offset:.6f}", pitch_name(note.pitch), note.voice)
        file.write(("\t".join(filter(None, cells)) + "\n").encode())


def _values(row: Row, columns: Sequence[str]) -> dict[str, float]:
    values: dict[str, float] = {}
    for column, cell in zip(columns, [*row.cells, *[""] * len(columns)], strict=False):
        value = number(cell)
        if column in ("midi", "hz") and value is None:
            in_hz = re.fullmatch(r"(.+?) *hz", cell, re.IGNORECASE)
            column, value = ("hz", number(in_hz[1])) if in_hz else ("midi", named_pitch(cell))
        if value is not None and math.isfinite(value):
            values.setdefault(column, value)
        elif column not in ("", "confidence", "velocity", *values):
            name = "pitch" if column == "midi" else column
            raise DataError(f"{row.place}: the {name} {cell!r} is not a number")
    return values


def note_of(row: Row, columns: Sequence[str]) -> Note:
    values = _values(row, columns)
    onset = values["onset"]
    offset = values["offset"] if "offset" in values else onset + values["duration"]
    pitch = values["midi"] if "midi" in values else float(hz_to_midi(max(values["hz"], 1)))
    if not 0 <= onset < offset:
        raise DataError(f"{row.place}: a note cannot last from {onset:g} s to {offset:g} s")
    if not 12 <= pitch <= 127:
        raise DataError(f"{row.place}: {values.get('midi', pitch):g} is no MIDI pitch")
    velocity = min(max(round(values.get("velocity", Note.velocity)), 1), 127)
    return Note(onset, offset, pitch, values.get("confidence", 1.0), velocity)


def notes_of(
    path: Path,
    rows: Sequence[Row],
    columns: Sequence[str],
    given: Sequence[str] | None,
    titled: bool = False,
) -> list[Note]:
    """A column called `pitch` takes the unit that the user has `given`, or else its likely one."""
    if "pitch" in columns:
        units = {"hz", "midi"} & set(parse_columns(given) if given else ())
        unit = max(units) if units else pitch_unit(path, rows, columns, titled)
        columns = [unit if column == "pitch" else column for column in columns]
    return [note_of(row, columns) for row in rows]


def _titled_columns(header: Row) -> list[str]:
    columns = [column_of(cell) for cell in header.cells]
    if any(c and "ms" in words(cell) for c, cell in zip(columns, header.cells, strict=True)):
        raise DataError(f"{header.place}: times must be in seconds, not ms")
    # Of several columns that could give the pitch, the most exact is read.
    pitch = next((name for name in ("midi", "hz", "pitch", "label") if name in columns), "")
    is_ours = columns[:4] == ["onset", "offset", "pitch", "confidence"]
    new_names = dict.fromkeys(("midi", "hz", "pitch", "label"), "")
    new_names[pitch] = "midi" if is_ours and pitch == "pitch" else pitch.replace("label", "pitch")
    return [new_names.get(column, column) for column in columns]


def _looks_like_note(cells: Sequence[str]) -> bool:
    """A broken note does too, so that it is refused; a title such as "Take 1 of 3" does not."""
    filled = [cell for cell in cells if cell]
    count = sum(map(is_value, filled))
    return count > 1 and (count > len(filled) / 2 or all(map(is_value, filled[:2])))


def read_table(path: Path, columns: Sequence[str] | None = None) -> list[Note]:
    """A note on each row. The header names the columns, or else `columns`, or else we guess."""
    rows = read_rows(path)
    first = next((n for n, row in enumerate(rows) if _looks_like_note(row.cells)), len(rows))
    # Above the header, all is title. Below it, a row that is no note is an error.
    header = next((n for n in reversed(range(first)) if is_header(rows[n].cells)), None)
    if header is not None:
        titled = _titled_columns(rows[header])
        if is_complete(titled):
            # Sonic Visualiser's titles leave the unit open; elsewhere "pitch" suggests MIDI.
            is_plain = not {"value", "level"} & words(" ".join(rows[header].cells))
            return notes_of(path, rows[header + 1 :], titled, columns, is_plain)
        if not columns:
            raise DataError(
                f"{rows[header].place}: the header must name onset, offset or duration, and "
                "midi or hz; or name them with --columns"
            )
    if first == len(rows):
        if rows:
            raise DataError(f"{path} is no table of notes: it needs onset, offset and pitch")
        return []
    chosen = parse_columns(columns) if columns else guess_columns(path, rows[first:])
    return notes_of(path, rows[first:], chosen, None)


def read_triples(path: Path) -> list[Note]:
    """Onset, offset and MIDI pitch in turn, apart by any white space; or a table of those."""
    columns = ("onset", "offset", "midi")
    cells = read_text(path).replace('"', "").split()
    if any(number(c) is None for c in cells) and any(len(r.cells) > 2 for r in read_rows(path)):
        return read_table(path, columns)
    if len(cells) % 3:
        raise DataError(f"{path} has {len(cells)} values, which make no whole number of notes")
    starts = range(0, len(cells), 3)
    return [note_of(Row(f"{path}, note {n // 3 + 1}", cells[n : n + 3]), columns) for n in starts]
