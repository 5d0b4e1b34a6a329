"""Which column of a table of notes holds what: by its header, by the user's word, or by values."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np

from dtmst.errors import DataError, UsageError
from dtmst.formats.cells import (
    OUR_TITLES,
    NotNotesError,
    Table,
    TableRow,
    is_rest,
    is_value,
    numbers,
    used_positions,
)
from dtmst.formats.headers import counts_rows, has_roles, mentioned_roles, rivals, split_header
from dtmst.formats.titles import TIMES, Column, titled_columns
from dtmst.formats.voices import MARK
from dtmst.notes import VOICES, Floats, hz_to_midi, named_pitch

Layout: TypeAlias = dict[str, Column]  # by role

# Set by hand, from the range of the voice.
LOWEST_HZ = 65  # C2
LOWEST_MEDIAN_HZ = 77  # just under E flat 2
LOWEST_MIDI, HIGHEST_MIDI = 36, 88  # C2 and E6
IN_TUNE = 0.02  # in semitones: what rounding to a tenth of a hertz does to a low note
# Also by hand: in a melody, this share of the notes end before the next one, or just after.
IN_TURN_SHARE, OVERLAP_S = 0.8, 0.03
OURS = "ours"  # the unit of a column of voices that we wrote
_NEEDED = (("onset",), ("offset", "duration"), ("pitch",))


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


def _by_role(columns: Sequence[Column]) -> Layout:
    """The plainest that can be read, for each role."""
    ordered = sorted(columns, key=lambda column: (column.rank, -column.position))
    return {column.role: column for column in ordered if column.is_readable}


def given_layout(names: Sequence[str]) -> Layout:
    """A user's list. Any other name, such as `-`, passes a column over."""
    layout = _by_role(titled_columns(names))
    if not has_roles(list(layout.values()), _NEEDED):
        raise UsageError(
            f"the columns {','.join(names)} must name onset, offset or duration, and midi or hz; "
            "a time may have a unit, as in onset_ms"
        )
    unit = "hz" if layout["pitch"].unit in ("hz", "f0") else "midi"
    return layout | {"pitch": layout["pitch"]._replace(unit=unit)}


def seem_midi(values: Floats) -> bool:
    """Whether pitches that should be in Hz are too low for a voice."""
    limit = LOWEST_MEDIAN_HZ if values.max() <= HIGHEST_MIDI else LOWEST_HZ
    return bool(np.median(values) < limit)


def pitch_unit(
    path: Path, rows: Sequence[TableRow], layout: Layout, given: Sequence[str] | None
) -> str:
    """`midi` or `hz`. Low voices in Hz look like high ones in MIDI."""
    unit, (values,) = layout["pitch"].unit, numbers(rows, layout["pitch"].position)
    if unit in ("hz", "midi") or not values.size:
        return unit
    if unit == "f0" and not seem_midi(values):
        return "hz"
    if given:
        return given_layout(given)["pitch"].unit
    if unit == "semitones":
        if LOWEST_MIDI <= np.median(values) <= HIGHEST_MIDI:
            return "midi"
        raise DataError(f"{path}: its semitones are no MIDI numbers; give the pitches in Hz")
    are_whole, if_hz = not (values % 1).any(), hz_to_midi(values.clip(1))
    are_tuned_hz = not are_whole and np.abs(if_hz - if_hz.round()).max() < IN_TUNE
    are_low = np.median(values) < LOWEST_MEDIAN_HZ
    if not unit and values.max() > 127 and (are_tuned_hz or not are_low):
        return "hz"
    suit_midi = values.max() <= HIGHEST_MIDI and (are_whole or values.min() < LOWEST_HZ)
    if not unit and not are_tuned_hz and (are_low or suit_midi):
        return "midi"
    raise _undecided(path, "its pitches are Hz or MIDI numbers", _example(layout, "hz"))


def are_in_turn(onsets: Floats, offsets: Floats) -> bool:
    order = np.lexsort((offsets, onsets))
    in_turn = offsets[order][:-1] <= onsets[order][1:] + OVERLAP_S
    return bool(in_turn.sum() >= IN_TURN_SHARE * len(in_turn))


def _plainest(header: TableRow, roles: Sequence[str], rows: Sequence[TableRow]) -> list[Column]:
    fitting = [column for column in titled_columns(header.cells) if column.role in roles]
    if not fitting:
        mentioned = mentioned_roles(header.cells)
        is_related = mentioned & {"offset", "duration"} and "pitch" in mentioned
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


