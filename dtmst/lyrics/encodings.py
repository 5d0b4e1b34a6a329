"""A file of lyrics in any usual encoding. For all but Unicode, the text must show which it is."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from dtmst.audio.blocks import Warn
from dtmst.errors import DataError
from dtmst.files import decode_text, read_bytes

LYRICS_MB = 2  # set by hand: twelve hours of rap
# Windows's code pages, and what else is usual, each with the languages that are written in it.
CODE_PAGES = {
    "cp1252": "af ca da de en es eu fi fr ga gl id is it ms nb nl nn no pt sv sw tl",
    "cp1250": "bs cs hr hu pl ro sk sl sq",
    "cp1254": "az tr",
    "cp1257": "et lt lv",
    "cp1251": "be bg kk mk ru sr uk",
    "koi8_r": "ru",
    "cp1253": "el",
    "cp1255": "he yi",
    "cp1256": "ar fa ur",
    "cp874": "th",
    "cp932": "ja",
    "euc_jp": "ja",
    "gb18030": "zh yue",
    "cp950": "zh yue",
    "cp949": "ko",
}
_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
# Control characters; and rare or misplaced Thai signs, since nearly any bytes decode as Thai.
_NOT_WRITTEN = re.compile(r"[\0-\x08\x0e-\x19\u0e4e-\u0e5b]|(?<![ก-ฮ])[\u0e31\u0e34-\u0e3a]")
_NOT_TEXT = (b"PK\3\4", b"%PDF", b"{\\rtf", b"\xd0\xcf\x11\xe0")


def _decoded(raw: bytes, encoding: str) -> str | None:
    """None, unless it gives text."""
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        return None
    return None if _NOT_WRITTEN.search(text) else text


def _plausibility(text: str, languages: Sequence[str]) -> float:
    """How much more the text looks like one of `languages` than like any language."""
    import py3langid  # its model takes a second to load

    scores = dict(py3langid.rank(text[:5000]))
    usual = median(scores.values())
    return float(max(scores.get(language, usual) for language in languages) - usual)


def read_lyrics(path: Path, language: str | None, warn: Warn) -> str:
    """The language model tells the code pages apart: charset-normalizer errs on a short verse."""
    raw = read_bytes(path, LYRICS_MB)
    if raw.startswith(_NOT_TEXT):
        raise DataError(f"{path} is a document and no plain text: save it as text in UTF-8")
    if raw.startswith(_MARKS) or (b"\0" not in raw and raw.decode(errors="ignore").encode() == raw):
        return decode_text(path, raw)
    pages = {page: languages.split() for page, languages in CODE_PAGES.items()}
    if b"\0" in raw:
        pages = dict.fromkeys(("utf-16-le", "utf-16-be"), " ".join(CODE_PAGES.values()).split())
    texts = {page: text for page in pages if (text := _decoded(raw, page))}
    if not texts:
        raise DataError(f"{path} is not text in a known encoding: save it as UTF-8")
    fitting = [page for page in texts if language in pages[page]] or list(texts)
    page = max(fitting, key=lambda page: _plausibility(texts[page], pages[page]))
    warn(f"{path} is not UTF-8 and is read as {page}; if that is wrong, save it as UTF-8")
    return texts[page]
