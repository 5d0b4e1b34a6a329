"""Syllables of any language, spelt roughly as a model that knows only English would hear them."""

import re
from collections.abc import Sequence

import regex
from anyascii import anyascii

# Applied in order to a word in small letters, in which "." parts the syllables. A capital keeps
# a letter from later rules.
_FRENCH = {
    "(?<=^[cdlmst])es$|es?t$": "é",
    r"(?<=\w\w\w)e[rz]$": "é",
    r"(?<=[aeiouyéèêâîôûnr])[dtpsx]+$": "",
    r"(?<=\w\w)es?$": "",
    "e?au": "o",
    "o[iî]": "wa",
    "o[uùû]": "u",
    "[ae][iî]|œu|eu": "e",
    r"il(\.?)l": r"i\1y",
    r"[ae][nm](?=\.[^aeiouyénm]|$)": "on",
    "ç|c(?=[eiyéèê])": "s",
    "j|g(?=[eiyéèê])|ch": "sH",
    "qu": "k",
    "gu(?=[eiéè])": "g",
    "ph": "f",
    "h": "",
}
_RESPELLINGS = {
    "fr": _FRENCH,
    "es": {
        "(?<!c)h": "",
        "j|g(?=[eiéí])": "h",
        "z|c(?=[eiéí])": "s",
        "qu": "k",
        "gu(?=[eiéí])": "g",
        "ll": "y",
        "ñ": "ny",
        "rr": "r",
        "u(?=[aeéi])": "w",
    },
    "it": {"(?<![cg])h": "", "sci?(?=[ei])": "sH", "c(?=[eièì])": "cH", "ch": "k", "gli": "lyi"},
    "pt": {"nh": "ny", "lh": "ly", "ch|x|j": "sH", "h": "", "ç|c(?=[ei])": "s", "qu(?=[ei])": "k"},
    "de": {
        "sch|^s(?=[pt])": "sH",
        "c?k|chs": "k",
        "(?<=[aeiouäöü])h": "",
        "ch": "h",
        "v|ph": "f",
        "w": "v",
        "t?z": "ts",
        "j": "y",
        "ie": "i",
        "ei": "ai",
        "eu|äu": "oy",
        "ä": "e",
        "qu": "kv",
        "ß|ss": "s",
    },
    "tr": {"c": "j", "ç": "ch", "ş": "sh", "ğ": ""},
    "pl": {"w": "v", "ł": "w", "j": "y", "ch": "h", "cz|ć": "Ch", "sz|rz|[śżź]": "sh", "c": "ts"},
    "zh": {
        "^c(?!h)": "ts",
        "^x": "sh",
        "^q": "ch",
        "^zh": "j",
        "iu": "io",
        "(?<=[^aeiou])u(?=[aeio])": "w",
    },
    **{language: {"j": "y"} for language in ("cs", "da", "et", "fi", "hr", "hu", "nl", "no", "sv")},
}
# In India's scripts, a consonant without a vowel sign has an "a".
_BARE_CONSONANT = regex.compile(r"\p{Indic_Syllabic_Category=Consonant}(?=\.|$)")


def sounds_of(syllables: Sequence[str], language: str) -> list[str]:
    """The letters from a to z for each of one word's syllables."""
    word = ".".join(re.sub("[.'\u2019]", "", each).lower() for each in syllables)
    for pattern, replacement in _RESPELLINGS.get(language, {}).items():
        word = re.sub(pattern, replacement, word)
    word = _BARE_CONSONANT.sub(r"\g<0>a", word)
    return [re.sub("[^a-z]", "", anyascii(each).lower()) for each in word.split(".")]
