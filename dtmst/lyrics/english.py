"""English words as a singer's score splits them, after the CMU Pronouncing Dictionary.

`data_gen/english_syllables.py` makes the list.
"""

import gzip
import re
import unicodedata
from functools import cache
from itertools import accumulate
from pathlib import Path

DICTIONARY_PATH = Path(__file__).with_name("english_syllables.txt.gz")
_CONTRACTION = re.compile("'(?:s|d|ll|re|ve|n)$")
_FIRST_OF_TWO = re.compile("(?<=..)e(?=...)")  # the spelling rules miss its silent e


@cache
def _dictionary() -> dict[str, str]:
    rows = gzip.decompress(DICTIONARY_PATH.read_bytes()).decode()
    return dict(zip(rows.replace("-", "").split(), rows.split(), strict=True))


def _listed(word: str) -> str | None:
    with_g = re.sub("(?<!a)in$", "ing", word)  # first, since "goin" is also a name of one syllable
    spellings = (with_g, word, re.sub("nt$", "n't", word), _CONTRACTION.sub("", word))
    return next(filter(None, map(_dictionary().get, spellings)), None)


def _compound(word: str) -> str | None:
    """Such as "love-light"."""
    for found in _FIRST_OF_TWO.finditer(word):
        head, tail = _dictionary().get(word[: found.end()]), _listed(word[found.end() :])
        if head and tail:
            return f"{head}-{tail}"
    return None


def english_cuts(word: str) -> list[int] | None:
    """Where the later syllables of a word in small letters begin, or None if it is unknown."""
    word = "".join(unicodedata.normalize("NFD", letter)[0] for letter in word)  # as in "café"
    split = _listed(word) or _compound(word)
    return list(accumulate(map(len, split.split("-")[:-1]))) if split else None
