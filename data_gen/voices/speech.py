"""English voices: a speech synthesiser reads each line, and its phoneme times cut it up."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from data_gen import world
from data_gen.song import Song
from data_gen.voices.base import VoicedSyllable, find_vowel
from dtmst.errors import DataError

# Phoneme times are good to about this many frames; the audio settles the rest.
SLACK = 4


@dataclass(frozen=True)
class Phone:
    start_s: float
    end_s: float
    is_vowel: bool


@dataclass(frozen=True)
class Utterance:
    """A spoken line and its phones, without the pauses."""

    source: world.Analysis
    phones: Sequence[Phone]

    def syllables(self) -> list[VoicedSyllable]:
        """Of the consonants between two vowels, the last opens the second syllable."""
        vowels = [index for index, phone in enumerate(self.phones) if phone.is_vowel]
        firsts = [0] + [max(b - 1, a + 1) for a, b in pairwise(vowels)]
        stops = [*firsts[1:], len(self.phones)]
        syllables = []
        for first, vowel, stop in zip(firsts, vowels, stops, strict=False):
            begins = world.frames(self.phones[vowel].start_s)
            ends = world.frames(self.phones[vowel].end_s)
            latest = min(begins + SLACK, (begins + ends) // 2 + 1)
            span = find_vowel(self.source, begins - SLACK, latest, max(ends, latest + 2))
            start = min(max(world.frames(self.phones[first].start_s), 0), span[0])
            end = min(world.frames(self.phones[stop - 1].end_s), len(self.source.hz))
            syllables.append(VoicedSyllable(self.source, start, *span, max(end, span[1])))
        return syllables


class SpeechVoice(ABC):
    language = "en"

    @abstractmethod
    def speak(self, texts: Sequence[str]) -> list[Utterance]: ...

    def pronounce(self, song: Song) -> list[VoicedSyllable]:
        texts = list(dict.fromkeys(line.text for line in song.lines))
        spoken = {t: u.syllables() for t, u in zip(texts, self.speak(texts), strict=True)}
        syllables = []
        for line in song.lines:
            said = spoken[line.text]
            if not said:
                raise DataError(f"the line {line.text!r} has no vowel to sing")
            # Hyphenation and speech can count differently; the score decides.
            syllables += [said[index % len(said)] for index in range(line.syllable_count)]
        return syllables
