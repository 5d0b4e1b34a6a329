"""The registry of output formats. Each is a module of `dtmst.formats`, imported on first use."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import BinaryIO

from dtmst.errors import UsageError, require_extra
from dtmst.files import whole_output


@dataclass(frozen=True)
class Format:
    suffixes: tuple[str, ...]  # we write the first
    writer: str  # `module.function`, which takes a `Transcription` and a binary file
    needs: tuple[str, ...] = ()  # an extra, and its modules
    is_as_sung: bool = False  # its writer gets the notes before they are transposed
    needs_audio: bool = False  # it reads the recording again

    def fit(self, path: Path) -> int:
        """The length of its longest suffix that the name ends in, or else 0."""
        name = path.name.lower()
        return max(len(suffix) * name.endswith(suffix.lower()) for suffix in self.suffixes)

    @property
    def module(self) -> ModuleType:
        return import_module(f"dtmst.formats.{self.writer.rpartition('.')[0]}")


_PLOT = ("plot", "matplotlib")
FORMATS = {
    "mid": Format((".mid", ".midi"), "midi.write_midi"),
    "musicxml": Format((".musicxml", ".xml"), "musicxml.writer.write_musicxml"),
    "pdf": Format((".pdf",), "pdf.write_pdf", ("pdf", "verovio", "typst")),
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
        (".preview.wav",), "preview.write_preview", is_as_sung=True, needs_audio=True
    ),
}


def check_format(name: str) -> str:
    if name not in FORMATS:
        raise UsageError(f"unknown format {name!r}; choose from {', '.join(FORMATS)}")
    if FORMATS[name].needs:
        require_extra(*FORMATS[name].needs)
    return name


def format_of(path: Path) -> str:
    """The format that a file's suffix names."""
    name = max(FORMATS, key=lambda name: FORMATS[name].fit(path))
    if FORMATS[name].fit(path):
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


def warm_up(name: str) -> None:
    """Load what the first file would wait for: the writer, and what its `warm_up` loads."""
    if load := getattr(FORMATS[name].module, "warm_up", None):
        load()


def write_whole(take: object, target: Path | BinaryIO, name: str, *, overwrite: bool) -> None:
    entry = FORMATS[name]
    with whole_output(target, overwrite=overwrite) as file:
        getattr(entry.module, entry.writer.rpartition(".")[2])(take, file)
