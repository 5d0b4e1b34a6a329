"""Pitch curves: MIREX text, and tables like it from data sets and other tools."""

import re
from collections.abc import Sequence
from itertools import dropwhile
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from dtmst.errors import DataError
from dtmst.formats.cells import (
    CURVE_FILE_MB,
    LATEST_S,
    MAX_FRAMES,
    Table,
    TableRow,
    are_numbered_titles,
    is_broken_row,
    is_missing,
    is_nearly_value,
    is_rest,
    is_value,
    number,
    read_cells,
    used_positions,
    without_hz,
)
from dtmst.formats.columns import seem_midi
from dtmst.formats.document import Document
from dtmst.formats.titles import (
    PER_SECOND,
    Column,
    is_voiced,
    mentions,
    rivals,
    titled_columns,
    unit_in,
    voice_named,
    whole_header,
    words,
)
from dtmst.notes import Floats, PitchCurve

PITCH_SUFFIXES = (".f0.txt", ".f0.csv", "ref.txt")
LOWEST_HZ, HIGHEST_HZ = 20.0, 5000.0  # those of mir_eval
# The rest are set by hand.
MAX_VOICES = 32
GAP_FRAMES = 2.5  # times that were rounded can seem two frames apart
SHORTEST_FRAME_S = 0.001
LONGEST_FRAME_S = 1.0  # frames that are counted, or timed in ms, lie this far apart or further
_ANY_PITCH = {"f", "f0", "hz", "freq", "frequency", "pitch", "voice"}
_SINGER = re.compile(r"\d+|part|singer|lead|backing|harmony|melody")
_NEEDS = "a pitch curve needs times in seconds and pitches in Hz"


class _CurveLayout(NamedTuple):
    time: Column
    pitches: list[Column]
    flag: Column | None = None  # of the voicing


def _looks_like_frame(cells: Sequence[str]) -> bool:
    """A broken frame does too, so that it is refused; a title such as "Take 1 of 3" does not."""
    first, *rest = (cell for cell in cells if cell)
    if are_numbered_titles(cells):
        return False
    numbers = [number(cell) is not None for cell in rest]
    is_word = first.isalpha() and not is_missing(first) and not is_nearly_value(first)
    is_broken = is_broken_row(cells) or (not is_word and any(numbers) and all(numbers))
    return number(first) is not None or is_broken


def _is_header(cells: Sequence[str]) -> bool:
    roles = {column.role for column in titled_columns(cells)}
    has_time = "onset" in roles or any("onset" in mentions(cell) for cell in cells)
    return len(cells) > 1 and has_time


def _is_voice(title: str) -> bool:
    """Such as `Alto`, `f0_2` or `lead`."""
    marks = set(words(title)) - _ANY_PITCH
    return voice_named(title) is not None or (bool(marks) and all(map(_SINGER.fullmatch, marks)))


def _pitch_columns(
    header: TableRow, others: Sequence[Column], rows: Sequence[TableRow]
) -> list[Column]:
    """Several only if their titles tell voices apart, or are all the same."""
    titles = header.cells
    pitches = [
        each
        for each in others
        if each.role == "pitch" and "label" not in mentions(titles[each.position])
    ]
    named = [each for each in pitches if each.unit in ("", "f0", "hz")]
    voices = [each for each in others if _is_voice(titles[each.position])]
    if len(voices) > 1 and all(each in voices for each in named):
        return voices
    if named:
        best = titles[max(named, key=lambda each: each.rank).position]
        # A title may come again with a number, as pandas makes it: pitch, pitch.1, pitch.2
        numbered = re.compile(rf"{re.escape(best)}[._ ]?\d*")
        again = [each for each in named if numbered.fullmatch(titles[each.position])]
        found = rivals(named, rows)
        if len(again) > 1:
            return again
    elif odd := [each for each in others if each in pitches or each.unit]:
        found = [each for each in odd if each.unit == "hz"]
        if not found:
            raise DataError(f"{header.place}: {_NEEDS}, and this has {titles[odd[0].position]!r}")
    else:
        found = [each for each in others if not each.role and titles[each.position]]
    if len(found) != 1:
        raise DataError(
            f"{header.place}: cannot tell which column holds the pitch; "
            "call it hz, or give each voice its name, such as alto"
        )
    return found


def _titled_layout(header: TableRow, rows: Sequence[TableRow]) -> _CurveLayout:
    columns = titled_columns(header.cells)
    times = rivals([each for each in columns if each.role == "onset" and each.is_readable], rows)
    has_ends = any(each.role in ("offset", "duration") and each.is_readable for each in columns)
    if len(times) != 1 or has_ends:
        raise DataError(f"{header.place}: {_NEEDS}, and this has {', '.join(header.cells)}")
    pitches = _pitch_columns(header, [each for each in columns if each != times[0]], rows)
    # Under a single title, the rows of a choir may still hold several pitches.
    if pitches[-1].position == len(columns) - 1:
        pitches += [Column(n, "pitch") for n in used_positions(rows) if n >= len(columns)]
    flags = [each for each in columns if each.role in ("voiced", "unvoiced")]
    flag = next((each for each in flags if any(row.cell(each.position) for row in rows)), None)
    return _CurveLayout(times[0], pitches, flag)


