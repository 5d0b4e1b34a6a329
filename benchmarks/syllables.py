"""Do we split English words as the lead sheets do? python benchmarks/syllables.py"""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from zipfile import ZipFile

from dtmst.evaluation.datasets import data_folder
from dtmst.lyrics.syllables import syllables_of
from dtmst.lyrics.text import Line


def printed_words(path: Path) -> Iterator[tuple[str, ...]]:
    """Those of all verses, each as its syllables in small letters."""
    with ZipFile(path) as archive:
        name = next(each for each in archive.namelist() if not each.startswith("META-INF"))
        lyrics = ElementTree.fromstring(archive.read(name)).iter("lyric")
    begun: dict[str | None, tuple[str, ...]] = {}
    for lyric in lyrics:
        verse, place = lyric.get("number"), lyric.findtext("syllabic", "single")
        before = begun.pop(verse, ("?",)) if place in ("middle", "end") else ()
        word = (
            *before,
            lyric.findtext("text", "").lower().replace("\u2019", "'").strip(' ".,;:!?'),
        )
        if place in ("begin", "middle"):
            begun[verse] = word
        elif all(re.fullmatch("'?[a-z][a-z']*", each) for each in word):
            yield word


def main() -> None:
    sheets = sorted(data_folder("scores/lead_sheets").glob("*.mxl"))
    words = Counter(word for path in sheets for word in printed_words(path))
    ours = {
        word: tuple(each.lyric.rstrip("-") for each in syllables_of([Line(1, "".join(word))], "en"))
        for word in words
    }
    groups = {
        "words": words,
        "words that the sheets split": {word: n for word, n in words.items() if len(word) > 1},
        "different words or splits": dict.fromkeys(words, 1),
    }
    for name, counts in groups.items():
        total = sum(counts.values())
        as_many = sum(count for word, count in counts.items() if len(ours[word]) == len(word))
        same = sum(count for word, count in counts.items() if ours[word] == word)
        print(f"{total:,} {name}: {as_many / total:.1%} as many parts, {same / total:.1%} the same")


if __name__ == "__main__":
    main()
