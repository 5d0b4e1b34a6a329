"""Lyrics as people paste them, reduced to the lines that are sung."""

import html
import re
import unicodedata
from dataclasses import dataclass, replace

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


def _timed_lines(rows: list[str]) -> list[Line]:
    """LRC, in which a row may have several times."""
    offset = _OFFSET.search("\n".join(rows))
    early_s, lines = int(offset[1]) / 1000 if offset else 0, []
    for number, row in enumerate(rows, start=1):
        times = _LEADING_TIMES.match(row)
        text = "" if _HEADING.fullmatch(_sung(row)) else _sung(row)
        for minutes, seconds, fraction in _LINE_TIME.findall(times[0] if times and text else ""):
            time_s = 60 * int(minutes) + float(f"{seconds}.{fraction or 0}") - early_s
            lines.append(Line(number, text, time_s))
    return sorted(lines, key=lambda line: line.time_s or 0)


def _starts_with(rows: list[str], line: Line) -> bool:
    return next(filter(None, map(_sung, rows)), "") == line.text


def _plain_lines(rows: list[str]) -> list[Line]:
    """A heading with nothing under it stands for the earlier section of its name."""
    lines, known = list[Line](), dict[str, list[Line]]()
    name, times, opened, section = "", 1, 0, list[Line]()
    for number, row in enumerate([*rows, "[end]"], start=1):
        heading = _heading(row)
        is_bare = name in known and not _starts_with(rows[number:], known[name][0])
        if heading or (not row.strip() and (section or is_bare)):
            again = [replace(line, number=opened) for line in known.get(name, [])]
            lines += (section or again) * times
            if name and section:
                known[name] = section
            (name, times), opened, section = heading or ("", 1), number, []
        elif not _SUBTITLE_TIMES.fullmatch(row.strip()):
            text, repeats = _repeats(row)
            is_counter = row.strip().isdigit() and " --> " in "".join(rows[number : number + 1])
            if _sung(text) and not is_counter:
                section += [Line(number, _sung(text))] * repeats
            elif not text.strip():
                times = max(times, repeats)
    return lines


def sung_lines(text: str) -> list[Line]:
    """In the order of singing, without headings, times and remarks in brackets."""
    text = _UNSEEN.sub("", _MARKUP.sub(" ", unicodedata.normalize("NFC", text)))
    rows = re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), text).splitlines()
    sung = [row for row in rows if _sung(row)]
    is_timed = sung and all(_LINE_TIME.match(row.lstrip()) for row in sung)
    return _timed_lines(rows) if is_timed else _plain_lines(rows)
