"""Pitch curves: MIREX text, and tables like it from data sets and other tools."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from dtmst.errors import DataError, OutputError
from dtmst.formats import cells
from dtmst.formats.cells import CURVE_FILE_MB, MAX_FRAMES, TableRow, number, split_rows
from dtmst.formats.columns import IN_SECONDS, Table, find_table, seconds, seem_midi
from dtmst.formats.titles import TIMES, Column, column_titled
from dtmst.formats.voices import parts_named
from dtmst.music.voices import voice_named
from dtmst.notes import Floats, PitchCurve
from dtmst.text import read_text, words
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
_INFINITE = re.compile("[+-]?inf(inity)?", re.IGNORECASE)
_NEEDS = "a pitch curve needs times in seconds and pitches in Hz"


def _looks_like_frame(filled: Sequence[str]) -> bool:
    """A broken one does too, and so does Sonic Annotator's first, with the recording's name."""
    are_numbers = [number(cell) is not None for cell in filled]
    is_broken = cells.is_nearly_value(filled[0]) and are_numbers[1:] == [True]
    return are_numbers[0] or is_broken or are_numbers[1:] == [True, True]


def _is_voice(title: str) -> bool:
    """Such as `Alto`, `f0_2` or `lead`."""
    marks = set(words(title)) - _ANY_PITCH
    return voice_named(title) is not None or (bool(marks) and all(map(_SINGER.fullmatch, marks)))


def _titled_pitches(table: Table, others: Sequence[Column]) -> list[Column]:
    """Several only if their titles tell voices apart, or are all the same."""
    others = [each for each in others if each.unit or not _LABEL.search(each.title)]
    named = [each for each in others if each.role == "pitch" and each.unit in ("", "f0", "hz")]
    voices = [each for each in others if _is_voice(each.title)]
    if len(voices) > 1 and all(each in voices for each in named):
        return voices
    if len({each.title.rstrip(".0123456789") for each in named}) == 1:
        return named  # pandas numbers a title that comes again
    if not named and (odd := [each.title for each in others if each.unit not in ("", "hz")]):
        raise DataError(f"{table.place}: {_NEEDS}, and this has {odd[0]!r}")
    unknown = [each for each in others if not each.role and each.title.strip()]
    found = table.plainest(named) if named else [each for each in unknown if each.unit] or unknown
    if len(found) != 1:
        raise DataError(
            f"{table.place}: cannot tell which column holds the pitch; "
            "call it hz, or give each voice its name, such as alto"
        )
    return found


def _time_and_pitches(table: Table) -> list[Column]:
    used, columns = table.used_positions(), table.columns
    untitled = [column_titled("", n) for n in used if n >= len(columns)]
    if not columns:
        if len(used) < 2:
            raise DataError(f"{table.path} has only one column, and {_NEEDS}")
        return [column_titled("time", used[0]), *untitled[1:]]
    times = [each for each in columns if each.role in TIMES and each.is_readable]
    if {each.role for each in times} != {"onset"} or len(times := table.plainest(times)) > 1:
        titles = ", ".join(each.title for each in columns)
        raise DataError(f"{table.place}: {_NEEDS}, and this has {titles}")
    pitches = _titled_pitches(table, [each for each in columns if each not in times])
    # Under a single title, the rows of a choir may still hold several pitches.
    return [*times, *pitches, *(untitled if pitches[-1] == columns[-1] else [])]


def _voices(pitches: Sequence[Column]) -> tuple[str, ...]:
    """By their titles if those tell them apart, and else by number."""
    parts = parts_named(each.title for each in pitches if each.title)
    names = tuple(part or title for title, part in parts.items())
    numbered = tuple(f"voice {n + 1}" for n in range(len(pitches)))
    return names if len(names) == len(numbered) else numbered


def _hz(row: TableRow, cell: str) -> float:
    hz = number(cells.without_hz(cell))
    if hz is None:
        if cells.is_missing(cell) or cells.is_rest(cell) or _INFINITE.fullmatch(cell):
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
    if (is_set := cells.flag_of(cell)) is None and not cells.is_missing(cell):
        raise DataError(f"{row.place}: the voicing {cell!r} is neither true nor false")
    return bool(is_set) == (flag.role == "voiced")


def _times(table: Table, column: Column) -> Floats:
    column = column._replace(role="time")
    times = np.array([seconds(row, column) for row in table.rows])
    for n in np.flatnonzero(np.diff(times, prepend=-1e-9) <= 0):
        before = f"{times[n - 1] if n else 0:g} s"
        raise DataError(f"{table.rows[n].place}: the time {times[n]:g} s does not follow {before}")
    step = np.median(np.diff(times)) if len(times) > 1 else 0
    is_sparse = step > LONGEST_FRAME_S or (step == LONGEST_FRAME_S and len(times) > 3)
    if is_sparse and not column.unit:
        raise DataError(f"{table.path}: its times lie {step:g} apart; {IN_SECONDS}")
    return times


def _signed_hz(table: Table, pitches: Sequence[Column]) -> Floats:
    """Negative for a guess. Where no title states the unit, the values must suit Hz."""
    hz = np.array([[_hz(row, row.cell(each.position)) for row in table.rows] for each in pitches])
    flags = (each for each in table.columns if each.role in ("voiced", "unvoiced"))
    if flag := next((each for each in flags if any(table.cells(each.position))), None):
        hz = np.where([_is_voiced(row, flag) for row in table.rows], hz, -np.abs(hz))
    for column, values in zip(pitches, hz, strict=True):
        sung = values[values > 0]
        is_level = not sung.size and values.any() and len(pitches) > 1
        if column.unit != "hz" and (is_level or (sung.size and seem_midi(sung))):
            raise DataError(
                f"{table.path}: column {column.position + 1} is too low for a voice in Hz, as MIDI "
                "numbers and levels are; say what each column holds in a header, such as time,hz"
            )
    return hz.T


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
    lines = split_rows(path, read_text(path, CURVE_FILE_MB), MAX_FRAMES)
    if any(row.cells == ["PitchTier"] for row in lines[:2]):
        del lines[:3]  # Praat's kind of file, its class, and the tier's size
    table = find_table(path, lines, _looks_like_frame, (("onset",), ("pitch", "")))
    if not table.rows:
        raise DataError(f"{path} is no pitch curve: it needs rows of a time and a pitch in Hz")
    if titles and len(table.used_positions()) == len(titles):
        table = table.titled(titles)
    time, *pitches = _time_and_pitches(table)
    if len(pitches) > MAX_VOICES:
        raise DataError(f"{path} has more than the limit of {MAX_VOICES} pitches in a row")
    times, hz = _fill_gaps(path, _times(table, time), _signed_hz(table, pitches))
    if hz.shape[1] < 2:
        return PitchCurve(times, np.abs(hz[:, 0]), hz[:, 0] > 0)
    return PitchCurve(times, np.abs(hz), hz > 0, _voices(pitches))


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
