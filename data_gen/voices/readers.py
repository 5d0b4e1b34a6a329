"""Real speakers as voices: a song borrows the syllables of one recording of speech."""

import zlib
from functools import cache
from pathlib import Path

import numpy as np

from data_gen import world
from data_gen.song import Song
from data_gen.voices.base import VoicedSyllable
from data_gen.voices.speech import Phone, Utterance
from dtmst.audio import Recording, find_recordings
from dtmst.errors import DataError, UsageError, require_extra
from dtmst.evaluation.datasets import data_folder
from dtmst.notes import Floats
from dtmst.training.corpus import SAMPLE_RATE

# These were set by hand.
LONGEST_CONSONANT_S = 0.13
SHORTEST_VOWEL_FRAMES = 6
MIN_VOICED_SHARE = 0.6  # of a vowel


def _phones(vowels: Floats) -> list[Phone]:
    """Between two vowels lies one consonant, or two if there is room for them."""
    phones: list[Phone] = []
    last_end = -np.inf
    for start, end in vowels:
        opening = max(start - LONGEST_CONSONANT_S, last_end)
        if phones and opening > last_end:
            phones.append(Phone(last_end, min(opening, last_end + LONGEST_CONSONANT_S), False))
        phones += [Phone(opening, start, False), Phone(start, end, True)]
        last_end = end
    return phones


@cache
def _syllables(path: Path, phonetics: Path) -> list[VoicedSyllable]:
    """Those with a vowel that can be held. Their times are model-labelled."""
    from data_gen.phonetic_head import find_vowels

    samples = Recording(path).samples(SAMPLE_RATE)
    source = world.analyse(samples, SAMPLE_RATE)
    return [
        said
        for said in Utterance(source, _phones(find_vowels(samples, phonetics))).syllables()
        if said.vowel_end - said.vowel_start >= SHORTEST_VOWEL_FRAMES
        and np.mean(source.hz[said.vowel_start : said.vowel_end] > 0) >= MIN_VOICED_SHARE
    ]


class ReadersVoice:
    """`name` is `SET:FOLDER`: speech under DTMST_DATA, and the folder of the phonetic head."""

    language = "en"  # the song's own words are not sung

    def __init__(self, name: str) -> None:
        require_extra("all", "torch", "transformers")
        dataset, _, phonetics = name.partition(":")
        if not phonetics:
            raise UsageError(f"the voice readers:{name} must be readers:SET:FOLDER")
        self._paths, self._phonetics = find_recordings(data_folder(dataset)), Path(phonetics)
        if not self._paths:
            raise DataError(f"{data_folder(dataset)} holds no recordings of speech")

    def pronounce(self, song: Song) -> list[VoicedSyllable]:
        rng = np.random.default_rng(zlib.crc32(repr(song).encode()))
        for number in rng.permutation(len(self._paths)):
            if said := _syllables(self._paths[number], self._phonetics):
                first = int(rng.integers(len(said)))
                return [said[(first + n) % len(said)] for n in range(len(song.slur_groups()))]
        raise DataError(f"no vowel was found in the recordings beside {self._paths[0]}")
