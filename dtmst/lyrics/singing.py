"""All that is known of a take before its words, and how well some words fit a span of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from dtmst.audio import Recording
from dtmst.lyrics.evidence import FRAME_S, LETTERS, in_notes, letter_chances
from dtmst.lyrics.wav2vec2 import GRID, TOKENS, WIDTH, hear_letters
from dtmst.notes import Floats, Mask, Note
from dtmst.transcription import Transcription

# These were set by hand, between what right and wrong texts give.
DECOYS, MARGIN_S = 20, 0.1
LIKENESS, LETTER_FLOOR, BLANK_FLOOR, CLEAR = 0.1, 0.003, 0.1, 0.7
LEAST_FIT = 0.9  # times the root of a passage's clear letters
DOUBTFUL_FIT = 2.0  # as the mean of a whole text
# Common syllables, so that even "la la la" has something to be compared with.
STOCK = ("the", "to", "and", "you", "in", "me", "so", "it", "ka", "no", "ra", "go", "shi", "fe")
SOUND_FRAMES, COMMON_DIRECTIONS = 10, 12
HEARD_S = 1.0  # on either side of a note; the model is spared what lies farther
UNHEARD = np.log([1e-6] * (len(TOKENS) - 1) + [1], dtype=np.float32)
FIRST_SHARE = 0.9  # of the progress
Listen: TypeAlias = Callable[[Mask], tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class Singing:
    notes: list[Note]  # in order, and without words
    letters: Floats  # these two are as `hear_letters` gives them, but for all frames
    features: Floats
    is_heard: Mask
    listen: Listen
    start_s: float = 0.0

    @classmethod
    def of(cls, take: Transcription, recording: Recording, device: str) -> Self:
        readings = iter([recording.during(0, FIRST_SHARE)])

        def listen(is_wanted: Mask) -> tuple[Floats, Floats]:
            blocks = next(readings, recording.during(FIRST_SHARE, 1)).blocks(GRID.sample_rate)
            return hear_letters(blocks, is_wanted, device)

        return cls.around(take.notes, listen, recording.excerpt.start_s, take.duration_s)

    @classmethod
    def around(cls, notes: Sequence[Note], listen: Listen, start_s: float, end_s: float) -> Self:
        """As yet, only what lies near the notes is heard."""
        in_order = sorted(notes, key=lambda note: note.onset)
        bare = [replace(note, lyric=None, starts_line=None) for note in in_order]
        count = max(int((end_s - start_s) / FRAME_S), 0) + 1
        letters, features = np.tile(UNHEARD, (count, 1)), np.zeros((count, WIDTH), np.float16)
        unheard = cls(bare, letters, features, np.zeros(count, dtype=bool), listen, start_s)
        return unheard.hearing(in_notes(bare, unheard.times, HEARD_S))

    def hearing(self, is_wanted: Mask) -> Self:
        """With these frames heard too."""
        if not (is_new := is_wanted & ~self.is_heard).any():
            return self
        letters = self.letters.copy()  # the features are large, and count only where it has heard
        letters[is_new], self.features[is_new] = self.listen(is_new)
        return replace(self, letters=letters, is_heard=self.is_heard | is_new)

    @cached_property
    def times(self) -> Floats:
        return self.start_s + FRAME_S * np.arange(len(self.letters))

    @cached_property
    def _gains(self) -> Floats:
        chances, blank = letter_chances(self.letters, LIKENESS)
        return np.asarray(np.log(chances + LETTER_FLOOR) - np.log(blank + BLANK_FLOOR)[:, None])

    @cached_property
    def sounds(self) -> Floats:
        """For each frame, a unit vector for the fifth of a second that starts there.

        The features' strongest directions are left out, since they tell of the band and the tune.
        """
        heard = self.features[self.is_heard].astype(np.float32)
        heard = (heard - heard.mean(axis=0)) / (heard.std(axis=0) + 1e-6)
        common = np.linalg.svd(heard[:: len(heard) // 400 + 1], False)[2][:COMMON_DIRECTIONS]
        sums = np.zeros((len(self.features) + SOUND_FRAMES, heard.shape[1]), np.float32)
        sums[np.flatnonzero(self.is_heard) + 1] = heard - heard @ common.T @ common
        sums.cumsum(axis=0, out=sums)
        sounds = sums[SOUND_FRAMES:] - sums[:-SOUND_FRAMES]
        return np.asarray(sounds / (np.linalg.norm(sounds, axis=1, keepdims=True) + 1e-3))

    def _frames(self, start_s: float, end_s: float) -> slice:
        return slice(*self.times.searchsorted([start_s - MARGIN_S, end_s + MARGIN_S]))

    def clear_letters(self, start_s: float, end_s: float) -> int:
        """In how many frames the model is sure of a letter."""
        return int(np.sum(self.letters[self._frames(start_s, end_s), :LETTERS] > np.log(CLEAR)))

    def least_fit(self, start_s: float, end_s: float) -> float:
        """About half of what right words get there."""
        return float(LEAST_FIT * self.clear_letters(start_s, end_s) ** 0.5)

    def fit(self, sung: str, start_s: float, end_s: float, syllables: Sequence[str]) -> float:
        """By how many standard deviations the letters `sung` beat random rows of `syllables`.

        A wrong text gets about 1, because alignment has found its best place. A right one gets 5
        to 15 where the voice is clear.
        """
        gains, random = self._gains[self._frames(start_s, end_s)], np.random.default_rng(0)
        distinct = sorted(set(syllables))
        stock = [*(syllables if len(distinct) > 2 * len(STOCK) else distinct), *STOCK]
        draws = random.integers(len(stock), size=(DECOYS, len(sung)))
        texts = [sung, *("".join(stock[n] for n in row)[: len(sung)] for row in draws)]
        totals = np.zeros((len(gains) + 1, len(texts)))
        for letters in np.array([list(text.encode()) for text in texts]).T - ord("a"):
            totals[1:] = np.maximum.accumulate(totals[:-1] + gains[:, letters])
            totals[0] = -1e6  # each letter takes a frame of its own
        own, *decoys = totals[-1]
        return float((own - np.mean(decoys)) / (np.std(decoys) + 1e-6))
