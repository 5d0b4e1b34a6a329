"""The lists `chords` and `sections` of our JSON file. An edit of either is a fact."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from dtmst.errors import UsageError
from dtmst.music.harte import NO_CHORD, transposed_chord
from dtmst.notation.own_marks import OwnMarks, marks_of
from dtmst.settings import convert
from dtmst.transcription import Transcription

GAP_S = 0.1  # a shorter one between two chords comes from rounding; set by hand


def mark_lists(take: Transcription) -> dict[str, list[dict[str, Any]]]:
    """Transposed, as the notes are."""
    return {
        name: [
            {"onset": round(onset, 3), "offset": round(offset, 3), "label": label}
            for onset, offset, label in getattr(take.transposed, name)
        ]
        for name in ("chords", "sections")
    }


def _rows(values: object, name: str) -> list[dict[str, Any]]:
    """In order, and without any fields that a program has added."""
    kinds = {"onset": float, "offset": float | None, "label": str}
    rows: Any = convert(tuple[dict[str, Any], ...], values, name)
    checked: list[dict[str, Any]] = [
        {key: convert(kind, row.get(key), f"each {key} in {name}") for key, kind in kinds.items()}
        for row in rows
    ]
    for row in checked:
        if row["offset"] is not None and row["offset"] < row["onset"]:
            raise UsageError(f"in {name}, {row['label'][:40]!r} ends before it starts")
    return sorted(checked, key=lambda row: row["onset"])


def _gaps(chords: Sequence[Mapping[str, Any]], end_s: float) -> list[dict[str, Any]]:
    following = [*(chord["onset"] for chord in chords[1:]), end_s]
    return [
        {"onset": chord["offset"], "label": NO_CHORD}
        for chord, next_s in zip(chords, following, strict=False)
        if (chord["offset"] or next_s) < next_s - GAP_S
    ]


def with_edited_marks(take: Transcription, content: Mapping[str, Any]) -> Transcription:
    """A list that is not what `take` would write replaces its chords or its sections."""
    step, own = take.options.get("transpose") or 0, take.own_marks
    known, earlier = mark_lists(take), marks_of(take.score, own)
    for name in known.keys() & content.keys():
        if (rows := _rows(content[name], name)) == known[name]:
            continue
        edited = {mark.onset for mark in getattr(earlier, name) if mark.is_edited}
        estimated = {
            (row["onset"], row["label"]) for row in known[name] if row["onset"] not in edited
        }
        if name == "chords":
            rows += _gaps(rows, known[name][-1]["offset"] if known[name] else take.duration_s)
        starts = ((row["onset"], row["label"]) for row in rows)
        values = [
            {"onset": t, "label": label, "is_edited": (t, label) not in estimated}
            for t, label in starts
        ]
        marks = getattr(OwnMarks.parse({name: values}), name)
        if name == "chords":
            marks = tuple(replace(m, label=transposed_chord(m.label, -step)) for m in marks)
        own = replace(own, **{name: marks})
    return replace(take, own_marks=own)
