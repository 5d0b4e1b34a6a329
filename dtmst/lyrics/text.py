"""Lyrics as people paste them, reduced to the lines that are sung."""

import html
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import regex
from anyascii import anyascii

from dtmst.errors import UsageError

# These were set by hand.
MAX_SYLLABLES = 50_000  # three hours of rap
MAX_CHARACTERS = 2_000_000  # with all that is not sung
LONGEST_SYLLABLE = 10  # characters
_TOO_LONG = f"the lyrics pass the limit of {MAX_SYLLABLES:,} syllables"

_CLOCK = r"(\d{1,3}):(\d\d?)(?:[.:](\d{1,3}))?"
_LINE_TIME, _WORD_TIME = re.compile(rf"\[{_CLOCK}\]"), re.compile(rf"<{_CLOCK}>")
_LEADING_TIMES = re.compile(rf"(?:\s*\[{_CLOCK}\])*")
_OFFSET = re.compile(r"\[offset:\s*([+-]?\d{1,9})\s*\]", re.IGNORECASE)
_SUBTITLE_TIMES = re.compile(r"WEBVTT.*|[\d:.,]+ --> [\d:.,]+.*")
_BRACKETS = re.compile(r"\[([^][]*)\]|【([^【】]*)】|\{([^{}]*)\}")
_SECTIONS = (
    "verse|(?:pre|post)?[- ]?chorus|refrain|bridge|intro|outro|hook|interlude|instrumental"
    r"|(?<=\()solo|guitar solo|coda"
    "|couplet|pont|strophe|verso|estrofa|estribillo|coro|puente|strofa|ritornello|refrão"
    "|nakarat|куплет|припев|主歌|副歌|间奏|間奏|前奏|サビ|후렴"
)
_HEADING = re.compile(rf"\W*(?:repeat )?((?:\d\.? ?)?(?:{_SECTIONS}) ?\d*)\W*", re.IGNORECASE)
_LABEL = re.compile(rf"^(?:(?:{_SECTIONS}) ?\d* ?[:\uff1a]|\d\d?[.)](?=\s+[^\W\d]))", re.IGNORECASE)
_REPEATS = re.compile(r"(?:^|[\s(\[])[(\[]?(?:[x\xd7] ?([2-9])|([2-9]) ?[x\xd7])[)\]]?\s*$", re.I)
_CREDIT = re.compile(
    r"(?:[作编編]?[词詞曲]|lyrics|words|music|composer)(?: by)? ?[:\uff1a].*", re.I
)
# Control characters, and those of no width. A soft hyphen is the typesetter's, not the singer's.
_UNSEEN = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\xad\u200b\u200e\u200f\u2060\ufeff\ud800-\udfff]")
_MARKUP = re.compile(r"</?(?:i|b|u|p|em|br ?/?)>", re.IGNORECASE)
# No script has more marks on a letter (UAX 15), and normalising sorts them in quadratic time.
_EXCESS_MARKS = regex.compile(r"(\p{M}{30})\p{M}+")


@dataclass(frozen=True)
class Line:
    number: int  # in the user's text, from 1
    text: str
    time_s: float | None = None  # if the text says when it starts


def _repeats(text: str) -> tuple[str, int]:
    """The text without a closing "x2", and how often it is sung."""
    found = _REPEATS.search(text)
    return (text[: found.start()], int(found[1] or found[2])) if found else (text, 1)


def _heading(row: str) -> tuple[str, int] | None:
    """The name of the section that a row opens, and how often that is sung."""
    row, times = _repeats(row)
    if bracketed := _BRACKETS.fullmatch(row.strip()):
        name, inner_times = _repeats("".join(bracketed.groups("")))
        return name.partition(":")[0].strip().lower(), max(times, inner_times)
    found = _HEADING.fullmatch(row)
    return (found[1].strip().lower(), times) if found else None


