"""From text to named columns: the one path of tables of notes and of pitch curves."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from dtmst.errors import DataError
from dtmst.formats.cells import LATEST_S, TableRow, is_nearly_value, is_value, number, without_hz
from dtmst.formats.titles import PER_SECOND, Column, mentioned_roles, titled_columns
from dtmst.notes import Floats, named_pitch

Needs: TypeAlias = Sequence[Sequence[str]]  # a column of one role from each group

# All are set by hand.
MAX_TITLE_ROWS = 100  # among which the header is sought
LOWEST_HZ, LOWEST_MEDIAN_HZ = 65, 77  # of a voice: C2, and just under E flat 2
LOWEST_MIDI, HIGHEST_MIDI, HIGHEST_HZ = 36, 88, 1400  # C2 and E6
_MISTYPED_TIME = re.compile(r"\w?\d*[.,]\d++(?!\.\d)")  # such as 0.5s, but not a date
IN_SECONDS = "convert them, or give their unit in a title, as in time_ms or onset_ms"


class Table(NamedTuple):
    path: Path
    columns: list[Column]
    rows: list[TableRow]
    place: str = ""  # of the header; empty without one

    def titled(self, titles: Sequence[str]) -> "Table":
        return self._replace(columns=titled_columns(titles), place=self.place or str(self.path))

    def cells(self, position: int) -> list[str]:
        return [row.cell(position) for row in self.rows]

    def numbers(self, *positions: int) -> Floats:
        """An array for each position. A broken row has no say here; it is named when it is read."""
        values = np.array([list(map(number, self.cells(n))) for n in positions], dtype=float)
        return values[:, ~np.isnan(values).any(axis=0)]

    def used_positions(self) -> list[int]:
        """Those that hold something, but for the file's name that Sonic Annotator puts first."""
        used = sorted({n for row in self.rows for n, cell in enumerate(row.cells) if cell})
        has_name = len(used) > 2 and not any(map(is_nearly_value, self.cells(used[0])))
        return used[1:] if has_name else used

    def counts_rows(self, position: int) -> bool:
        """Whether the column numbers the rows, and times follow it."""
        counts, times = self.numbers(position, position + 1)
        is_count = len(counts) > 1 and counts[0] in (0, 1) and (np.diff(counts) == 1).all()
        return bool(is_count and (np.diff(times) >= 0).all())

    def plainest(self, columns: Sequence[Column]) -> list[Column]:
        """The plainest of `columns`, and those that are as plain but hold other values."""
        filled = [each for each in columns if any(map(is_value, self.cells(each.position)))]
        first, *others = sorted(filled or columns, key=lambda each: each.rank, reverse=True)
        rivals = (each for each in others if each.rank == first.rank)
        cells = self.cells(first.position)
        return [first, *(each for each in rivals if self.cells(each.position) != cells)]


def has_roles(columns: Sequence[Column], needs: Needs) -> bool:
    return all(any(column.role in roles for column in columns) for roles in needs)


def seconds(row: TableRow, column: Column) -> float:
    cell = row.cell(column.position)
    if (value := number(cell)) is None:
        raise DataError(f"{row.place}: the {column.role} {cell!r} is not a number")
    if (value := value / PER_SECOND[column.unit]) > LATEST_S:
        raise DataError(
            f"{row.place}: the {column.role} {cell} is past the limit of {LATEST_S // 3600} hours; "
            f"if the times are not in seconds, {IN_SECONDS}"
        )
    return value


def seem_midi(values: Floats) -> bool:
    """Whether pitches that should be in Hz are too low for a voice."""
    limit = LOWEST_MEDIAN_HZ if values.max() <= HIGHEST_MIDI else LOWEST_HZ
    return bool(np.median(values) < limit)


def _under_header(path: Path, header: TableRow, rows: list[TableRow]) -> Table:
    """A row of units may follow the header, and R gives no title to the numbers of the rows."""
    titles = header.cells
    units = [cell for row in rows[:1] for cell in row.cells if cell not in ("", "-")]
    if rows and all(each.unit for each in titled_columns(units)) and not any(map(is_value, units)):
        titles, rows = [f"{title} {rows[0].cell(n)}" for n, title in enumerate(titles)], rows[1:]
    table = Table(path, [], rows, header.place)
    is_short = all(len(row.cells) == len(titles) + 1 and row.cells[-1] for row in rows)
    if is_short and table.counts_rows(0) and (table.numbers(1) % 1).any():
        titles = ["", *titles]
    return table.titled(titles)


def _check_title(row: TableRow, width: int) -> None:
    """Without a header, all above the data is passed over, unless it would matter."""
    filled = [cell for cell in row.cells if cell]
    cells = row.cells if len(row.cells) == width else []
    pitches = (named_pitch(cell) or number(without_hz(cell)) or 0 for cell in cells[1:])
    if _MISTYPED_TIME.match(filled[0]) or any(LOWEST_MIDI <= p <= HIGHEST_HZ for p in pitches):
        raise DataError(f"{row.place}: {' '.join(filled)!r} is neither a title nor a row of data")
    for _, title, _, unit, _ in titled_columns(cells[:3]):  # as under titles in another language
        if unit not in ("", "s", "hz", "f0", "midi"):
            raise DataError(f"{row.place}: {title!r} is in {unit}, but is no known title")


def find_table(
    path: Path, lines: Sequence[TableRow], is_data: Callable[[list[str]], bool], needs: Needs
) -> Table:
    """The data, under its header if it has one. `is_data` gets the filled cells of a row."""

    def starts_data(row: TableRow) -> bool:
        filled = [cell for cell in row.cells if cell]
        are_titles = len(filled) > 1 and filled == list(map(str, range(len(filled))))  # of pandas
        return is_data(filled) and not are_titles

    rows = [row for row in lines if not row.is_comment]
    first = next((n for n, row in enumerate(rows) if starts_data(row)), len(rows))
    above = range(min(first, MAX_TITLE_ROWS))[::-1]
    worded = [n for n in above if all(number(cell) is None for cell in rows[n].cells)]
    headers = [n for n in worded if has_roles(titled_columns(rows[n].cells), needs)]
    for n in headers or [n for n in worded if len(mentioned_roles(rows[n].cells)) > 1]:
        return _under_header(path, rows[n], rows[n + 1 :])
    if first == len(rows):
        return Table(path, [], [])
    width = len(rows[first].cells)
    for n in reversed(above):
        _check_title(rows[n], width)
    comments = [row for row in lines[: lines.index(rows[first])] if row.is_comment]
    for comment in reversed(comments[-MAX_TITLE_ROWS:]):  # NumPy writes its header as one
        text = "\t".join(comment.cells).lstrip("#").strip()
        for cells in (comment.cells, re.split("[,;\t]", text), text.split()):
            if len(cells) == width and has_roles(titled_columns(cells), needs):
                return Table(path, titled_columns(cells), rows[first:], comment.place)
    return Table(path, [], rows[first:])
