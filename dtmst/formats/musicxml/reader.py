"""MusicXML, also compressed, becomes a score whose repeats are written out."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from dtmst.errors import DataError, UsageError, one_line, warn
from dtmst.formats.cells import LATEST_S, MAX_NOTES
from dtmst.formats.musicxml.file import score_root
from dtmst.formats.musicxml.lines import Line, staff_lines, sung_notes
from dtmst.formats.musicxml.measures import PartReader, PrintedBar
from dtmst.formats.musicxml.repeats import MOST_BARS, play_order
from dtmst.music.metre import QUARTER, Ticks
from dtmst.music.score import LAST_TICK, MOST_PARTS, Bar, Mark, Score, TempoMap, WrittenPart
from dtmst.music.voices import voice_named
from dtmst.notation.tempo import NOMINAL_TEMPO
from dtmst.notes import NO_CURVE, VOICES, PitchCurve
from dtmst.text import in_one_line
from dtmst.transcription import Transcription

_SINGER = re.compile(
    r"\b(voice|vocals?|voix|voce|voz|singstimme|gesang|chant|canto)\b", re.IGNORECASE
)


class _XmlPart(NamedTuple):
    name: str
    is_voice: bool  # by its name or its sound
    clefs: dict[str, str | None]
    bars: list[PrintedBar]

    @property
    def has_words(self) -> bool:
        return any(head.lyrics for bar in self.bars for head in bar.heads)


class Reading(NamedTuple):
    score: Score
    title: str | None
    artist: str | None
    left_out: list[str]  # what has notes that the score lacks, for the user to be told


def _measures(root: Element) -> dict[str | None, list[tuple[str | None, Element]]]:
    """Those of each part, with their numbers. A timewise file has the parts inside the measures."""
    parts: dict[str | None, list[tuple[str | None, Element]]] = {}
    for part in root.iterfind("part"):
        parts[part.get("id")] = [(each.get("number"), each) for each in part.iterfind("measure")]
    for measure in root.iterfind("measure"):
        for part in measure.iterfind("part"):
            parts.setdefault(part.get("id"), []).append((measure.get("number"), part))
    if len(parts) > MOST_PARTS or any(len(each) > MOST_BARS for each in parts.values()):
        raise ValueError(f"it has more than the limit of {MOST_PARTS} parts or {MOST_BARS:,} bars")
    return parts


def _parts(root: Element) -> Iterator[_XmlPart]:
    listed = {each.get("id"): each for each in root.iterfind("part-list/score-part")}
    for key, measures in _measures(root).items():
        entry, reader, bars = listed.get(key, Element("score-part")), PartReader(), []
        for number, measure in measures:
            try:
                bars.append(reader.read(measure))
            except (ValueError, OverflowError, UsageError) as error:
                raise ValueError(f"bar {(number or str(len(bars) + 1))[:20]!r}: {error}") from error
            digits = re.match(r"\d{1,6}", number or "")
            bars[-1].number = int(digits[0]) if digits else None
        name = " ".join(entry.findtext("part-name", "").split())
        sound = entry.findtext("score-instrument/instrument-sound", "")
        is_voice = sound.startswith("voice") or bool(_SINGER.search(name))
        yield _XmlPart(name, is_voice, reader.clefs, bars)


def _common_bars(parts: Sequence[_XmlPart]) -> list[PrintedBar]:
    """The first part gives the signatures. Any part may give a mark, and the earlier ones win.

    Without a time signature, each bar gets the one that it fills.
    """
    bars = []
    for number in range(max(len(part.bars) for part in parts)):
        own = [part.bars[number] for part in parts if number < len(part.bars)]
        length = math.ceil(max(each.length for each in own)) or own[0].metre.bar
        metre = own[0].metre if own[0].has_metre else own[0].metre.of_length(length)
        bar = PrintedBar(metre, own[0].key, own[0].has_metre, length, number=own[0].number)
        for each in reversed(own):
            bar.tempi |= each.tempi
            bar.chords |= each.chords
            bar.sections |= each.sections
            bar.signs |= each.signs
            bar.turns, bar.ending = each.turns or bar.turns, each.ending or bar.ending
        bars.append(bar)
    return bars


def _lines(part: _XmlPart) -> list[tuple[str, Line]]:
    """Each with its staff."""
    staves = sorted({head.staff for bar in part.bars for head in bar.heads})[:MOST_PARTS]
    return [
        (staff, line)
        for staff in staves
        for line in staff_lines([[h for h in bar.heads if h.staff == staff] for bar in part.bars])
    ]


def _is_hymn(lines: Sequence[Sequence[tuple[str, Line]]]) -> bool:
    """Whether these parts have two staves in all, with two lines on each."""
    staves = Counter((n, staff) for n, own in enumerate(lines) for staff, _ in own)
    return list(staves.values()) == [2, 2]


def _sung_parts(parts: Sequence[_XmlPart]) -> list[_XmlPart]:
    """Those with words or a voice's name, or else all. A piano counts only if no other can."""
    single = [part for part in parts if len(part.clefs) < 2]
    if any(part.has_words for part in single) or not any(part.has_words for part in parts):
        parts = single or parts
    if len(parts) == 2 and _is_hymn([*map(_lines, parts)]):
        return list(parts)
    is_choir = sum(voice_named(part.name) is not None for part in parts) > 1
    sung = [p for p in parts if p.has_words or p.is_voice or (is_choir and voice_named(p.name))]
    return sung or list(parts)


