"""Japanese by mora. Janome's dictionary says how kanji are read."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from anyascii import anyascii

KANJI = "\u3005\u3400-\u9fff"
# A small kana joins the one before, and so do a long vowel and a doubled consonant.
_MORA = re.compile("[^ー][ぁぃぅぇぉゃゅょゎァィゥェォャュョヮ]*[ーっッ]*|ー+")
_SECOND_MORAE = "ンーウイクキツチ"  # of the kanji that have two in compounds
_AS_KATAKANA = {code: code + 0x60 for code in range(0x3041, 0x3097)}


@cache
def _tokenizer() -> Any:
    from janome.tokenizer import Tokenizer

    return Tokenizer()


def _sound(mora: str) -> str:
    """In Hepburn's spelling: "kya" and "sha", where the two kana alone give "kiya" and "shiya"."""
    first, *small = (anyascii(kana).lower() for kana in mora.rstrip("ーっッ") or "あ")
    sound = first[:-1] + "".join(small) if small and len(first) > 1 else first + "".join(small)
    return re.sub("(?<=[hj])y(?<!^hy)|^w(?=o)", "", sound)


def _kanji(written: str, reading: str) -> Iterator[tuple[str, list[str]]]:
    """The dictionary reads whole words, so their morae are shared out among the characters."""
    morae = _MORA.findall(reading)
    for left in range(len(written), 0, -1):
        share = max(len(morae) // left, 1)
        if share == 1 and len(morae) > left and morae[1][0] in _SECOND_MORAE:
            share += 1
        yield written[-left], list(map(_sound, morae[:share])) or [anyascii(written[-left]).lower()]
        morae = morae[share:]


def _kana(text: str) -> Iterator[tuple[str, list[str]]]:
    return ((mora, [_sound(mora)]) for mora in _MORA.findall(text))


def morae(text: str) -> Iterator[tuple[str, list[str]]]:
    """Each kana or kanji of `text` as it is written, with the sounds of its morae."""
    if not re.search(f"[{KANJI}]", text):
        yield from _kana(text)
        return
    kana = ""  # gathered across words, since a word may start with a small kana
    for token in _tokenizer().tokenize(text):
        runs = re.findall(f"([{KANJI}]+)|([^{KANJI}]+)", token.surface)
        shape = "".join(
            f"({re.escape(k.translate(_AS_KATAKANA))})" if k else "(.+?)" for _, k in runs
        )
        read = re.fullmatch(shape, token.reading.strip("*"))
        for number, (kanji, others) in enumerate(runs, start=1):
            kana += others
            if kanji:
                yield from _kana(kana)
                yield from _kanji(kanji, read[number] if read else "")
                kana = ""
    yield from _kana(kana)
