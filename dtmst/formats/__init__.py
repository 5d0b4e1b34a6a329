"""The registry of output formats, and reading notes from any file that we know."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

from dtmst.errors import DataError, UsageError, require_extra
from dtmst.files import whole_output
from dtmst.formats.document import Document
from dtmst.notes import Note

Writer: TypeAlias = Callable[[Document, BinaryIO], None]
Reader: TypeAlias = Callable[[Path, Sequence[str] | None], list[Note]]


@dataclass(frozen=True)
class Format:
    suffixes: tuple[str, ...]  # we write the first
    write: Writer
    needs: tuple[str, ...] = ()  # an extra, and its modules
    is_as_sung: bool = False  # it is set against the recording, and so is never transposed
    warm_up: Callable[[], None] | None = None  # loads what the first file would wait for


def _late(module: str, name: str) -> Callable[..., Any]:
    """A function whose imports only those pay for who use it."""
    return lambda *arguments: getattr(import_module(f"dtmst.formats.{module}"), name)(*arguments)


def _read_table_or_chart(path: Path, columns: Sequence[str] | None) -> list[Note]:
    """UltraStar's charts are usually named .txt, as tables are."""
    from dtmst.formats.cells import NOTE_FILE_MB
    from dtmst.formats.table_notes import table_notes
    from dtmst.formats.ultrastar import chart_notes, is_chart
    from dtmst.text import read_text

    text = read_text(path, NOTE_FILE_MB)
    return chart_notes(path, text) if is_chart(text) else table_notes(path, text, columns)


FORMATS = {
    "mid": Format((".mid", ".midi"), _late("midi", "write_midi"), warm_up=_late("midi", "warm_up")),
    "musicxml": Format((".musicxml", ".xml"), _late("musicxml", "write_musicxml")),
    "pdf": Format((".pdf",), _late("pdf", "write_pdf"), ("pdf", "verovio", "typst")),
    "csv": Format((".csv",), _late("table", "write_table")),
    "json": Format((".json",), _late("json_notes", "write_json_notes")),
    "textgrid": Format((".TextGrid",), _late("textgrid", "write_textgrid")),
    "labels": Format((".labels.txt",), _late("table", "write_labels")),
    "lrc": Format((".lrc",), _late("lrc", "write_lrc")),
    "ultrastar": Format((".ultrastar.txt",), _late("ultrastar", "write_ultrastar")),
    "f0": Format((".f0.txt",), _late("pitch_curves", "write_f0"), is_as_sung=True),
    "png": Format((".png",), _late("picture", "write_png"), ("plot", "matplotlib"), True),
    "svg": Format((".svg",), _late("picture", "write_svg"), ("plot", "matplotlib"), True),
    "preview": Format((".preview.wav",), _late("preview", "write_preview"), is_as_sung=True),
}
# In order of preference, where a recording has several: tables keep fractional pitch.
READERS: dict[str, Reader] = {
    ".groundtruth.txt": lambda path, _: _late("table_notes", "read_triples")(path),
    ".csv": _late("table_notes", "read_table"),
    ".textgrid": _late("textgrid", "read_textgrid"),
    ".labels.txt": _late("table_notes", "read_table"),
    ".mid": lambda path, _: _late("midi", "read_midi")(path),
    ".midi": lambda path, _: _late("midi", "read_midi")(path),
    ".ultrastar.txt": lambda path, _: _late("ultrastar", "read_ultrastar")(path),
    ".tsv": _late("table_notes", "read_table"),
    ".txt": _read_table_or_chart,
    ".json": _late("json_notes", "read_json_notes"),
}


def check_format(name: str) -> str:
    if name not in FORMATS:
        raise UsageError(f"unknown format {name!r}; choose from {', '.join(FORMATS)}")
    if FORMATS[name].needs:
        require_extra(*FORMATS[name].needs)
    return name


def format_of(path: Path) -> str:
    """The format that a file's suffix names."""
    for name, entry in FORMATS.items():
        if path.name.lower().endswith(tuple(map(str.lower, entry.suffixes))):
            return check_format(name)
    known = ", ".join(entry.suffixes[0] for entry in FORMATS.values())
    raise UsageError(f"the suffix of {path} names no format; use one of {known}")


def format_for(target: Path | BinaryIO, name: str | None) -> str:
    """The format `name`, or else the one that the name of `target` implies."""
    if name is not None:
        return check_format(name)
    if isinstance(target, Path):
        return format_of(target)
    file_name = getattr(target, "name", None)
    if not isinstance(file_name, str) or not Path(file_name).suffix:
        raise UsageError(f"an open file needs a format; choose from {', '.join(FORMATS)}")
    return format_of(Path(file_name))


def write_document(
    document: Document, target: Path | BinaryIO, name: str, *, overwrite: bool = True
) -> None:
    """Write the format `name` whole or not at all. An open file stays open."""
    entry = FORMATS[name]
    with whole_output(target, overwrite=overwrite) as file:
        entry.write(document if entry.is_as_sung else document.transposed, file)


def read_notes(path: Path, columns: Sequence[str] | None = None) -> list[Note]:
    """`columns` says what a table holds, as far as the table does not say so itself."""
    # Imported here, so that a command that only writes starts sooner.
    from dtmst.formats.cells import LATEST_S, check_note_count
    from dtmst.formats.columns import given_layout

    if columns is not None:
        given_layout(columns)
    suffix = next((suffix for suffix in READERS if path.name.lower().endswith(suffix)), ".txt")
    notes = READERS[suffix](path, columns)
    check_note_count(path, len(notes))
    if any(note.offset > LATEST_S for note in notes):
        raise DataError(f"{path} has a note past the limit of {LATEST_S // 3600} hours")
    return sorted(notes, key=lambda note: note.onset)
