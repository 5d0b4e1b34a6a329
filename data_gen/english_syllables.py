"""Split the words of CMUdict as a score does: python -m data_gen.english_syllables cmudict.dict

The pronunciation says which letters are the sung vowels. Between two of them, a word parts where
print does, or else where its own parts meet, or else by the length of the first vowel.
"""

import gzip
import re
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, TypeAlias

import pyphen
from tqdm import tqdm

from dtmst.files import whole_file
from dtmst.lyrics.english import DICTIONARY_PATH

Phones: TypeAlias = tuple[str, ...]  # in ARPAbet, whose vowels end in their stress
Dictionary: TypeAlias = Mapping[str, list[Phones]]

_VOWEL = "(?:[aeiouy]|[ao][aeiouy]|e[aeiuy]|i[ae]|u[eiy]|eau)(?:w|gh|h)?"
_SPELLINGS = {  # any other consonant is its own letter, perhaps doubled
    "AW": "[ao][ouw](?:gh)?",
    "ER": f"(?:{_VOWEL})?rr?",
    "CH": "t?ch|cz|cc?|ti?",
    "DH": "th",
    "F": "ff?|[gp]h",
    "G": "gg?|g[hu]",
    "HH": "w?h|j",
    "JH": "d?[gj]|gg|gi|d",
    "K": "c?[ckq]|c?ch|qu|x",
    "NG": "ng?",
    "S": "ss?|s?c|z",
    "SH": "s?ch|sh|ss?i?|s?c[ei]?|ti?",
    "T": "tt?|th|d",
    "TH": "th",
    "V": "v|f|ph|w",
    "W": "wh?|u|o",
    "Y": "[yij]",
    "Z": "zz?|ss?|x",
    "ZH": "[sz]i?|[gj]",
}
_SHORT = re.compile("(?:AA|AE|AH|EH|IH|UH)[12]")
_ONSET = re.compile(r"\b(?:S )?(?:[BFGKP] [LRY]|[DT] R|TH R|[DGKT] W|[KLMNPTW])$")
_ENDING = re.compile("ings?|e[drs]|ers|est|ish|y|ly|less(?:ly)?|ness|ful(?:ly)?|ments?")
# Initials that can also be sung as a word, such as "b-a", and contractions that singers shorten.
_UNSUNG = re.compile("^(?=.*[aeiouy])(?:.*-)?[^aeiouy](?:-|$)|e'[dlrv]")
SHORTEST_PART = 3  # letters
_PRINT = pyphen.Pyphen(lang="en_US")


class Sound(NamedTuple):
    phone: str
    start: int  # of its letters, of which it may have none
    end: int


def read_cmudict(text: str) -> Dictionary:
    words = defaultdict(list)
    for word, phones in re.findall(r"^([a-z][a-z']*[a-z])(?:\(\d\))? ([^#\n]+)", text, re.M):
        words[word].append(tuple(phones.split()))
    return dict(words)


def _is_vowel(phone: str) -> bool:
    return phone[-1].isdigit()


@cache
def _spelling(phone: str) -> re.Pattern[str]:
    usual = _VOWEL if _is_vowel(phone) else f"{phone.lower()}{{1,2}}"
    return re.compile(_SPELLINGS.get(phone.rstrip("012"), usual))


def spelt(word: str, phones: Phones) -> list[Sound]:
    """The alignment with the fewest silent letters and unwritten sounds."""

    @cache
    def rest(letter: int, number: int) -> tuple[float, list[Sound]]:
        if number == len(phones):
            return len(word) - letter, []
        phone, ways = phones[number], []
        for end in range(min(letter + 5, len(word)), letter - 1, -1):
            if end == letter or _spelling(phone).fullmatch(word, letter, end):
                cost, later = rest(end, number + 1)
                cost += 1 if end == letter else 0.75 * (_is_vowel(phone) and word[letter] == "r")
                ways.append((cost, [Sound(phone, letter, end), *later]))
        if letter < len(word):
            cost, later = rest(letter + 1, number)
            ways.append((cost + (0.5 if word[letter] == "e" else 1), later))
        return min(ways, key=lambda way: way[0])

    return rest(0, 0)[1]


