"""Our JSON file, which holds a whole transcription and the user's settings."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO, Literal

import numpy as np

from dtmst.errors import DataError, DtmstError, UsageError
from dtmst.files import check_version
from dtmst.formats.json_marks import mark_lists, with_edited_marks
from dtmst.music.band import Band, Groove
from dtmst.music.harte import NO_CHORD, Harmony
from dtmst.music.key import Key
from dtmst.music.score import LATEST_S, TimedLabels
from dtmst.music.score_values import parse_score, score_values
from dtmst.notation.own_marks import OwnMarks
from dtmst.notation.tempo import TEMPI
from dtmst.notes import Note, PitchCurve, note_values
from dtmst.options import TranscribeOptions, check_options, plain_choice, unusual_music
from dtmst.settings import check_range, parse_settings
from dtmst.text import as_text
from dtmst.transcription import Transcription, check_music

FORMAT_VERSION = 2


def _summary(take: Transcription) -> dict[str, Any]:
    score = take.transposed.score
    return {
        "tempo": score.tempo,
        "tempo_unit": "quarter",
        "metre": str(score.metre),
        "key": str(score.key),
    }


def _curve_values(curve: PitchCurve) -> dict[str, Any]:
    """As in MIREX's files, a frame that is not voiced has a negative pitch or 0."""
    hz = np.where(curve.voiced, curve.hz, 0 - curve.hz)
    voices = [name for name in curve.by_voice() if name]
    return {"times": curve.times.tolist(), "hz": hz.T.tolist(), "voices": voices}


def _band_values(band: Band) -> dict[str, Any]:
    return {name: np.asarray(each).tolist() for name, each in asdict(band).items()}


def _text(content: Mapping[str, Any]) -> str:
    """Each note, chord and section has a line, and so has all else."""

    def member(name: str, value: Any) -> str:
        if name in ("sections", "chords", "notes", "heard") and value:
            return f' "{name}": [\n  ' + ",\n  ".join(map(json.dumps, value)) + "\n ]"
        return f' "{name}": {json.dumps(value, separators=(",", ":"))}'

    return "{\n" + ",\n".join(member(*each) for each in content.items()) + "\n}\n"


def write_result(take: Transcription, file: BinaryIO) -> None:
    """The summary, the chords and the notes are transposed. All else is as it was sung."""
    wishes = {"bar_starts": take.bar_starts, "own_marks": take.own_marks.values()}
    notes, heard = (
        [note_values(note.rounded()) for note in each]
        for each in (take.transposed.notes, take.transposed.heard)
    )
    content = {
        "format_version": FORMAT_VERSION,
        "title": take.title,
        "artist": take.artist,
        **_summary(take),
        **mark_lists(take),
        "notes": notes,
        "heard": None if heard == notes else heard,
        "source": take.source,
        "recording": take.recording_name,
        "is_video": take.is_video,
        "settings": {
            **take.choice,
            **unusual_music(take.options),
            **{name: each for name, each in wishes.items() if each},
        },
        "score": score_values(take.held_grid),
        "band": take.band and _band_values(take.band),
        "headings": take.headings,
        "given_chords": take.given_chords,
        "pitch_curve": _curve_values(take.pitch_curve),
    }
    file.write(_text(content).encode())


@dataclass(frozen=True)
class _Stored:
    """The members that are checked by their types."""

    notes: tuple[Note, ...]
    heard: tuple[Note, ...] | None = None
    source: Literal["solo", "mix", "choir"] = "solo"
    recording: str = ""
    is_video: bool = False
    settings: dict[str, Any] = field(default_factory=dict)
    bar_starts: tuple[float, ...] = ()


@dataclass(frozen=True)
class _StoredBand:
    chords: tuple[str, ...] = ()
    tuning: float = 0.0
    groove: Groove = "straight"
    keeps_time: bool = True


def _numbers(values: Any, *shape: int) -> Any:
    array = np.array(values, dtype=float)
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError("its lists of numbers do not fit each other")
    return array


def _curve(values: Mapping[str, Any]) -> PitchCurve:
    count, voices = len(values["times"]), tuple(map(str, values["voices"]))
    hz = _numbers(values["hz"], *((len(voices), count) if voices else (count,))).T
    return PitchCurve(_numbers(values["times"], count), np.abs(hz), hz > 0, voices)


