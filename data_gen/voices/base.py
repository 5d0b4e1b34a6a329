"""What every voice provides: the syllables of a song, each with its vowel marked."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from data_gen.song import Song
from data_gen.world import Analysis


@dataclass(frozen=True)
class VoicedSyllable:
    """Frames of `source`: consonants, a vowel, and consonants again. Ends are exclusive."""

    source: Analysis
    start: int
    vowel_start: int
    vowel_end: int
    end: int


class Voice(Protocol):
    language: str  # of the lyrics that it can pronounce: "en" or "ja"

    def pronounce(self, song: Song) -> list[VoicedSyllable]:
        """One per syllable of the lyrics. Their pitch and length need not be the score's."""


def find_vowel(source: Analysis, earliest: int, latest: int, end: int) -> tuple[int, int]:
    """The frames of a vowel that starts between `earliest` and `latest`, and stops by `end`.

    It starts at the first frame after the consonant's dip that is within 6 dB of its body.
    """
    level = source.vowel_level_db
    end = min(end, len(level))
    latest = min(latest, end - 2)
    earliest = min(max(earliest, 0), latest)
    body = np.percentile(level[(earliest + latest) // 2 : end], 75)
    loud = level[:end] >= body - 6
    # The dip comes before the last loud frame of the search: a later one is the next consonant.
    last = earliest + int(np.flatnonzero(loud[earliest : latest + 1]).max(initial=0))
    last = last if loud[last] else latest
    dip = earliest + int(np.argmin(level[earliest : last + 1]))
    start = min(dip + int(np.argmax(loud[dip:])), end - 2)
    stop = start + 1 + int(np.flatnonzero(level[start:end] >= body - 9).max(initial=0))
    return start, max(stop, start + 2)
