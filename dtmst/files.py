"""Files that appear whole or not at all, and JSON that carries a format version."""

import codecs
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from dtmst.errors import DataError, DtmstError, OutputError, one_line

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


def read_text(path: Path) -> str:
    """A text file in UTF-8, in UTF-16 or UTF-32 with its mark, or else in Windows-1252."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise DataError(f"cannot read {path}: {one_line(error)}") from error
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32", errors="replace")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    if b"\0" in raw:
        raise DataError(f"{path} is not text in a known encoding: save it as UTF-8")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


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
