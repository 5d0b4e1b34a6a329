"""A text file as rows of cells, what a cell can hold, and the limits on what we read."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from dtmst.errors import DataError
from dtmst.notes import named_pitch
from dtmst.text import read_text

# Set by hand, far beyond real use, so that a wrong file is refused before it fills the memory.
NOTE_FILE_MB, CURVE_FILE_MB = 16, 64
MAX_NOTES, MAX_FRAMES = 250_000, 2_000_000
MAX_LINE_CHARACTERS = 100_000
LATEST_S = 12 * 3600  # the longest recording
SAMPLED_LINES, SAMPLED_CHARACTERS = 300, 1000  # from which the separator is chosen

OUR_TITLES = ["onset", "offset", "pitch", "confidence"]
_AS_ASCII = str.maketrans(",\N{FULLWIDTH FULL STOP}\N{MINUS SIGN}", "..-")
_SEPARATORS = (";", "\t", ",", None)  # None is any white space
# A spreadsheet's #DIV/0! is no comment. Audacity starts a label's frequency range with \.
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|\\\s)")
_SPACED_CELL = re.compile(r'"([^"]*)"(?!\S)|(\S*[^\s\d]0?\s+[(\[][^)\]]{1,20}[)\]]|\S+)')
_MISSING = re.compile(r"|\?|-*undefined-*|-?nan|#?n/?a|<na>|none|null", re.IGNORECASE)
_REST = re.compile(
    r"[-_]+|[<\[(]?(r|rests?|sil|silence|silent|sp|ap|pau|pause|br|breath|n|unvoiced|uv)[>\])]?",
    re.IGNORECASE,
)
# A number with a slip or a unit in it, or what a spreadsheet leaves in a number's place.
_NEARLY_NUMBER = re.compile(r"[\WOl]?\d*[.,:]?\d+\S{0,4}|#\S+|\?+|(?i:nan|n/a|-?inf)")


class NotNotesError(DataError):
    """The file is no broken note file, but holds something else, such as lyrics."""


class TableRow(NamedTuple):
    source: str  # such as "a.csv, line"
    number: int
    cells: list[str]

    @property
    def place(self) -> str:
        """For an error's message."""
        return f"{self.source} {self.number}"

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


def check_note_count(path: Path, count: int) -> None:
    if count > MAX_NOTES:
        raise DataError(f"{path} has more than the limit of {MAX_NOTES:,} notes")


def number(cell: str) -> float | None:
    """A finite number, with a decimal point or comma."""
    try:
        value = float(cell.replace(",", ".") if cell.isascii() else cell.translate(_AS_ASCII))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def numbers(rows: Sequence[TableRow], position: int) -> list[float]:
    values = (number(row.cell(position)) for row in rows)
    return [value for value in values if value is not None]


def without_hz(cell: str) -> str:
    return cell[:-2] if cell.lower().endswith("hz") else cell


def is_value(cell: str) -> bool:
    return number(without_hz(cell)) is not None or named_pitch(cell) is not None


def is_nearly_value(cell: str) -> bool:
    return is_value(cell) or (len(cell) < 40 and bool(_NEARLY_NUMBER.fullmatch(cell)))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip()))


def is_rest(cell: str) -> bool:
    return number(without_hz(cell)) in (0, -1) or bool(_REST.fullmatch(cell.strip()))


def is_broken_row(cells: Sequence[str]) -> bool:
    """Whether a row above the data is a row of data with a slip in it, and no title."""
    parts = [part for cell in cells for part in re.split(r"[\s;,]+", cell) if part]
    if not parts:
        return False
    if re.fullmatch(r"\d+\.\d+", parts[0]) and len(cells) > 2:  # it starts with a time
        return True
    count = sum(map(is_nearly_value, parts))
    has_words = any(re.search("[a-z]{3}", part.lower()) and not is_missing(part) for part in parts)
    if count <= len(parts) / 2 or (has_words and not re.search(r"\d\.\d", " ".join(parts))):
        return False
    return count > 1 or not cells[0]  # a lone number may be a year, or a count of the rows


