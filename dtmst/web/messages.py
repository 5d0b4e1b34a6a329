"""What clients send, checked, and what they get back. The field names are public."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, get_args, get_type_hints

import numpy as np

from dtmst.errors import UsageError, one_line
from dtmst.formats.json_result import lyrics_labels
from dtmst.music.metre import Metre
from dtmst.music.score import MOST_PARTS, Score, TimedLabels
from dtmst.music.score_values import parse_score
from dtmst.notation.own_marks import OwnMarks
from dtmst.notes import Floats, Note, PitchCurve, hz_to_midi, note_values
from dtmst.options import MusicOptions, TranscribeOptions, check_options, declarations
from dtmst.settings import check_range, convert
from dtmst.systems.auto import REMARKS
from dtmst.transcription import Transcription, check_music

OVERHANG_S = 1.0  # a system's last frame may lie beyond the last sample
MARK_OVERHANG_S = 60.0  # a chord or a section may have moved to a bar line beyond it
PITCHES = (12, 127)
MAX_BAR_STARTS = 500
MAX_TEXT, MAX_LYRIC = 50_000, 2000  # characters of the lyrics, and on one note
MAX_NAME = 200  # characters of a voice
SHORTEST_S = 0.001  # in a CSV, a shorter note would have no length


def page_options(kind: type) -> dict[str, dict[str, Any]]:
    """The options of `kind` that a client may give, as the page needs them to make a control."""
    return {
        name: {
            "label": option.label,
            "help": option.help,
            "type": "str" if str in get_args(hint) else (*get_args(hint), hint)[0].__name__,
            "choices": option.choices,
            "is_setting": option.setting is not None,
        }
        for name, (hint, option) in declarations(kind).items()
        if option.label
    }


@dataclass(frozen=True)
class Wishes:
    """A request's body. The options stand in it side by side with the other fields."""

    choice: TranscribeOptions
    music: MusicOptions
    notes: tuple[Note, ...] | None = None  # in place of the system's own
    heard: tuple[Note, ...] | None = None  # the notes before any edit, if not the system's
    grid: Score | None = None  # in place of a new estimate
    bar_starts: tuple[float, ...] = ()  # in seconds
    own_marks: OwnMarks = field(default_factory=OwnMarks)
    headings: TimedLabels = ()  # this and the next are what the route `lyrics` has answered
    given_chords: TimedLabels = ()
    click: bool = False  # whether the singer heard one, at `tempo` and from the recording's start
    text: str = ""  # of the lyrics
    recognise: bool = False  # them, in place of a text
    language: str | None = None
    keep_notes: bool = False  # from being split, joined or added to by the lyrics
    line_starts: tuple[float, ...] = ()  # of the lyrics, in seconds
    width: int = 800  # of a score, in pixels
    pages: tuple[int, ...] | None = None  # of a score, if not all
    score_file: str | None = None  # to compare the take with, in Base64
    score_name: str = ""  # of that file

    def __post_init__(self) -> None:
        check_range(self, width=(200, 4000))
        tempo, metre = self.music["tempo"], self.music["metre"]
        if self.click and not (tempo and metre):
            raise UsageError("a click needs its tempo and its metre")
        if len(self.bar_starts) > MAX_BAR_STARTS:
            raise UsageError(f"bar_starts may hold {MAX_BAR_STARTS} times at most")
        if len(self.text) > MAX_TEXT:
            raise UsageError(f"the lyrics are longer than the limit of {MAX_TEXT:,} characters")
        if self.grid and (
            tempo not in (None, self.grid.tempo)
            or (metre and Metre.parse(metre) != self.grid.metre)
        ):
            raise UsageError("the grid has another tempo or metre: ask for a new grid")

    def check_within(self, duration_s: float) -> None:
        for notes in (self.notes, self.heard):
            check_notes(notes or (), duration_s)
        if not all(0 <= time <= duration_s for time in (*self.bar_starts, *self.line_starts)):
            raise UsageError("bar_starts and line_starts must lie within the recording")
        labelled = (time for time, _ in (*self.headings, *self.given_chords))
        if max((*self.own_marks.onsets, *labelled), default=0) > duration_s + MARK_OVERHANG_S:
            raise UsageError("chords and sections must lie within the recording")


