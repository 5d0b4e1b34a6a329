"""Which column of a table of notes holds what: by its header, by the user's word, or by values."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from dtmst.errors import DataError, UsageError
from dtmst.formats.cells import OUR_TITLES, NotNotesError, is_rest
from dtmst.formats.columns import (
    HIGHEST_MIDI,
    LOWEST_HZ,
    LOWEST_MEDIAN_HZ,
    LOWEST_MIDI,
    Table,
    has_roles,
    seem_midi,
)
from dtmst.formats.titles import TIMES, Column, column_titled, mentioned_roles, titled_columns
from dtmst.music.voices import MARK
from dtmst.notes import VOICES, Floats, hz_to_midi, named_pitch

Layout: TypeAlias = dict[str, Column]  # by role

NEEDS = (("onset",), ("offset", "duration"), ("pitch",))
IN_TUNE = 0.02  # in semitones: what rounding to a tenth of a hertz does to a low note
# Set by hand: in a melody, this share of the notes end before the next one, or just after.
IN_TURN_SHARE, OVERLAP_S = 0.8, 0.03
_NEEDED_TITLES = "must name onset, offset or duration, and midi or hz"


def _undecided(place: object, doubt: str, example: str = "onset,offset,midi") -> DataError:
    return DataError(
        f"{place}: cannot tell whether {doubt}; name the columns in a header row or with an "
        f"option, such as --columns {example} (--estimate-columns for estimates)"
    )


def are_in_turn(onsets: Floats, offsets: Floats) -> bool:
    order = np.lexsort((offsets, onsets))
    in_turn = offsets[order][:-1] <= onsets[order][1:] + OVERLAP_S
    return bool(in_turn.sum() >= IN_TURN_SHARE * len(in_turn))


def is_ours(table: Table) -> bool:
    titles = [column.title.strip().lower() for column in table.columns]
    return titles[: len(OUR_TITLES)] == OUR_TITLES


def _by_role(columns: Sequence[Column]) -> Layout:
    """The plainest that can be read, for each role."""
    ordered = sorted(columns, key=lambda column: (column.rank, -column.position))
    return {column.role: column for column in ordered if column.is_readable}


def given_layout(names: Sequence[str]) -> Layout:
    """A user's list. Any other name, such as `-`, passes a column over."""
    layout = _by_role(titled_columns(names))
    if not has_roles(list(layout.values()), NEEDS):
        raise UsageError(
            f"the columns {','.join(names)} {_NEEDED_TITLES}; a time may have a unit: onset_ms"
        )
    unit = "hz" if layout["pitch"].unit in ("hz", "f0") else "midi"
    return layout | {"pitch": layout["pitch"]._replace(unit=unit)}


def pitch_unit(table: Table, pitch: Column, given: Sequence[str] | None) -> str:
    """`midi` or `hz`. Low voices in Hz look like high ones in MIDI."""
    unit, (values,) = pitch.unit, table.numbers(pitch.position)
    if unit in ("hz", "midi") or not values.size:
        return unit
    if unit == "f0" and not seem_midi(values):
        return "hz"
    if given:
        return given_layout(given)["pitch"].unit
    if unit == "semitones":
        if LOWEST_MIDI <= np.median(values) <= HIGHEST_MIDI:
            return "midi"
        raise DataError(f"{table.path}: its semitones are no MIDI numbers; give the pitches in Hz")
    are_whole, if_hz = not (values % 1).any(), hz_to_midi(values.clip(1))
    are_tuned_hz = not are_whole and np.abs(if_hz - if_hz.round()).max() < IN_TUNE
    are_low = np.median(values) < LOWEST_MEDIAN_HZ
    if not unit and values.max() > 127 and (are_tuned_hz or not are_low):
        return "hz"
    suit_midi = values.max() <= HIGHEST_MIDI and (are_whole or values.min() < LOWEST_HZ)
    if not unit and not are_tuned_hz and (are_low or suit_midi):
        return "midi"
    raise _undecided(table.path, "its pitches are Hz or MIDI numbers", "onset,offset,hz")