def are_numbered_titles(cells: Sequence[str]) -> bool:
    """As pandas writes them for a table that has none."""
    filled = [cell for cell in cells if cell]
    return len(filled) > 1 and filled == [str(n) for n in range(len(filled))]


def used_positions(rows: Sequence[TableRow]) -> list[int]:
    """The columns that hold something, but for the file's name that Sonic Annotator puts first."""
    used = sorted({n for row in rows for n, cell in enumerate(row.cells) if cell})
    has_name = len(used) > 2 and not any(is_nearly_value(row.cell(used[0])) for row in rows)
    return used[1:] if has_name else used


def counts_rows(rows: Sequence[TableRow], position: int) -> bool:
    return [number(row.cell(position)) for row in rows] in (
        list(range(len(rows))),
        list(range(1, len(rows) + 1)),
    )


def _split(line: str, separator: str | None) -> list[str]:
    if separator is None and not re.search(r'["(\[]', line):
        return line.split()
    if separator is None:  # a unit in brackets stays with its title
        return [quoted or plain for quoted, plain in _SPACED_CELL.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _likeliest_separator(lines: Sequence[str]) -> str | None:
    def sense(separator: str | None) -> tuple[int, int, int]:
        """Rows that begin as notes do. Only without any does the rest count: it may be lyrics."""
        rows = [list(filter(None, _split(line, separator))) for line in lines]
        notes = sum(len(row) > 2 and is_value(row[0]) and is_value(row[1]) for row in rows)
        if notes:
            return notes, 0, 0
        values = sum(is_value(cell) for row in rows for cell in row)
        return 0, values, sum(len(row) > 1 for row in rows)

    return max(_SEPARATORS, key=sense)


class Table(NamedTuple):
    rows: list[TableRow]  # but for empty ones and comments
    comments: list[TableRow]  # the first few, each as one cell

    def commented_titles(self, first: TableRow) -> Iterator[TableRow]:
        """Comments above `first` that have as many cells as it has, as NumPy's headers do."""
        for comment in reversed(self.comments):
            for separator in _SEPARATORS if comment.number < first.number else ():
                cells = _split(comment.cells[0], separator)
                if len(cells) == len(first.cells):
                    yield comment._replace(cells=cells)


def _our_rows(source: str, text: str) -> list[TableRow]:
    """In our own CSV, a text keeps its spaces and may have a line break."""
    reader = csv.reader(io.StringIO(text, newline=""), strict=True)
    return [
        TableRow(source, reader.line_num, cells)
        for cells in reader
        if "".join(cells).strip() and not _COMMENT.match(cells[0])
    ]


def read_cells(path: Path, limit_mb: int, limit_lines: int) -> Table:
    """Split by the separator that makes the most sense."""
    text, source = read_text(path, limit_mb), f"{path}, line"
    if max(text.count("\n"), text.count("\r")) > limit_lines:
        raise DataError(f"{path} has more than the limit of {limit_lines:,} lines")
    if text.startswith(",".join(OUR_TITLES)):
        with suppress(csv.Error):  # an open quotation mark then spoils only its own line
            return Table(_our_rows(source, text), [])

    lines = list(enumerate(re.split("\r\n?|\n", text), start=1))
    if any(len(line) > MAX_LINE_CHARACTERS for _, line in lines):
        raise NotNotesError(
            f"{path} is no table of notes or pitches: a line is longer than the limit of "
            f"{MAX_LINE_CHARACTERS:,} characters"
        )
    comments = [
        TableRow(source, n, [line.strip().lstrip("# ")])
        for n, line in lines[:SAMPLED_LINES]
        if _COMMENT.match(line)
    ]
    lines = [(n, line) for n, line in lines if line.strip() and not _COMMENT.match(line)]
    sample = [line[:SAMPLED_CHARACTERS] for _, line in lines[:SAMPLED_LINES]]
    separator = _likeliest_separator(sample)
    rows = [TableRow(source, n, _split(line, separator)) for n, line in lines]
    return Table([row for row in rows if any(row.cells)], comments)