_CHOICE = tuple(page_options(TranscribeOptions))
_MARKS = ("own_marks", "headings", "given_chords")
_BARS = ("grid", "bar_starts")
_WRITING = (*_CHOICE, "notes", *page_options(MusicOptions), *_BARS, *_MARKS, "line_starts")
FIELDS = {  # that each route takes
    "transcription": _CHOICE,
    "lyrics": (*_CHOICE, "notes", "text", "recognise", "language", "keep_notes"),
    "comparison": (*_WRITING, "score_file", "score_name"),
    "grid": (*_WRITING, "click"),
    "marks": _WRITING,
    "score": (*_WRITING, "width", "pages"),
    "files": (*_WRITING, "heard"),
}


def check_text(values: object, what: str) -> None:
    """JSON can spell half of a surrogate pair, which no file and no answer can hold."""
    try:
        json.dumps(values, ensure_ascii=False).encode()
    except UnicodeEncodeError as error:
        half = ascii(error.object[error.start]).strip("'")
        raise UsageError(f"{what} holds {half}, which is only half of a character") from error


def parse(body: bytes, fields: Sequence[str]) -> Wishes:
    """`fields` are those that the route takes."""
    try:
        check_text(given := json.loads(body or b"{}"), "the request")
        values: Any = convert(dict[str, Any], given, "settings")
        for name in values.keys() - set(fields):
            raise UsageError(f"unknown setting {name!r}; the settings are {', '.join(fields)}")
        others: Any = {
            name: convert(kind, values[name], name)
            for name, kind in get_type_hints(Wishes).items()
            if name in values and name not in ("grid", *_MARKS)
        }
        others["grid"] = None if values.get("grid") is None else parse_score(values["grid"])
        others |= {
            "own_marks": OwnMarks.parse(values.get("own_marks") or {}),
            **lyrics_labels(values),
        }
        chosen = {name: values[name] for name in values.keys() & _CHOICE}
        return Wishes(check_options(TranscribeOptions, chosen), check_music(values), **others)
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise UsageError(f"the request is not usable JSON: {one_line(error)}") from error


def check_notes(notes: Sequence[Note], duration_s: float) -> None:
    """Only what would pass as a label file of the recording."""
    latest: dict[str | None, tuple[int, Note]] = {}  # of each voice
    for number, note in enumerate(notes, start=1):
        try:
            check_range(note, onset=(0, duration_s), offset=(0, duration_s + OVERHANG_S))
            check_range(note, pitch=PITCHES, confidence=(0, 1), velocity=(1, 127))
        except (UsageError, OverflowError) as error:
            raise UsageError(f"note {number}: {error}") from error
        if round(note.offset, 3) - round(note.onset, 3) < SHORTEST_S / 2:
            raise UsageError(f"note {number} must end after it starts")
        if (note.voice is None) != (notes[0].voice is None):
            raise UsageError(f"note {number}: all notes or none have a voice")
        if note.voice is not None and not 0 < len(note.voice) <= MAX_NAME:
            raise UsageError(f"note {number}: its voice must have 1 to {MAX_NAME} characters")
        if len(note.lyric or "") > MAX_LYRIC:
            raise UsageError(f"note {number}: its lyric has over {MAX_LYRIC} characters")
        earlier, before = latest.get(note.voice, (0, None))
        if before and round(note.onset, 3) < round(before.offset, 3):
            raise UsageError(f"note {number} starts before note {earlier} has ended")
        latest[note.voice] = number, note
    if len(latest) > MOST_PARTS:
        raise UsageError(f"the notes have more than the limit of {MOST_PARTS} voices")


def notes_json(notes: Iterable[Note]) -> list[dict[str, Any]]:
    return [note_values(note) for note in notes]


def _with_nulls(values: Floats) -> Any:
    """A list for JSON, which has no NaN."""
    return np.where(np.isnan(values), np.array(None), values.round(2)).tolist()


def _pitches(curve: PitchCurve) -> Any:
    return _with_nulls(hz_to_midi(np.where(curve.voiced & (curve.hz > 0), curve.hz, np.nan)))


def transcription_json(result: Transcription, remarks: Sequence[str]) -> dict[str, Any]:
    curve = result.pitch_curve
    pitches = {name: _pitches(each) for name, each in curve.by_voice().items()}
    scenes = (scene for scene, text in REMARKS.items() if any(text in each for each in remarks))
    return {
        "source": result.source,
        "heard": next(scenes, None),
        "remarks": list(remarks),
        "notes": notes_json(result.notes),
        "pitch_curve": {
            "times": curve.times.astype(float).round(3).tolist(),
            **({"pitches": pitches[None]} if None in pitches else {"voices": pitches}),
        },
    }