def _needed_column(table: Table, roles: Sequence[str]) -> Column:
    fitting = [column for column in table.columns if column.role in roles]
    if not (readable := [column for column in fitting if column.is_readable]):
        wanted = "a MIDI number, a name or Hz" if "pitch" in roles else "in seconds or ms"
        title, unit = fitting[0].title, fitting[0].unit
        raise DataError(f"{table.place}: {title!r} is in {unit}, and must be {wanted}")
    first, *rivals = table.plainest(readable)
    if rivals:
        raise _undecided(table.place, f"{first.title!r} or {rivals[0].title!r} is the {first.role}")
    return first


def _titled_layout(table: Table) -> Layout:
    """Under our own whole header, the times are seconds and the pitches MIDI numbers."""
    titles = [column.title for column in table.columns]
    if is_ours(table):
        table = table.titled(["onset_s", "offset_s", "midi", *titles[3:]])
    if not has_roles(table.columns, NEEDS):
        mentioned = mentioned_roles(titles)
        is_related = mentioned & {"offset", "duration"} and "pitch" in mentioned
        raise (DataError if is_related else NotNotesError)(
            f"{table.place}: the header {_NEEDED_TITLES}; or name them with --columns"
        )
    onset, end, pitch = (_needed_column(table, roles) for roles in NEEDS)
    others = _by_role(table.columns)
    if end.role == "offset" and (length := others.get("duration")):  # an offset from something?
        onsets, offsets, lengths = table.numbers(onset.position, end.position, length.position)
        if not are_in_turn(onsets, offsets) and are_in_turn(onsets, onsets + lengths):
            end = length
    layout = {role: column for role, column in others.items() if role not in TIMES}
    return layout | {column.role: column for column in (onset, end, pitch)}


def _settled_layout(table: Table, given: Sequence[str]) -> Layout:
    """One list serves a whole folder, so it overrules only a header that it was meant for."""
    layout, titled = given_layout(given), table.columns
    pairs = [(each, titled[each.position]) for each in layout.values() if titled[each.position :]]
    has_odd_unit = any(title.role and not title.is_readable for _, title in pairs)
    agrees = all(title.role in ("", each.role) for each, title in pairs)
    if has_odd_unit:
        return _titled_layout(table)
    if not agrees or len(given) != len(titled) or "tier" in _by_role(titled):
        with suppress(DataError):
            return _titled_layout(table)
    stated = [title for each, title in pairs if title.role == each.role and title.unit]
    return layout | {title.role: title for title in stated if title.unit != "semitones"}


def _guessed_layout(table: Table) -> Layout:
    """Onset first; then offset or duration, and pitch, in either order."""
    used = table.used_positions()
    first, second, third = [*used, used[-1] + 1, used[-1] + 2][:3]
    if len(used) > 3 and table.counts_rows(first) and are_in_turn(*table.numbers(second, third)):
        raise _undecided(table.path, "its first column numbers the rows", "-,onset,offset,midi")

    rows = [row for row in table.rows if not any(is_rest(row.cell(n)) for n in (second, third))]
    sung = table._replace(rows=rows or table.rows)
    in_second, in_third = sung.numbers(second, third)
    pitch_first = named_pitch(sung.rows[0].cell(second)) is not None or bool(
        in_second.size and np.median(in_third) < 12 <= np.median(in_second)
    )  # as Tony and Sonic Visualiser have it
    pitch, end = (second, third) if pitch_first else (third, second)

    titles = {first: "onset", end: "offset", pitch: "pitch"}
    (onsets, ends), (sung_onsets, sung_ends) = table.numbers(first, end), sung.numbers(first, end)
    if are_in_turn(onsets[ends > 0], (onsets + ends)[ends > 0]):
        if pitch_first or (sung_ends <= sung_onsets).any():
            titles[end] = "duration"
        elif sung_onsets.any() and in_third.size:  # Audacity's labels always have an end
            raise _undecided(table.path, "it holds offsets or durations")
    for position in used[3:]:
        if all(cell.lower() in VOICES or cell.startswith(MARK) for cell in sung.cells(position)):
            titles[position] = "voice"
        elif position == used[-1] and table.path.name.lower().endswith(".labels.txt"):
            titles[position] = "lyric"
    return {role: column_titled(role, position) for position, role in titles.items()}


def find_layout(table: Table, given: Sequence[str] | None) -> Layout:
    if given:
        return _settled_layout(table, given)
    return _titled_layout(table) if table.place else _guessed_layout(table)
