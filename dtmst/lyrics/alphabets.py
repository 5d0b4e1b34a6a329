"""The sung syllables of a word that is written in an alphabet.

Pyphen's break points are those of print: they miss "a-way" and "ev-er-y", and may cut off a
consonant. So the vowels say how many syllables there are, and Pyphen only where they part.
"""

import re
import unicodedata
from functools import cache
from itertools import pairwise

import pyphen

_VOWELS = "aeiouyæøœıəåаеёиоуыэюяіїєәөүұαεηιουωაეიოუաեէըիոօ"  # noqa: RUF001
# One sung vowel, as each language spells it. Elsewhere, any run of vowels is one.
_NUCLEI = {
    "en": "[aeou]y(?!ou)|[aeiou](?=ing)|i(?=et|ent\\b|ence)|(?<![cgstxln])i(?=[aou])"
    "|(?<![gq])u(?=a)|y(?![aeou])|[aeiouáàâäéèêë]+|V",
    "fr": "[iou]*é(?:e(?=s?$))?|(?:(?![éëï])V)+?(?=[éëï]|yV|(?!V))|V",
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
# A last vowel that is written but not sung.
_SILENT = {
    "en": "(?<![^aeiouylrw]l)(?<![bcdgt]r)e$|(?<![sxzcg])(?<![cs]h)(?<![^aeiouylrw]l)e(?='?s$)"
    "|(?<![td])(?<![^aeiouylrw]l)(?<![cdt]r)e(?=d$)|(?<=[gq])ue(?=s?$)|e(?='(?:re|ve|ll|d)$)"
    "|(?<=['\u2019][rv])e$",
    "fr": "(?<!V)e(?=s?$)|(?<=[gq])ue(?=s?$)",
}
# And one inside a word, as in "lonely" and "something".
_SILENT_INSIDE = {
    "en": "(?<=V[^aeiouy])e(?=(?:ly|less|ness|ful|ments?|things?|times?|one|where|how|body|day)$)"
    "|(?<=^ev)e(?=ry)|(?<=ere)e|(?<=^ey)e"
}
_CLUSTER = re.compile("(?:sch|[cpstw]h|[bcfgkp][lr]|[dtv]r|[gq]u|gn|[бгдкптв][лр]|.)$")


def _is_vowel(letter: str) -> bool:
    return unicodedata.normalize("NFD", letter)[0] in _VOWELS and letter != "й"


@cache
def _dictionary(language: str) -> pyphen.Pyphen | None:
    name = pyphen.language_fallback("en_US" if language == "en" else language)
    return pyphen.Pyphen(lang=name, left=1, right=1) if name else None


def _nuclei(word: str, language: str) -> list[tuple[int, int]]:
    vowel = f"[{''.join(sorted({'a', *filter(_is_vowel, word)}))}]"

    def spans(pattern: str) -> list[tuple[int, int]]:
        return [found.span() for found in re.finditer(pattern.replace("V", vowel), word)]

    silent = [
        span for rules in (_SILENT, _SILENT_INSIDE) for span in spans(rules.get(language, "(?!)"))
    ]
    nuclei = spans(_NUCLEI.get(language, "V+"))
    return nuclei[:1] + [span for span in nuclei[1:] if span not in silent]


def split_word(word: str, language: str) -> list[str]:
    """`word` has no punctuation around it. Its parts keep their capitals."""
    lower = "".join(letter.lower()[0] for letter in word)
    dictionary = _dictionary(language)
    printed = dictionary.positions(lower) if dictionary else []
    cuts = []
    for (_, end), (start, _) in pairwise(_nuclei(lower, language)):
        onset = _CLUSTER.search(lower[end:start])
        usual = start - len(onset[0]) if onset else start
        cuts.append(next((int(cut) for cut in printed if end <= cut <= start), usual))
    return [word[start:end] for start, end in pairwise([0, *cuts, len(word)])]
