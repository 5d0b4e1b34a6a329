"""A text file as rows of cells, what a cell can hold, and the limits on what we read."""

import csv
import io
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import NamedTuple

from dtmst.errors import DataError
from dtmst.notes import named_pitch

# Set by hand, far beyond real use, so that a wrong file is refused before it fills the memory.
NOTE_FILE_MB, CURVE_FILE_MB = 16, 64
MAX_NOTES, MAX_FRAMES = 250_000, 2_000_000
MAX_LINE_CHARACTERS = 100_000
LATEST_S = 12 * 3600  # the longest recording
SAMPLED_LINES, SAMPLED_CHARACTERS = 300, 1000  # from which the separator is chosen

OUR_TITLES = ["onset", "offset", "pitch", "confidence", "velocity"]
_AS_ASCII = str.maketrans(",\N{FULLWIDTH FULL STOP}\N{MINUS SIGN}", "..-")
# A spreadsheet's #DIV/0! is no comment. Audacity starts a label's frequency range with \.
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|\\$)")
_MISSING = re.compile(r"|\?|-*undefined-*|-?nan|#?n/?a|<na>|none|null", re.IGNORECASE)
_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "v", "voiced"), True)
_FLAGS |= dict.fromkeys(("false", "f", "no", "n", "u", "uv", "unvoiced"), False)
_REST = re.compile(
    r"[-_]+|[<\[(]?(r|rests?|sil|silence|silent|sp|ap|pau|pause|br|breath|n|unvoiced|uv)[>\])]?",
    re.IGNORECASE,
)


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

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(self.cells[0]))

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


def without_hz(cell: str) -> str:
    return cell[:-2] if cell.lower().endswith("hz") else cell


def is_value(cell: str) -> bool:
    return number(without_hz(cell)) is not None or named_pitch(cell) is not None


def is_nearly_value(cell: str) -> bool:
    """Also a number with a slip in it, or what a spreadsheet leaves in a number's place."""
    return is_value(cell) or bool(re.match(r"\W?\d|[#?]|(nan|n/a|-?inf)$", cell, re.IGNORECASE))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip()))


def is_rest(cell: str) -> bool:
    return number(without_hz(cell)) in (0, -1) or bool(_REST.fullmatch(cell.strip()))


def flag_of(cell: str) -> bool | None:
    """A number from 0.5 up sets a flag, and so do `true` and `yes`."""
    value = number(cell)
    return _FLAGS.get(cell.strip().lower()) if value is None else value >= 0.5


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":  # stands for any white space; a unit in brackets stays with its title
        line = re.sub(r"(?<=[^\d\s])(0?) (?=[(\[])", r"\1", " ".join(line.split()))
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _likeliest_separator(lines: Sequence[str]) -> str:
    filled = (line for line in lines if line.strip() and not _COMMENT.match(line))
    sample = [line[:SAMPLED_CHARACTERS] for line in islice(filled, SAMPLED_LINES)]

    def sense(separator: str) -> tuple[int, int]:
        """Rows with two values side by side. Words count only without any: they may be lyrics."""
        rows = [list(filter(None, _split(line, separator))) for line in sample]
        paired = sum((True, True) in pairwise(map(is_value, row)) for row in rows)
        return paired, 0 if paired else sum(len(row) > 1 for row in rows)

    return max(";\t,| ", key=sense)


def _records(lines: Sequence[str], separator: str, is_ours: bool) -> list[tuple[int, list[str]]]:
    """A quoted cell may span lines, but a lyric's stray quotation mark must swallow no row."""
    if separator != " ":
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=not is_ours, strict=True)
        with suppress(csv.Error):
            records = [(reader.line_num, cells) for cells in reader]
            ends = chain([0], (end for end, _ in records))
            inside = (line for before, end in pairwise(ends) for line in lines[before + 1 : end])
            if is_ours or not any(re.search(rf"\d *[{separator}]", line) for line in inside):
                return records
    return [(n, _split(line, separator)) for n, line in enumerate(lines, start=1)]


def split_rows(path: Path, text: str, limit_lines: int, separator: str = "") -> list[TableRow]:
    """All but empty ones, by `separator` or the likeliest. Only our own CSV keeps spaces."""
    if max(text.count("\n"), text.count("\r")) > limit_lines:
        raise DataError(f"{path} has more than the limit of {limit_lines:,} lines")
    lines = io.StringIO(text, newline="").readlines()
    if any(len(line) > MAX_LINE_CHARACTERS for line in lines):
        raise NotNotesError(
            f"{path} is no table of notes or pitches: a line is longer than the limit of "
            f"{MAX_LINE_CHARACTERS:,} characters"
        )
    is_ours = text.startswith(",".join(OUR_TITLES))
    separator = separator or ("," if is_ours else _likeliest_separator(lines))
    source = f"{path}, line"
    return [
        TableRow(source, n, cells if is_ours else stripped)
        for n, cells in _records(lines, separator, is_ours)
        if any(stripped := [cell.strip() for cell in cells])
    ]
