"""Files that appear whole or not at all, text in its encodings, and JSON with a version."""

import codecs
import io
import json
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from dtmst.errors import DataError, DtmstError, DtmstWarning, OutputError, UsageError, one_line

TEXT_MB = 64  # set by hand, far beyond a book of tunes or of lyrics
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
# What other code pages look like as Windows-1252: signs that no sentence has, three accents in a
# row, a word of accents alone, and a capital inside a word.
_NOT_WESTERN = (
    "[^\x00-\x7f\xa0¡¿«»©£€°\xb4À-ÖØ-öø-ÿŒœŠšŽž\u2013\u2014\u2018\u2019“”„…]"
    "|[À-ÿ]{3}|(?<![A-Za-z])[À-ÿ]{2}(?![A-Za-z])|[a-z][À-ÞŒŠŽ]"
)
_WRITE_BYTES = 2**20
_TEXT_MODE = 'the file is open in text mode: open it with "wb"'
_partial_files: set[Path] = set()


def discard_partial_files() -> None:
    """For a process that is about to exit without unwinding."""
    for partial in list(_partial_files):
        with suppress(OSError):
            partial.unlink()


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` once the block has finished."""
    partial = path.with_name(f".dtmst-{os.urandom(6).hex()}{path.suffix}")
    _partial_files.add(partial)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(path)
    except OSError as error:
        raise OutputError(f"cannot write {path}: {one_line(error)}") from error
    finally:
        with suppress(OSError):
            partial.unlink()
        _partial_files.discard(partial)


def _write_all(content: memoryview, file: BinaryIO) -> None:
    for start in range(0, len(content), _WRITE_BYTES):
        block = bytes(content[start : start + _WRITE_BYTES])
        while block:  # an unbuffered pipe may take only a part
            count = file.write(block)
            if count is None and not isinstance(file, io.RawIOBase):
                break  # a web framework's response takes all, and does not say so
            if not count:
                raise OSError("it takes no more bytes")
            block = block[count:]
    if hasattr(file, "flush"):
        file.flush()


def _end_if_there(file: BinaryIO) -> int | None:
    """The position of a file that stands at its end, and so can be cut back to there."""
    if not isinstance(file, io.BytesIO | io.BufferedWriter | io.BufferedRandom | io.FileIO):
        return None
    if not file.seekable():
        return None
    position, end = file.tell(), file.seek(0, os.SEEK_END)
    file.seek(position)
    return position if position == end else None


@contextmanager
def whole_output(target: Path | BinaryIO) -> Iterator[BinaryIO]:
    """Yield a seekable file whose content reaches `target` once the block has finished."""
    if isinstance(target, Path):
        with whole_file(target) as partial, partial.open("wb") as file:
            yield file
        return
    if not hasattr(target, "write"):
        raise UsageError(f"give a path or an open binary file, not {type(target).__name__}")
    if isinstance(target, io.TextIOBase):
        raise UsageError(_TEXT_MODE)
    content, start = io.BytesIO(), None
    yield content
    try:
        start = _end_if_there(target)
        _write_all(content.getbuffer(), target)
    except TypeError as error:  # as from a wrapper round a text file
        raise UsageError(_TEXT_MODE) from error
    except (OSError, ValueError) as error:  # a closed file raises the second
        if start is not None:
            with suppress(OSError, ValueError):
                target.truncate(start)
                target.seek(start)
        is_read_only = isinstance(error, io.UnsupportedOperation)
        cause = 'open it with "wb"' if is_read_only else one_line(error)
        raise OutputError(f"cannot write to the open file: {cause}") from error


def read_bytes(path: Path, limit_mb: int) -> bytes:
    try:
        if path.stat().st_size > limit_mb * 10**6:
            raise DataError(f"{path} is larger than the limit of {limit_mb} MB")
        return path.read_bytes()
    except OSError as error:
        raise DataError(f"cannot read {path}: {one_line(error)}") from error


def _unicode(path: Path, raw: bytes) -> str:
    """A byte that is not UTF-8 is left as a surrogate."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32", errors="replace")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    if b"\0" in raw:
        raise DataError(f"{path} is not text in a known encoding: save it as UTF-8")
    return raw.decode("utf-8-sig", errors="surrogateescape")


def _as_windows(text: str) -> str:
    return text.encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _is_mostly_utf8(text: str) -> bool:
    """Whether stray bytes stand alone, and are no more than the sound characters beyond ASCII."""
    runs = re.findall(r"[^\x00-\x7f]+", text)
    strays = [run for run in runs if _STRAY_BYTES.search(run)]
    return all(len(run) == 1 for run in strays) and sum(map(len, runs)) >= 2 * len(strays)


def _decoded(text: str) -> str:
    if not _STRAY_BYTES.search(text):
        return text
    if _is_mostly_utf8(text):
        return _STRAY_BYTES.sub(lambda stray: _as_windows(stray[0]), text)
    return _as_windows(text)


def decode_text(path: Path, raw: bytes) -> str:
    """UTF-8, or UTF-16 or UTF-32 with its mark. Any other bytes are taken for Windows-1252."""
    return _decoded(_unicode(path, raw))


def read_text(path: Path, limit_mb: int = TEXT_MB) -> str:
    """For files of numbers and symbols, in which a wrong code page would spoil only remarks."""
    return decode_text(path, read_bytes(path, limit_mb))


def read_words(path: Path) -> str:
    """For files in which every letter counts. A code page is guessed only if it plainly fits."""
    stored = _unicode(path, read_bytes(path, TEXT_MB))
    stray, text = _STRAY_BYTES.search(stored), _decoded(stored)
    if not stray:
        return text
    place = f"{path}, line {len(stored[: stray.end()].splitlines())}"
    if "\ufffd" in text or (not _is_mostly_utf8(stored) and re.search(_NOT_WESTERN, text)):
        raise DataError(f"{place} is neither UTF-8 nor Windows-1252: save the file as UTF-8")
    message = f"{place} is not UTF-8 and is read as Windows-1252; if it is not, save it as UTF-8"
    warnings.warn(message, DtmstWarning, stacklevel=2)
    return text


def write_json(path: Path, content: object) -> None:
    with whole_file(path) as partial:
        partial.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")


def read_versioned_json(path: Path, newest: int, failure: type[DtmstError]) -> dict[str, Any]:
    """Read a JSON object whose `format_version` is at most `newest`, or raise `failure`."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise failure(f"cannot read {path}: {one_line(error)}") from error
    if not isinstance(content, dict) or not isinstance(content.get("format_version"), int):
        raise failure(f"{path} has no format_version")
    if content["format_version"] > newest:
        raise failure(
            f"{path} has format version {content['format_version']}, and this release reads "
            f"up to {newest}: upgrade dtmst"
        )
    return content
