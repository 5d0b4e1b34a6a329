"""A MusicXML file, plain or compressed, as a tree, and the numbers in it.

Whatever is wrong with the file raises a `ValueError` that names the cause.
"""

import html
import io
import re
import zipfile
import zlib
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

from dtmst.errors import one_line
from dtmst.formats.cells import NotNotesError
from dtmst.text import decode_text, read_bytes

SCORE_FILE_MB = 32  # also once it is unpacked; set by hand, and ten times a long song with piano
_NUMBER = re.compile(r"\s*[-+]?(\d{1,12}\.?\d*|\.\d+)\s*")


def _unpacked(raw: bytes) -> bytes:
    """The archive's own listing is often not valid XML, so it is only searched."""

    def content(name: str) -> bytes:
        if archive.getinfo(name).file_size > SCORE_FILE_MB * 10**6:
            raise ValueError(f"unpacked, it is larger than the limit of {SCORE_FILE_MB} MB")
        if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it is not packed as the format asks, with Deflate")
        with archive.open(name) as file:
            return file.read(SCORE_FILE_MB * 10**6)

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            names, listing = archive.namelist(), "META-INF/container.xml"
            text = content(listing).decode(errors="replace") if listing in names else ""
            listed = [html.unescape(each) for each in re.findall('full-path="([^"]*)"', text)[:1]]
            others = [n for n in names if re.fullmatch(r"(?!META-INF|__MACOSX).*xml", n, re.I)]
            for name in (*listed, *others):
                if name in names:
                    return content(name)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ValueError(f"its archive is damaged: {one_line(error)}") from error
    raise ValueError("its archive holds no score")


def score_root(path: Path) -> Element:
    raw = read_bytes(path, SCORE_FILE_MB)
    raw = _unpacked(raw) if raw.startswith(b"PK") else raw
    if not raw.strip():
        raise ValueError("it is empty")
    if b"<!ENTITY" in raw.replace(b"\0", b""):
        raise ValueError("it declares entities, which could swell without limit")
    try:
        root = fromstring(raw)
    except (ParseError, ValueError, LookupError):  # its encoding may not be the one that it states
        root = fromstring(decode_text(path, raw).lstrip("\ufeff \t\r\n"))
    for element in root.iter() if root.tag.startswith("{") else ():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in ("score-partwise", "score-timewise"):
        raise NotNotesError(f"{path} is no MusicXML score: it holds <{root.tag[:40]}>")
    return root


@lru_cache(maxsize=1024)
def number(text: str | None, name: str) -> Fraction:
    if not _NUMBER.fullmatch(text or "") or len(text or "") > 40:
        raise ValueError(f"its {name} is {(text or '')[:20]!r}, which is no number")
    return Fraction(text or "")


def whole(parent: Element, path: str, default: str | None = None) -> int:
    return round(number(parent.findtext(path) or default, path.rpartition("/")[2]))
