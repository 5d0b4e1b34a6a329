"""What clients send, checked, and what they get back. The field names are public."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any

import numpy as np

from dtmst.api import Transcription
from dtmst.errors import UsageError, one_line
from dtmst.formats.document import MusicOptions
from dtmst.notes import Note, hz_to_midi, note_values
from dtmst.settings import Settings, check_range, parse_settings

OVERHANG_S = 1.0  # a system's last frame may lie beyond the last sample
SHORTEST_S = 0.001  # in a CSV, a shorter note would have no length


@dataclass(frozen=True)
class Choice:
    """How to transcribe."""

    system: str = "default"
    mode: str | None = None
    sensitivity: float | None = None


@dataclass(frozen=True)
class ScoreRequest(Choice):
    notes: tuple[Note, ...] | None = None  # in place of the system's own
    tempo: float | None = None
    metre: str | None = None
    key: str | None = None
    width: int = 800

    def __post_init__(self) -> None:
        check_range(self, width=(200, 4000))


@dataclass(frozen=True)
class FileRequest(Choice, MusicOptions):
    notes: tuple[Note, ...] | None = None


def parse(kind: type[Settings], body: bytes) -> Settings:
    try:
        return parse_settings(kind, json.loads(body or b"{}"))
    except (ValueError, OverflowError, RecursionError) as error:
        raise UsageError(f"the request is not usable JSON: {one_line(error)}") from error


def part_of(request: object, kind: type[Settings]) -> Settings:
    """Those of the request's fields that `kind` has too."""
    names = (field.name for field in fields(kind))  # type: ignore[arg-type]
    return kind(**{name: getattr(request, name) for name in names if hasattr(request, name)})


def check_notes(notes: Sequence[Note], duration_s: float) -> None:
    """Only what would pass as a label file of the recording."""
    for number, note in enumerate(notes, start=1):
        try:
            check_range(note, onset=(0, duration_s), offset=(0, duration_s + OVERHANG_S))
            check_range(note, pitch=(12, 127), confidence=(0, 1), velocity=(1, 127))
        except (UsageError, OverflowError) as error:
            raise UsageError(f"note {number}: {error}") from error
        if round(note.offset, 3) - round(note.onset, 3) < SHORTEST_S / 2:
            raise UsageError(f"note {number} must end after it starts")
    for number, (note, following) in enumerate(pairwise(notes), start=1):
        if round(following.onset, 3) < round(note.offset, 3):
            raise UsageError(f"note {number + 1} starts before note {number} has ended")


def notes_json(notes: Iterable[Note]) -> list[dict[str, Any]]:
    return [note_values(note) for note in notes]


def transcription_json(result: Transcription) -> dict[str, Any]:
    curve = result.pitch_curve
    pitches = hz_to_midi(np.maximum(curve.hz, 1)).round(2)
    return {
        "notes": notes_json(result.notes),
        "pitch_curve": {
            "times": curve.times.astype(float).round(3).tolist(),
            "pitches": np.where(curve.voiced & (curve.hz > 0), pitches, np.array(None)).tolist(),
        },
    }
