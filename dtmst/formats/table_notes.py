"""Notes from the rows of a table, whether we wrote it, or a data set or another tool did."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from dtmst.errors import DataError, warn
from dtmst.formats.cells import (
    LATEST_S,
    MAX_NOTES,
    NOTE_FILE_MB,
    NotNotesError,
    Table,
    TableRow,
    check_note_count,
    flag_of,
    is_missing,
    is_nearly_value,
    is_rest,
    is_value,
    number,
    split_table,
    without_hz,
)
from dtmst.formats.columns import OURS, Layout, are_in_turn, find_layout, given_layout, pitch_unit
from dtmst.formats.table import unguarded
from dtmst.formats.titles import (
    PER_SECOND,
    TIMES,
    Column,
    column_titled,
    words,
)
from dtmst.formats.voices import choir_named, our_part, parts_named, voice_named
from dtmst.notes import NOTE_FIELDS, Note, hz_to_midi, named_pitch
from dtmst.text import read_text

# The median length of a melody's notes, set by hand. Outside of it, the times are not seconds.
USUAL_LENGTHS_S = (0.005, 60)
LONGEST_WHOLE_S = 10  # for three notes or more whose times are all whole numbers, as counts are
MAX_TIERS = 200
TRIPLE = ("onset", "offset", "midi")
_IN_SECONDS = "convert them, or name their unit as in --columns onset_ms,offset_ms,midi"


def _seconds(row: TableRow, column: Column) -> float:
    cell = row.cell(column.position)
    if (value := number(cell)) is None:
        raise DataError(f"{row.place}: the {column.role} {cell!r} is not a number")
    seconds = value / PER_SECOND[column.unit]
    if seconds > LATEST_S:
        raise DataError(
            f"{row.place}: the {column.role} {cell} is past the limit of {LATEST_S // 3600} hours; "
            f"if the times are not in seconds, {_IN_SECONDS}"
        )
    return seconds


def _pitch(row: TableRow, column: Column) -> float:
    cell = row.cell(column.position).strip()
    value = number(without_hz(cell))
    if value is not None and value > 0 and (column.unit == "hz" or without_hz(cell) != cell):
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
                values[field.name] = flag_of(cell) or None
            elif (value := number(cell)) is not None:
                values[field.name] = round(value) if field.kind is int else value
    if "velocity" in values:
        values["velocity"] = min(max(values["velocity"], 1), 127)
    return values


def _note(row: TableRow, layout: Layout) -> Note:
    onset = _seconds(row, layout["onset"])
    if "offset" in layout:
        offset = _seconds(row, layout["offset"])
    else:
        offset = onset + _seconds(row, layout["duration"])
    pitch = _pitch(row, layout["pitch"])
    if not 0 <= onset < offset:
        raise DataError(f"{row.place}: a note cannot last from {onset:g} s to {offset:g} s")
    return Note(onset, offset, pitch, **_other_fields(row, layout))


def _sung_rows(rows: Sequence[TableRow], layout: Layout) -> list[TableRow]:
    """Without the rests. Among notes, a cell that says that it has no pitch is a rest too."""
    position, flag = layout["pitch"].position, layout.get("voiced") or layout.get("unvoiced")
    rows = [row for row in rows if not is_rest(row.cell(position))]
    cells = [row.cell(flag.position) for row in rows] if flag else []
    if flag and all(flag_of(cell) is not None and not (number(cell) or 0) % 1 for cell in cells):
        is_sung = flag.role == "voiced"  # a fraction would be a share of the note, and no flag
        rows = [row for row in rows if flag_of(row.cell(flag.position)) == is_sung]
    kept, blank = list[TableRow](), list[TableRow]()
    for row in rows:
        is_blank = position < len(row.cells) and is_missing(row.cells[position])
        has_time = number(row.cell(layout["onset"].position)) is not None
        (blank if is_blank and has_time else kept).append(row)
    if kept and blank:
        message = f"{blank[0].place} has no pitch; such rows ({len(blank)}) are taken for rests"
        warn(message)
    return kept or blank


def _with_parts(notes: Sequence[Note], column: Column) -> list[Note]:
    """Unknown names in a melody may be its verses or registers, and so name no parts."""
    names = [(note.voice or "").strip() for note in notes]
    parts = parts_named(names)
    if column.unit == OURS:
        parts = {name: our_part(name) for name in parts}
    elif len(parts) > 1 and not are_in_turn(*np.array([(n.onset, n.offset) for n in notes]).T):
        parts = {name: part or name or None for name, part in parts.items()}
    return [replace(note, voice=parts[name]) for note, name in zip(notes, names, strict=True)]


def _check_thousands(rows: Sequence[TableRow], layout: Layout) -> None:
    """In ms, 1,020 is more likely a second than a melody that is over within one."""
    times = [layout[role] for role in TIMES if role in layout and PER_SECOND[layout[role].unit] > 1]
    cells = [(row, row.cell(column.position)) for row in rows for column in times]
    if all((number(cell) or 0) < 1000 for _, cell in cells):
        for row, cell in cells:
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
            f"but in another unit, such as ms, samples or ticks; {_IN_SECONDS}"
        )


def notes_of(
    path: Path, rows: Sequence[TableRow], layout: Layout, given: Sequence[str] | None = None
) -> list[Note]:
    """A pitch of an open unit takes the one that the user has `given`, or else its likely one."""
    check_note_count(path, len(rows))
    rows = _sung_rows(rows, layout)
    labels = [row.cell(layout["pitch"].position) for row in rows]
    if any(labels) and not any(map(is_nearly_value, labels)):
        raise NotNotesError(f"{rows[0].place}: the pitch {labels[0]!r} is not a number")
    layout = layout | {
        "pitch": layout["pitch"]._replace(unit=pitch_unit(path, rows, layout, given))
    }
    _check_thousands(rows, layout)
    notes = [_note(row, layout) for row in rows]
    if notes:
        _check_seconds(path, notes, layout)
    return _with_parts(notes, layout["voice"]) if "voice" in layout else notes


class Tier(NamedTuple):
    """Praat's name for a row of labelled intervals."""

    name: str
    rows: list[TableRow]


