"""What to tell the user where the text and the recording disagree."""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dtmst.features.framing import runs
from dtmst.lyrics.alignment import Sung
from dtmst.lyrics.singing import DOUBTFUL_FIT, Singing
from dtmst.lyrics.syllables import Syllable
from dtmst.lyrics.text import Line
from dtmst.lyrics.underlay import Timing
from dtmst.music.syllables import HOLD, space_between, syllable_text

# These were set by hand, between what right and wrong texts give.
PASSAGE_SYLLABLES = 10
CONTRADICTION = 3.5  # by which passages in a row fall short of their least fit
CONFIRMED = 4.5  # the fit of one passage
WORDLESS_S, WORDLESS_LETTERS, WORDLESS_NOTES, VERSE_NOTES = 4.0, 12, 6, 20
QUOTED_SYLLABLES, NAMED_PLACES = 6, 3
ANOTHER_SONG = "is it another song's text?"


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
    return f"in {lines} ({_quoted(syllables[start:])})"


def _listed(places: Sequence[str]) -> str:
    more = len(places) - NAMED_PLACES
    *first, last = [*places[:NAMED_PLACES], f"in {more} other places"] if more > 1 else places
    return f"{', '.join(first)} and {last}" if first else last


def _left_out(timing: Timing, headings: Collection[Line]) -> list[str]:
    """The longest first. A row that is repeated less often than it says is not left out."""
    keys, count = [], 0
    for each in timing.syllables:
        count = 0 if each.starts_line else count + 1
        keys.append((each.line.number, each.line.text, count))
    sung = {keys[place] for place in timing.places}
    pairs = zip(keys, timing.syllables, strict=True)
    is_left = [key not in sung and each.line not in headings for key, each in pairs]
    spans = sorted(runs(np.array(is_left)).tolist(), key=lambda span: span[0] - span[1])
    return list(dict.fromkeys(_named(timing.syllables[first:end]) for first, end in spans))


def _passages(sung: Sequence[Sung], singing: Singing) -> Iterator[_JudgedPassage]:
    sounds, count = [each.syllable.letters for each in sung], len(sung)
    edges = np.linspace(0, count, max(count // PASSAGE_SYLLABLES, 1) + 1).astype(int)
    for first, end in pairwise(edges.tolist()):
        span = sung[first].start, sung[end - 1].end
        fit = singing.fit("".join(sounds[first:end]), *span, sounds)
        yield _JudgedPassage(first, end, fit, singing.least_fit(*span) - fit)


def _misfits(sung: Sequence[Sung], singing: Singing) -> Iterator[str]:
    """A band may drown right words, so a passage is wrong only where others are clearly heard."""
    syllables, passages = [each.syllable for each in sung], list(_passages(sung, singing))
    fits = [each.fit for each in passages]
    if np.mean(fits) < DOUBTFUL_FIT and np.mean(np.greater(fits, CONFIRMED)) < 0.1:
        yield f"{_named(syllables)} do not fit the singing: {ANOTHER_SONG}"
        return
    wrong = [
        _named(syllables[passages[first].first : passages[end - 1].end])
        for first, end in runs(np.array([each.shortfall > 0 for each in passages]))
        if sum(each.shortfall for each in passages[first:end]) > CONTRADICTION
    ]
    if wrong:
        yield f"{_listed(wrong)} do not fit the singing"


def _wordless(sung: Sequence[Sung], singing: Singing) -> Iterator[str]:
    """Where words are sung that the text does not have."""
    onsets = np.array([note.onset for note in singing.notes])
    starts = [singing.times[0] - 1, *(each.vowel for each in sung), singing.times[-1] + 1]
    for before_s, after_s in pairwise(starts):
        bare = onsets[slice(*onsets.searchsorted([before_s + 1, after_s - 0.5]))]
        if after_s - before_s < WORDLESS_S or len(bare) < WORDLESS_NOTES:
            continue
        if len(bare) >= VERSE_NOTES or singing.clear_letters(*bare[[0, -1]]) >= WORDLESS_LETTERS:
            yield f"from {_clock(bare[0])} to {_clock(bare[-1])}"


def doubt_about(timing: Timing, headings: Collection[Line]) -> str:
    """One warning, which is empty if the text and the singing agree."""
    sung, singing, parts = timing.sung, timing.singing, []
    if wordless := list(_wordless(sung, singing)):
        parts.append(f"the singing has no words {_listed(wordless)}")
    if left_out := _left_out(timing, headings):
        parts.append(f"the words {_listed(left_out)} are not heard, and are left out")
    if not sung:
        return "; ".join(parts) + f": {ANOTHER_SONG}" * bool(singing.notes)
    return "; ".join([*parts, *(f"the words {each}" for each in _misfits(sung, singing))])
