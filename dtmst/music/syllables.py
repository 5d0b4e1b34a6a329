"""The marks in a note's lyric, and how syllables join into words."""

import re

HOLD = "_"  # the lyric of a note that holds the syllable before
# Chinese characters, kana, and the punctuation that goes with them. It is slow to compile.
_UNSPACED = "[\u2e80-\u312f\u31f0-\u9fff\uf900-\ufaff\uff01-\uff9f\U00020000-\U000323af]"


def word_goes_on(lyric: str) -> bool:
    return len(lyric) > 1 and lyric.endswith("-")


def syllable_text(lyric: str) -> str:
    """A lyric without its marks."""
    return "" if lyric == HOLD else lyric[:-1] if word_goes_on(lyric) else lyric


def is_unspaced(character: str) -> bool:
    """Whether it belongs to a script in which no space or hyphen stands between syllables."""
    return bool(re.fullmatch(_UNSPACED, character))


def space_between(before: str, after: str) -> str:
    """What parts two words."""
    return "" if is_unspaced(before[-1:]) and is_unspaced(after[:1]) else " "


def shared_lyric(first: str | None, second: str) -> str:
    """The lyric of a note on which two are sung."""
    if not first or first == HOLD:
        return second
    if second == HOLD:
        return first
    return (
        syllable_text(first)
        + ("" if word_goes_on(first) else space_between(first, second))
        + second
    )
