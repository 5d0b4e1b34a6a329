"""A comparison as JSON, as a label file, and as a row in the table of a class."""

import json
from collections import Counter
from collections.abc import Iterable
from itertools import chain
from typing import BinaryIO, NamedTuple

from dtmst.comparison.report import KINDS, Fault, drift_cents, faults, headline, report, summary
from dtmst.comparison.result import Comparison, left_out
from dtmst.formats.table import csv_bytes, guarded, write_table
from dtmst.notes import note_values
from dtmst.transcription import Transcription

FORMAT_VERSION = 1
COLUMNS = (
    *("take", "grade", "notes", "right", *KINDS),
    *("left_out", "extra", "transposition", "drift_cents", "remark"),
)


def write_json(result: Comparison, file: BinaryIO) -> None:
    notes = ({k: v for k, v in vars(note).items() if v is not None} for note in result.notes)
    content = {
        "format_version": FORMAT_VERSION,
        "grade": result.grade,
        "transposition": result.transposition,
        "part": result.tune.part,
        "parts": result.tune.parts,
        "summary": summary(result),
        "faults": [fault._asdict() for fault in faults(result)],
        "notes": list(notes),
        "extra": list(map(note_values, result.extra)),
    }
    file.write(f"{json.dumps(content, indent=1)}\n".encode())


def write_labels(result: Comparison, file: BinaryIO) -> None:
    write_table(Transcription(result.labels), file)


class Digest(NamedTuple):
    """As much of a comparison as a batch keeps."""

    report: list[str]
    faults: list[Fault] | None  # None without a grade
    cells: dict[str, object]  # by `COLUMNS`

    @classmethod
    def of(cls, result: Comparison) -> "Digest":
        if result.grade is None:
            return cls(report(result), None, {"remark": headline(result)})
        found = faults(result)
        kinds = Counter(fault.kind for fault in found)
        cells: dict[str, object] = {
            "grade": result.grade,
            "notes": len(result.notes),
            "right": sum(note.verdict == "right" for note in result.notes),
            **{kind: kinds[kind] for kind in KINDS},
            "left_out": len([*chain(*left_out(result.notes))]),
            "extra": len(result.extra),
            "transposition": result.transposition,
            "drift_cents": drift_cents(result),
        }
        return cls(report(result), found, cells)


def class_table(rows: Iterable[dict[str, object]]) -> bytes:
    def cell(value: object) -> str:
        return guarded(value) if isinstance(value, str) else "" if value is None else str(value)

    return csv_bytes([COLUMNS, *([cell(row.get(name)) for name in COLUMNS] for row in rows)])
