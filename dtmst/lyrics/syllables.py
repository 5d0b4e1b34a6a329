"""Lines of any script as sung syllables, each with the Latin letters that it sounds like."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import regex
from anyascii import anyascii

from dtmst.lyrics.alphabets import is_english, split_word
from dtmst.lyrics.japanese import morae
from dtmst.lyrics.languages import with_numbers_spoken
from dtmst.lyrics.sounds import sounds_of
from dtmst.lyrics.text import Line
from dtmst.music.syllables import HOLD, is_unspaced

_HYPHENS = "-\u2010\u2011"
_CJK = r"\p{Han}\p{Hiragana}\p{Katakana}ー\uff70\uff9e\uff9f"
_OPENING = r"\p{Ps}\p{Pi}¿¡"
# A word with its punctuation. Chinese and Japanese run on until another script or a sign comes.
_WORD = regex.compile(
    rf"[^\w\s]*(?:[{_CJK}][{_CJK}\p{{M}}]*[^\w\s{_OPENING}]*"
    rf"|[^\s{_CJK}\u2013\u2014]+?(?:[\u2013\u2014…]+|[,;!?]+(?=\p{{L}})|(?=[\s{_CJK}]|$))|)"
)
# Splitting a word takes quadratic time, so a row of signs far longer than any word is cut first.
_ENDLESS_WORD = regex.compile(rf"[^\s{_CJK}]{{300}}(?=\P{{M}})")
_PUNCTUATED = regex.compile(r"([^\p{L}\p{N}]*)(.*?)([^\p{L}\p{N}\p{M}]*)")
# The languages of each alphabet but Latin. The first stands in where a text has another language.
_LANGUAGES = {
    "Cyrillic": ("ru", "uk", "be", "bg", "mk", "sr", "kk", "ky", "mn"),
    "Greek": ("el",),
    "Georgian": ("ka",),
    "Armenian": ("hy",),
}
_NOT_IN_LATIN = {*chain(*_LANGUAGES.values())} - {"sr"} | {
    *("ja", "ko", "zh", "th", "lo", "km", "my", "ar", "fa", "ur", "he", "am"),
    *("hi", "mr", "ne", "bn", "pa", "gu", "or", "ta", "te", "kn", "ml", "si"),
}
_LETTERS = "".join(rf"\p{{{script}}}" for script in ("Latin", *_LANGUAGES))
_ALPHABET = regex.compile(f"[{_LETTERS}]")
# A stretch of a word in an alphabet, or in another script, as in "baby야".
_RUN = regex.compile(rf"[{_LETTERS}][{_LETTERS}\P{{L}}\p{{Lm}}]*|[^{_LETTERS}]+")
_ABBREVIATIONS = {"mr": "mister", "mrs": "missus", "dr": "doctor", "ok": "okay"}
LONGEST_GIVEN_SYLLABLE = 3  # letters; a longer part between hyphens may be a word of its own
# Other scripts: Hangul's blocks; Thai and Lao around their vowel signs; a consonant with its long
# vowel in Arabic and Hebrew; and else each cluster of a letter and its marks, as in India.
_CLUSTER = regex.compile(
    r"[เ-ไເ-ໄ]?(?=[\p{Thai}\p{Lao}])\X[ะาอะາ]?(?:[งนมยวกดบງນມຍວກດບ](?![\p{M}ะาำอະາ]))?"
    r"|(?=[\p{Arabic}\p{Hebrew}])\X(?:[اويىאוי](?:\X$)?|\X(?![اويىאוי]))?|\X"
)

Piece = tuple[str, list[str]]  # as it is written, and the letters of each syllable in it


@dataclass(frozen=True)
class Syllable:
    lyric: str  # `HOLD` for the further syllables of a kanji or a numeral
    letters: str  # from a to z, with at least one
    starts_word: bool
    line: Line
    starts_line: bool = False


def _language_of(word: str, language: str) -> str:
    """The text's language, unless that is not written in the word's script."""
    for script, languages in _LANGUAGES.items():
        if regex.match(rf"\p{{{script}}}", word):
            return language if language in languages else languages[0]
    return "en" if language in _NOT_IN_LATIN and is_english(word) else language


def _split(word: str, language: str) -> list[str]:
    parts = list[str]()
    for run in _RUN.findall(word):
        is_spelt = _ALPHABET.match(run)
        parts += split_word(run, _language_of(run, language)) if is_spelt else _CLUSTER.findall(run)
    return parts


def _parts(given: list[str], language: str) -> list[str]:
    """The user's hyphens win in "ev-ery", but "merry-go-round" has words between them."""
    if len(given) == 1:
        return _split(given[0], language)
    if is_english("".join(given)):
        return given
    parts = (
        [each] if len(each) <= LONGEST_GIVEN_SYLLABLE else _split(each, language) for each in given
    )
    return [*chain(*parts)]