def _nuclei(word: str, sounds: list[Sound]) -> Iterator[int]:
    """The vowel before the r or l of "fire" or "twinkling" has no letter, and no note either."""
    for number, (phone, start, end) in enumerate(sounds):
        is_glide = (
            number and _is_vowel(sounds[number - 1].phone) and word.startswith((*"rl",), start)
        )
        is_passing = start == end and word.startswith("ling", start)
        if _is_vowel(phone) and not (is_glide or is_passing):
            yield number


def _seams(word: str, sounds: list[Sound], dictionary: Dictionary) -> Iterator[int]:
    """Where a word meets its ending, or the second word of a compound."""

    def is_word(letters: str, part: list[Sound]) -> bool:
        said = [each.phone.rstrip("012") for each in part]
        return any([p.rstrip("012") for p in way] == said for way in dictionary.get(letters, ()))

    for number, (_, cut, _) in enumerate(sounds):
        head, tail = word[:cut], word[cut:]
        if _ENDING.fullmatch(tail) and not re.fullmatch(r"\w*[^aeiouylr]le[drs]s?", word):
            if is_word(head, sounds[:number]) or is_word(f"{head}e", sounds[:number]):
                yield cut
        elif min(len(head), len(tail)) >= SHORTEST_PART and is_word(head, sounds[:number]):
            is_stressed = any(each.phone[-1] in "12" for each in sounds[number:])
            if is_stressed and is_word(tail, sounds[number:]):
                yield cut


def _by_sound(word: str, vowel: Sound, consonants: list[Sound], following: Sound) -> int:
    """A short, stressed vowel keeps a consonant. Any other leaves all that can begin a word."""
    if not consonants:
        has_r = word.endswith("r", 0, vowel.end) and not word.endswith("er", 0, vowel.end)
        return following.start - has_r
    onset = _ONSET.search(" ".join(each.phone for each in consonants))
    first = len(consonants) - (len(onset[0].split()) if onset else 1)
    _, start, end = consonants[first]
    if end - start == 2 and word[start] == word[end - 1]:
        return start + 1
    is_final = word[start:end] in ("ck", "ng", "x", "tch")
    is_needed = re.match("[cstg]+i[aeou]|.l(?:e|ing)|thm", word[start:])  # as in "spe-cial"
    return end if is_final or (not first and _SHORT.match(vowel.phone) and not is_needed) else start


def _sung(ways: list[Phones]) -> Phones:
    """The usual pronunciation, unless another drops a weak vowel before r, as in "ev-ery"."""
    is_elided = re.search(r"ER0 \w+0", " ".join(ways[0]))
    shorter = (way for way in ways if is_elided and way.count("R") > ways[0].count("R"))
    return next(shorter, ways[0])


def split(word: str, dictionary: Dictionary) -> str:
    """With a hyphen between its syllables."""
    sounds = spelt(word, _sung(dictionary[word]))
    wished = [*_PRINT.positions(word), *_seams(word, sounds, dictionary)]
    cuts = {0, len(word)}
    for this, following in pairwise(_nuclei(word, sounds)):
        first, second = sounds[this], sounds[following]
        earliest = first.end - (first.phone[:2] == "ER" and following == this + 1)
        usual = _by_sound(word, first, sounds[this + 1 : following], second)
        cuts.add(next((int(cut) for cut in wished if earliest <= cut <= second.start), usual))
    syllables = (word[start:end] for start, end in pairwise(sorted(cuts)))
    return "-".join(syllables).replace("-en't", "e-n't")


if __name__ == "__main__":
    words = read_cmudict(Path(sys.argv[1]).read_text(encoding="utf-8"))
    splits = (split(word, words) for word in tqdm(words, unit="word"))
    rows = "".join(f"{each}\n" for each in splits if not _UNSUNG.search(each))
    with whole_file(DICTIONARY_PATH) as partial:
        partial.write_bytes(gzip.compress(rows.encode(), mtime=0))
