"""What the rows of a study score, with intervals, and what that says of a claim."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from dtmst.evaluation.metrics import bootstrap_interval
from dtmst.notes import Floats
from experiments.config import Plan
from experiments.scores import RowScores, Scores

HELD, REFUTED, UNCLEAR = "held", "did not hold", "within noise"


@dataclass(frozen=True)
class ScoreInterval:
    mean: float
    low: float
    high: float


def seed_variance(scores: Floats) -> float:
    """That of one training's mean score, if `scores` (seeds, files) has seeds enough to tell."""
    return float(scores.mean(axis=1).var(ddof=1)) if len(scores) > 1 else 0.0


def interval(by_file: Floats, variance_from_seeds: float = 0.0) -> ScoreInterval:
    """Files are resampled. Seeds are too few for that, so they add normal noise to each mean."""
    return ScoreInterval(float(by_file.mean()), *bootstrap_interval(by_file, variance_from_seeds))


def verdict(differences: Sequence[ScoreInterval], at_least: float, at_most: float) -> str:
    """One difference outside the limits refutes a claim, and it takes all to uphold it."""
    if any(each.high < at_least or each.low > at_most for each in differences):
        return REFUTED
    if all(at_least < each.low and each.high < at_most for each in differences):
        return HELD
    return UNCLEAR


@dataclass(frozen=True)
class Column:
    """One measure on some files, for those rows of a study that were scored on them."""

    points: Mapping[str, Floats]  # in percent, (seeds, files)
    trainings: Mapping[str, str | None]

    def _variance_of_mean(self, row: str) -> float:
        """A few seeds may agree by chance, so no training counts as steadier than is usual."""
        if self.trainings[row] is None:
            return 0.0
        usual = median(
            [seed_variance(each) for each in self.points.values() if len(each) > 1] or [0]
        )
        return max(seed_variance(self.points[row]), usual) / len(self.points[row])

    def mean(self, row: str) -> ScoreInterval:
        return interval(self.points[row].mean(axis=0), self._variance_of_mean(row))

    def difference(self, pair: Sequence[str]) -> ScoreInterval:
        """Paired by file, and by seed too if both rows decode the same networks."""
        first, second = (self.points[row] for row in pair)
        if self.trainings[pair[0]] == self.trainings[pair[1]]:
            variance = seed_variance(first - second) / len(first)
        else:
            variance = sum(map(self._variance_of_mean, pair))
        return interval(first.mean(axis=0) - second.mean(axis=0), variance)


@dataclass(frozen=True)
class Results:
    """Those of the study `name`."""

    plan: Plan
    scores: Scores
    name: str

    @property
    def rows(self) -> Mapping[str, RowScores]:
        """Without those of which we have only the paper's numbers."""
        return self.scores.studies.get(self.name, {})

    def column(self, data_sets: Sequence[str], scoring: str, measure: str) -> Column:
        files, points = self.scores.distinct(data_sets), {}
        for name, row in self.rows.items():
            if set(files) <= set(row.sets):
                parts = [self.scores.by_file(row, n, scoring)[measure][:, files[n]] for n in files]
                points[name] = 100 * np.hstack(parts)
        rows = self.plan.rows(self.plan.study[self.name])
        return Column(points, {name: row.training for name, row in rows.items()})
