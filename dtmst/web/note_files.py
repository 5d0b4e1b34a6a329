"""The notes of a user's file, fitted to their recording so that they can be edited."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dtmst.errors import DataError, DtmstWarning
from dtmst.formats import READERS, read_as_stated
from dtmst.music.key import Key
from dtmst.music.metre import Metre
from dtmst.music.score import MOST_PARTS
from dtmst.music.score_values import score_values
from dtmst.notation.own_marks import OwnMarks, marks_of
from dtmst.notes import Note
from dtmst.options import unusual_music
from dtmst.transcription import Transcription
from dtmst.web.messages import MAX_NAME, OVERHANG_S, PITCHES, check_text, notes_json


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


def _fitted(path: Path, take: Transcription, duration_s: float) -> tuple[list[Note], list[str]]:
    """The notes, and warnings that say what had to change."""
    read, end_s = take.notes, duration_s + OVERHANG_S / 2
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
    if not notes and (read or not take.chords):
        raise DataError(f"{path} has no notes within the recording's {duration_s:.1f} seconds")
    if len({note.voice is None for note in notes}) > 1:
        raise DataError(f"{path} names a voice for only some of its notes")
    counts = {
        "lie outside the recording are left out": len(read) - len(inside),
        "lie below C0 or above G9 are left out": len(inside) - len(singable),
        "overlap another are cut short or left out": overlaps,
    }
    return notes, [f"In {path}, notes that {what} ({n})" for what, n in counts.items() if n]


def _voices(path: Path, take: Transcription) -> list[str]:
    """From top to bottom. A file's parts may have any names."""
    names = [part.name for part in take.parts if part.name]
    if len(names) > MOST_PARTS or any(len(name) > MAX_NAME for name in names):
        limit = f"{MOST_PARTS} parts with names of {MAX_NAME} characters"
        raise DataError(f"{path} has more than the limit of {limit}")
    return names


def _music(take: Transcription) -> dict[str, Any]:
    """The options that the file gives, spelt as the other routes answer."""
    music = unusual_music(take.options) | ({"artist": take.artist} if take.artist else {})
    if take.recording_name and take.title != Path(take.recording_name).stem:
        music["title"] = take.title
    for name, kind in (("metre", Metre), ("key", Key)):
        if name in music:
            music[name] = str(kind.parse(music[name]))
    # Only a click gives fixed beats where no band plays.
    grid = take.grid
    if "tempo" in music and grid and not (grid.is_free or grid.is_published or take.band):
        music |= {"click": True, "metre": str(grid.metre)}
    return music


def _marks(take: Transcription, duration_s: float) -> dict[str, Any]:
    """Those within the recording. A published score's are the user's, and outlast its bars."""
    own = take.own_marks
    if take.grid and take.grid.is_published:
        written = marks_of(take.with_options({"chords": True}).score, own)
        own = OwnMarks(written.chords or own.chords, written.sections or own.sections)
    lanes = own.values().items()
    inside = {name: [m for m in marks if m["onset"] <= duration_s] for name, marks in lanes}
    return {
        "own_marks": inside or None,
        "headings": [each for each in take.headings if each[0] <= duration_s],
        "given_chords": [each for each in take.given_chords if each[0] <= duration_s],
    }


def note_file_json(path: Path, duration_s: float) -> dict[str, Any]:
    """The answer of the route `notes`."""
    with warnings.catch_warnings(record=True, action="always", category=DtmstWarning) as caught:
        take = read_as_stated(path)
    notes, changes = _fitted(path, take, duration_s)
    is_whole = len(take.pitch_curve.times) > 0  # only our JSON is
    values, heard = notes_json(notes), {str(each) for each in notes_json(take.heard)}
    if (grid := take.grid) and grid.is_published and not is_whole:
        grid = replace(grid, end=min(grid.end, int(grid.tempo_map.ticks_at(duration_s))))
        changes.append("A score has no sung times, so its notes follow its own tempo")
    answer = {
        "notes": values,
        "edited": [n for n, each in enumerate(values) if is_whole and str(each) not in heard],
        "voices": _voices(path, take),
        "source": take.source,
        "choice": take.choice if is_whole else None,
        "music": _music(take),
        "bar_starts": [time for time in take.bar_starts if 0 <= time <= duration_s],
        **_marks(take, duration_s),
        "grid": grid and score_values(grid),
        "warnings": [*(str(each.message) for each in caught), *changes],
    }
    check_text(answer, str(path))
    return answer
