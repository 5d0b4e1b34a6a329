"""ChordPro: the words with their chords, and a grid of bars wherever nobody sings any.

Directives have the forms that versions 5 and 6 share.
"""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import BinaryIO, NamedTuple

from dtmst.errors import warn
from dtmst.formats.words import lines_of, words_of
from dtmst.music.chord_names import chord_name
from dtmst.music.harte import NO_CHORD
from dtmst.music.key import Key
from dtmst.music.metre import QUARTER, Ticks
from dtmst.music.score import Bar, Score
from dtmst.music.syllables import space_between, syllable_text
from dtmst.transcription import Transcription

BARS_IN_A_ROW = 4
FEWEST_BARS = 2  # of a grid between two lines; the chords of a shorter rest go with the words
ENVIRONMENTS = {
    "chorus": r"(?<!pre)(?<!post)(?<!pre[ -])(?<!post[ -])\b(chorus|refr[aeã]|coro\b|estribillo)",
    "bridge": r"\b(bridge|pont|puente)\b",
}
# The format has no escapes, so its signs give way to others that look alike.
_LOOKALIKES = str.maketrans("[]{}<\\#", "()()\uff1c\uff3c\uff03")  # the last three in full width
_SIGN = re.compile(r"[\[\]{}\\]|<(?=[/A-Za-z])|^#")


class _Syllable(NamedTuple):
    start: Ticks
    end: Ticks  # of the last note that holds it
    text: str
    space: str  # before it


class _Row(NamedTuple):
    tick: Ticks  # which says in what section and key it lies
    text: str
    cells: int = 0  # in the longest bar of a grid's row


def _text(text: str) -> str:
    return _SIGN.sub(lambda sign: sign[0].translate(_LOOKALIKES), text)


def _key_name(key: Key) -> str:
    return key.tonic + "m" * key.minor


def _lines(take: Transcription) -> Iterator[list[_Syllable]]:
    """Of the voice that has the most words."""
    part = max(take.parts, key=lambda part: sum(bool(word.text) for word in words_of(part.notes)))
    written = dict(zip(map(id, part.notes), take.score.line(part.name), strict=True))
    for words in lines_of([word for word in words_of(part.notes) if word.text]):
        line: list[_Syllable] = []
        for word in words:
            space = space_between(line[-1].text, word.text) if line else ""
            for note in word.notes:
                start, end = written[id(note)].start, written[id(note)].end
                if text := syllable_text(note.lyric or ""):
                    line.append(_Syllable(start, end, text, space))
                    space = ""
                elif line:
                    line[-1] = line[-1]._replace(end=end)
        yield line


