"""Users' files, read within a limit, and the one place where their bytes become text."""

import warnings
from collections.abc import Callable
from pathlib import Path

from dtmst.errors import DataError, DtmstWarning, one_line

TEXT_MB = 64  # set by hand, far beyond a book of tunes


def _warn(message: str) -> None:
    warnings.warn(message, DtmstWarning, stacklevel=2)


def read_bytes(path: Path, limit_mb: int) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(limit_mb * 10**6 + 1)  # a pipe does not state its size
    except OSError as error:
        raise DataError(f"cannot read {path}: {one_line(error)}") from error
    if len(raw) > limit_mb * 10**6:
        raise DataError(f"{path} is larger than the limit of {limit_mb} MB")
    return raw


def decode_text(path: Path, raw: bytes, warn: Callable[[str], None] = _warn) -> str:
    """A few accented letters can fit several code pages, so the one that was taken is named."""
    import chardet

    encoding = chardet.detect(
        raw,
        encoding_era=chardet.EncodingEra.MODERN_WEB,
        exclude_encodings=("hz", "utf-7"),  # plain ASCII can pass for these
        max_bytes=len(raw) + 1,
        prefer_superset=True,
    )["encoding"]
    if encoding is None:
        raise DataError(f"{path} is not plain text: save it as text in UTF-8")
    text = raw.decode(encoding, errors="replace")
    if not (text.isascii() or encoding.lower().startswith("utf")):
        warn(f"{path} is not UTF-8 and is read as {encoding}; if that is wrong, save it as UTF-8")
    return text


def read_text(path: Path, limit_mb: int = TEXT_MB, warn: Callable[[str], None] = _warn) -> str:
    return decode_text(path, read_bytes(path, limit_mb), warn)
