"""Notes from the rows of a table, whether we wrote it, or a data set or another tool did."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from dtmst.errors import DataError, warn
from dtmst.formats import cells
from dtmst.formats.cells import MAX_NOTES, NOTE_FILE_MB, NotNotesError, TableRow, number, split_rows
from dtmst.formats.columns import IN_SECONDS, Table, find_table, seconds
from dtmst.formats.note_columns import NEEDS, Layout, are_in_turn, find_layout, is_ours, pitch_unit
from dtmst.formats.table import unguarded
from dtmst.formats.tiers import sung_tiers
from dtmst.formats.titles import PER_SECOND, TIMES, Column, column_titled
from dtmst.formats.voices import choir_named, our_part, parts_named
from dtmst.notes import NOTE_FIELDS, Note, hz_to_midi, named_pitch
from dtmst.text import read_text

# The median length of a melody's notes, set by hand. Outside of it, the times are not seconds.
USUAL_LENGTHS_S = (0.005, 60)
LONGEST_WHOLE_S = 10  # for three notes or more whose times are all whole numbers, as counts are
TRIPLE = ("onset", "offset", "midi")


def _pitch(row: TableRow, column: Column) -> float:
    cell = row.cell(column.position).strip()
    value = number(cells.without_hz(cell))
    if value is not None and value > 0 and (column.unit == "hz" or number(cell) is None):
        value = float(hz_to_midi(value))
    pitch = named_pitch(cell) if value is None else value
    if pitch is None:
        raise DataError(f"{row.place}: the pitch {cell!r} is not a number")
    if not 12 <= pitch <= 127:
        raise DataError(f"{row.place}: {pitch:g} is no MIDI pitch")
    return pitch


def _other_fields(row: TableRow, layout: Layout) -> dict[str, Any]:
    """A field whose cell is empty or unreadable keeps its default."""
    values: dict[str, Any] = {}
    for field in NOTE_FIELDS:
        if field.name in layout and field.name not in (*TIMES, "pitch"):
            cell = row.cell(layout[field.name].position)
            if field.kind is str and cell:
                values[field.name] = cell
            elif field.kind is bool:
                values[field.name] = cells.flag_of(cell) or None
            elif (value := number(cell)) is not None:
                values[field.name] = round(value) if field.kind is int else value
    if "velocity" in values:
        values["velocity"] = min(max(values["velocity"], 1), 127)
    return values


def _note(row: TableRow, layout: Layout) -> Note:
    onset = seconds(row, layout["onset"])
    if "offset" in layout:
        offset = seconds(row, layout["offset"])
    else:
        offset = onset + seconds(row, layout["duration"])
    pitch = _pitch(row, layout["pitch"])
    if not 0 <= onset < offset:
        raise DataError(f"{row.place}: a note cannot last from {onset:g} s to {offset:g} s")
    return Note(onset, offset, pitch, **_other_fields(row, layout))


def _sung_rows(table: Table, layout: Layout) -> list[TableRow]:
    """Without the rests. Among notes, a cell that says that it has no pitch is a rest too."""
    position, flag = layout["pitch"].position, layout.get("voiced") or layout.get("unvoiced")
    rows = [row for row in table.rows if not cells.is_rest(row.cell(position))]
    if flag and not (table.numbers(flag.position) % 1).any():  # fractions are shares of a note
        resting = flag.role == "unvoiced"
        rows = [row for row in rows if cells.flag_of(row.cell(flag.position)) != resting]
    kept, blank = list[TableRow](), list[TableRow]()
    for row in rows:
        is_blank = position < len(row.cells) and cells.is_missing(row.cells[position])
        has_time = number(row.cell(layout["onset"].position)) is not None
        (blank if is_blank and has_time else kept).append(row)
    if kept and blank:
        warn(f"{blank[0].place} has no pitch; such rows ({len(blank)}) are taken for rests")
    return kept or blank


def _voices(table: Table, column: Column, notes: Sequence[Note]) -> list[str | None]:
    """Unknown names in a melody may be its verses or registers, and so name no parts."""
    names = [cell.strip() for cell in table.cells(column.position)]
    if column.role == "tier":
        parts = choir_named(names)
    elif is_ours(table):
        parts = {name: our_part(name) for name in set(names)}
    else:
        parts = parts_named(names)
        if len(parts) > 1 and not are_in_turn(*np.array([(n.onset, n.offset) for n in notes]).T):
            parts = {name: part or name or None for name, part in parts.items()}
    return [parts[name] for name in names]


def _check_thousands(rows: Sequence[TableRow], layout: Layout) -> None:
    """In ms, 1,020 is more likely a second than a melody that is over within one."""
    times = [layout[role] for role in TIMES if role in layout and PER_SECOND[layout[role].unit] > 1]
    written = [(row, row.cell(column.position)) for row in rows for column in times]
    if all((number(cell) or 0) < 1000 for _, cell in written):
        for row, cell in written:
            if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell):
                raise DataError(f"{row.place}: write {cell} without a separator of thousands")


def _check_seconds(path: Path, notes: Sequence[Note], layout: Layout) -> None:
    length = median(note.offset - note.onset for note in notes)
    shortest, longest = USUAL_LENGTHS_S
    if len(notes) > 2 and all(note.onset % 1 == note.offset % 1 == 0 for note in notes):
        longest = LONGEST_WHOLE_S
    units = {layout[role].unit for role in TIMES if role in layout}
    if units != {"s"} and not shortest <= length <= longest:
        raise DataError(
            f"{path}: a typical note would last {length:g} s, so the times are not in seconds "
            f"but in another unit, such as ms, samples or ticks; {IN_SECONDS}, or in --columns"
        )


def _of_sung_tiers(table: Table, layout: Layout) -> tuple[Table, Layout]:
    """A tier's name may give the unit of its pitches, and its voice."""
    tiers = sung_tiers(table, layout["tier"].position, layout["pitch"].position)
    if (unit := column_titled(next(iter(tiers))).unit) in ("hz", "midi"):
        layout = layout | {"pitch": layout["pitch"]._replace(unit=unit)}
    rows = [row for rows in tiers.values() for row in rows]
    return table._replace(rows=rows), layout


