"""Lines of lyrics, split into syllables: English through Pyphen, and kana for Sinsy."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pyphen

from dtmst.errors import DataError
from dtmst.text import read_text

LINES_IN_VERSE = 6
MAX_WORDS_IN_LINE = 10

# Apostrophes, and letters that are more than a plain letter with an accent.
_IN_ASCII = str.maketrans(
    dict.fromkeys("\u2019\u02bc\xb4", "'")
    | {"ß": "ss", "æ": "ae", "Æ": "Ae", "œ": "oe", "Œ": "Oe"}
    | {"ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "\N{SOFT HYPHEN}": ""}
)
_WORDS = {
    "who": "I we you they she he mother father sister children people someone nobody",
    "verb": """follow carry remember wander gather whisper call hold find leave lose keep love
        need hear see watch know bring take give sing dream feel miss chase throw catch show
        wish believe forget answer borrow welcome measure shake touch join hum ring roll wear""",
    "the": "the the a my your our his her that this no one all some",
    "kind": """golden silent little lonely yellow bitter gentle hollow narrow early old young
        blue green red white cold warm bright dark sweet wild long slow high low soft strange
        happy merry weary shining falling broken endless tender northern frozen lovely new""",
    "thing": """river morning window meadow shadow summer winter garden candle valley mountain
        water thunder sorrow sailor harbor moon sun rain wind road home heart night day sky sea
        light fire song name door hill stone bird boat dawn time hand eye air earth land dream
        joy voice bridge church year wave lamb rose mile wine snow star leaf path book town""",
    "link": "in on by to from with under beyond near through and or till when of at like for",
}
_PATTERNS = (
    "who verb the kind thing",
    "the kind thing link the thing",
    "link the thing who verb",
    "who verb the thing link the kind thing",
    "kind thing kind thing",
    "link who verb the thing link thing",
)
_KANA = """あ い う え お あ い お か き く け こ さ し す せ そ た ち つ て と な に ぬ ね の は ひ
    ふ へ ほ ま み む め も や ゆ よ ら り る れ ろ わ が ぎ ぐ げ ご ざ じ ず ぜ ぞ だ で ど ば び
    ぶ べ ぼ ぱ ぴ ぷ ぺ ぽ しゃ しょ ちゃ りょ"""

# What people sing when they have no words. Each entry is the stock of one song.
_VOCABLES = {
    "en": (
        *("lah", "lah", "lah", "nah", "nah", "dah", "doo", "tah", "bah", "pah", "mah", "ah"),
        *("ooh", "dee dah dum", "lah lie lee", "dah rah nah", "dun", "yeah oh woe"),
        *["doe ray me fah so lah see", "doe ray me fah sole lah tea"] * 2,
    ),
    "ja": ("ら", "な", "だ", "た", "ぱ", "ま", "あ", "う", "ら り る", "ど れ み ふぁ そ ら し"),
}
_HUMS = {"en": ("who", "new", "moo", "ooh", "doo"), "ja": ("ふ", "ぬ", "む", "う")}


@dataclass(frozen=True)
class VerseLine:
    """What is sung in one breath: words, each a tuple of its syllables."""

    words: tuple[tuple[str, ...], ...]

    @property
    def text(self) -> str:
        return " ".join("".join(word) for word in self.words)

    @property
    def syllable_count(self) -> int:
        return sum(map(len, self.words))


def hyphenate(words: Sequence[str]) -> VerseLine:
    dictionary = pyphen.Pyphen(lang="en_US")
    return VerseLine(tuple(tuple(dictionary.inserted(word).split("-")) for word in words))


@cache
def read_lyrics(path: str) -> list[VerseLine]:
    """The lines of an English text file; one too long for a breath becomes several."""
    text = read_text(Path(path)).translate(_IN_ASCII)
    # The voices read ASCII: accents are taken off, so that "naïve" stays one word.
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    lines = []
    for row in text.splitlines():
        words = re.findall(r"[A-Za-z]+(?:'[A-Za-z]+)?", row)
        for first in range(0, len(words), MAX_WORDS_IN_LINE):
            lines.append(hyphenate(words[first : first + MAX_WORDS_IN_LINE]))
    if not lines:
        raise DataError(f"the lyrics {path} hold no English words")
    return lines


def _line_from(stock: str, rng: np.random.Generator) -> VerseLine:
    return VerseLine(tuple((str(word),) for word in rng.choice(stock.split(), rng.integers(5, 13))))


def write_verse(
    language: str, manner: str, lyrics_file: str | None, rng: np.random.Generator
) -> list[VerseLine]:
    """A few lines, which a song repeats until its tune ends."""
    lines = range(LINES_IN_VERSE)
    if manner != "words":
        stock = str(rng.choice((_VOCABLES if manner == "vocables" else _HUMS)[language]))
        return [_line_from(stock, rng) for _ in lines[: LINES_IN_VERSE // 2]]
    if language == "ja":
        return [_line_from(_KANA, rng) for _ in lines]
    if lyrics_file is not None:
        text = read_lyrics(lyrics_file)
        first = int(rng.integers(len(text)))
        return [text[(first + line) % len(text)] for line in lines]
    patterns = [str(rng.choice(_PATTERNS)).split() for _ in lines]
    return [hyphenate([str(rng.choice(_WORDS[slot].split())) for slot in p]) for p in patterns]