def _pitch_tiers(tiers: Sequence[Tier], position: int) -> list[Tier]:
    """Those labelled with pitches, or named for pitches and empty. The likeliest comes first."""

    def is_named(tier: Tier) -> bool:
        return bool(re.search("note|pitch|midi|hz", tier.name.lower()))

    def is_plain(tier: Tier) -> bool:
        column = column_titled(0, tier.name)
        return column.role == "pitch" and column.is_readable and is_named(tier)

    def holds_pitches(tier: Tier) -> bool:
        if {"velocity", "confidence", "duration", "channel", "cents"} & set(words(tier.name)):
            return False
        labels = [row.cell(position) for row in tier.rows]
        if not labels:
            return is_named(tier) or voice_named(tier.name) is not None
        return sum(map(is_value, labels)) > len(labels) / 2

    found = filter(holds_pitches, tiers)
    return sorted(found, key=lambda tier: (not tier.rows, not is_plain(tier), not is_named(tier)))


def notes_of_tiers(
    path: Path, tiers: Sequence[Tier], layout: Layout, given: Sequence[str] | None
) -> list[Note]:
    """Every tier that is named for a choir's voice, or else the likeliest that holds pitches."""
    if len(tiers) > MAX_TIERS:
        raise DataError(f"{path} has more than the limit of {MAX_TIERS} tiers")
    position = layout["pitch"].position

    def is_sung(row: TableRow) -> bool:
        return not is_rest(row.cell(position)) and not is_missing(row.cell(position))

    tiers = [Tier(tier.name, list(filter(is_sung, tier.rows))) for tier in tiers]
    candidates = _pitch_tiers(tiers, position)
    if not candidates:
        raise NotNotesError(f"{path} has no interval tier labelled with pitches, such as A3 or 57")
    voices = choir_named(tier.name for tier in candidates)
    choir = [tier for tier in candidates if voices[tier.name]]
    chosen = choir if len(choir) > 1 and choir[0].rows else candidates[:1]
    heard = {voice_named(tier.name) for tier in chosen} | {None}
    for tier in tiers:
        is_unheard = len(chosen) > 1 and voice_named(tier.name) not in heard
        if tier.rows and tier not in chosen and (tier in candidates or is_unheard):
            read = ", ".join(repr(each.name) for each in chosen)
            message = f"{path}: the notes are read from {read}, and not from {tier.name!r}"
            warn(message)

    # The voices settle the unit together, since a bass in Hz looks like a soprano in MIDI.
    unit = column_titled(0, chosen[0].name).unit
    pitch = layout["pitch"]._replace(unit=unit if unit in ("hz", "midi") else layout["pitch"].unit)
    rows = [row for tier in chosen for row in tier.rows]
    pitch = pitch._replace(unit=pitch_unit(path, rows, layout | {"pitch": pitch}, given))
    return [
        replace(note, voice=voices[tier.name])
        for tier in chosen
        for note in notes_of(path, tier.rows, layout | {"pitch": pitch})
    ]


def _laid_out_notes(path: Path, table: Table, given: Sequence[str] | None) -> list[Note]:
    layout, rows = find_layout(path, table, given)
    if not rows:
        return []
    if "tier" not in layout:
        return notes_of(path, rows, layout, given)
    tiers: dict[str, list[TableRow]] = {}
    for row in rows:
        tiers.setdefault(row.cell(layout["tier"].position), []).append(row)
    return notes_of_tiers(path, [Tier(*item) for item in tiers.items()], layout, given)


def _could_be_note(row: TableRow) -> bool:
    """A note takes three values. A word with its times has two, and metadata starts with text."""
    values = [is_nearly_value(cell) for cell in row.cells if cell]
    return sum(values) > 2 and any(values[:2])


def table_notes(path: Path, text: str, columns: Sequence[str] | None) -> list[Note]:
    table = split_table(path, text, MAX_NOTES)
    try:
        return list(map(unguarded, _laid_out_notes(path, table, columns))) if table.rows else []
    except DataError as error:
        could_be_notes = sum(map(_could_be_note, table.rows))
        if could_be_notes < (len(table.rows) - 1) / 2 or not could_be_notes:
            raise NotNotesError(str(error)) from error
        raise


def read_table(path: Path, columns: Sequence[str] | None = None) -> list[Note]:
    """A note on each row. The header names the columns, or else `columns`, or else we guess."""
    return table_notes(path, read_text(path, NOTE_FILE_MB), columns)


def read_triples(path: Path) -> list[Note]:
    """Onset, offset and MIDI pitch in turn, apart by any white space; or a table of those."""
    text = read_text(path, NOTE_FILE_MB)
    cells = text.replace('"', "").split()
    check_note_count(path, len(cells) // 3)
    are_plain = all(number(cell) is not None or is_rest(cell) for cell in cells)
    if not are_plain and any(len(r.cells) > 2 for r in split_table(path, text, 3 * MAX_NOTES).rows):
        return table_notes(path, text, TRIPLE)
    if len(cells) % 3:
        raise DataError(f"{path} has {len(cells)} values, which make no whole number of notes")
    source = f"{path}, note"
    rows = [TableRow(source, n // 3 + 1, cells[n : n + 3]) for n in range(0, len(cells), 3)]
    return notes_of(path, rows, given_layout(TRIPLE))