def _names(
    parts: Sequence[_XmlPart], lines: Sequence[Sequence[tuple[str, Line]]]
) -> list[str | None]:
    """Two of a kind get numbers. A single singer has no name."""
    names: list[str] = []
    for part, own in zip(parts, lines, strict=True):
        each = [voice_named(word) for word in re.findall(r"[^\W\d]+", part.name)]
        voices = [voice for voice in each if voice]
        own_name = "" if _SINGER.search(part.name) else part.name[:40].rstrip("0123456789 ")
        name = voice_named(part.name) or own_name or "voice"
        names += voices if len(set(voices)) == len(voices) == len(own) > 1 else [name] * len(own)
    if _is_hymn(lines) and not set(names) <= set(VOICES):
        names = list(VOICES)
    counts = [names[: n + 1].count(name) for n, name in enumerate(names)]
    numbered = [
        f"{name} {n}" if names.count(name) > 1 else name
        for name, n in zip(names, counts, strict=True)
    ]
    return [None] if len(names) == 1 else [*numbered]


def _changes(marks: dict[Ticks, Mark]) -> dict[Ticks, Mark]:
    pairs = pairwise([(0, None), *sorted(marks.items())])
    return {tick: marks[tick] for (_, before), (tick, mark) in pairs if mark != before}


def _tempo_map(marks: dict[Ticks, float], first: int, end: int, beat: int) -> TempoMap:
    """The first bar begins at 0 seconds."""
    changes = [0, *list(marks)[1:], end + 2 * beat]
    ticks_s = 60 / QUARTER / np.array([*marks.values()])
    times = np.r_[0, (np.diff(np.array(changes, dtype=float)) * ticks_s).cumsum()]
    exact = TempoMap(tuple(changes), tuple((times - first * ticks_s[0]).tolist()))
    if exact.seconds_at(end) > LATEST_S or end > LAST_TICK:
        raise ValueError(f"it is longer than the limit of {LATEST_S // 3600} hours")
    ticks = tuple(sorted({*range(0, end + beat, beat), *changes[:-1]}))
    return TempoMap(ticks, tuple(exact.seconds_at(ticks).tolist()))


def _opening_tempi(printed: Sequence[PrintedBar]) -> list[float]:
    """For each bar, the one to which a repeat goes back. The first may stand after the pick-up."""
    opening = [bar.tempi[min(bar.tempi)] for bar in printed[:2] if bar.tempi]
    tempi = [opening[0] if opening else float(NOMINAL_TEMPO)]
    for bar in printed:
        tempi.append(bar.tempi[max(bar.tempi)] if bar.tempi else tempi[-1])
    return tempi


