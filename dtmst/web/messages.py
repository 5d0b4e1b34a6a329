"""What clients send, checked, and what they get back. The field names are public."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, get_args

import numpy as np

from dtmst.api import Transcription
from dtmst.errors import UsageError, one_line
from dtmst.formats.document import check_music
from dtmst.notes import Note, hz_to_midi, note_values
from dtmst.options import MusicOptions, TranscribeOptions, check_options, declarations
from dtmst.settings import check_range, convert

OVERHANG_S = 1.0  # a system's last frame may lie beyond the last sample
SCORE_WIDTH = 800  # pixels
SHORTEST_S = 0.001  # in a CSV, a shorter note would have no length


def page_options(kind: type) -> dict[str, dict[str, Any]]:
    """The options of `kind` that a client may give, as the page needs them to make a control."""
    return {
        name: {
            "label": option.label,
            "help": option.help,
            "type": (*get_args(hint), hint)[0].__name__,
            "choices": option.choices,
            "is_setting": option.setting is not None,
        }
        for name, (hint, option) in declarations(kind).items()
        if option.label
    }


@dataclass(frozen=True)
class Wishes:
    """A request's body. The options stand in it side by side with the last two fields."""

    choice: TranscribeOptions
    music: MusicOptions
    notes: tuple[Note, ...] | None  # in place of the system's own
    width: int  # of a score

    def __post_init__(self) -> None:
        check_range(self, width=(200, 4000))


CHOICE_FIELDS = tuple(page_options(TranscribeOptions))
FILE_FIELDS = (*CHOICE_FIELDS, *page_options(MusicOptions), "notes")
SCORE_FIELDS = (*FILE_FIELDS, "width")


def parse(body: bytes, fields: Sequence[str]) -> Wishes:
    """`fields` are those that the route takes."""
    try:
        values: Any = convert(dict[str, Any], json.loads(body or b"{}"), "settings")
        for name in values.keys() - set(fields):
            raise UsageError(f"unknown setting {name!r}; the settings are {', '.join(fields)}")
        notes: Any = convert(tuple[Note, ...] | None, values.get("notes"), "notes")
        width: Any = convert(int, values.get("width", SCORE_WIDTH), "width")
        choice = check_options(TranscribeOptions, values)
        return Wishes(choice, check_music(values), notes, width)
    except (ValueError, OverflowError, RecursionError) as error:
        raise UsageError(f"the request is not usable JSON: {one_line(error)}") from error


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


def transcription_json(result: Transcription, remarks: Sequence[str]) -> dict[str, Any]:
    curve = result.pitch_curve
    pitches = hz_to_midi(np.maximum(curve.hz, 1)).round(2)
    return {
        "source": result.source,
        "remarks": list(remarks),
        "notes": notes_json(result.notes),
        "pitch_curve": {
            "times": curve.times.astype(float).round(3).tolist(),
            "pitches": np.where(curve.voiced & (curve.hz > 0), pitches, np.array(None)).tolist(),
        },
    }