def _band(values: Mapping[str, Any]) -> Band:
    beats = _numbers(values["beats"], len(values["beats"]))
    if len(beats) < 2 or np.diff(beats).min() <= 0:
        raise ValueError("the beats of its band do not rise")
    chances = _numbers(values["downbeat_chances"], len(beats))
    names = values.keys() & _StoredBand.__annotations__
    stored = parse_settings(_StoredBand, {name: values[name] for name in names})
    for label in set(stored.chords) - {NO_CHORD}:
        Harmony.parse(label)
    check_range(stored, tuning=(-0.5, 0.5))
    return Band(beats, chances, **asdict(stored))


def _timed_labels(rows: Sequence[Any]) -> TimedLabels:
    times = _numbers([seconds for seconds, _ in rows], len(rows)).tolist()
    if not all(0 <= time <= LATEST_S for time in times):
        raise ValueError(f"headings and given chords must lie within {LATEST_S // 3600} hours")
    return tuple(sorted(zip(times, (as_text(label) for _, label in rows), strict=True)))


def lyrics_labels(content: Mapping[str, Any]) -> dict[str, Any]:
    """The members `headings` and `given_chords`, checked. The server's requests have them too."""
    found = {name: _timed_labels(content.get(name) or ()) for name in ("headings", "given_chords")}
    for label in {label for _, label in found["given_chords"]} - {NO_CHORD}:
        Harmony.parse(label)
    return found


def _as_sung(notes: Sequence[Note], step: int) -> list[Note]:
    for note in notes:
        check_range(note, onset=(0, note.offset), pitch=(0, 127), velocity=(1, 127))
    return [replace(note, pitch=round(note.pitch - step, 2)) for note in notes]


def _whole(content: Mapping[str, Any]) -> Transcription:
    members = {"bar_starts": content.get("settings", {}).get("bar_starts", ()), **content}
    # A program may have added fields of its own.
    members["notes"] = [
        {name: value for name, value in note.items() if name in Note.__annotations__}
        for note in content["notes"]
    ]
    names = members.keys() & _Stored.__annotations__
    stored = parse_settings(_Stored, {name: members[name] for name in names})
    options = check_music(stored.settings)
    step = options["transpose"] or 0
    return Transcription(
        _as_sung(stored.notes, step),
        _curve(content["pitch_curve"]),
        source=stored.source,
        recording_name=stored.recording,
        is_video=stored.is_video,
        band=_band(content["band"]) if content.get("band") else None,
        **lyrics_labels(content),
        heard=_as_sung(stored.notes if stored.heard is None else stored.heard, step),
        choice=plain_choice(check_options(TranscribeOptions, stored.settings)),
        options=options,
        bar_starts=stored.bar_starts,
        own_marks=OwnMarks.parse(stored.settings.get("own_marks", {})),
        grid=parse_score(content["score"]) if content.get("score") else None,
    )


def read_result(path: Path, content: Mapping[str, Any]) -> Transcription:
    check_version(path, content, FORMAT_VERSION, DataError)
    try:
        return _whole(content)
    except KeyError as error:
        raise DataError(f"{path} is damaged: it has no {error}") from error
    except (UsageError, ValueError, TypeError, AttributeError, OverflowError) as error:
        raise DataError(f"{path} is damaged: {error}") from error


def with_summary(path: Path, take: Transcription, content: Mapping[str, Any]) -> Transcription:
    """A tempo, metre or key at the head of the file is a fact, where the score does not say it.

    That is so in a file without a score, and in one whose head was edited.
    """
    try:
        known = _summary(take) if take.grid else {}
        take = with_edited_marks(take, content) if "format_version" in content else take
        head = {name: content[name] for name in ("tempo", "metre", "key")}
        facts = {name: value for name, value in head.items() if value != known.get(name)}
        if facts.get("key") and (step := take.options.get("transpose")):
            facts["key"] = str(Key.parse(str(facts["key"])).transposed(-step))
        if isinstance(tempo := facts.get("tempo"), float) and not TEMPI[0] <= tempo <= TEMPI[1]:
            del facts["tempo"]  # an estimate from a note or two
        return take.with_options(
            {**facts, "title": content["title"], "artist": content.get("artist")}
        )
    except DtmstError as error:
        raise DataError(f"{path}: {error}") from error
