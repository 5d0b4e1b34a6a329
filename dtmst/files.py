"""Files that appear whole or not at all, and JSON with a version."""

import io
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from dtmst.errors import DtmstError, OutputError, UsageError, one_line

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
