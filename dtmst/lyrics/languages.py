"""Which language the lyrics are in, and how it says numbers."""

import re
from collections.abc import Collection
from contextlib import suppress
from functools import cache

from unicode_rbnf import FormatPurpose, RbnfEngine

_BY_SCRIPT = {"ja": "[\u3041-\u30fa]", "ko": "[\uac00-\ud7a3]", "zh": "[\u4e00-\u9fff]"}
# A short text says little, so these get a head start in the log probability. Set by hand.
_COMMON = {"en": 12.0} | dict.fromkeys(("es", "fr", "de", "it", "pt", "ru", "tr"), 6.0)
YEARS = range(1100, 2100)
LONGEST_NUMBER = 9  # digits; more are read one by one


def guess_language(text: str, among: Collection[str] = ()) -> str:
    for language, script in _BY_SCRIPT.items():
        if len(re.findall(script, text)) > len(text) / 20:
            return language
    import py3langid  # its model takes a second to load

    ranks = py3langid.rank(text.lower().replace("-", "")[:5000])
    ranks = [rank for rank in ranks if rank[0] in among and rank[0] not in _BY_SCRIPT] or ranks
    return str(max(ranks, key=lambda rank: rank[1] + _COMMON.get(rank[0], 0))[0])


@cache
def _number_rules(language: str) -> RbnfEngine:
    is_known = language in RbnfEngine.get_supported_languages()
    return RbnfEngine.for_language(language if is_known else "en")


def _spoken_number(digits: str, language: str) -> str:
    if len(digits) > LONGEST_NUMBER or (len(digits) > 1 and int(digits[0]) == 0):
        return " ".join(_spoken_number(digit, language) for digit in digits)
    rules = _number_rules(language)
    if int(digits) in YEARS:
        with suppress(ValueError):  # the language has no rules of its own for years
            return rules.format_number(int(digits), FormatPurpose.YEAR).text
    return rules.format_number(int(digits)).text


def with_numbers_spoken(word: str, language: str) -> str:
    """Its numerals as words, apart by spaces."""
    word = re.sub(r"(?<=\d)[,.](?=\d{3}(?!\d))", "", word)
    if ordinal := re.fullmatch(r"(\d{1,9})(?:st|nd|rd|th)", word):
        word = _number_rules("en").format_number(int(ordinal[1]), FormatPurpose.ORDINAL).text
    spoken = re.sub(r"\d+", lambda digits: f" {_spoken_number(digits[0], language)} ", word)
    return spoken.replace("-", " ").replace("\xad", "")
