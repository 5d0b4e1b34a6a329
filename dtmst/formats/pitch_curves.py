"""Pitch curves: MIREX text, and tables like it from data sets and other tools."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from dtmst.errors import DataError, OutputError
from dtmst.formats.cells import (
    CURVE_FILE_MB,
    LATEST_S,
    MAX_FRAMES,
    Table,
    TableRow,
    flag_of,
    is_missing,
    is_nearly_value,
    is_rest,
    number,
    split_table,
    used_positions,
    without_hz,
)
from dtmst.formats.columns import seem_midi
from dtmst.formats.headers import rivals, split_header
from dtmst.formats.titles import PER_SECOND, Column, titled_columns, words
from dtmst.formats.voices import parts_named, voice_named
from dtmst.notes import Floats, PitchCurve
from dtmst.text import read_text
from dtmst.transcription import Transcription

PITCH_SUFFIXES = (".f0.txt", ".f0.csv", "ref.txt")
LOWEST_HZ, HIGHEST_HZ = 20.0, 5000.0  # those of mir_eval
# The rest are set by hand.
MAX_VOICES = 32
GAP_FRAMES = 2.5  # times that were rounded can seem two frames apart
SHORTEST_FRAME_S = 0.001
LONGEST_FRAME_S = 1.0  # frames that are counted, or timed in ms, lie this far apart or further
_ANY_PITCH = {"f", "f0", "hz", "freq", "frequency", "pitch", "voice"}
_SINGER = re.compile(r"\d+|part|singer|lead|backing|harmony|melody")
_LABEL = re.compile("label|note|name|text", re.IGNORECASE)
_NEEDS = "a pitch curve needs times in seconds and pitches in Hz"


class _CurveLayout(NamedTuple):
    time: Column
    pitches: list[Column]
    flag: Column | None = None  # of the voicing
    titles: Sequence[str] = ()

    @property
    def voices(self) -> tuple[str, ...]:
        """By their titles if those tell them apart, and else by number."""
        titles = [
            self.titles[each.position] for each in self.pitches if self.titles[each.position :]
        ]
        names = tuple(part or title for title, part in parts_named(titles).items())
        numbered = tuple(f"voice {n + 1}" for n in range(len(self.pitches)))
        return names if len(names) == len(numbered) else numbered


def _looks_like_frame(cells: Sequence[str]) -> bool:
    """A broken one does too, and so does Sonic Annotator's first, with the recording's name."""
    are_numbers = [number(cell) is not None for cell in cells]
    is_broken = is_nearly_value(cells[0]) and are_numbers[1:] == [True]
    return are_numbers[0] or is_broken or are_numbers[1:] == [True, True]


def _is_voice(title: str) -> bool:
    """Such as `Alto`, `f0_2` or `lead`."""
    marks = set(words(title)) - _ANY_PITCH
    return voice_named(title) is not None or (bool(marks) and all(map(_SINGER.fullmatch, marks)))


def _pitch_columns(
    header: TableRow, others: Sequence[Column], rows: Sequence[TableRow]
) -> list[Column]:
    """Several only if their titles tell voices apart, or are all the same."""
    titles = header.cells
    others = [each for each in others if each.unit or not _LABEL.search(titles[each.position])]
    named = [each for each in others if each.role == "pitch" and each.unit in ("", "f0", "hz")]
    voices = [each for each in others if _is_voice(titles[each.position])]
    if len(voices) > 1 and all(each in voices for each in named):
        return voices
    if len(named) > 1 and len({titles[each.position].rstrip(".0123456789") for each in named}) == 1:
        return named  # pandas numbers a title that comes again
    if not named and (odd := [each for each in others if each.unit not in ("", "hz")]):
        raise DataError(f"{header.place}: {_NEEDS}, and this has {titles[odd[0].position]!r}")
    unknown = [each for each in others if not each.role and titles[each.position].strip()]
    found = rivals(named, rows) or [each for each in unknown if each.unit] or unknown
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
    return _CurveLayout(times[0], pitches, flag, header.cells)


def _find_layout(
    path: Path, table: Table, titles: Sequence[str]
) -> tuple[_CurveLayout, list[TableRow]]:
    """What the columns hold, and the rows that should be frames."""
    if any(row.cells == ["PitchTier"] for row in table.rows[:2]):
        del table.rows[:3]  # Praat's kind of file, its class, and the tier's size
    header, frames = split_header(table, _looks_like_frame, (("onset",), ("pitch", "")))
    if not frames:
        raise DataError(f"{path} is no pitch curve: it needs rows of a time and a pitch in Hz")
    if len(used_positions(frames)) == len(titles):
        header = frames[0]._replace(cells=list(titles))
    if header:
        return _titled_layout(header, frames), frames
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


def _is_voiced(row: TableRow, flag: Column) -> bool:
    cell = row.cell(flag.position)
    if (is_set := flag_of(cell)) is None and not is_missing(cell):
        raise DataError(f"{row.place}: the voicing {cell!r} is neither true nor false")
    return bool(is_set) == (flag.role == "voiced")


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
        sung = values[values > 0]
        is_level = not sung.size and values.any() and len(layout.pitches) > 1
        if column.unit != "hz" and (is_level or (sung.size and seem_midi(sung))):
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


def read_pitch_curve(path: Path, titles: Sequence[str] = ()) -> PitchCurve:
    """A time and its pitches in Hz on each row. With several to a row, `hz` has columns.

    `titles` are those of the columns, if the file has just that many.
    """
    table = split_table(path, read_text(path, CURVE_FILE_MB), MAX_FRAMES)
    layout, rows = _find_layout(path, table, titles)
    if len(layout.pitches) > MAX_VOICES:
        raise DataError(f"{path} has more than the limit of {MAX_VOICES} pitches in a row")
    times = _times(rows, layout.time)
    hz: Floats = np.zeros((len(rows), len(layout.pitches)))  # negative where it is a guess
    for frame, row in enumerate(rows):
        pitches = [_hz(row, row.cell(column.position)) for column in layout.pitches]
        hz[frame] = pitches if not layout.flag or _is_voiced(row, layout.flag) else -np.abs(pitches)
    _check_units(path, times, hz, layout)
    times, hz = _fill_gaps(path, times, hz)
    if hz.shape[1] < 2:
        return PitchCurve(times, np.abs(hz[:, 0]), hz[:, 0] > 0)
    return PitchCurve(times, np.abs(hz), hz > 0, layout.voices)


def write_f0(take: Transcription, file: BinaryIO) -> None:
    """Time, tab, Hz. Silence is 0, and a guess in an unvoiced frame is negative.

    A choir's line has each sounding pitch instead, and only the time where there is none.
    """
    curve = take.pitch_curve
    if take.notes and not len(curve.times):
        raise OutputError("there is no pitch curve: of the note files, only our JSON holds one")
    if curve.hz.ndim == 2:
        frames = zip(curve.times, curve.hz * curve.voiced, strict=True)
        for time, pitches in frames:
            sounding = dict.fromkeys(f"\t{hz:.2f}" for hz in pitches if hz > 0)
            file.write(f"{time:.3f}{''.join(sounding)}\n".encode())
        return
    hz = np.where(curve.voiced | (curve.hz == 0), curve.hz, -curve.hz)
    np.savetxt(file, np.column_stack([curve.times, hz]), fmt=("%.3f", "%.2f"), delimiter="\t")
