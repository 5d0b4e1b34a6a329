"""The registry of output formats, and reading notes from any file that we know."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from dtmst.errors import UsageError
from dtmst.formats.f0 import write_f0
from dtmst.formats.midi import read_midi, write_midi
from dtmst.formats.table import read_table, read_triples, write_csv
from dtmst.notes import Note, PitchCurve


@dataclass(frozen=True)
class Format:
    suffixes: tuple[str, ...]  # we write the first
    write: Callable[[Sequence[Note], PitchCurve, Path], None]


FORMATS = {
    "mid": Format((".mid", ".midi"), lambda notes, _, path: write_midi(notes, path)),
    "csv": Format((".csv",), lambda notes, _, path: write_csv(notes, path)),
    "f0": Format((".f0.txt",), lambda _, curve, path: write_f0(curve, path)),
}
# In order of preference, where a recording has several: tables keep fractional pitch.
READERS: dict[str, Callable[[Path], list[Note]]] = {
    ".groundtruth.txt": read_triples,
    ".csv": read_table,
    ".mid": read_midi,
    ".midi": read_midi,
    ".tsv": read_table,
    ".txt": read_table,
}


def check_format(name: str) -> str:
    if name not in FORMATS:
        raise UsageError(f"unknown format {name!r}; choose from {', '.join(FORMATS)}")
    return name


def format_of(path: Path) -> str:
    """The format that a file's suffix names."""
    for name, entry in FORMATS.items():
        if path.name.lower().endswith(entry.suffixes):
            return name
    known = ", ".join(entry.suffixes[0] for entry in FORMATS.values())
    raise UsageError(f"the suffix of {path} names no format; use one of {known}")


def read_notes(path: Path, columns: Sequence[str] | None = None) -> list[Note]:
    suffix = next((suffix for suffix in READERS if path.name.lower().endswith(suffix)), ".txt")
    return sorted(READERS[suffix](path), key=lambda note: note.onset)
