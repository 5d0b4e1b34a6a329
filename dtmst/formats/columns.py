"""Which column of a table of notes holds what: by its header, by the user's word, or by values."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import TypeAlias

import numpy as np

from dtmst.errors import DataError, UsageError
from dtmst.formats.cells import (
    OUR_TITLES,
    NotNotesError,
    Table,
    TableRow,
    are_numbered_titles,
    counts_rows,
    is_broken_row,
    is_rest,
    is_value,
    number,
    numbers,
    used_positions,
)
from dtmst.formats.titles import (
    COUNTED_UNITS,
    TIMES,
    Column,
    mentions,
    rivals,
    titled_columns,
    unit_in,
    whole_header,
    words,
)
from dtmst.notes import VOICES, named_pitch

Layout: TypeAlias = dict[str, Column]  # by role

# Set by hand, from the range of the voice.
LOWEST_HZ = 65  # C2
LOWEST_MEDIAN_HZ = 77  # just under E flat 2
LOWEST_MIDI, HIGHEST_MIDI = 36, 88  # C2 and E6
# Also by hand: in a melody, this share of the notes end before the next one, or just after.
IN_TURN_SHARE, OVERLAP_S = 0.8, 0.03
_NEEDED = (("onset",), ("offset", "duration"), ("pitch",))
_LIKELY_MIDI = "likely midi"  # the unit under a plain title such as "pitch"


def _is_complete(columns: Sequence[Column]) -> bool:
    return all(any(column.role in roles for column in columns) for roles in _NEEDED)


def _undecided(place: object, doubt: str, example: str) -> DataError:
    return DataError(
        f"{place}: cannot tell whether {doubt}; say which in a header row or with an option, such "
        f"as --columns {example} (--estimate-columns for estimates)"
    )


def _example(layout: Layout, pitch: str) -> str:
    """`layout` as the value of `--columns`."""
    names = {layout[role].position: role for role in TIMES if role in layout}
    names[layout["pitch"].position] = pitch
    return ",".join(names.get(position, "-") for position in range(max(names) + 1))


def given_layout(names: Sequence[str]) -> Layout:
    """A user's list. Any other name, such as `-`, passes a column over."""
    columns = [column for column in titled_columns(names) if column.is_readable]
    if not _is_complete(columns):
        raise UsageError(
            f"the columns {','.join(names)} must name onset, offset or duration, and midi or hz; "
            "a time may have a unit, as in onset_ms"
        )
    layout: Layout = {}
    for column in sorted(columns, key=lambda column: column.rank, reverse=True):
        layout.setdefault(column.role, column)
    unit = "hz" if layout["pitch"].unit in ("hz", "f0") else "midi"
    return layout | {"pitch": layout["pitch"]._replace(unit=unit)}


def seem_midi(values: Sequence[float]) -> bool:
    """Whether pitches that should be in Hz are too low for a voice."""
    middle = np.median(values)
    return bool(middle < LOWEST_HZ or (middle < LOWEST_MEDIAN_HZ and max(values) <= HIGHEST_MIDI))


def pitch_unit(
    path: Path, rows: Sequence[TableRow], layout: Layout, given: Sequence[str] | None
) -> str:
    """`midi` or `hz`. Low voices in Hz look like high ones in MIDI."""
    unit = layout["pitch"].unit
    if unit in ("hz", "midi"):
        return unit
    values = numbers(rows, layout["pitch"].position)
    if unit == "f0" and not (values and seem_midi(values)):
        return "hz"
    if given:
        return given_layout(given)["pitch"].unit
    if not values:
        return "midi"
    if unit == "semitones":
        if LOWEST_MIDI <= np.median(values) <= HIGHEST_MIDI:
            return "midi"
        raise DataError(f"{path}: its semitones are no MIDI numbers; give the pitches in Hz")
    if unit != "f0":
        if np.median(values) < LOWEST_MEDIAN_HZ:
            return "midi"
        if max(values) > 127:
            return "hz"
        is_likely = unit == _LIKELY_MIDI or all(value % 1 == 0 for value in values)
        if min(values) < LOWEST_HZ or (is_likely and max(values) <= HIGHEST_MIDI):
            return "midi"
    raise _undecided(path, "its pitches are Hz or MIDI numbers", _example(layout, "hz"))