def _find_layout(path: Path, table: Table) -> tuple[_CurveLayout, list[TableRow]]:
    """What the columns hold, and the rows that should be frames."""
    rows = table.rows
    first = next((n for n, row in enumerate(rows) if _looks_like_frame(row.cells)), len(rows))
    if any(row.cells == ["PitchTier"] for row in rows[:first]):
        first += 1  # in Praat's spreadsheet file, the first numbers give the tier's size
    if not (frames := rows[first:]):
        raise DataError(f"{path} is no pitch curve: it needs rows of a time and a pitch in Hz")
    for n in reversed(range(first)):
        if _is_header(rows[n].cells):
            header, below = whole_header(rows[n], rows[n + 1 :])
            frames = list(dropwhile(lambda row: not any(map(is_value, row.cells)), below)) or frames
            return _titled_layout(header, frames), frames
    if first and len(rows[first - 1].cells) == len(frames[0].cells):  # titles in another language
        odd = {*map(unit_in, rows[first - 1].cells)} & {"ms", "midi", "semitones", "cents"}
        if odd:
            raise DataError(f"{rows[first - 1].place}: {_NEEDS}, and not in {min(odd)}")
    for comment in table.commented_titles(frames[0]):
        roles = {column.role for column in titled_columns(comment.cells)}
        if "onset" in roles and ("pitch" in roles or any(map(_is_voice, comment.cells))):
            return _titled_layout(comment, frames), frames
    time, *pitches = used_positions(frames)
    if not pitches:
        raise DataError(f"{path} has only one column, and {_NEEDS}")
    return _CurveLayout(Column(time, "onset"), [Column(n, "pitch") for n in pitches]), frames


def _hz(row: TableRow, cell: str) -> float:
    hz = number(without_hz(cell))
    if hz is None:
        if is_missing(cell) or is_rest(cell) or cell.lower().lstrip("+-") in ("inf", "infinity"):
            return 0.0
        raise DataError(f"{row.place}: the pitch {cell!r} is not a number")
    if hz > 0 and not LOWEST_HZ <= hz <= HIGHEST_HZ:
        raise DataError(
            f"{row.place}: {cell} is no pitch from {LOWEST_HZ:g} to {HIGHEST_HZ:g} Hz; "
            "a column that holds something else needs a header"
        )
    return hz


def _times(rows: Sequence[TableRow], column: Column) -> Floats:
    times: list[float] = []
    for row in rows:
        cell = row.cell(column.position)
        value = number(cell)
        if value is None or value < 0:
            raise DataError(f"{row.place}: {cell!r} is no time in seconds")
        time = value / PER_SECOND[column.unit]
        if time > LATEST_S:
            raise DataError(
                f"{row.place}: the time {cell} is past the limit of {LATEST_S // 3600} hours; "
                "a time that is not in seconds needs its unit in a header, as in time_ms,hz"
            )
        if times and time <= times[-1]:
            raise DataError(f"{row.place}: the time {cell} s does not follow {times[-1]:g} s")
        times.append(time)
    return np.array(times)


def _check_units(path: Path, times: Floats, hz: Floats, layout: _CurveLayout) -> None:
    """Where no title states a unit, the values must suit seconds and Hz."""
    step = np.median(np.diff(times)) if len(times) > 1 else 0
    is_sparse = step > LONGEST_FRAME_S or (step == LONGEST_FRAME_S and len(times) > 3)
    if is_sparse and not layout.time.unit:
        raise DataError(
            f"{path}: its frames lie {step:g} apart, so the times are not in seconds; "
            "convert them, or give their unit in a header, as in time_ms,hz"
        )
    for column, values in zip(layout.pitches, hz.T, strict=True):
        sung = values[values > 0].tolist()
        is_level = not sung and values.any() and len(layout.pitches) > 1
        if column.unit != "hz" and (is_level or (sung and seem_midi(sung))):
            raise DataError(
                f"{path}: column {column.position + 1} is too low for a voice in Hz, as MIDI "
                "numbers and levels are; say what each column holds in a header, such as time,hz"
            )


def _fill_gaps(path: Path, times: Floats, hz: Floats) -> tuple[Floats, Floats]:
    """Some tools leave silent frames out, and mir_eval would draw a line through the gap."""
    if len(times) < 2:
        return times, hz
    step = max(float(np.median(np.diff(times))), SHORTEST_FRAME_S)
    if times[-1] / step > MAX_FRAMES:
        raise DataError(
            f"{path}: frames of {step:g} s up to {times[-1]:g} s are more than the limit of "
            f"{MAX_FRAMES:,}"
        )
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
    layout, rows = _find_layout(path, read_cells(path, CURVE_FILE_MB, MAX_FRAMES))
    if len(layout.pitches) > MAX_VOICES:
        raise DataError(f"{path} has more than the limit of {MAX_VOICES} pitches in a row")
    times = _times(rows, layout.time)
    hz: Floats = np.zeros((len(rows), len(layout.pitches)))  # negative where it is a guess
    for frame, row in enumerate(rows):
        pitches = [_hz(row, row.cell(column.position)) for column in layout.pitches]
        hz[frame] = pitches if not layout.flag or is_voiced(row, layout.flag) else -np.abs(pitches)
    _check_units(path, times, hz, layout)
    times, hz = _fill_gaps(path, times, hz)
    if hz.shape[1] < 2:
        hz = hz.sum(axis=1)
    return PitchCurve(times, np.abs(hz), hz > 0)


def write_f0(document: Document, file: BinaryIO) -> None:
    """Time, tab, Hz. Silence is 0, and a guess in an unvoiced frame is negative.

    A choir's line has each sounding pitch instead, and only the time where there is none.
    """
    curve = document.curve
    if curve.hz.ndim == 2:
        frames = zip(curve.times, curve.hz * curve.voiced, strict=True)
        for time, pitches in frames:
            sounding = dict.fromkeys(f"\t{hz:.2f}" for hz in pitches if hz > 0)
            file.write(f"{time:.3f}{''.join(sounding)}\n".encode())
        return
    hz = np.where(curve.voiced | (curve.hz == 0), curve.hz, -curve.hz)
    np.savetxt(file, np.column_stack([curve.times, hz]), fmt=("%.3f", "%.2f"), delimiter="\t")
