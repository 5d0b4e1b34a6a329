"""Users' files, read within a limit, and the one place where their bytes become text."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path

from dtmst.errors import DataError, one_line, warn

TEXT_MB = 64  # set by hand, far beyond a book of tunes
MAX_TITLE_CHARACTERS = 200  # the rest are passed over; set by hand
# Control characters, and the stand-ins for bytes of a name that are not UTF-8.
_NOT_TEXT = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class NotTextError(DataError):
    """The file is binary, as a workbook or a recording is."""


def read_bytes(path: Path, limit_mb: int) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(limit_mb * 10**6 + 1)  # a pipe does not state its size
    except OSError as error:
        raise DataError(f"cannot read {path}: {one_line(error)}") from error
    if len(raw) > limit_mb * 10**6:
        raise DataError(f"{path} is larger than the limit of {limit_mb} MB")
    return raw


def decode_texts(
    source: object, parts: Sequence[bytes], warn: Callable[[str], None] = warn
) -> list[str]:
    """Parts that share one encoding, such as a MIDI file's syllables.

    A few accented letters can fit several code pages, so the one that was taken is named.
    """
    import chardet
    from chardet.pipeline import orchestrator

    # chardet rules Japanese out below four distinct lead bytes, but all hiragana share one, and
    # lyrics are often written in nothing else. No argument reaches this setting.
    orchestrator._CJK_MIN_LEAD_DIVERSITY = 1
    raw = b"".join(parts)
    encoding = chardet.detect(
        raw,
        encoding_era=chardet.EncodingEra.MODERN_WEB,
        exclude_encodings=("hz", "utf-7"),  # plain ASCII can pass for these
        max_bytes=len(raw) + 1,
        prefer_superset=True,
    )["encoding"]
    if encoding is None:
        raise NotTextError(f"{source} is not plain text: save it as text in UTF-8")
    texts = [part.decode(encoding, errors="replace") for part in parts]
    if not (all(map(str.isascii, texts)) or encoding.lower().startswith("utf")):
        warn(f"{source} is not UTF-8 and is read as {encoding}; if that is wrong, save it as UTF-8")
    return texts


def decode_text(path: Path, raw: bytes, warn: Callable[[str], None] = warn) -> str:
    return decode_texts(path, [raw], warn)[0]


def read_text(path: Path, limit_mb: int = TEXT_MB, warn: Callable[[str], None] = warn) -> str:
    return decode_text(path, read_bytes(path, limit_mb), warn)


def as_text(name: str) -> str:
    """Fit for any text format, with a mark for each character that is not."""
    return _NOT_TEXT.sub("\ufffd", name)


def in_one_line(lyric: str | None) -> str | None:
    """Fit for any text format."""
    return lyric and (" ".join(_NOT_TEXT.sub(" ", lyric).split()) or None)


def counted(number: int, thing: str) -> str:
    return f"1 {thing}" if number == 1 else f"{number} {thing}s"


def meaning(text: str, table: dict[str, str]) -> str:
    return next((each for pattern, each in table.items() if re.fullmatch(pattern, text)), "")


def words(title: str) -> list[str]:
    """Those of the title of a column, a track or a part, in lower case."""
    title = unicodedata.normalize("NFKC", title[:MAX_TITLE_CHARACTERS])
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", title).lower().replace("midi", " midi ")
    return re.findall(r"f0|\d+|[^\W\d_]+", re.sub("100[ _]?ns", " htk", spaced))
