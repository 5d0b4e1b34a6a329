"""Where a table's data begins, and which row above it names the columns."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from dtmst.errors import DataError
from dtmst.formats.cells import Table, TableRow, is_value, number, numbers, without_hz
from dtmst.formats.titles import Column, titled_columns, words
from dtmst.notes import named_pitch

MAX_TITLE_ROWS = 100  # among which the header is sought; set by hand
SUNG = (36, 1400)  # from the lowest MIDI number to the highest frequency; set by hand
_EVERYDAY_WORDS = {"from", "to", "on", "off", "t", "name", "text", "key", "part", "voice", "lyrics"}
_MISTYPED_TIME = re.compile(r"\w?\d*[.,]\d++(?!\.\d)")  # such as 0.5s, but not a date


def has_roles(columns: Sequence[Column], needed: Sequence[Sequence[str]]) -> bool:
    return all(any(column.role in roles for column in columns) for roles in needed)


def mentioned_roles(titles: Sequence[str]) -> set[str]:
    """By the first telling word of each, so also for a title such as `onset_a`."""
    telling = ([word for word in words(title) if word not in _EVERYDAY_WORDS] for title in titles)
    roles = ([column.role for column in titled_columns(each) if column.role] for each in telling)
    return {each[0] for each in roles if each}


def rivals(columns: Sequence[Column], rows: Sequence[TableRow]) -> list[Column]:
    """The plainest of `columns`, and those that are as plain but hold other values."""
    best = [each for each in columns if each.rank == max(column.rank for column in columns)]
    return best[:1] + [
        each
        for each in best[1:]
        if any(row.cell(each.position) != row.cell(best[0].position) for row in rows)
    ]


def counts_rows(rows: Sequence[TableRow], position: int) -> bool:
    counts = [number(row.cell(position)) for row in rows]
    return len(rows) > 1 and any(counts == list(range(n, n + len(rows))) for n in (0, 1))


def _whole_header(header: TableRow, rows: list[TableRow]) -> tuple[TableRow, list[TableRow]]:
    """The titles over their own columns, with the units from a row of those; and the other rows."""
    titles = header.cells
    units = [cell for row in rows[:1] for cell in row.cells if cell not in ("", "-")]
    if rows and all(each.unit for each in titled_columns(units)) and not any(map(is_value, units)):
        titles, rows = [f"{title} {rows[0].cell(n)}" for n, title in enumerate(titles)], rows[1:]
    # R gives no title to the numbers of the rows.
    if all(len(row.cells) == len(titles) + 1 and row.cells[-1] for row in rows):
        (times,) = numbers(rows, 1)
        if counts_rows(rows, 0) and (times % 1).any() and (np.diff(times) >= 0).all():
            titles = ["", *titles]
    return header._replace(cells=titles), rows


def _check_title(row: TableRow, width: int) -> None:
    """Without a header, all above the data is passed over, unless it would matter."""
    filled = [cell for cell in row.cells if cell]
    cells = row.cells if len(row.cells) == width else []
    pitches = (named_pitch(cell) or number(without_hz(cell)) or 0 for cell in cells[1:])
    if _MISTYPED_TIME.match(filled[0]) or any(SUNG[0] <= each <= SUNG[1] for each in pitches):
        raise DataError(f"{row.place}: {' '.join(filled)!r} is neither a title nor a row of data")
    for column in titled_columns(cells[:3]):  # as under titles in another language
        if column.unit not in ("", "s", "hz", "f0", "midi"):
            title = cells[column.position]
            raise DataError(f"{row.place}: {title!r} is in {column.unit}, but is no known title")


def split_header(
    table: Table, is_data: Callable[[list[str]], bool], needed: Sequence[Sequence[str]]
) -> tuple[TableRow | None, list[TableRow]]:
    """The header, if any, and the rows below. `is_data` gets the filled cells of a row."""

    def starts_data(row: TableRow) -> bool:
        filled = [cell for cell in row.cells if cell]
        are_titles = len(filled) > 1 and filled == list(map(str, range(len(filled))))  # of pandas
        return is_data(filled) and not are_titles

    rows = table.rows
    first = next((n for n, row in enumerate(rows) if starts_data(row)), len(rows))
    above = range(min(first, MAX_TITLE_ROWS))[::-1]
    worded = [n for n in above if all(number(cell) is None for cell in rows[n].cells)]
    headers = [n for n in worded if has_roles(titled_columns(rows[n].cells), needed)]
    for n in headers or [n for n in worded if len(mentioned_roles(rows[n].cells)) > 1]:
        return _whole_header(rows[n], rows[n + 1 :])
    if first == len(rows):
        return None, []
    width = len(rows[first].cells)
    for n in reversed(above):
        _check_title(rows[n], width)
    comments = [each for each in table.comments if each.number < rows[first].number]
    for comment in reversed(comments[-MAX_TITLE_ROWS:]):  # NumPy writes its header as one
        text = "\t".join(comment.cells).lstrip("#").strip()
        for cells in (comment.cells, re.split("[,;\t]", text), text.split()):
            if len(cells) == width and has_roles(titled_columns(cells), needed):
                return comment._replace(cells=cells), rows[first:]
    return None, rows[first:]
