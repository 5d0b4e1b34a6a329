"""Whether the singer sings these words there, or others, or none that can be made out."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dtmst.lyrics.evidence import LETTERS, letter_chances
from dtmst.notes import Floats

# These were set by hand, between what right and wrong texts give.
DECOYS, MARGIN_S = 20, 0.1
LIKENESS, LETTER_FLOOR, BLANK_FLOOR, CLEAR = 0.1, 0.003, 0.1, 0.7
# Common syllables, so that even "la la la" has something to be compared with.
STOCK = ("the", "to", "and", "you", "in", "me", "so", "it", "ka", "no", "ra", "go", "shi", "fe")


@dataclass(frozen=True, eq=False)
class Listener:
    """Judges spans of a recording by the model's log probabilities, (frames, tokens)."""

    letters: Floats
    times: Floats

    @cached_property
    def _gains(self) -> Floats:
        chances, blank = letter_chances(self.letters, LIKENESS)
        return np.asarray(np.log(chances + LETTER_FLOOR) - np.log(blank + BLANK_FLOOR)[:, None])

    def _frames(self, start_s: float, end_s: float) -> slice:
        return slice(*self.times.searchsorted([start_s - MARGIN_S, end_s + MARGIN_S]))

    def clear_letters(self, start_s: float, end_s: float) -> int:
        """In how many frames the model is sure of a letter."""
        return int(np.sum(self.letters[self._frames(start_s, end_s), :LETTERS] > np.log(CLEAR)))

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
