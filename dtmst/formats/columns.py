"""Which column of a table holds what, where the table does not say so itself."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dtmst.errors import DataError, UsageError
from dtmst.formats.cells import Row, column_of, number
from dtmst.notes import named_pitch

LOWEST_HZ = 65  # that anyone sings
LOWEST_MEDIAN_HZ = 77
HIGHEST_MIDI = 88


def is_complete(columns: Sequence[str]) -> bool:
    needed = ({"onset"}, {"offset", "duration"}, {"pitch", "midi", "hz"})
    return all(options & set(columns) for options in needed)


def parse_columns(names: Sequence[str]) -> list[str]:
    """A user's list. Any other name, such as `-`, passes a column over."""
    columns = [column_of(name) for name in names]
    if not is_complete(columns):
        raise UsageError(
            f"the columns {','.join(names)} must name onset, offset or duration, and midi or hz"
        )
    return [{"pitch": "midi", "label": ""}.get(column, column) for column in columns]


def _undecided(path: Path, doubt: str, example: str) -> DataError:
    return DataError(
        f"{path}: cannot tell whether {doubt}; say which in a header row or with an option, such "
        f"as --columns {example} (--estimate-columns for estimates)"
    )


def _numbers(rows: Sequence[Row], index: int) -> list[float]:
    values = (number(row.cells[index]) for row in rows if index < len(row.cells))
    return [value for value in values if value is not None and np.isfinite(value)]


def pitch_unit(path: Path, rows: Sequence[Row], columns: Sequence[str], titled: bool) -> str:
    """`midi` or `hz`, for the `pitch` column. Low voices in Hz look like high ones in MIDI."""
    values = _numbers(rows, columns.index("pitch"))
    if not values or np.median(values) < LOWEST_MEDIAN_HZ:
        return "midi"
    if max(values) > 127:
        return "hz"
    singable = max(values) <= HIGHEST_MIDI
    if min(values) < LOWEST_HZ or (singable and (titled or all(v % 1 == 0 for v in values))):
        return "midi"
    example = ",".join("hz" if column == "pitch" else column or "-" for column in columns)
    raise _undecided(path, "its pitches are Hz or MIDI numbers", example)


def guess_columns(path: Path, rows: Sequence[Row]) -> list[str]:
    """Onset first; then offset or duration, and pitch, in either order."""
    used = sorted({index for row in rows for index, cell in enumerate(row.cells) if cell})
    first, second, third = [*used, used[-1] + 1, used[-1] + 2][:3]
    in_second, in_third = _numbers(rows, second), _numbers(rows, third)
    pitch_first = named_pitch([*rows[0].cells, *[""] * second][second]) is not None or bool(
        in_second and in_third and np.median(in_third) < 12 <= np.median(in_second)
    )  # as Tony and Sonic Visualiser have it
    pitch, end = (second, third) if pitch_first else (third, second)
    columns = [""] * (third + 1)
    columns[first], columns[end], columns[pitch] = "onset", "offset", "pitch"

    # A broken row has no say here; it is named when it is read.
    rows = [row for row in rows if _numbers([row], first) and _numbers([row], end)]
    onsets, ends = np.array(_numbers(rows, first)), np.array(_numbers(rows, end))
    if rows:
        order = onsets.argsort()
        in_turn = (onsets + ends)[order][:-1] <= onsets[order][1:] + 0.03
        may_be_duration = bool((ends > 0).all()) and in_turn.sum() >= 0.8 * len(in_turn)
        may_be_offset = bool((ends > onsets).all())
        is_label = not in_third  # Audacity's have a start and an end
        if may_be_duration and (pitch_first or not may_be_offset):
            columns[end] = "duration"
        elif may_be_duration and onsets.any() and not is_label:
            raise _undecided(path, "it holds offsets or durations", "onset,offset,midi")
    return columns
