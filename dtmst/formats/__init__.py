"""Reading any note file that we know. The modules here write formats too: see `dtmst.saving`."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, TypeAlias

from dtmst.audio.folders import find_files, is_recording
from dtmst.errors import DataError, DtmstWarning
from dtmst.formats.cells import LATEST_S, NOTE_FILE_MB, NotNotesError, check_note_count
from dtmst.notes import Note
from dtmst.saving import FORMATS
from dtmst.text import read_text
from dtmst.transcription import Transcription

# A format that holds nothing but notes is read as a list of them.
Reader: TypeAlias = Callable[[Path, Sequence[str] | None], Transcription | list[Note]]
GENERAL_SUFFIXES = (".txt", ".json", ".xml")  # which lyrics and metadata have too


def _late(module: str, name: str) -> Callable[..., Any]:
    """A function whose imports only those pay for who use it."""
    return lambda *arguments: getattr(import_module(f"dtmst.formats.{module}"), name)(*arguments)


def _read_table_or_chart(path: Path, columns: Sequence[str] | None) -> Transcription | list[Note]:
    """UltraStar's charts are usually named .txt, as tables are."""
    from dtmst.formats.table_notes import table_notes
    from dtmst.formats.ultrastar import is_chart, read_chart

    text = read_text(path, NOTE_FILE_MB)
    return read_chart(path, text) if is_chart(text) else table_notes(path, text, columns)


# In order of preference, where a recording has several: tables keep fractional pitch.
READERS: dict[str, Reader] = {
    ".groundtruth.txt": lambda path, _: _late("table_notes", "read_triples")(path),
    ".csv": _late("table_notes", "read_table"),
    ".textgrid": _late("textgrid", "read_textgrid"),
    ".labels.txt": _late("table_notes", "read_table"),
    ".mid": lambda path, _: _late("midi_reader", "read_midi")(path),
    ".midi": lambda path, _: _late("midi_reader", "read_midi")(path),
    ".ultrastar.txt": lambda path, _: _late("ultrastar", "read_ultrastar")(path),
    ".tsv": _late("table_notes", "read_table"),
    ".txt": _read_table_or_chart,
    ".json": _late("json_notes", "read_json_notes"),
    # A score's times are those of its tempo marks, and need not be the recording's.
    **dict.fromkeys(
        (".musicxml", ".mxl", ".xml"),
        lambda path, _: _late("musicxml.reader", "read_musicxml")(path),
    ),
}


def _read_unknown(path: Path, columns: Sequence[str] | None) -> Transcription | list[Note]:
    if is_recording(path):
        raise DataError(f"{path} is a recording and no note file: use dtmst transcribe")
    try:
        return _read_table_or_chart(path, columns)
    except DataError as error:
        if path.is_file():
            error.args = (f"{error}; it is read as a table, since its suffix names no note format",)
        raise


def _suffix(path: Path) -> str | None:
    return next((suffix for suffix in READERS if path.name.lower().endswith(suffix)), None)


def note_file_stem(path: Path) -> str:
    return path.name[: -len(suffix)] if (suffix := _suffix(path)) else path.stem


def _with_notes(take: Transcription, notes: list[Note]) -> Transcription:
    source = "choir" if any(note.voice for note in notes) else take.source
    return replace(take, notes=notes, source=source)


def read_as_stated(path: Path, columns: Sequence[str] | None = None) -> Transcription:
    """Its voices may have chords, which no score of ours can hold."""
    if columns is not None:
        _late("note_columns", "given_layout")(columns)  # which refuses a list that makes no note
    suffix = _suffix(path)
    take = READERS[suffix](path, columns) if suffix else _read_unknown(path, columns)
    if not isinstance(take, Transcription):
        take = Transcription(take, title=note_file_stem(path))
    elif suffix != ".json" and not take.title:  # our JSON keeps even an empty one
        take = replace(take, title=note_file_stem(path))
    check_note_count(path, len(take.notes))
    if any(note.offset > LATEST_S for note in take.notes):
        raise DataError(f"{path} has a note past the limit of {LATEST_S // 3600} hours")
    return _with_notes(take, sorted(take.notes, key=lambda note: note.onset))


def load(path: str | os.PathLike[str], columns: Sequence[str] | None = None) -> Transcription:
    """Read a note file. Our JSON comes back whole, with the settings that it was saved with.

    Args:
        path: Its suffix names the format. Any other file is read as a table.
        columns: What a table holds, such as `["onset", "duration", "hz"]`, as far as the table
            does not say so itself.

    Raises:
        DtmstError: If the file cannot be read, or holds no notes that can be trusted.
    """
    take = read_as_stated(Path(path), columns)
    if len(take.pitch_curve.times):  # our own result
        return take
    try:
        return _with_notes(take, _late("voices", "in_lines")(take.notes))
    except ValueError as error:
        raise DataError(f"{path} has {error}") from error


def read_notes(path: Path, columns: Sequence[str] | None = None) -> list[Note]:
    return read_as_stated(path, columns).notes


def is_unrelated(path: Path, columns: Sequence[str] | None = None) -> bool:
    """False for a note file, whether it is sound or broken."""
    try:
        with warnings.catch_warnings(action="ignore", category=DtmstWarning):
            read_as_stated(path, columns)
    except DataError as error:
        return isinstance(error, NotNotesError)
    return False


def _holds_notes(path: Path) -> bool:
    if path.name.lower().endswith(FORMATS["f0"].suffixes) or not path.is_file():
        return False
    suffix = _suffix(path)
    return bool(suffix) and not (suffix in GENERAL_SUFFIXES and is_unrelated(path))


def find_note_files(folder: Path, preferred: Sequence[str] = (".json",)) -> list[Path]:
    """Those below `folder`. Of several with one stem, only that which holds the most."""
    order = [None, *preferred, *READERS]  # a folder that cannot be listed has no suffix
    paths = sorted(find_files(folder, _holds_notes), key=lambda path: order.index(_suffix(path)))
    return sorted({(path.parent, note_file_stem(path)): path for path in reversed(paths)}.values())
