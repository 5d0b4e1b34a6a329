"""Lyrics as people paste them, cut into the lines that may be sung.

Only what is surely no lyric is removed here. The singing decides on all else.
"""

import html
import re
import unicodedata
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise
from pathlib import Path

import regex
from anyascii import anyascii

from dtmst.errors import UsageError
from dtmst.formats.ultrastar import is_chart, read_chart
from dtmst.formats.words import lines_of, words_of
from dtmst.lyrics.chord_sheets import Notation, PlacedChords, under
from dtmst.music.syllables import HOLD, space_between

# These were set by hand.
MAX_SYLLABLES = 50_000  # three hours of rap
MAX_CHARACTERS = 2_000_000  # with all that is not sung
LONGEST_SYLLABLE = 10  # characters
HEADING_WORDS = 3
_TOO_LONG = f"the lyrics pass the limit of {MAX_SYLLABLES:,} syllables"

_CLOCK = r"(\d{1,3}):(\d\d?)(?:[.:](\d{1,3}))?"
_LINE_TIME, _LEADING_TIMES = re.compile(rf"\[{_CLOCK}\]"), re.compile(rf"(?:\s*\[{_CLOCK}\])*")
_OFFSET = re.compile(r"\[offset:\s*([+-]?\d{1,9})\s*\]", re.IGNORECASE)
_LRC_TAG = re.compile(r"\[(?:[a-z#]{1,2}|offset|length|tool):[^]]*\]", re.IGNORECASE)
_SUBTITLE_TIMES = re.compile(r"^(?:WEBVTT.*|(?:\d+\n)?[\d:.,]+ --> [\d:.,]+.*)$", re.MULTILINE)
_REMARK = re.compile(rf"\[([^][]*)\]|【([^【】]*)】|\{{([^{{}}]*)\}}|<{_CLOCK}>")
_REPEATS = re.compile(r"(?:^|[\s(\[])[(\[]?(?:[x\xd7] ?([2-9])|([2-9]) ?[x\xd7])[)\]]?\s*$", re.I)
# ChordPro's directives that open, close or name a section.
_DIRECTIVE = re.compile(
    r"\{\s*(?:start_of_(\w+)|(so[cvb]|chorus)|end_of_\w+|eo[cvb]|c|ci|cb|comment\w*)"
    r'(?:[:\s]+(?:label=)?"?([^"{}]*)"?)?\}',
    re.IGNORECASE,
)
_SHORT_DIRECTIVES = {"soc": "chorus", "sov": "verse", "sob": "bridge"}
# Kanji with their reading in brackets, and perhaps with the kana that end both.
_READING = regex.compile(
    r"[|\uff5c]?(?<!\p{Han})\p{Han}{1,12}(\p{Hiragana}{0,4})"
    r"[(\uff08《]([\p{Hiragana}\p{Katakana}ー]{1,24}\1)[)\uff09》]"
)
# What is seldom sung: a leading name or number, round brackets, and what a site glues to a row.
_ASIDE = re.compile(
    r"(^[^\s:\uff1a(]{1,20}(?: [^\s:\uff1a(]{1,20}){0,3} ?(?:\uff1a|:(?!\d))|^\d\d?[.)](?= \D)"
    r"|[(\uff08][^()\uff08\uff09]*(?:[)\uff09]|$)[,.;!?]*|^[^(\uff08]*?[)\uff09]"
    r"|(?:You might also like|(?<!\d)\d*Embed$)+)"
)
# Control characters, and those of no width. A soft hyphen is the typesetter's, not the singer's.
_UNSEEN = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\xad\u200b\u200e\u200f\u2060\ufeff\ud800-\udfff]")
_MARKUP = re.compile(r"</?(?:i|b|u|p|em|br ?/?)>", re.IGNORECASE)
# No script has more marks on a letter (UAX 15), and normalising sorts them in quadratic time.
_EXCESS_MARKS = regex.compile(r"(\p{M}{30})\p{M}+")


@dataclass(frozen=True)
class Line:
    """A row of the text, or a part of one that may go unsung by itself."""

    number: int  # of its row in the user's text, from 1
    text: str
    time_s: float | None = None  # if the text says when it starts
    chords: tuple[tuple[int, str], ...] = ()  # each label with the number of letters before it
    paragraph: int = 0
    heading: str = ""  # of its paragraph, if that stands in square brackets
    starts_row: bool = True
    is_aside: bool = False  # by its looks, it is more likely not sung


