"""Lyrics that nobody gave. Whisper writes words even for humming, so each phrase is checked."""

import re
import zlib
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from dtmst.lyrics.alignment import align
from dtmst.lyrics.singing import Singing
from dtmst.lyrics.syllables import Syllable, syllables_of
from dtmst.lyrics.text import Line

# Whisper's remarks, such as "[Music]", "(humming)" or "*laughs*", and its sign for a song.
_REMARK = re.compile(r"\[.*?(\]|$)|\(.*?(\)|$)|\*.*?\*|\uff08.*?\uff09|[♪♫♬🎵🎶]")
_VOCABLE = re.compile(r"(?:[lrndtbp]|h|w)?[aiou]+h*[mn]*|h*[mn]+h*|(?:d|l|n)(?:ee|y)")
LOOPING = 2.4  # Whisper's own limit on how well a text compresses
# These were set by hand, between what songs and what humming give.
CONFIRMED, PLAUSIBLE = 4.0, 2.0  # how well a phrase fits the letters that wav2vec2 hears
SURE, UNSURE = -0.7, -1.2  # Whisper's mean log probability
NO_SPEECH = 0.45


class Phrase(NamedTuple):
    text: str
    sureness: float  # the mean log probability of its tokens
    no_speech: float  # the probability that its passage has no words


def _has_words(syllables: Sequence[Syllable]) -> bool:
    """And is not "la la", "mm" or "ooh"."""
    sounds = {each.letters for each in syllables}
    return len(sounds) > 3 or not all(map(_VOCABLE.fullmatch, sounds))


def _candidates(phrases: Sequence[Phrase], language: str) -> list[Syllable]:
    """Each line has the number of its phrase."""
    syllables = []
    for number, phrase in enumerate(phrases):
        text = " ".join(_REMARK.sub(" ", phrase.text).replace("\ufffd", "").split())
        is_loop = len(text.encode()) > LOOPING * len(zlib.compress(text.encode()))
        own = [] if is_loop else syllables_of([Line(number, text)], language)
        if phrase.sureness > UNSURE and _has_words(own):
            syllables += own
    return syllables


def believed(phrases: Sequence[Phrase], language: str, singing: Singing) -> list[Line]:
    """Those that the second model hears too. Beside such phrases, Whisper's sure ones count."""
    if not (syllables := _candidates(phrases, language)):
        return []
    sounds, fits = [each.letters for each in syllables], dict[int, float]()
    for number, group in groupby(
        align(syllables, singing).sung, lambda each: each.syllable.line.number
    ):
        sung = list(group)
        letters = "".join(each.syllable.letters for each in sung)
        fit = singing.fit(letters, sung[0].start, sung[-1].end, sounds)
        fits[number] = max(fit, fits.get(number, fit))
    if max(fits.values(), default=0) < CONFIRMED:
        return []

    def is_believed(number: int) -> bool:
        is_sure = phrases[number].sureness > SURE and phrases[number].no_speech < NO_SPEECH
        return number in fits and (is_sure or fits[number] > PLAUSIBLE)

    return [each.line for each in syllables if each.starts_line and is_believed(each.line.number)]