def titled_layout(header: TableRow, rows: Sequence[TableRow]) -> Layout:
    """Under our own whole header, the times are seconds and the pitches MIDI numbers."""
    is_ours = [title.strip().lower() for title in header.cells[: len(OUR_TITLES)]] == OUR_TITLES
    if is_ours:
        header = header._replace(cells=["onset_s", "offset_s", "midi", *header.cells[3:]])
    others = _by_role(titled_columns(header.cells))
    choices = [_plainest(header, roles, rows) for roles in _NEEDED]
    layout = {role: column for role, column in others.items() if role not in TIMES}
    layout |= {first.role: first for first, *_ in choices}
    if is_ours and "voice" in layout:
        layout["voice"] = layout["voice"]._replace(unit=OURS)
    if "offset" in layout and "duration" in others:  # the first may be an offset from something
        ends = [layout["offset"], others["duration"]]
        onsets, offsets, lengths = numbers(rows, *(c.position for c in (layout["onset"], *ends)))
        if not are_in_turn(onsets, offsets) and are_in_turn(onsets, onsets + lengths):
            del layout["offset"]
            layout["duration"] = others["duration"]
    for first, second, *_ in (choice for choice in choices if len(choice) > 1):
        doubt = f"{header.cells[first.position]!r} or {header.cells[second.position]!r}"
        pitch = "hz" if layout["pitch"].unit in ("hz", "f0") else "midi"
        raise _undecided(header.place, f"{doubt} gives the {first.role}", _example(layout, pitch))
    return layout


def _settled_layout(header: TableRow, rows: Sequence[TableRow], given: Sequence[str]) -> Layout:
    """One list serves a whole folder, so it overrules only a header that it was meant for."""
    layout, titled = given_layout(given), titled_columns(header.cells)
    pairs = [(each, titled[each.position]) for each in layout.values() if titled[each.position :]]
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


def _guessed_layout(path: Path, rows: Sequence[TableRow]) -> Layout:
    """Onset first; then offset or duration, and pitch, in either order."""
    used = used_positions(rows)
    first, second, third = [*used, used[-1] + 1, used[-1] + 2][:3]
    if len(used) > 3 and counts_rows(rows, first):
        starts, ends = numbers(rows, second, third)
        if starts.size and (np.diff(starts) >= 0).all() and are_in_turn(starts, ends):
            raise _undecided(path, "its first column numbers the rows", "-,onset,offset,midi")

    sung = [row for row in rows if not is_rest(row.cell(second)) and not is_rest(row.cell(third))]
    sung = sung or list(rows)
    in_second, in_third = numbers(sung, second, third)
    pitch_first = named_pitch(sung[0].cell(second)) is not None or bool(
        in_second.size and np.median(in_third) < 12 <= np.median(in_second)
    )  # as Tony and Sonic Visualiser have it
    pitch, end = (second, third) if pitch_first else (third, second)

    (onsets, ends), (sung_onsets, sung_ends) = numbers(rows, first, end), numbers(sung, first, end)
    end_role = "offset"
    if are_in_turn(onsets[ends > 0], (onsets + ends)[ends > 0]):
        if pitch_first or (sung_ends <= sung_onsets).any():
            end_role = "duration"
        elif sung_onsets.any() and in_third.size:  # Audacity's labels always have an end
            raise _undecided(path, "it holds offsets or durations", "onset,offset,midi")

    columns = [Column(first, "onset"), Column(end, end_role), Column(pitch, "pitch")]
    for position in used[3:]:
        cells = (row.cell(position) for row in sung)
        if all(cell.lower() in VOICES or cell.startswith(MARK) for cell in cells):
            columns.append(Column(position, "voice"))
        elif position == used[-1] and path.name.lower().endswith(".labels.txt"):
            columns.append(Column(position, "lyric"))
    return {column.role: column for column in columns}


def _looks_like_note(cells: Sequence[str]) -> bool:
    """A broken note does too, so that it is refused; a title such as "Take 1 of 3" does not."""
    count = sum(map(is_value, cells))
    return count > 1 and (count > len(cells) / 2 or all(map(is_value, cells[:2])))


def find_layout(
    path: Path, table: Table, given: Sequence[str] | None
) -> tuple[Layout, list[TableRow]]:
    """What the columns hold, and the rows that should be notes or rests."""
    header, rows = split_header(table, _looks_like_note, _NEEDED)
    if header:
        return _settled_layout(header, rows, given) if given else titled_layout(header, rows), rows
    if not rows:
        raise NotNotesError(f"{path} is no table of notes: it needs onset, offset and pitch")
    return given_layout(given) if given else _guessed_layout(path, rows), rows