def _plainest(
    header: TableRow, columns: Sequence[Column], roles: Sequence[str], rows: Sequence[TableRow]
) -> list[Column]:
    """Those of `columns` that are the plainest for one of `roles`."""
    fitting = [column for column in columns if column.role in roles]
    if not fitting:
        kinds = {kind for title in header.cells for kind in mentions(title)}
        is_related = kinds & {"offset", "duration"} and kinds & {"pitch", "hz", "label"}
        raise (DataError if is_related else NotNotesError)(
            f"{header.place}: the header must name onset, offset or duration, and "
            "midi or hz; or name them with --columns"
        )
    readable = [column for column in fitting if column.is_readable]
    if not readable:
        wanted = "a MIDI number, a name or Hz" if "pitch" in roles else "in seconds or ms"
        title, unit = header.cells[fitting[0].position], fitting[0].unit
        raise DataError(f"{header.place}: {title!r} is in {unit}, and must be {wanted}")
    filled = [each for each in readable if any(is_value(row.cell(each.position)) for row in rows)]
    return rivals(filled or readable, rows)


def _without_false_offsets(columns: list[Column], rows: Sequence[TableRow]) -> list[Column]:
    """Beside durations that make a melody, an `offset` that makes none is some other offset."""
    found = {each.role: each.position for each in columns if each.unit in ("", "s")}
    if not found.keys() >= set(TIMES):
        return columns
    onsets, lengths = _pairs(rows, found["onset"], found["duration"])
    starts, ends = _pairs(rows, found["onset"], found["offset"])
    are_ends = bool(np.greater(ends, starts).any()) and _are_in_turn(starts, ends)
    if are_ends or not lengths or not _are_in_turn(onsets, np.add(onsets, lengths).tolist()):
        return columns
    return [each for each in columns if each.position != found["offset"]]


def titled_layout(header: TableRow, rows: Sequence[TableRow]) -> Layout:
    columns = _without_false_offsets(titled_columns(header.cells), rows)
    choices = [_plainest(header, columns, roles, rows) for roles in _NEEDED]
    layout = {first.role: first for first, *_ in choices}
    for first, second, *_ in (choice for choice in choices if len(choice) > 1):
        doubt = f"{header.cells[first.position]!r} or {header.cells[second.position]!r}"
        pitch = "hz" if layout["pitch"].unit in ("hz", "f0") else "midi"
        raise _undecided(header.place, f"{doubt} is the {first.role}", _example(layout, pitch))
    for column in sorted(columns, key=lambda column: column.rank, reverse=True):
        if column.role not in ("", *TIMES):
            layout.setdefault(column.role, column)

    titles = [title.strip().lower() for title in header.cells]
    if titles[:5] == [*OUR_TITLES, "velocity"]:  # we wrote it, so the times need no check
        layout = {role: each for role, each in layout.items() if role != "duration"}
        layout |= {role: Column(n, role, "s") for n, role in enumerate(("onset", "offset"))}
    if not layout["pitch"].unit:
        # Sonic Visualiser's titles leave the unit open; elsewhere "pitch" suggests MIDI.
        is_open = {"value", "level"} & {word for title in titles for word in words(title)}
        unit = "midi" if titles[:4] == OUR_TITLES else "" if is_open else _LIKELY_MIDI
        layout["pitch"] = layout["pitch"]._replace(unit=unit)
    return layout


def _settled_layout(
    header: TableRow, rows: Sequence[TableRow], given: Sequence[str] | None
) -> Layout:
    """One list serves a whole folder, so it overrules only a header that it was meant for."""
    if not given:
        return titled_layout(header, rows)
    layout, titled = given_layout(given), titled_columns(header.cells)
    pairs = [
        (each, titled[each.position]) for each in layout.values() if each.position < len(titled)
    ]
    has_odd_unit = any(title.role and not title.is_readable for _, title in pairs)
    agrees = all(title.role in ("", each.role) for each, title in pairs)
    if has_odd_unit or not agrees or len(given) != len(titled):
        try:
            return titled_layout(header, rows)
        except DataError:
            if has_odd_unit:
                raise
    stated = [title for each, title in pairs if title.role == each.role and title.unit]
    return layout | {title.role: title for title in stated if title.unit != "semitones"}


def _are_in_turn(onsets: Sequence[float], offsets: Sequence[float]) -> bool:
    spans = sorted(zip(onsets, offsets, strict=True))
    in_turn = [offset <= onset + OVERLAP_S for (_, offset), (onset, _) in pairwise(spans)]
    return sum(in_turn) >= IN_TURN_SHARE * len(in_turn)


def _pairs(rows: Sequence[TableRow], first: int, second: int) -> tuple[list[float], list[float]]:
    """A broken row has no say here; it is named when it is read."""
    whole = [row for row in rows if numbers([row], first) and numbers([row], second)]
    return numbers(whole, first), numbers(whole, second)


