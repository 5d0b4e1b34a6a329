"""Files that appear whole or not at all, and JSON with a version."""

import io
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from dtmst.errors import DtmstError, OutputError, OutputExistsError, UsageError, one_line

_partial_files: set[Path] = set()


def discard_partial_files() -> None:
    """For a process that is about to exit without unwinding."""
    for partial in list(_partial_files):
        with suppress(OSError):
            partial.unlink()


def discard_files_of_workers(folder: Path) -> None:
    """What our child processes were writing there when they were killed."""
    for partial in folder.glob(f".dtmst-{os.getpid()}-*"):
        with suppress(OSError):
            partial.unlink()


def _claim(partial: Path, path: Path) -> None:
    """Only one process can create a name. A hard link would do it too, but not on every disk."""
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        raise OutputExistsError(path) from None
    try:
        partial.replace(path)
    finally:
        if partial.exists():
            path.unlink()


@contextmanager
def whole_file(path: Path, *, overwrite: bool = True) -> Iterator[Path]:
    """Yield a temporary path, which becomes `path` once the block has finished."""
    partial = path.with_name(f".dtmst-{os.getppid()}-{os.urandom(6).hex()}{path.suffix}")
    _partial_files.add(partial)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        if overwrite:
            partial.replace(path)
        else:
            _claim(partial, path)
    except OSError as error:
        raise OutputError(f"cannot write {path}: {one_line(error)}") from error
    finally:
        with suppress(OSError):
            partial.unlink()
        _partial_files.discard(partial)


def _length_if_at_end(file: BinaryIO) -> int | None:
    """None also for a pipe or a compressed file, which cannot be cut back."""
    is_plain = isinstance(file, io.BytesIO | io.BufferedWriter | io.BufferedRandom | io.FileIO)
    if not (is_plain and file.seekable()):
        return None
    position, end = file.tell(), file.seek(0, os.SEEK_END)
    return end if file.seek(position) == end else None


@contextmanager
def whole_output(target: Path | BinaryIO, *, overwrite: bool = True) -> Iterator[BinaryIO]:
    """Yield a seekable file whose content reaches `target` once the block has finished."""
    if isinstance(target, Path):
        with whole_file(target, overwrite=overwrite) as partial, partial.open("wb") as file:
            yield file
        return
    if not hasattr(target, "write"):
        raise UsageError(f"give a path or an open binary file, not {type(target).__name__}")
    yield (content := io.BytesIO())
    length = None
    try:
        rest, length = content.getvalue(), _length_if_at_end(target)
        while (count := target.write(rest)) and count < len(rest):  # a raw pipe may take a part
            rest = rest[count:]
        if rest and not count and isinstance(target, io.RawIOBase):
            raise OSError("it takes no more bytes")
        if hasattr(target, "flush"):
            target.flush()
    except TypeError as error:
        raise UsageError('the file is open in text mode: open it with "wb"') from error
    except (OSError, ValueError) as error:  # a closed file raises the second
        if length is not None:
            with suppress(OSError, ValueError):
                target.truncate(target.seek(length))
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
    return check_version(path, content, newest, failure)


def check_version(
    path: Path, content: object, newest: int, failure: type[DtmstError]
) -> dict[str, Any]:
    if not isinstance(content, dict) or not isinstance(content.get("format_version"), int):
        raise failure(f"{path} has no format_version")
    if content["format_version"] > newest:
        raise failure(
            f"{path} has format version {content['format_version']}, and this release reads "
            f"up to {newest}: upgrade dtmst"
        )
    return content
