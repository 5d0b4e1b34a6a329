"""The registry of output formats. Each is a module of `dtmst.formats`, imported on first use."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import BinaryIO, TypeAlias

from dtmst.errors import UsageError, require_extra
from dtmst.files import whole_output


@dataclass(frozen=True)
class Format:
    suffixes: tuple[str, ...]  # we write the first
    writer: str  # `module.function`, which takes a `Transcription` and a binary file
    needs: tuple[str, ...] = ()  # an extra, and its modules
    is_as_sung: bool = False  # its writer gets the notes before they are transposed
    needs_audio: bool = False  # it reads the recording again
    has_all_parts: bool = False  # its writer gets the other voices too, when a part is chosen
    package: str = "formats"  # of the writer's module

    def fit(self, path: Path) -> int:
        """The length of its longest suffix that the name ends in, or else 0."""
        name = path.name.lower()
        return max(len(suffix) * name.endswith(suffix.lower()) for suffix in self.suffixes)

    @property
    def module(self) -> ModuleType:
        return import_module(f"dtmst.{self.package}.{self.writer.rpartition('.')[0]}")


Formats: TypeAlias = Mapping[str, Format]
_PLOT, _PDF = ("plot", "matplotlib"), ("pdf", "verovio", "typst")
FORMATS = {
    "mid": Format((".mid", ".midi"), "midi.write_midi"),
    "musicxml": Format((".musicxml", ".xml"), "musicxml.writer.write_musicxml"),
    "pdf": Format((".pdf",), "pdf.write_pdf", _PDF),
    "csv": Format((".csv",), "table.write_table"),
    "json": Format((".json",), "json_result.write_result", is_as_sung=True),
    "textgrid": Format((".TextGrid",), "textgrid.write_textgrid"),
    "labels": Format((".labels.txt",), "table.write_labels"),
    "lrc": Format((".lrc",), "lrc.write_lrc"),
    "lrc-lines": Format((".lines.lrc", ".lrc"), "lrc.write_lrc_lines"),
    "srt": Format((".srt",), "subtitles.write_srt"),
    "ass": Format((".ass",), "subtitles.write_ass"),
    "ustx": Format((".ustx",), "ustx.write_ustx"),
    "ultrastar": Format((".ultrastar.txt",), "ultrastar.write_ultrastar"),
    "chords": Format((".chords.lab", ".lab"), "chord_labels.write_chords"),
    "chordpro": Format((".cho", ".chordpro", ".chopro"), "chordpro.write_chordpro"),
    "f0": Format((".f0.txt",), "pitch_curves.write_f0", is_as_sung=True),
    "png": Format((".png",), "picture.write_png", _PLOT, is_as_sung=True, needs_audio=True),
    "svg": Format((".svg",), "picture.write_svg", _PLOT, is_as_sung=True, needs_audio=True),
    "preview": Format(
        (".preview.wav",),
        "preview.write_preview",
        is_as_sung=True,
        needs_audio=True,
        has_all_parts=True,
    ),
}
_compared = partial(Format, package="comparison")  # its writer takes a `Comparison`
COMPARISON_FORMATS = {
    "json": _compared((".comparison.json", ".json"), "tables.write_json"),
    "csv": _compared((".csv",), "tables.write_labels"),
    "png": _compared((".comparison.png", ".png"), "picture.write_png", _PLOT),
    "pdf": _compared((".comparison.pdf", ".pdf"), "pdf.write_pdf", _PDF),
}


def check_format(name: str, formats: Formats = FORMATS) -> str:
    if name not in formats:
        raise UsageError(f"unknown format {name!r}; choose from {', '.join(formats)}")
    if formats[name].needs:
        require_extra(*formats[name].needs)
    return name


def format_of(path: Path, formats: Formats = FORMATS) -> str:
    """The format that a file's suffix names."""
    name = max(formats, key=lambda name: formats[name].fit(path))
    if formats[name].fit(path):
        return check_format(name, formats)
    known = ", ".join(entry.suffixes[0] for entry in formats.values())
    raise UsageError(f"the suffix of {path} names no format; use one of {known}")


def format_for(target: Path | BinaryIO, name: str | None, formats: Formats = FORMATS) -> str:
    """The format `name`, or else the one that the name of `target` implies."""
    if name is not None:
        return check_format(name, formats)
    if isinstance(target, Path):
        return format_of(target, formats)
    file_name = getattr(target, "name", None)
    if not isinstance(file_name, str) or not Path(file_name).suffix:
        raise UsageError(f"an open file needs a format; choose from {', '.join(formats)}")
    return format_of(Path(file_name), formats)


def warm_up(name: str, formats: Formats = FORMATS) -> None:
    """Load what the first file would wait for: the writer, and what its `warm_up` loads."""
    if load := getattr(formats[name].module, "warm_up", None):
        load()


def write_whole(
    take: object, target: Path | BinaryIO, name: str, formats: Formats = FORMATS, *, overwrite: bool
) -> None:
    entry = formats[name]
    with whole_output(target, overwrite=overwrite) as file:
        getattr(entry.module, entry.writer.rpartition(".")[2])(take, file)
