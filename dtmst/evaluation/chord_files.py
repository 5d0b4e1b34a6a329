"""Files of chords, with a start, an end and a label in each row, as Isophonics and MIREX have."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from dtmst.errors import DataError, UsageError
from dtmst.formats.cells import MAX_NOTES, NOTE_FILE_MB, TableRow, number, split_rows
from dtmst.formats.columns import IN_SECONDS, Table, find_table, seconds
from dtmst.formats.titles import Column, column_titled
from dtmst.music.chord_names import chord_label
from dtmst.music.harte import NO_CHORD
from dtmst.music.score import Chord
from dtmst.text import read_text, words

# Keys, sections and phonemes are kept in files named .lab too.
CHORD_SUFFIX, PLAIN_SUFFIX = ".chords.lab", ".lab"
SLACK_S = 0.1  # by which rounded times may miss each other; set by hand
_NEEDS = [["onset"], ["offset", "duration"]]
_ROW = "a start, an end and a chord"


def _table(path: Path) -> Table:
    def is_data(cells: list[str]) -> bool:
        times = sum(number(cell) is not None for cell in cells)
        return times > 1 or (times == 1 and bool(_label(cells[-1])))  # the other time is broken

    return find_table(
        path, split_rows(path, read_text(path, NOTE_FILE_MB), MAX_NOTES), is_data, _NEEDS
    )


def _label(cell: str) -> str | None:
    """Some tools write as players do, and mir_eval knows more of Harte's syntax than we use."""
    with suppress(UsageError):
        return chord_label(cell)
    from mir_eval.chord import CHORD_RE

    return cell if CHORD_RE.match(cell) else None


def _layout(table: Table) -> Sequence[Column]:
    """The columns of the start, of the end or the length, and of the label."""
    if not table.columns:
        used = table.used_positions()
        used = used[1:] if len(used) > 3 and table.counts_rows(used[0]) else used
        layout = [*map(column_titled, ("start", "end", "chord"), used)]
    else:
        times = ([each for each in table.columns if each.role in roles] for roles in _NEEDS)
        layout = [
            max(each, key=lambda column: (column.role != "duration", column.rank))
            for each in times
            if each
        ]
        texts = [
            each
            for each in table.columns
            if any(map(str.isalpha, "".join(table.cells(each.position))))
        ]
        layout += sorted(texts, key=lambda each: not {"chord", "label"} & {*words(each.title)})[:1]
    if len(layout) < 3:
        raise DataError(f"{table.path} is no file of chords: each row needs {_ROW}")
    for column in layout[:2]:
        if not column.is_readable:
            raise DataError(f"{table.place}: {column.title!r} is in {column.unit}: {IN_SECONDS}")
    return layout


def _chord(row: TableRow, start: Column, end: Column, text: Column) -> Chord:
    onset, cell = seconds(row, start), row.cell(text.position)
    offset = seconds(row, end) + onset * (end.role == "duration")
    if onset < -SLACK_S or offset < onset:
        raise DataError(f"{row.place}: a chord cannot last from {onset:g} to {offset:g} s")
    if not (label := _label(cell)):
        raise DataError(f"{row.place}: {cell[:40]!r} is no chord such as G, A:min7, C/3 or N")
    return Chord(max(onset, 0), offset, label)


def read_chords(path: Path) -> list[Chord]:
    """In order of time, with labels that mir_eval takes."""
    table = _table(path)
    layout = _layout(table) if table.rows else ()
    for row in () if table.columns else table.rows:  # a label with a space in it was cut there
        if (rest := row.cell(layout[2].position + 1)) and number(rest) is None:
            raise DataError(f"{row.place} has more than {_ROW}: {rest[:40]!r}")
    found = sorted((_chord(row, *layout), row) for row in table.rows)
    for (before, _), (chord, row) in pairwise(found):
        if chord.onset < before.offset - SLACK_S:
            raise DataError(f"{row.place}: this chord starts before {before.label} has ended")
    return [chord for chord, _ in found if chord.offset > chord.onset]


def holds_chords(path: Path) -> bool:
    """Whether most rows have a chord, as opposed to a key, a section or a phoneme."""
    if path.name.lower().endswith(CHORD_SUFFIX):
        return True
    try:
        table = _table(path)
        cells = table.cells(_layout(table)[2].position)
    except DataError:
        return False
    named = [cell for cell in cells if cell != NO_CHORD]
    return sum(cell[:1].isupper() and bool(_label(cell)) for cell in named) >= len(named) / 2