def notes_of(table: Table, given: Sequence[str] | None = None) -> list[Note]:
    """A note for each row. The header names the columns, or else `given`, or else we guess."""
    cells.check_note_count(table.path, len(table.rows))
    if not table.rows and not table.place:
        return []
    layout = find_layout(table, given)
    if "tier" in layout:
        table, layout = _of_sung_tiers(table, layout)
    table, pitch = table._replace(rows=_sung_rows(table, layout)), layout["pitch"]
    if not table.rows:
        return []
    labels = table.cells(pitch.position)
    if any(labels) and not any(map(cells.is_nearly_value, labels)):
        raise NotNotesError(f"{table.rows[0].place}: the pitch {labels[0]!r} is not a number")
    layout["pitch"] = pitch._replace(unit=pitch_unit(table, pitch, given))
    _check_thousands(table.rows, layout)
    notes = [_note(row, layout) for row in table.rows]
    _check_seconds(table.path, notes, layout)
    if column := layout.get("tier") or layout.get("voice"):
        voices = _voices(table, column, notes)
        return [replace(note, voice=voice) for note, voice in zip(notes, voices, strict=True)]
    return notes


def _looks_like_note(filled: Sequence[str]) -> bool:
    """A broken note does too, so that it is refused; a title such as "Take 1 of 3" does not."""
    count = sum(map(cells.is_value, filled))
    return count > 1 and (count > len(filled) / 2 or all(map(cells.is_value, filled[:2])))


def _could_be_note(row: TableRow) -> bool:
    """A note takes three values. A word with its times has two, and metadata starts with text."""
    values = [cells.is_nearly_value(cell) for cell in row.cells if cell]
    return sum(values) > 2 and any(values[:2])


def table_notes(path: Path, text: str, columns: Sequence[str] | None) -> list[Note]:
    lines = split_rows(path, text, MAX_NOTES)
    rows = [row for row in lines if not row.is_comment]
    try:
        table = find_table(path, lines, _looks_like_note, NEEDS)
        if rows and not table.rows and not table.columns:
            raise DataError(f"{path} is no table of notes: it needs onset, offset and pitch")
        return list(map(unguarded, notes_of(table, columns)))
    except DataError as error:
        if sum(map(_could_be_note, rows)) < max((len(rows) - 1) / 2, 1):
            raise NotNotesError(str(error)) from error
        raise


def read_table(path: Path, columns: Sequence[str] | None = None) -> list[Note]:
    return table_notes(path, read_text(path, NOTE_FILE_MB), columns)


def listed_table(path: Path, notes: Iterable[object], source: str = "note") -> Table:
    """From a list of values for each note, where a file has no lines to name."""
    source = f"{path}, {source}"
    lists = (note if isinstance(note, list) else [note] for note in notes)
    texts = (["" if value is None else str(value) for value in values] for values in lists)
    return Table(path, [], [TableRow(source, n, each) for n, each in enumerate(texts, start=1)])


def read_triples(path: Path) -> list[Note]:
    """Onset, offset and MIDI pitch in turn, apart by any white space; or a table of those."""
    text = read_text(path, NOTE_FILE_MB)
    values = text.replace('"', "").split()
    cells.check_note_count(path, len(values) // 3)
    are_plain = all(number(value) is not None or cells.is_rest(value) for value in values)
    if not are_plain and any(len(row.cells) > 2 for row in split_rows(path, text, 3 * MAX_NOTES)):
        return table_notes(path, text, TRIPLE)
    if len(values) % 3:
        raise DataError(f"{path} has {len(values)} values, which make no whole number of notes")
    triples = (values[n : n + 3] for n in range(0, len(values), 3))
    return notes_of(listed_table(path, triples), TRIPLE)