def _spoken(text: str, language: str) -> list[str]:
    """The letters of each syllable, for what stays in one piece on the page."""
    words = with_numbers_spoken(text, language).split()
    return [each for word in words for _, sounds in _pieces(word, language) for each in sounds]


def _pieces(word: str, language: str) -> list[Piece]:
    if is_unspaced(word[0]) and regex.match(f"[{_CJK}]", word):
        if language == "ja" or regex.search(r"[\p{Hiragana}\p{Katakana}]", word):
            return list(morae(word))
        return [(sign, sounds_of([anyascii(sign)], "zh")) for sign in regex.findall(r"\X", word)]
    parts = [part for part in re.split(f"[{_HYPHENS}]+", word) if part]
    if re.search(r"\d", word):
        return [(part, _spoken(part, language)) for part in parts]
    if word.lower() in _ABBREVIATIONS and _language_of("okay", language) == "en":
        return [(word, _spoken(_ABBREVIATIONS[word.lower()], "en"))]
    parts = _parts(parts, language)
    sounds = sounds_of(parts, _language_of("".join(parts), language))
    return [(part, [each]) for part, each in zip(parts, sounds, strict=True)]


def _words(text: str) -> list[str]:
    """Signs that stand alone join a word, and so does a syllable after a hyphen and a space."""
    text = _ENDLESS_WORD.sub(r"\g<0> ", text)
    text = re.sub(rf"(?<=\w)[{_HYPHENS}] (?=\w)", "-", re.sub(r"_+|--+(?= )", " ", text))
    words, opening = list[str](), ""
    for word in filter(None, _WORD.findall(text.replace("--", "\N{EM DASH}"))):
        if word == "&" or any(map(str.isalnum, word)):
            words.append(opening + word)
            opening = ""
        elif regex.match(f"[{_OPENING}]", word):
            opening += word
        elif words and unicodedata.category(word[0]) in ("Po", "Pe", "Pf"):
            words[-1] += word
    return words


def _word_syllables(word: str, language: str, line: Line) -> Iterator[Syllable]:
    found = _PUNCTUATED.fullmatch(word)
    before, core, after = found.groups() if found and word != "&" else ("", word, "")
    pieces = [(word, ["and"])] if word == "&" else _pieces(core, language)
    for number, (text, sounds) in enumerate(pieces):
        is_first, is_last, is_sign = number == 0, number == len(pieces) - 1, is_unspaced(text[0])
        ending = after.rstrip(_HYPHENS) if is_last else "" if is_sign else "-"
        lyrics = [before.lstrip(_HYPHENS) * is_first + text + ending, *[HOLD] * len(sounds[1:])]
        for lyric, letters in zip(lyrics, sounds or [""], strict=True):
            starts_word = lyric != HOLD and (is_first or is_sign)
            yield Syllable(lyric, re.sub("[^a-z]", "", letters) or "a", starts_word, line)


def syllables_of(lines: Sequence[Line], language: str) -> list[Syllable]:
    syllables = []
    for line in lines:
        sung = [
            each for word in _words(line.text) for each in _word_syllables(word, language, line)
        ]
        syllables += [replace(first, starts_line=True) for first in sung[:1]] + sung[1:]
    return syllables
