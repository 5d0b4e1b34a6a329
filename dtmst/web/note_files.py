"""The notes of a user's file, fitted to their recording so that they can be edited."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from dtmst.errors import DataError, DtmstWarning
from dtmst.formats import READERS, read_notes
from dtmst.notes import Note
from dtmst.web.messages import OVERHANG_S, PITCHES, check_text, notes_json


def known_suffix(name: str) -> str:
    """Only this much of a client's name for a file reaches the disk."""
    return next((suffix for suffix in READERS if name.lower().endswith(suffix)), ".txt")


def _apart(notes: Sequence[Note]) -> tuple[list[Note], int]:
    """Each note ends before its voice's next one, and a chord keeps its top. Counts the changes."""
    kept: list[Note] = []
    changed, latest = 0, dict[str | None, int]()
    for note in sorted(notes, key=lambda note: (note.onset, -note.pitch)):
        before = kept[latest[note.voice]] if note.voice in latest else None
        if before and before.offset > note.onset:
            changed += 1
            if before.onset == note.onset:
                continue
            kept[latest[note.voice]] = replace(before, offset=note.onset)
        latest[note.voice] = len(kept)
        kept.append(note)
    return kept, changed


def read_fitted(path: Path, duration_s: float) -> tuple[list[Note], list[str]]:
    """The notes, and warnings that say what had to change."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DtmstWarning)
        read = read_notes(path)
    check_text(notes_json(read), str(path))
    end_s = duration_s + OVERHANG_S / 2
    rounded = (
        replace(n, onset=round(max(n.onset, 0), 3), offset=round(min(n.offset, end_s), 3))
        for n in read
    )
    inside = [note for note in rounded if note.onset < min(note.offset, duration_s)]
    singable = [
        replace(n, confidence=min(max(n.confidence, 0), 1), velocity=min(max(n.velocity, 1), 127))
        for n in inside
        if PITCHES[0] <= n.pitch <= PITCHES[1]
    ]
    notes, overlaps = _apart(singable)
    if not notes:
        raise DataError(f"{path} has no notes within the recording's {duration_s:.1f} seconds")
    if len({note.voice is None for note in notes}) > 1:
        raise DataError(f"{path} names a voice for only some of its notes")
    counts = {
        "lie outside the recording are left out": len(read) - len(inside),
        "lie below C0 or above G9 are left out": len(inside) - len(singable),
        "overlap another are cut short or left out": overlaps,
    }
    messages = [
        f"In {path}, notes that {what} ({count})" for what, count in counts.items() if count
    ]
    return notes, [*(str(each.message) for each in caught), *messages]