def _guessed_layout(path: Path, rows: Sequence[TableRow]) -> Layout:
    """Onset first; then offset or duration, and pitch, in either order."""
    used = used_positions(rows)
    first, second, third = [*used, used[-1] + 1, used[-1] + 2][:3]
    if len(used) > 3 and len(rows) > 1 and counts_rows(rows, first):
        starts, ends = _pairs(rows, second, third)
        if starts and starts == sorted(starts) and _are_in_turn(starts, ends):
            raise _undecided(path, "its first column numbers the rows", "-,onset,offset,midi")

    sung = [row for row in rows if not is_rest(row.cell(second)) and not is_rest(row.cell(third))]
    sung = sung or list(rows)
    in_second, in_third = numbers(sung, second), numbers(sung, third)
    pitch_first = named_pitch(sung[0].cell(second)) is not None or bool(
        in_second and in_third and np.median(in_third) < 12 <= np.median(in_second)
    )  # as Tony and Sonic Visualiser have it
    pitch, end = (second, third) if pitch_first else (third, second)

    onsets, ends = _pairs([row for row in rows if number(row.cell(end)) != 0], first, end)
    end_role, offsets = "offset", np.add(onsets, ends)
    if onsets and min(ends) > 0 and _are_in_turn(onsets, offsets.tolist()):
        sung_onsets, sung_ends = _pairs(sung, first, end)
        is_label = not in_third  # Audacity's have a start and an end
        if pitch_first or not np.greater(sung_ends, sung_onsets).all():
            end_role = "duration"
        elif any(sung_onsets) and not is_label:
            raise _undecided(path, "it holds offsets or durations", "onset,offset,midi")

    columns = [Column(first, "onset"), Column(end, end_role), Column(pitch, "pitch")]
    for position in used[3:]:
        if all(row.cell(position).lower() in VOICES for row in sung):
            columns.append(Column(position, "voice"))
        elif position == used[-1] and path.name.lower().endswith(".labels.txt"):
            columns.append(Column(position, "lyric"))
    return {column.role: column for column in columns}


def _is_header(cells: Sequence[str]) -> bool:
    if any(number(cell) is not None for cell in cells):
        return False
    kinds = {kind for cell in cells for kind in mentions(cell)[:1]}
    return len(kinds) > 1 or _is_complete(titled_columns(cells))


def _looks_like_note(cells: Sequence[str]) -> bool:
    """A broken note does too, so that it is refused; a title such as "Take 1 of 3" does not."""
    filled = [cell for cell in cells if cell]
    count = sum(map(is_value, filled))
    if len(filled) > 2 and are_numbered_titles(cells):
        return False
    return count > 1 and (count > len(filled) / 2 or all(map(is_value, filled[:2])))


def _check_above_notes(above: Sequence[TableRow], width: int) -> None:
    """Without a header, all above the first note is passed over, unless it would matter."""
    for row in above:
        filled = [cell for cell in row.cells if cell]
        last = number(row.cells[-1]) or 0
        has_pitch = len(filled) == width and LOWEST_MIDI <= last <= HIGHEST_MIDI
        if (has_pitch or is_broken_row(row.cells)) and not are_numbered_titles(row.cells):
            raise DataError(f"{row.place}: {' '.join(filled)!r} is neither a title nor a note")
        units = [unit for unit in map(unit_in, filled) if unit in COUNTED_UNITS]
        if len(units) > 1:
            raise DataError(f"{row.place}: the times are in {units[0]}, and must be in seconds")


def find_layout(
    path: Path, table: Table, given: Sequence[str] | None
) -> tuple[Layout, list[TableRow]]:
    """What the columns hold, and the rows that should be notes or rests."""
    rows = table.rows
    first = next((n for n, row in enumerate(rows) if _looks_like_note(row.cells)), len(rows))
    # Above the header, all is title. Below it, a row that is no note is an error.
    headers = [n for n in range(first) if _is_header(rows[n].cells)]
    if headers:
        complete = [n for n in headers if _is_complete(titled_columns(rows[n].cells))]
        position = (complete or headers)[-1]
        header, rows = whole_header(rows[position], rows[position + 1 :])
        return _settled_layout(header, rows, given), rows
    if first == len(rows):
        _check_above_notes(rows[:1], 0)
        raise NotNotesError(f"{path} is no table of notes: it needs onset, offset and pitch")
    _check_above_notes(rows[:first], len(rows[first].cells))
    rows = rows[first:]
    for comment in table.commented_titles(rows[0]):
        if _is_complete(titled_columns(comment.cells)):
            return _settled_layout(comment, rows, given), rows
    return given_layout(given) if given else _guessed_layout(path, rows), rows
