"""The words and lines that the notes' syllables make, and syllables as other programs mark them."""

import unicodedata
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from dtmst.errors import warn
from dtmst.music.syllables import (
    HOLD,
    is_unspaced,
    shared_lyric,
    space_between,
    syllable_text,
    word_goes_on,
)
from dtmst.notes import Note

# These were set by hand, for a line that can be read at a glance.
BREATH_S = 0.8  # without the user's lines, a longer rest starts a new one
LINE_WIDTH, GIVEN_LINE_WIDTH = 44, 100  # in the widths of a Latin letter
SENTENCE_S = 0.3  # punctuation or a capital counts as a rest of this length
NEAR_S = 0.1  # a line's first note, or a syllable, may lie this far from its time


class Word(NamedTuple):
    text: str  # empty for a note without words
    notes: list[Note]


def warn_if_wordless(notes: Sequence[Note], format_name: str) -> None:
    if notes and not any(note.lyric for note in notes):
        warn(f"the {format_name} file has no words: transcribe the recording with its --lyrics")


def words_of(notes: Sequence[Note]) -> list[Word]:
    """Every note belongs to one. Words that share a note count as one word."""
    words: list[Word] = []
    is_open = False
    for note in notes:
        lyric = note.lyric or ""
        if words and (is_open or lyric == HOLD):
            words[-1].notes.append(note)
            words[-1] = words[-1]._replace(text=words[-1].text + syllable_text(lyric))
        else:
            words.append(Word(syllable_text(lyric), [note]))
        if syllable_text(lyric):
            is_open = word_goes_on(lyric)
    return words


def spaced_syllables(line: Sequence[Word]) -> list[Word]:
    """Each with the notes that hold it, and with a space where karaoke programs end a word."""
    syllables = list[Word]()
    words = [word for word in line if word.text]
    for word, following in pairwise([*words, *words[-1:]]):
        for note in word.notes:
            if text := syllable_text(note.lyric or ""):
                syllables.append(Word(text, [note]))
            elif syllables:
                syllables[-1].notes.append(note)
        text, notes = syllables.pop()
        syllables.append(Word(text + space_between(word.text, following.text), notes))
    return syllables


def _rest_s(before: Word, after: Word) -> float:
    return after.notes[0].onset - before.notes[-1].offset


def _short_lines(words: list[Word], width: int) -> Iterator[list[Word]]:
    """A line is filled up to the likeliest end of a phrase in its later two thirds."""

    def likelihood(cut: int) -> float:
        before, after = words[cut - 1], words[cut]
        is_marked = any(unicodedata.category(last) == "Po" for last in before.text[-1:])
        is_capital = after.text[:1].isupper() and after.text != "I"
        return _rest_s(before, after) + SENTENCE_S * (is_marked + is_capital)

    first = used = 0
    for number, word in enumerate(words):
        used += len(word.text) + 1
        if used > width + 1 and number > first:
            cut = max(range(first + 1 + (number - first) // 3, number + 1), key=likelihood)
            yield words[first:cut]
            first, used = cut, sum(len(each.text) + 1 for each in words[cut : number + 1])
    yield words[first:]


def lines_of(words: Sequence[Word]) -> list[list[Word]]:
    """The user's lines, or else the singer's phrases."""
    if not words:
        return []
    starts = {n for n, word in enumerate(words) if any(note.starts_line for note in word.notes)}
    cuts = set(starts)
    for number, (before, after) in enumerate(pairwise(words), start=1):
        if _rest_s(before, after) > BREATH_S and not (starts and before.text and after.text):
            cuts.add(number)
    width = GIVEN_LINE_WIDTH if starts else LINE_WIDTH
    edges = pairwise(sorted({0, *cuts, len(words)}))
    return [line for first, end in edges for line in _short_lines(list(words[first:end]), width)]


def with_line_starts(notes: Sequence[Note], starts_s: Sequence[float]) -> list[Note]:
    """The lines begin with the first syllables at or after these times, and nowhere else."""
    onsets = sorted(note.onset for note in notes if syllable_text(note.lyric or ""))
    places = (bisect_left(onsets, start_s - NEAR_S / 2) for start_s in starts_s)
    firsts = {onsets[place] for place in places if place < len(onsets)}
    return [replace(note, starts_line=note.onset in firsts or None) for note in notes]


def hyphenated(texts: Sequence[str]) -> list[str]:
    """Lyrics from syllables that karaoke files mark with a space where a word starts or ends."""
    lyrics = [text.strip() for text in texts]
    sung = [number for number, lyric in enumerate(lyrics) if lyric not in ("", HOLD)]
    for this, following in pairwise(sung):
        between = "".join([texts[this][-1], *texts[this + 1 : following], texts[following][0]])
        is_apart = any(map(str.isspace, between)) or is_unspaced(lyrics[this][-1])
        if not is_apart and not word_goes_on(lyrics[this]):
            lyrics[this] += "-"
    return lyrics


def with_timed_lyrics(notes: Sequence[Note], lyrics: Sequence[tuple[float, str]]) -> list[Note]:
    """Each text goes to the note that starts nearest to its time, unless it has none nearby."""
    notes = sorted(notes, key=lambda note: note.onset)
    onsets = [note.onset for note in notes]
    for time, text in lyrics if notes else ():
        after = bisect_left(onsets, time)
        around = range(max(after - 1, 0), min(after + 1, len(notes)))
        number = min(around, key=lambda each: abs(onsets[each] - time))
        if abs(onsets[number] - time) > NEAR_S and time < notes[around[0]].offset:
            number = around[0]
        note = notes[number]
        if text and note.onset - 3 * NEAR_S <= time < max(note.offset, note.onset + NEAR_S):
            notes[number] = replace(note, lyric=shared_lyric(note.lyric, text))
    return notes