def _unfolded(printed: Sequence[PrintedBar]) -> tuple[Score, list[tuple[int, int, int]]]:
    """A score without notes; and the printed number, the verse and the first tick of each bar."""
    order, metre = list(play_order(printed)), printed[0].metre
    first = -int(printed[0].length) % metre.beat  # so that the beats fit the bars after a pick-up
    *starts, end = accumulate((int(printed[n].length) for n, _ in order), initial=first)
    played = [(printed[number], start) for (number, _), start in zip(order, starts, strict=True)]
    if sum(len(bar.tempi) + len(bar.chords) + len(bar.sections) for bar, _ in played) > MAX_NOTES:
        raise ValueError(f"it has more than the limit of {MAX_NOTES:,} marks, with its repeats")

    def placed(name: str) -> dict[Ticks, Any]:
        marks = (
            (start + at, mark)
            for bar, start in played
            for at, mark in sorted(getattr(bar, name).items())
        )
        return {tick: mark for tick, mark in marks if tick < end}

    held = _opening_tempi(printed)
    numbers = pairwise([len(printed), *(number for number, _ in order)])
    returns = {
        start: held[n] for (last, n), start in zip(numbers, starts, strict=True) if n <= last
    }
    tempi = _changes(returns | placed("tempi"))
    bars = [Bar(start, start + int(bar.length), bar.metre) for bar, start in played]
    score = Score(
        (*bars, Bar(end, end + bars[-1].metre.bar, bars[-1].metre)),
        _tempo_map(tempi, first, end, metre.beat),
        tempi[first],
        tempi if placed("tempi") else {},
        _changes({start: bar.key for bar, start in played}),
        chords=placed("chords"),
        sections=placed("sections"),
        swings=any("swing" in bar.signs for bar in printed),
        is_published=True,
        end=end,
        bar_numbers={start: bar.number for bar, start in played if bar.number is not None},
    )
    return score, [(*each, start) for each, start in zip(order, starts, strict=True)]


def _written(
    parts: Sequence[_XmlPart], played: Sequence[tuple[int, int, int]]
) -> tuple[tuple[WrittenPart, ...], int]:
    """A part for each singer's line, and the number of printed notes that are in none."""
    lines = list(map(_lines, parts))
    clefs = [p.clefs.get(staff) for p, own in zip(parts, lines, strict=True) for staff, _ in own]
    flat = [line for own in lines for _, line in own]
    if len(flat) > MOST_PARTS:
        raise ValueError(f"it has more than the limit of {MOST_PARTS} voices")
    if sum(len(line[number]) for line in flat for number, _, _ in played) > MAX_NOTES:
        raise ValueError(f"it has more than the limit of {MAX_NOTES:,} notes, with its repeats")
    written = tuple(
        WrittenPart(name, sung_notes(line, played), None if name in VOICES else clef)
        for name, line, clef in zip(_names(parts, lines), flat, clefs, strict=True)
    )
    kept = {id(head) for line in flat for bar in line for head in bar}
    heads = (head for part in parts for bar in part.bars for head in bar.heads)
    return written, sum(head.pitch is not None and id(head) not in kept for head in heads)


def _reading(root: Element) -> Reading:
    every = list(_parts(root))
    parts = [p for p in every if any(h.pitch is not None for bar in p.bars for h in bar.heads)]
    parts = parts or [part for part in every if any(bar.chords for bar in part.bars)]
    if not parts:
        raise ValueError("it has no notes")
    sung = _sung_parts(parts)
    printed = _common_bars([*sung, *(part for part in every if part not in sung)])
    for part in sung:  # one may end early
        part.bars.extend(printed[len(part.bars) :])
    score, played = _unfolded(printed)
    written, spare = _written(sung, played)
    left_out = [part.name or "an instrument" for part in parts if part not in sung]
    left_out += [f"{spare} optional note{'s' * (spare > 1)}"] if spare else []
    titles = (in_one_line(root.findtext(tag)) for tag in ("movement-title", "work/work-title"))
    title = next(filter(None, titles), None)
    artist = in_one_line(root.findtext("identification/creator[@type='composer']"))
    return Reading(
        replace(score, parts=written or score.parts).performed(), title, artist, left_out
    )


def read_score(path: Path) -> Reading:
    """The sung parts. Each written note is linked to a note in seconds, at the score's tempo.

    Raises:
        DataError: If the file is no score, has no notes, or is past a limit.
    """
    try:
        return _reading(score_root(path))
    except (ValueError, ParseError) as error:
        raise DataError(f"cannot read {path} as MusicXML: {one_line(error)}") from error


def read_musicxml(path: Path) -> Transcription:
    score, title, artist, left_out = read_score(path)
    if left_out:
        message = f"{path}: only the sung lines are read, without {' and '.join(left_out)}"
        warn(message)
    notes, curve = [note.sung for note in score.notes if note.sung], NO_CURVE
    if names := tuple(part.name for part in score.parts if part.name):  # this keeps their order
        nothing = np.zeros((0, len(names)))
        curve = PitchCurve(np.zeros(0), nothing, nothing > 0, names)
    take = Transcription(notes, curve, heard=tuple(notes), grid=score)
    return replace(take, title=title or path.stem, artist=artist or "")
