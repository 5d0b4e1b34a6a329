"""What to tell the user where the text and the recording disagree."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from dtmst.lyrics.alignment import Sung
from dtmst.lyrics.singing import Singing
from dtmst.lyrics.syllables import Syllable
from dtmst.music.syllables import HOLD, space_between, syllable_text

# These were set by hand, between what right and wrong texts give.
PASSAGE_SYLLABLES = 10
LEAST_FIT = 0.9  # times the root of a passage's clear letters: about half of what a right text gets
CONTRADICTION = 3.5  # by which passages in a row fall short of that
CONFIRMED, DOUBTFUL_TEXT = 4.5, 2.0  # the fit of one passage, and the mean of a whole text
WORDLESS_S, WORDLESS_LETTERS, WORDLESS_NOTES, VERSE_NOTES = 4.0, 12, 6, 30
QUOTED_SYLLABLES = 6


class _JudgedPassage(NamedTuple):
    first: int
    end: int
    fit: float
    shortfall: float


def _clock(seconds: float) -> str:
    return "{}:{:02d}".format(*divmod(round(seconds), 60))


def _quoted(syllables: Sequence[Syllable]) -> str:
    text = ""
    for number, each in enumerate(each for each in syllables if each.lyric != HOLD):
        if each.starts_word and number >= QUOTED_SYLLABLES:
            return f'"{text} ..."'
        space = space_between(text, each.lyric) if text and each.starts_word else ""
        text += space + syllable_text(each.lyric)
    return f'"{text}"'


def _named(syllables: Sequence[Syllable]) -> str:
    numbers = [each.line.number for each in syllables]
    first, last = min(numbers), max(numbers)
    lines = f"line {first}" if first == last else f"lines {first} to {last}"
    start = next((n for n, each in enumerate(syllables) if each.starts_word), 0)
    return f"{lines} ({_quoted(syllables[start:])})"


def runs(flags: Sequence[bool]) -> Iterator[slice]:
    """Each stretch in which the flags are set."""
    for is_set, run in groupby(range(len(flags)), flags.__getitem__):
        if is_set:
            numbers = list(run)
            yield slice(numbers[0], numbers[-1] + 1)


def left_out(syllables: Sequence[Syllable], found: Sequence[Sung | None]) -> Iterator[str]:
    for run in runs([each is None for each in found]):
        yield f"the words in {_named(syllables[run])} are not heard, and are left out"


def _passages(sung: Sequence[Sung], singing: Singing) -> Iterator[_JudgedPassage]:
    sounds, count = [each.syllable.letters for each in sung], len(sung)
    edges = np.linspace(0, count, max(count // PASSAGE_SYLLABLES, 1) + 1).astype(int)
    for first, end in pairwise(edges.tolist()):
        span = sung[first].start, sung[end - 1].end
        fit = singing.fit("".join(sounds[first:end]), *span, sounds)
        yield _JudgedPassage(first, end, fit, LEAST_FIT * singing.clear_letters(*span) ** 0.5 - fit)


def misfits(sung: Sequence[Sung], is_forced: Sequence[bool], singing: Singing) -> Iterator[str]:
    """A band may drown right words, so a passage is wrong only where others are clearly heard.

    `is_forced` marks the syllables that were placed only because there was room for them.
    """
    syllables, passages = [each.syllable for each in sung], list(_passages(sung, singing))
    fits = [each.fit for each in passages]
    if np.mean(fits) < DOUBTFUL_TEXT and np.mean(np.greater(fits, CONFIRMED)) < 0.1:
        yield f"the words in {_named(syllables)} do not fit the singing: is it another song's text?"
        return

    def placed(run: slice) -> str:
        span = f"{_clock(sung[run][0].start)} to {_clock(sung[run][-1].end)}"
        return f"the words in {_named(syllables[run])}, placed from {span},"

    is_unheard = np.array(is_forced)
    for run in runs([each.shortfall > 0 for each in passages]):
        if sum(each.shortfall for each in passages[run]) > CONTRADICTION:
            wrong = slice(passages[run][0].first, passages[run][-1].end)
            is_unheard[wrong] = False
            yield f"{placed(wrong)} do not fit the singing: is a verse wrong or missing there?"
    for passage in passages:
        is_unheard[passage.first : passage.end] &= passage.fit < CONFIRMED
    for run in runs(is_unheard.tolist()):
        if run.stop - run.start >= PASSAGE_SYLLABLES:
            yield f"{placed(run)} can hardly be heard: check them"


def wordless(sung: Sequence[Sung], singing: Singing) -> Iterator[str]:
    """Where words are sung that the text does not have."""
    onsets = np.array([note.onset for note in singing.notes])
    starts = [singing.times[0] - 1, *(each.vowel for each in sung), singing.times[-1] + 1]
    for count, (before_s, after_s) in enumerate(pairwise(starts)):
        bare = onsets[slice(*onsets.searchsorted([before_s + 1, after_s - 0.5]))]
        if after_s - before_s < WORDLESS_S or len(bare) < WORDLESS_NOTES:
            continue
        if len(bare) >= VERSE_NOTES or singing.clear_letters(*bare[[0, -1]]) >= WORDLESS_LETTERS:
            place = (
                f"after line {sung[count - 1].syllable.line.number}" if count else "at the start"
            )
            span = f"from {_clock(bare[0])} to {_clock(bare[-1])}"
            yield f"the singing {span} has no words: is a verse missing {place}?"
