"""A time signature, and the grid that it lays over a bar."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from dtmst.errors import UsageError
from dtmst.notes import Floats

QUARTER = 24  # ticks: the fewest that hold both thirty-second notes and triplets
WHOLE = 4 * QUARTER
UNITS = (1, 2, 4, 8, 16, 32)
MOST_UNITS = 255  # in a bar, as MIDI has it

Ticks: TypeAlias = int | Fraction  # only a published score has fractions, as in a quintuplet


def exact_ticks(ticks: float | Fraction) -> Ticks:
    """The nearest that a musician may have meant."""
    fraction = Fraction(ticks).limit_denominator(64)
    return int(fraction) if fraction.denominator == 1 else fraction


@dataclass(frozen=True)
class Metre:
    """A time signature. All the lengths that it gives are in ticks."""

    count: int
    unit: int

    def __post_init__(self) -> None:
        if not (1 <= self.count <= MOST_UNITS and self.unit in UNITS):
            raise UsageError(f"there is no metre of {self}")

    @classmethod
    def parse(cls, text: object) -> "Metre":
        """One of those in which we can write down singing."""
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
        return self.count * WHOLE // self.unit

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

    def of_length(self, ticks: int) -> "Metre":
        """The signature that a bar of this length fills, in this unit if it can."""
        unit = next((n for n in UNITS if n >= self.unit and ticks * n % WHOLE == 0), UNITS[-1])
        return Metre(min(-(-ticks * unit // WHOLE), MOST_UNITS), unit)

    def is_triplet(self, tick: Ticks) -> bool:
        return tick % self.divisions[-1] != 0


def swung(ticks: ArrayLike, metre: Metre) -> Floats:
    """When these ticks sound, if the first half of each beat lasts twice as long as the second."""
    beats, inside = np.divmod(np.asarray(ticks, dtype=float) / metre.beat, 1)
    return np.asarray(metre.beat * (beats + np.interp(inside, [0, 1 / 2, 1], [0, 2 / 3, 1])))
