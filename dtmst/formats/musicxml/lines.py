"""The lines that singers follow through a staff, each with the words of the verse being sung."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple, TypeAlias

from dtmst.formats.musicxml.measures import Head
from dtmst.music.metre import Ticks
from dtmst.music.score import WrittenNote
from dtmst.music.syllables import HOLD, shared_lyric, syllable_text, word_goes_on

# These were set by hand.
MOST_AT_ONCE = 32  # notes and rests on one staff
SINGERS_SHARE = 1 / 3  # of the bars; a rarer second voice holds another verse's rhythm, or an ossia

Line: TypeAlias = list[list[Head]]  # the notes of each printed bar


def _ranked(heads: Sequence[Head]) -> list[tuple[int, Head]]:
    """Each note, with the number of notes and rests that stand above it when it begins."""

    def height(head: Head) -> tuple[int, str, int]:
        return len(head.voice), head.voice, -(head.pitch or 0)

    ranked, sounding = [], list[Head]()
    for head in sorted(heads, key=lambda head: (head.start, height(head))):
        sounding = [*(each for each in sounding if each.end > head.start), head]
        if len(sounding) > MOST_AT_ONCE:
            raise ValueError(f"a staff has more than the limit of {MOST_AT_ONCE} notes at once")
        if head.pitch is not None:
            ranked.append((sum(height(each) <= height(head) for each in sounding) - 1, head))
    return ranked


def _fitted(heads: Sequence[Head], more: Sequence[Head]) -> list[Head]:
    """`heads`, and those of `more` that fit between them."""
    line: list[Head] = []
    for group in (heads, more):
        for head in group:
            place = bisect_left(line, head.end, key=lambda each: each.start)
            if not place or line[place - 1].end <= head.start:
                line.insert(place, head)
    return line


def staff_lines(bars: Sequence[Sequence[Head]]) -> list[Line]:
    """From the top down. Where singers share stems, a single note is for them all."""
    ranked = [_ranked(heads) for heads in bars]
    bars_with = Counter(rank for bar in ranked for rank in {rank for rank, _ in bar})
    most = max(bars_with.values(), default=0)
    ranks = sorted(rank for rank, count in bars_with.items() if count >= SINGERS_SHARE * most)
    voices = Counter(head.voice for bar in ranked for rank, head in bar if rank)
    top_voices = {head.voice for bar in ranked for rank, head in bar if not rank}
    shares_stems = bool(voices) and voices.most_common(1)[0][0] == min(top_voices, default="")
    lines: list[Line] = [[] for _ in ranks]
    for bar in ranked:
        for rank, line in zip(ranks, lines, strict=True):
            spare = [head for n, head in bar if n not in ranks and rank == ranks[0]]
            above = lines[ranks.index(rank) - 1][-1] if shares_stems and rank != ranks[0] else []
            line.append(_fitted([head for n, head in bar if n == rank], [*spare, *above]))
    return lines


def _verses_sung(line: Line, number: int, verse: int) -> Iterator[int]:
    """For each note of a bar. A refrain has fewer verses, and may begin or end within the bar."""
    bars = (line[n] if 0 <= n < len(line) else [] for n in (number - 1, number, number + 1))
    before, here, after = ({each for head in bar for each in head.lyrics} for bar in bars)
    own = [n for n, head in enumerate(line[number]) if verse in head.lyrics]
    for n, head in enumerate(line[number]):
        if verse in here:
            beside = before if n < own[0] else after if n > own[-1] else here
            is_refrain = bool(beside) and verse not in beside
        else:
            is_refrain = verse not in before & after
        earlier = [each for each in head.lyrics if each < verse]
        other = max(earlier, default=verse if own else min(head.lyrics, default=verse))
        yield other if is_refrain else verse


class _Sung(NamedTuple):
    head: Head
    tick: int  # of its bar
    verses: tuple[int, ...]  # the one that is sung, and those that are printed under it


def _lyrics(notes: Sequence[_Sung], row: int) -> Iterator[str | None]:
    """Up to the next rest, a hyphen, a line or a slur holds a syllable over notes without any."""
    now: Ticks = 0
    is_held = False
    for head, tick, verses in notes:
        verse = verses[row] if row < len(verses) else 0
        text, is_held = head.lyrics.get(verse), is_held and tick + head.start == now
        yield text or (HOLD if is_held else None)
        is_held = verse in head.extends or word_goes_on(text) if text else is_held
        now = tick + head.end


def _joined(note: WrittenNote, tied: WrittenNote) -> WrittenNote:
    pairs = zip_longest(note.verses, tied.verses)
    verses = tuple(shared_lyric(a, b) if b and b != HOLD else a for a, b in pairs)
    return replace(
        note, end=tied.end, has_fermata=note.has_fermata or tied.has_fermata, verses=verses
    )


def sung_notes(line: Line, played: Sequence[tuple[int, int, int]]) -> tuple[WrittenNote, ...]:
    """Tied notes are joined, unless the later one has a syllable of its own.

    `played` has the number, the verse and the first tick of each bar. The verses that no repeat
    reaches stand under the last one that is sung.
    """
    last_verse = {number: verse for number, verse, _ in played}
    most = max((verse for bar in line for head in bar for verse in head.lyrics), default=0)
    heads = [
        _Sung(head, tick, (sung, *range(max(sung, verse) + 1, most * (verse == last_verse[n]) + 1)))
        for n, verse, tick in played
        for head, sung in zip(line[n], _verses_sung(line, n, verse), strict=True)
    ]
    rows = [_lyrics(heads, row) for row in range(max(most, 1))]
    notes, is_tied = list[WrittenNote](), False
    for (head, tick, _), lyric, *verses in zip(heads, *rows, strict=True):
        assert head.pitch is not None
        while verses and verses[-1] is None:
            verses.pop()
        written = head.pitch, lyric, head.has_fermata, head.place, tuple(verses)
        note = WrittenNote(tick + head.start, tick + head.end, *written, is_spoken=head.is_spoken)
        goes_on = is_tied and (notes[-1].end, notes[-1].pitch) == (note.start, note.pitch)
        if goes_on and not syllable_text(lyric or ""):
            note = _joined(notes.pop(), note)
        notes.append(note)
        is_tied = head.ties_on
    return tuple(notes)