@dataclass
class _Paragraph:
    heading: str = ""
    times: int = 1
    rows: list[Line] = field(default_factory=list)


def count_letters(text: str) -> int:
    return sum(map(str.isalnum, text))


def as_heading(text: str) -> str:
    """As a lead sheet shows it: `Verse 1` for `VERSE 1: Ann`. Empty, if it is too long for one."""
    name = regex.search(r"[\p{L}\p{N}](?:[^:\uff1a(]{0,30}[\p{L}\p{N}\p{M}])?", text)
    if not name or len(name[0].split()) > HEADING_WORDS or name[0].isdigit():
        return ""
    return str(name[0].capitalize() if name[0].islower() or name[0].isupper() else name[0])


def _repeats(text: str) -> tuple[str, int]:
    """The text without a closing "x2", and how often it is sung."""
    found = _REPEATS.search(text)
    return (text[: found.start()], int(found[1] or found[2])) if found else (text, 1)


def _opened_by(row: str) -> _Paragraph | None:
    if found := _DIRECTIVE.fullmatch(row := row.strip()):
        name = found[3] or found[1] or _SHORT_DIRECTIVES.get(found[2], found[2]) or ""
    elif row[0] in "[【" and (found := _REMARK.match(row)) and not _LRC_TAG.match(row):
        name = found[1] or found[2] or ""
    else:
        return _Paragraph() if row.endswith(":") and len(row.split()) <= HEADING_WORDS else None
    (name, times), (rest, more) = _repeats(name), _repeats(row[found.end() :])
    return None if _sung(rest) else _Paragraph(as_heading(name), max(times, more))


def _sung(row: str) -> str:
    text = " ".join(_READING.sub(r"\2", _REMARK.sub(lambda r: " " * (r[0][0] != "<"), row)).split())
    return text if count_letters(text) else ""


def _by_letters(chords: PlacedChords, row: str) -> tuple[tuple[int, str], ...]:
    edges = pairwise([0, *(place for place, _ in chords)])
    counts = accumulate(count_letters(_sung(row[first:end])) for first, end in edges)
    return tuple(zip(counts, (label for _, label in chords), strict=True))


def _times_s(row: str, early_s: float) -> tuple[list[float], str]:
    """Those that lead a row of LRC, and the rest of it."""
    end = found.end() if (found := _LEADING_TIMES.match(row)) else 0
    clocks = _LINE_TIME.findall(row[:end])
    return [60 * int(m) + float(f"{s}.{part or 0}") - early_s for m, s, part in clocks], row[end:]


def _paragraphs(rows: dict[int, str]) -> list[_Paragraph]:
    offset, notation = _OFFSET.search("\n".join(rows.values())), Notation.of(rows.values())
    paragraphs, above = [_Paragraph()], PlacedChords()
    for number, row in rows.items():
        times_s, row = _times_s(row, int(offset[1]) / 1000 if offset else 0)
        row, chords = notation.among_words(row)
        if opened := _opened_by(row) if row.strip() else None if chords else _Paragraph():
            paragraphs.append(opened)
            above = [] if row.strip() else above
        if row_of_chords := notation.of_row(row):
            above = row_of_chords
            continue
        row, repeats = _repeats(row)
        if sung := _sung(row):
            line = Line(number, sung, None, _by_letters(chords or under(above, row), row))
            paragraphs[-1].rows += [replace(line, time_s=t) for t in times_s] or [line] * repeats
            above = []
        elif not (opened or chords):
            paragraphs[-1].times = max(paragraphs[-1].times, repeats)
    return paragraphs


def _unfolded(paragraphs: list[_Paragraph]) -> Iterator[Line]:
    """A heading with nothing under it stands for the earlier paragraph of its name.

    But a blank row may follow it, if that is the text's custom or the same words come again.
    """
    is_spaced = not any(each.heading and each.rows for each in paragraphs)
    paragraphs = [each for each in paragraphs if each.heading or each.rows]
    known, count = dict[str, list[Line]](), 0
    for each, following in zip(paragraphs, [*paragraphs[1:], _Paragraph("End")], strict=False):
        earlier = known.get(each.heading, [])
        is_again = earlier and following.rows and earlier[0].text == following.rows[0].text
        if (is_spaced or is_again) and not (each.rows or following.heading):
            following.heading, following.times = each.heading, max(each.times, following.times)
            continue
        rows = known[each.heading] = each.rows or earlier
        for _ in range(each.times):
            yield from (replace(row, paragraph=count, heading=each.heading) for row in rows)
            count += 1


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