class _Chart:
    def __init__(self, score: Score) -> None:
        self._score, self._beat = score, score.metre.beat
        self._early = self._beat // 2  # by so much, a syllable often comes before its chord
        # A section begins with its chord, even if that was struck before.
        restated = {at: label for at in score.sections if (label := score.chord_at(at)) != NO_CHORD}
        self._chords = dict(sorted({**restated, **score.chords}.items()))
        self._ticks = list(self._chords)

    def _changes(self, start: Ticks, end: Ticks) -> dict[Ticks, str]:
        ticks = self._ticks[bisect_left(self._ticks, start) : bisect_left(self._ticks, end)]
        return {tick: chord_name(self._chords[tick]) for tick in ticks}

    def _cells(self, bar: Bar) -> list[str]:
        """One for each beat. A tilde parts the chords within one."""
        cells = []
        for start in range(bar.start, bar.end, bar.metre.beat):
            changes = self._changes(start, min(start + bar.metre.beat, bar.end))
            held = chord_name(self._score.chord_at(start)) if start == bar.start else ""
            cells.append("~".join(({start: held} | changes).values()) or ".")
        return cells

    def _grid(self, bars: Sequence[Bar]) -> Iterator[_Row]:
        for _, group in groupby(bars, lambda bar: self._place(bar.start)):
            run = list(group)
            start, end = run[0].start, run[-1].end
            if self._score.chord_at(start) == NO_CHORD and not self._changes(start + 1, end):
                continue
            for first in range(0, len(run), BARS_IN_A_ROW):
                cells = [self._cells(bar) for bar in run[first : first + BARS_IN_A_ROW]]
                text = "".join(f"| {' '.join(each)} " for each in cells) + "|"
                usual = self._score.metre.bar // self._beat
                yield _Row(run[first].start, text, max(usual, *map(len, cells)))

    def _line(self, line: Sequence[_Syllable], changes: Mapping[Ticks, str]) -> _Row:
        """A chord that comes while a syllable is held, or in a rest, stands by itself after it."""
        starts = [syllable.start for syllable in line]
        on, before = [""] * len(line), [list[str]() for _ in range(len(line) + 1)]
        for tick, name in changes.items():
            after = bisect_right(starts, tick)
            is_near = after < len(line) and starts[after] - tick <= self._beat
            if after and tick - starts[after - 1] <= self._early and not on[after - 1]:
                on[after - 1] = f"[{name}]"
            elif is_near and not self._changes(tick + 1, starts[after] + self._early + 1):
                on[after] = f"[{name}]"
            else:
                before[after].append(f"[{name}]")
        text = ""
        for syllable, own, alone in zip(line, on, before, strict=False):
            gap = " " if syllable.space or not text else ""
            text += (
                syllable.space + "".join(each + gap for each in alone) + own + _text(syllable.text)
            )
        return _Row(starts[len(starts) // 2], " ".join([text, *before[-1]]))

    def _place(self, tick: Ticks) -> tuple[Ticks | None, Key]:
        """The start of its section, and its key."""
        earlier = (start for start in self._score.sections if start <= tick)
        return max(earlier, default=None), self._score.key_at(tick)

    def _wordless(self, last: _Syllable | None, following: _Syllable | None) -> list[Bar]:
        """The bars between two lines. One may end with a pick-up, if no chord changes under it."""
        score, chords = self._score, self._ticks or [0]
        is_silent_at_last = self._chords.get(chords[-1]) == NO_CHORD
        end = following.start if following else chords[-1] if is_silent_at_last else score.last_tick
        bars = []
        for bar in score.bars_between(last.start if last else min(chords[0], end), end):
            middle = (bar.start + bar.end) / 2
            is_after = not last or (last.start + self._early < bar.start and last.end <= middle)
            has_pick_up = middle <= end and not self._changes(end - self._early, bar.end)
            if is_after and (not following or bar.end <= end or has_pick_up):
                bars.append(bar)
        is_edge = not following or (not last and any(bar.end <= end for bar in bars))
        return bars if len(bars) >= FEWEST_BARS or is_edge else []

    def _rows(self, lines: Sequence[Sequence[_Syllable]]) -> Iterator[_Row]:
        """Each chord goes to exactly one line or grid."""
        taken: Ticks = 0  # all chords before this
        for line, following in pairwise([(), *lines, ()]):
            last, first = line[-1] if line else None, following[0] if following else None
            bars = self._wordless(last, first)
            if last:
                if bars or not first:
                    end: Ticks = bars[0].start if bars else self._score.last_tick + 1
                else:  # the next line takes the chords of its first bar
                    rest = max(self._score.bar_at(first.start).start, last.start + self._early + 1)
                    end = min(rest, first.start)
                yield self._line(line, self._changes(taken, end))
                taken = end
            yield from self._grid(bars)
            taken = bars[-1].end if bars else taken

    def paragraphs(self, lines: Sequence[Sequence[_Syllable]]) -> Iterator[list[str]]:
        """A grid cannot lie within a verse, so a section may have several. The first is named."""
        named, key = None, self._score.key
        runs = groupby(self._rows(lines), lambda row: (*self._place(row.tick), row.cells > 0))
        for (start, own_key, is_grid), group in runs:
            rows, section = list(group), "" if start is None else self._score.sections[start]
            label = _text(section) if start != named else ""
            head = [f"{{key: {_key_name(own_key)}}}"] if own_key != key else []
            body, named, key = [row.text for row in rows], start, own_key
            if is_grid:
                head += [f"{{comment: {label}}}"] if label else []
                kind, label = "grid", f"{BARS_IN_A_ROW}x{max(row.cells for row in rows)}"
            else:
                kinds = (k for k, words in ENVIRONMENTS.items() if re.search(words, section, re.I))
                kind = next(kinds, "verse")
            opening = f"{{start_of_{kind}: {label}}}" if label else f"{{start_of_{kind}}}"
            yield [*head, opening, *body, f"{{end_of_{kind}}}"]


def write_chordpro(take: Transcription, file: BinaryIO) -> None:
    score = take.score
    facts = {
        "title": _text(take.title),
        "artist": _text(take.artist),
        "key": _key_name(score.key),
        "time": score.metre,
        "tempo": round(score.tempo * QUARTER / score.metre.beat),
    }
    paragraphs = list(_Chart(score).paragraphs(list(_lines(take))))
    if not paragraphs:
        warn("the ChordPro file has only a heading, since there are neither words nor chords")
    head = [f"{{{name}: {value}}}" for name, value in facts.items() if value]
    file.write(("\n\n".join(map("\n".join, [head, *paragraphs])) + "\n").encode())
