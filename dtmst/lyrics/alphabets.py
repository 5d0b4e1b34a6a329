"""The sung syllables of a word that is written in an alphabet.

English has a pronouncing dictionary. Other words go by their spelling: Pyphen's break points are
those of print, which miss "a-way" and may cut off a consonant, so the vowels say how many syllables
there are, and Pyphen only where they part.
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Any

import pyphen

from dtmst.lyrics.english import english_cuts

_VOWELS = "aeiouyæøœıəåаеёиоуыэюяіїєәөүұαεηιουωაეიოუաեէըիոօ"  # noqa: RUF001
# One sung vowel, as each language spells it.
# V is any vowel. Elsewhere, a run of vowels is one.
_NUCLEI = {
    "en": "^y(?=V)V+?(?=ing|y|(?!V))|[aeiou]+y|V+?(?=ing)|(?<![cgstxlnh])i(?=[aou])"
    "|(?<=\\w)y|(?:(?!y)V)+|y",
    "fr": "[iou]*é(?:e(?=s?$))?|(?<![gq])y?(?:(?![éëï])V)+?(?=[éëï]|yV|(?!V))|(?<![gq])V|u'?V*|V",
    "es": "[iuüy]?[aeoáéíóú](?:[iu]|y(?!V))?|[iu][iuy]?|y$|(?!y)V",
    "it": "[iu]{0,2}[aeoàèéòóìù](?:[iu](?!V))?|[iu]{1,2}|V",
    "pt": "(?:(?<=[gq])u)?(?:ã[eo]|õe|V[iu]?)",
    "de": "[ae][iuy]|äu|ie|aa|ee|oo|ou|(?<=q)uV|V",
    "pl": "i?V",
    "el": "[αεουά][ιί]|[αεο][υύ]|ι?V",  # noqa: RUF001
    **dict.fromkeys(("tr", "az", "id", "ms", "sw", "tl"), "(?!y)V"),
    **dict.fromkeys(("ru", "uk", "be", "bg", "mk", "kk", "ka"), "(?!й)V"),
    "hu": "(?<![glnt])y|(?!y)V",
    **dict.fromkeys(("cs", "sk", "hr", "sr", "bs", "sl"), "ou|V|(?<=\\w)(?<!V)[rl](?!V|$|j)"),
}
# Vowels that are written but not sung. A word's first vowel always is.
_NO_SYLLABIC_L = "(?<![^aeiouylrw]l)"  # as there is in "little"
_SILENT = {
    "en": (
        f"{_NO_SYLLABIC_L}(?<![bcdgt]r)(?<!yb)e$",
        f"{_NO_SYLLABIC_L}(?<![sxzcg])(?<![cs]h)e(?='?s$)",
        f"{_NO_SYLLABIC_L}(?<![td])(?<![cdt]r)e(?=d$)",
        "(?<=[gq])ue(?=s?$)|e(?='(?:re|ve|ll|d)$)|(?<='[rv])e$|(?<=[oe]')e(?=r$)",
        "(?<=V[^aeiouy])e(?=(?:ly|less|ness|ful|ment)s?$)",
    ),
    "fr": ("(?<!V)e(?=s?$)", "(?<=[gq])ue(?=s?$)"),
}
_CALL = re.compile(r"([aeiou])\1+h+|([aeiou])\2\2+")  # "ooh" is one sound in any language
# Where Pyphen has no break, the next syllable takes the last consonant, or one of these.
_CLUSTER = re.compile("(?:sch|[cpstw]h|[bcfgkp][lr]|[dtv]r|[gq]u|gn|[бгдкптв][лр]|[^'ьъ])['ьъ]?$")


def _is_vowel(letter: str) -> bool:
    return unicodedata.normalize("NFD", letter)[0] in _VOWELS and letter != "й"


@cache
def _patterns(language: str) -> Any:
    name = pyphen.language_fallback("en_US" if language == "en" else language)
    return pyphen.Pyphen(lang=name, left=1, right=1) if name else None


def _nuclei(word: str, language: str) -> list[tuple[int, int]]:
    vowel = f"[{''.join(sorted({'a', *filter(_is_vowel, word)}))}]"

    def spans(pattern: str) -> list[tuple[int, int]]:
        return [found.span() for found in re.finditer(pattern.replace("V", vowel), word)]

    silent = [span for rule in _SILENT.get(language, ()) for span in spans(rule)]
    nuclei = spans(_NUCLEI.get(language, "V+"))
    return nuclei[:1] + [span for span in nuclei[1:] if span not in silent]


def _cuts_by_spelling(word: str, language: str) -> Iterator[int]:
    for (_, end), (start, _) in pairwise(_nuclei(word, language)):
        printed = patterns.positions(word) if (patterns := _patterns(language)) else []
        onset = _CLUSTER.search(word[end:start])
        usual = start - len(onset[0]) if onset else start
        cut = next((int(each) for each in printed if end <= each <= start), usual)
        yield cut - (language == "en" and cut > end and word[cut - 1] == "'")  # as in "ev-'ry"


def _plain(word: str) -> str:
    """In as many small letters."""
    return re.sub("[\u2018\u2019\u02bc`\xb4]", "'", "".join(letter.lower()[0] for letter in word))


def is_english(word: str) -> bool:
    return english_cuts(_plain(word)) is not None


def split_word(word: str, language: str) -> list[str]:
    """`word` has no punctuation around it. Its parts keep their capitals."""
    if _CALL.fullmatch(_plain(word)):
        return [word]
    cuts = english_cuts(_plain(word)) if language == "en" else None
    if cuts is None:
        cuts = list(_cuts_by_spelling(_plain(word), language))
    return [word[start:end] for start, end in pairwise([0, *cuts, len(word)])]
