"""95% intervals over files and seeds, and what they make of a claim."""

from collections.abc import Sequence
from dataclasses import dataclass

from dtmst.evaluation.metrics import bootstrap_interval
from dtmst.notes import Floats

HELD, REFUTED, UNCLEAR = "It held", "It did not hold", "It is within noise"


@dataclass(frozen=True)
class Interval:
    mean: float
    low: float
    high: float


def seed_variance(scores: Floats, otherwise: float) -> float:
    """That of one training's mean score, if `scores` (seeds, files) has seeds enough to tell."""
    return float(scores.mean(axis=1).var(ddof=1)) if len(scores) > 1 else otherwise


def interval(by_file: Floats, variance_from_seeds: float = 0.0) -> Interval:
    """Files are resampled. Seeds are too few for that, so they add normal noise to each mean."""
    return Interval(float(by_file.mean()), *bootstrap_interval(by_file, variance_from_seeds))


def verdict(differences: Sequence[Interval], at_least: float, at_most: float) -> str:
    """One difference outside the limits refutes a claim, and it takes all to uphold it."""
    if any(each.high < at_least or each.low > at_most for each in differences):
        return REFUTED
    if all(at_least < each.low and each.high < at_most for each in differences):
        return HELD
    return UNCLEAR
