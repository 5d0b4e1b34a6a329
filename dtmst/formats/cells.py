"""A text file as rows of cells, and what its titles and numbers mean."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from dtmst.errors import DataError
from dtmst.files import read_text
from dtmst.notes import named_pitch

# A spreadsheet's #DIV/0! is no comment. Audacity starts a label's frequency range with \.
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|\\\s)")
# The first entry that fits counts: "end time" is an offset, and "pitch (Hz)" is in Hz.
_TITLES = {
    "offset": ("offset", "end", "stop"),
    "duration": ("duration", "dur", "length"),
    "onset": ("onset", "start", "begin", "time"),
    "hz": ("hz", "frequency", "freq"),
    "midi": ("midi",),
    "confidence": ("confidence",),
    "velocity": ("velocity",),
    "pitch": ("pitch", "value"),
    "label": ("note", "label"),  # the pitch, if no other column is
}


class Row(NamedTuple):
    place: str  # for an error's message
    cells: list[str]


def number(cell: str) -> float | None:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def words(title: str) -> set[str]:
    return set(re.findall("[a-z]+", re.sub("([a-z])([A-Z])", r"\1 \2", title).lower()))


def column_of(title: str) -> str:
    """What a column with this title holds, or "" if it is nothing that we read."""
    found = words(title)
    return next((column for column, names in _TITLES.items() if found & set(names)), "")


def is_value(cell: str) -> bool:
    return number(cell) is not None or named_pitch(cell) is not None


def is_header(cells: Sequence[str]) -> bool:
    titles = set(map(column_of, cells)) - {""}
    return len(titles) > 1 and not any(number(cell) is not None for cell in cells)


def read_rows(path: Path) -> list[Row]:
    """Split by the separator that makes the most sense; empty rows are left out."""
    lines = ["" if _COMMENT.match(line) else line for line in read_text(path).splitlines()]

    def split(separator: str) -> list[list[str]]:
        rows = (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines
        )
        return [[cell.strip() for cell in row] for row in rows]

    def sense(rows: list[list[str]]) -> tuple[int, int]:
        """Rows that begin as notes do. Only without any does the rest count: it may be lyrics."""
        filled = [[cell for cell in row if cell] for row in rows]
        notes = sum(len(row) > 2 and is_value(row[0]) and is_value(row[1]) for row in filled)
        return notes, 0 if notes else sum(sum(map(is_value, row)) + is_header(row) for row in rows)

    try:
        candidates = [*map(split, ";\t,"), [line.split() for line in lines]]
    except csv.Error as error:
        raise DataError(f"{path} is no table of notes: {error}") from error
    rows = max(candidates, key=sense)
    return [Row(f"{path}, line {n}", row) for n, row in enumerate(rows, start=1) if any(row)]
