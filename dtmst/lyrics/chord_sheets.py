"""The chords in a text: in rows above the words, or in brackets among them."""

import re
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate
from typing import Self, TypeAlias
from unicodedata import east_asian_width

from dtmst.errors import UsageError
from dtmst.music.chord_names import chord_label

PlacedChords: TypeAlias = list[tuple[int, str]]  # places in a row, with labels in Harte's syntax

CHORD_SHARE = 0.6  # of the words in a row of chords; set by hand
_LETTERS = dict(zip(("do", "re", "ré", "mi", "fa", "sol", "la", "si"), "CDDEFGAB", strict=True))
_SOLFA = re.compile(rf"(?<![^/])(?:{'|'.join(_LETTERS)})", re.IGNORECASE)
_BRACKETED = re.compile(r"\[([^][\s]{1,16})\]|\(([^()\s]{1,16})\)")
# A chord's name. What leads the row, as "Intro:" does, and a remark in brackets match without it.
_NAME = re.compile(
    r"^[^:|]{1,20}:|\[[^][]*\]|\([^A-Z()][^()]*\)|[x\xd7]\d|(\w(?:(?!-[A-Z])[^\s|])*)"
)


@dataclass(frozen=True)
class Notation:
    """How a text names its chords. The default is for a text without any."""

    is_used: bool = False
    is_solfa: bool = False  # as in "Lam" for A minor
    is_german: bool = False  # where H is B, and B is B flat

    @classmethod
    def of(cls, rows: Iterable[str]) -> Self:
        """A row such as "A" or "Do Re Mi" may be sung, so the whole text decides."""
        distinct = set(rows)

        def labels(notation: Self) -> list[str]:
            found = (notation.of_row(row) or notation.among_words(row)[1] for row in distinct)
            return [label for chords in found for _, label in chords]

        letters, solfa = cls(True), cls(True, is_solfa=True)
        chosen, found = max(
            ((each, labels(each)) for each in (letters, solfa)), key=lambda n: len(n[1])
        )
        rows = [row for row in distinct if chosen.of_row(row) or chosen.among_words(row)[1]]
        is_scale = chosen is solfa and not any(re.search(r"\S  +\S|[m\d#[]", row) for row in rows)
        if len(set(found)) < 2 or is_scale:
            return cls()
        return cls(True, chosen.is_solfa, any(re.search(r"\bH(m|\d|\b)", row) for row in rows))

    def _label(self, name: str) -> str | None:
        name = name.rstrip("*,)").replace("7M", "M7")
        if not (self.is_used and name[:1].isupper()):
            return None
        if self.is_solfa:
            if not _SOLFA.match(name):
                return None
            name = _SOLFA.sub(lambda root: _LETTERS.get(root[0].lower(), ""), name)
        elif self.is_german:
            name = re.sub("(?<![^/])B(?!b)", "Bb", name)
        try:
            return None if name.endswith("o") else chord_label(name)  # "Go" is no diminished G
        except UsageError:
            return None

    def of_row(self, row: str) -> PlacedChords:
        """By their columns. A row of words has none."""
        names = [found for found in _NAME.finditer(row) if found[1]]
        chords = [(found.start(), label) for found in names if (label := self._label(found[1]))]
        return chords if len(chords) > CHORD_SHARE * len(names) else []

    def among_words(self, row: str) -> tuple[str, PlacedChords]:
        """The row without its bracketed chords, which may stand inside a word, and those chords."""
        parts, chords, end, length = [], [], 0, 0
        for found in _BRACKETED.finditer(row):
            if label := self._label(found[1] or found[2]):
                parts.append(row[end : found.start()])
                end, length = found.end(), length + len(parts[-1])
                chords.append((length, label))
        return "".join([*parts, row[end:]]), chords


def under(chords: PlacedChords, row: str) -> PlacedChords:
    """From columns to the places of the characters there. Chinese ones take two columns."""
    ends = list(accumulate(1 + (east_asian_width(sign) in "WF") for sign in row)) if chords else []
    return [(bisect_right(ends, column), label) for column, label in chords]
