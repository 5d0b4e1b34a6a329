"""A time signature, and the grid that it lays over a bar."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from dtmst.errors import UsageError
from dtmst.notes import Floats

QUARTER = 24  # ticks: the fewest that hold both thirty-second notes and triplets


@dataclass(frozen=True)
class Metre:
    """A time signature. All the lengths that it gives are in ticks."""

    count: int
    unit: int

    @classmethod
    def parse(cls, text: object) -> "Metre":
        match = re.fullmatch(r"([2-9]|1[0-2])/([248])", str(text).strip())
        if not match:
            raise UsageError(f"the metre must be like 3/4 or 6/8, from 2/2 to 12/8, not {text!r}")
        return cls(int(match[1]), int(match[2]))

    def __str__(self) -> str:
        return f"{self.count}/{self.unit}"

    @cached_property
    def is_compound(self) -> bool:
        return self.count in (6, 9, 12) and self.unit > 2

    @cached_property
    def bar(self) -> int:
        return self.count * 4 * QUARTER // self.unit

    @cached_property
    def beat(self) -> int:
        return self.bar // self.count * (3 if self.is_compound else 1)

    @cached_property
    def half_bar(self) -> int:
        """The whole bar, unless it has a second strong beat."""
        return self.bar // 2 if self.bar == 4 * self.beat else self.bar

    @cached_property
    def divisions(self) -> tuple[int, int, int]:
        """The beat's first three: in 4/4, an eighth, a sixteenth and a thirty-second."""
        first = self.beat // (3 if self.is_compound else 2)
        return first, first // 2, max(first // 4, 3)

    @cached_property
    def triplet(self) -> int:
        return self.beat // 3

    def count_in(self, ticks: int) -> int:
        """The upper number of the signature for a bar of this length."""
        return ticks * self.count // self.bar

    def is_triplet(self, tick: int) -> bool:
        return tick % self.divisions[-1] != 0


def swung(ticks: ArrayLike, metre: Metre) -> Floats:
    """When these ticks sound, if the first half of each beat lasts twice as long as the second."""
    beats, inside = np.divmod(np.asarray(ticks) / metre.beat, 1)
    return np.asarray(metre.beat * (beats + np.interp(inside, [0, 1 / 2, 1], [0, 2 / 3, 1])))
