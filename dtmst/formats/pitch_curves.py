"""Pitch curves: MIREX text, and tables like it from data sets and other tools."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from dtmst.errors import DataError
from dtmst.formats.cells import Row, column_of, number, read_rows, words
from dtmst.notes import Floats, PitchCurve

PITCH_SUFFIXES = (".f0.txt", ".f0.csv", "ref.txt")
LOWEST_HZ, HIGHEST_HZ = 20.0, 5000.0  # those of mir_eval
LATEST_S = 86_400.0
GAP_FRAMES = 2.5  # times that were rounded can seem two frames apart
SHORTEST_FRAME_S = 0.001
_NO_PITCH = re.compile(r"|-*|-*undefined-*|-?nan|#?n/?a|none|null", re.IGNORECASE)
_NOT_PITCH = {"confidence", "probability", "periodicity", "voiced", "voicing", "level", "label"}


def _looks_like_frame(cells: Sequence[str]) -> bool:
    """A broken frame does too, so that it is refused; a title such as "Take 1 of 3" does not."""
    first, *rest = (cell for cell in cells if cell)
    numbers = [number(cell) is not None for cell in rest]
    is_word = first.isalpha() and not _NO_PITCH.fullmatch(first)
    return number(first) is not None or (not is_word and any(numbers) and all(numbers))


def _titled_columns(above: Sequence[Row], used: Sequence[int]) -> list[int]:
    """The column of the time, then those of the pitches. Empty if no row `above` is a header."""
    headers = [n for n, row in enumerate(above) if "onset" in map(column_of, row.cells)]
    if not headers:
        return []
    place, titles = above[headers[-1]]
    with_units = " ".join(cell for row in above[headers[-1] :] for cell in row.cells)
    if words(with_units) & {"ms", "midi", "cents", "offset", "duration"}:
        raise DataError(f"{place}: a pitch curve needs times in seconds and pitches in Hz")
    kinds = [column_of(title) for title in titles]
    time = kinds.index("onset")
    others = [n for n, title in enumerate(titles) if n != time and title]
    named = [n for n in others if kinds[n] in ("hz", "pitch") or "f" in words(titles[n])]
    pitches = [n for n in named or others if not words(titles[n]) & _NOT_PITCH]
    # Under a single title, the rows of a choir may still hold several pitches.
    return [time, *pitches, *(n for n in used if n >= len(titles))] if pitches else []


def _hz(row: Row, cell: str) -> float:
    if _NO_PITCH.fullmatch(cell):
        return 0.0
    hz = number(cell.lower().removesuffix("hz").replace("\N{MINUS SIGN}", "-"))
    if hz is None:
        raise DataError(f"{row.place}: the pitch {cell!r} is not a number")
    if hz > 0 and not LOWEST_HZ <= hz <= HIGHEST_HZ:
        raise DataError(
            f"{row.place}: {cell} is no pitch from {LOWEST_HZ:g} to {HIGHEST_HZ:g} Hz; "
            "a column that holds something else needs a header"
        )
    return hz if math.isfinite(hz) else 0.0


def _frames(rows: Sequence[Row], columns: Sequence[int]) -> tuple[Floats, Floats]:
    """Times, and signed frequencies in as many columns as the fullest row has."""
    times: list[float] = []
    hz = np.zeros((len(rows), len(columns) - 1))
    for frame, row in enumerate(rows):
        cell, *pitches = (row.cells[n] if n < len(row.cells) else "" for n in columns)
        time = number(cell)
        if time is None or not 0 <= time <= LATEST_S:
            raise DataError(f"{row.place}: {cell!r} is no time in seconds")
        if times and time <= times[-1]:
            raise DataError(f"{row.place}: the time {cell} s does not follow {times[-1]:g} s")
        times.append(time)
        hz[frame] = [_hz(row, pitch) for pitch in pitches]
    return np.array(times), hz


def _fill_gaps(times: Floats, hz: Floats) -> tuple[Floats, Floats]:
    """Some tools leave silent frames out, and mir_eval would draw a line through the gap."""
    if len(times) < 2:
        return times, hz
    step = max(float(np.median(np.diff(times))), SHORTEST_FRAME_S)
    bounds = zip([-step, *times[:-1]], times, strict=True)
    gaps = [
        np.arange(before + step, after - step / 2, step)
        for before, after in bounds
        if after - before > GAP_FRAMES * step
    ]
    filled = np.concatenate([times, *gaps])
    order = np.argsort(filled)
    return filled[order], np.pad(hz, ((0, len(filled) - len(times)), (0, 0)))[order]


def read_pitch_curve(path: Path) -> PitchCurve:
    """A time and its pitches in Hz on each row. With several to a row, `hz` has columns."""
    rows = read_rows(path)
    first = next((n for n, row in enumerate(rows) if _looks_like_frame(row.cells)), None)
    if first is None:
        raise DataError(f"{path} is no pitch curve: it needs rows of a time and a pitch in Hz")
    used = sorted({n for row in rows[first:] for n, cell in enumerate(row.cells) if cell})
    columns = _titled_columns(rows[:first], used) or used
    times, hz = _fill_gaps(*_frames(rows[first:], columns))
    if hz.shape[1] < 2:
        hz = hz.sum(axis=1)
    return PitchCurve(times, np.abs(hz), hz > 0)


def write_f0(curve: PitchCurve, file: BinaryIO) -> None:
    """Time, tab, Hz. Silence is 0, and a guess in an unvoiced frame is negative.

    A choir's line has each sounding pitch instead, and only the time where there is none.
    """
    if curve.hz.ndim == 2:
        frames = zip(curve.times, curve.hz * curve.voiced, strict=True)
        for time, pitches in frames:
            sounding = dict.fromkeys(f"\t{hz:.2f}" for hz in pitches if hz > 0)
            file.write(f"{time:.3f}{''.join(sounding)}\n".encode())
        return
    hz = np.where(curve.voiced | (curve.hz == 0), curve.hz, -curve.hz)
    np.savetxt(file, np.column_stack([curve.times, hz]), fmt=("%.3f", "%.2f"), delimiter="\t")
