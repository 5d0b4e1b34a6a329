"""Which of Praat's tiers hold the notes, in a TextGrid or in a table that was made from one."""

import re
from collections.abc import Sequence

from dtmst.errors import DataError, warn
from dtmst.formats.cells import NotNotesError, TableRow, is_missing, is_rest, is_value
from dtmst.formats.columns import Table
from dtmst.formats.titles import column_titled
from dtmst.formats.voices import choir_named
from dtmst.music.voices import voice_named
from dtmst.text import words

MAX_TIERS = 200
_OF_PITCHES = re.compile("note|pitch|midi|hz", re.IGNORECASE)


def _holds_pitches(name: str, labels: Sequence[str]) -> bool:
    if {"velocity", "confidence", "duration", "channel", "cents"} & set(words(name)):
        return False
    if not labels:
        return bool(_OF_PITCHES.search(name) or voice_named(name))
    return sum(map(is_value, labels)) > len(labels) / 2


def sung_tiers(table: Table, tier: int, label: int) -> dict[str, list[TableRow]]:
    """Every tier that is named for a choir's voice, or else the likeliest that holds pitches.

    `tier` and `label` are the positions of those columns.
    """
    tiers: dict[str, list[TableRow]] = {name: [] for name in table.cells(tier)}
    if len(tiers) > MAX_TIERS:
        raise DataError(f"{table.path} has more than the limit of {MAX_TIERS} tiers")
    for row in table.rows:
        if not is_rest(row.cell(label)) and not is_missing(row.cell(label)):
            tiers[row.cell(tier)].append(row)

    def likelihood(name: str) -> tuple[bool, ...]:
        column, is_named = column_titled(name), bool(_OF_PITCHES.search(name))
        is_plain = is_named and column.role == "pitch" and column.is_readable
        return bool(tiers[name]), is_plain, is_named

    found = (name for name in tiers if _holds_pitches(name, [r.cell(label) for r in tiers[name]]))
    if not (candidates := sorted(found, key=likelihood, reverse=True)):
        raise NotNotesError(f"{table.path} has no interval tier labelled with pitches, such as A3")
    choir = [name for name, voice in choir_named(candidates).items() if voice]
    chosen = choir if len(choir) > 1 and tiers[choir[0]] else candidates[:1]
    heard = {*map(voice_named, chosen), None}
    for name in tiers:
        is_unheard = len(chosen) > 1 and voice_named(name) not in heard
        if tiers[name] and name not in chosen and (name in candidates or is_unheard):
            read = ", ".join(map(repr, chosen))
            warn(f"{table.path}: the notes are read from {read}, and not from {name!r}")
    return {name: tiers[name] for name in chosen}