def _by_time(rows: list[Line]) -> list[Line]:
    """A row without a time stays behind the one before it."""
    times = [0.0]
    for row in rows:
        times.append(times[-1] if row.time_s is None else row.time_s)
    return [rows[n] for n in sorted(range(len(rows)), key=lambda n: times[n + 1])]


def _is_label(row: Line, before: Line, after: Line) -> bool:
    """Such as "Capo 2", mere signs, or a lone word above a paragraph that does not repeat it."""
    word = regex.fullmatch(r"\W*([\p{Lu}\p{Ll}-]+)\W*", row.text)
    if word and row.paragraph != before.paragraph and row.time_s is None:
        return row.paragraph != after.paragraph or word[1].lower() not in after.text.lower()
    is_numbered = re.fullmatch(r"\W*(\d+\.? \S+|\S+ \d+\W*)", row.text)
    return bool(is_numbered) or 2 * len(regex.findall(r"[\p{L}\p{M} ]", row.text)) < len(row.text)


def _parts(row: Line, is_label: bool) -> Iterator[Line]:
    texts = [(n % 2 == 1, t.strip()) for n, t in enumerate(_ASIDE.split(row.text)) if _sung(t)]
    time_s, start, places = row.time_s, 0, [place for place, _ in row.chords]
    for number, (is_aside, text) in enumerate(texts, start=1):
        end, is_aside = start + count_letters(text), is_aside or is_label
        own = slice(
            bisect_left(places, start), None if number == len(texts) else bisect_left(places, end)
        )
        chords = tuple((place - start, label) for place, label in row.chords[own])
        part = replace(row, text=text, chords=chords, starts_row=number == 1, is_aside=is_aside)
        yield replace(part, time_s=None if is_aside else time_s)
        time_s, start = time_s if is_aside else None, end


def _as_lrc(chart: str) -> Iterator[str]:
    """The lines of an UltraStar chart, with hyphens between its syllables."""
    for part in read_chart(Path("the chart of the lyrics"), chart).parts:
        for line in lines_of(words_of(part.notes)):
            row = "[{:02.0f}:{:05.2f}]".format(*divmod(line[0].notes[0].onset, 60))
            for word in line:
                text = "".join(n.lyric for n in word.notes if n.lyric and n.lyric != HOLD)
                row += space_between(row, text) + text
            yield row


def _rows(text: str) -> dict[int, str]:
    """By their numbers. Of several blank rows, only the first is kept."""
    text = unicodedata.normalize("NFC", _EXCESS_MARKS.sub(r"\1", text))
    text = _UNSEEN.sub("", _MARKUP.sub(" ", text))
    text = re.sub(r"&#?\w{1,32};", lambda entity: html.unescape(entity[0]), text)
    text = _SUBTITLE_TIMES.sub(lambda cue: "\n" * cue[0].count("\n"), "\n".join(text.splitlines()))
    rows = text.expandtabs().split("\n")
    return {n + 1: row for n, row in enumerate(rows) if row.strip() or (n and rows[n - 1].strip())}


def sung_lines(text: str) -> list[Line]:
    """In the written order, or that of LRC's times, with the repeats that the text asks for.

    Raises:
        UsageError: If the text is past a limit. Its repeats are unfolded only up to there.
    """
    if len(text) > MAX_CHARACTERS:
        raise UsageError(f"{_TOO_LONG}, or of {MAX_CHARACTERS:,} characters")
    text = "\n".join(_as_lrc(text)) if is_chart(text) else text
    rows = _by_time(list(_within_limit(_unfolded(_paragraphs(_rows(text))))))
    none = Line(0, "", paragraph=-1)
    labels = list(map(_is_label, rows, [none, *rows], [*rows[1:], none]))
    is_all = all(labels)
    return [
        part
        for row, is_label in zip(rows, labels, strict=True)
        for part in _parts(row, is_label and not is_all)
    ]