def _sung(row: str) -> str:
    text = _BRACKETS.sub(" ", _WORD_TIME.sub("", _LINE_TIME.sub("", row)))
    text = " ".join(_LABEL.sub("", text.strip()).split())
    return text if any(map(str.isalnum, text)) and not _CREDIT.fullmatch(text) else ""


def _timed_lines(rows: dict[int, str]) -> Iterator[Line]:
    """LRC, in which a row may have several times."""
    offset = _OFFSET.search("\n".join(rows.values()))
    early_s = int(offset[1]) / 1000 if offset else 0
    for number, row in rows.items():
        times, sung = _LEADING_TIMES.match(row), _sung(row)
        if times and sung and not _HEADING.fullmatch(sung):
            for minutes, seconds, fraction in _LINE_TIME.findall(times[0]):
                time_s = 60 * int(minutes) + float(f"{seconds}.{fraction or 0}") - early_s
                yield Line(number, sung, time_s)


def _plain_lines(rows: dict[int, str]) -> Iterator[Line]:
    """A heading with nothing under it stands for the earlier section of its name."""
    known = dict[str, list[Line]]()
    with_words = (Line(number, sung) for number, row in rows.items() if (sung := _sung(row)))
    ahead, end = Line(0, ""), max(rows, default=0) + 1
    name, times, opened, section = "", 1, 0, list[Line]()
    for number, row in [*rows.items(), (end, "[end]")]:
        heading, is_blank = _heading(row), not row.strip()
        while is_blank and ahead.number < number:
            ahead = next(with_words, Line(end, ""))
        is_bare = is_blank and name in known and ahead.text != known[name][0].text
        if heading or is_bare or (is_blank and section):
            again = (replace(line, number=opened) for line in known.get(name, []))
            yield from section * (times - 1) if section else list(again) * times
            if name and section:
                known[name] = section
            (name, times), opened, section = heading or ("", 1), number, []
        elif not _SUBTITLE_TIMES.fullmatch(row.strip()):
            text, repeats = _repeats(row)
            is_counter = row.strip().isdigit() and " --> " in rows.get(number + 1, "")
            if (sung := _sung(text)) and not is_counter:
                yield from (lines := [Line(number, sung)] * repeats)
                section += lines
            elif not text.strip():
                times = max(times, repeats)


def _rough_syllables(text: str) -> int:
    """By its vowels. The true count would need the language, and take seconds for a long text."""
    vowels = re.findall(r"[aeiouy]+|\d", anyascii(text).lower())
    return max(len(vowels), len(text.split()), len(text) // LONGEST_SYLLABLE)


def _within_limit(lines: Iterable[Line]) -> Iterator[Line]:
    syllables = 0
    for line in lines:
        syllables += _rough_syllables(line.text)
        if syllables > MAX_SYLLABLES:
            raise UsageError(f"{_TOO_LONG}, with their repeats, by line {line.number}")
        yield line


def _rows(text: str) -> dict[int, str]:
    """By their numbers. Of several blank rows, only the first is kept."""
    text = unicodedata.normalize("NFC", _EXCESS_MARKS.sub(r"\1", text))
    text = _UNSEEN.sub("", _MARKUP.sub(" ", text))
    rows = re.sub(r"&#?\w{1,32};", lambda entity: html.unescape(entity[0]), text).splitlines()
    return {n + 1: row for n, row in enumerate(rows) if row.strip() or (n and rows[n - 1].strip())}


def sung_lines(text: str) -> list[Line]:
    """In the order of singing, without headings, times and remarks in brackets.

    Raises:
        UsageError: If the text is past a limit. Its repeats are unfolded only up to there.
    """
    if len(text) > MAX_CHARACTERS:
        raise UsageError(f"{_TOO_LONG}, or of {MAX_CHARACTERS:,} characters")
    rows = _rows(text)
    is_timed = all(_LINE_TIME.match(row.lstrip()) or not _sung(row) for row in rows.values())
    lines = _within_limit(_timed_lines(rows) if is_timed else _plain_lines(rows))
    return sorted(lines, key=lambda line: line.time_s or 0)
