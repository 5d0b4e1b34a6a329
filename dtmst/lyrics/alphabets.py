"""The sung syllables of a word that is written in an alphabet.

Pyphen's break points are those of print: they miss "a-way" and "ev-er-y", and may cut off a
consonant. So the vowels say how many syllables there are, and Pyphen only where they part.
"""

import re
import unicodedata
from functools import cache
from itertools import pairwise
from typing import Any

import pyphen

_VOWELS = "aeiouyæøœıəåаеёиоуыэюяіїєәөүұαεηιουωაეიოუաեէըիոօ"  # noqa: RUF001
# One sung vowel, as each language spells it.
# V is any vowel. Elsewhere, a run of vowels is one.
_NUCLEI = {
    "en": "^y(?=V)V+?(?=ing|y|(?!V))|[aeiou]+y|V+?(?=ing)|(?<=qu)i(?=et)"
    "|(?<![cgstxlnh])i(?=[aou]|et|en[ct])"
    "|(?<=^l)i(?=[ao])|(?<![gq])u(?=a|i[dn]|el)|o(?=e[mt])|(?<=\\w)y|(?:(?!y)V)+|y"
    "|(?<=[dstv])n(?='t)|(?<=[hs])m$",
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
_ENDINGS = "ly|less|ness|ful|ment|thing|time|one|where|how|body|day|some|fore|well|ward|land|town"
_SILENT = {
    "en": (
        f"{_NO_SYLLABIC_L}(?<![bcdgt]r)(?<!yb)e$",
        f"{_NO_SYLLABIC_L}(?<![sxzcg])(?<![cs]h)e(?='?s$)",
        f"{_NO_SYLLABIC_L}(?<![td])(?<![cdt]r)e(?=d$)",
        "(?<=[gq])ue(?=s?$)|e(?='(?:re|ve|ll|d)$)|(?<='[rv])e$|(?<=[oe]')e(?=r$)",
        f"(?<=V[^aeiouy])e(?=(?:{_ENDINGS}|light|line|side|work|man)s?$)",
        "(?<=^ev)e(?=ry|ning)|(?<=^nin)e(?=t)",
    ),
    "fr": ("(?<!V)e(?=s?$)", "(?<=[gq])ue(?=s?$)"),
}
# Where Pyphen has no break, the next syllable takes the last consonant, or one of these.
_CLUSTER = re.compile("(?:sch|[cpstw]h|[bcfgkp][lr]|[dtv]r|[gq]u|gn|[бгдкптв][лр]|[^'ьъ])['ьъ]?$")


def _is_vowel(letter: str) -> bool:
    return unicodedata.normalize("NFD", letter)[0] in _VOWELS and letter != "й"


@cache
def _dictionary(language: str) -> Any:
    name = pyphen.language_fallback("en_US" if language == "en" else language)
    return pyphen.Pyphen(lang=name, left=1, right=1) if name else None


def _nuclei(word: str, language: str) -> list[tuple[int, int]]:
    vowel = f"[{''.join(sorted({'a', *filter(_is_vowel, word)}))}]"

    def spans(pattern: str) -> list[tuple[int, int]]:
        return [found.span() for found in re.finditer(pattern.replace("V", vowel), word)]

    silent = [span for rule in _SILENT.get(language, ()) for span in spans(rule)]
    nuclei = spans(_NUCLEI.get(language, "V+"))
    return nuclei[:1] + [span for span in nuclei[1:] if span not in silent]


def split_word(word: str, language: str) -> list[str]:
    """`word` has no punctuation around it. Its parts keep their capitals."""
    lower = "".join(letter.lower()[0] for letter in word).replace("\u2019", "'")
    dictionary = _dictionary(language)
    printed = dictionary.positions(lower) if dictionary else []
    cuts = []
    for (_, end), (start, _) in pairwise(_nuclei(lower, language)):
        onset = _CLUSTER.search(lower[end:start])
        usual = start - len(onset[0]) if onset else start
        cuts.append(next((int(cut) for cut in printed if end <= cut <= start), usual))
    return [word[start:end] for start, end in pairwise([0, *cuts, len(word)])]
