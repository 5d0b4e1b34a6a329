"""What each row of a study scores, with its interval."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from dtmst.errors import DataError
from dtmst.evaluation.datasets import Dataset, Example
from dtmst.evaluation.metrics import bootstrap_interval, score_notes
from dtmst.notes import Floats
from experiments.config import Plan, Row, Study
from experiments.estimates import Estimator, Trained, outside_estimator, shipped_estimator

HELD, REFUTED, UNCLEAR = "It held", "It did not hold", "It is within noise"


@dataclass(frozen=True)
class ScoreInterval:
    mean: float
    low: float
    high: float


def seed_variance(scores: Floats, otherwise: float) -> float:
    """That of one training's mean score, if `scores` (seeds, files) has seeds enough to tell."""
    return float(scores.mean(axis=1).var(ddof=1)) if len(scores) > 1 else otherwise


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


SCORINGS = ("hz", "paper")
Scores = dict[str, dict[str, dict[str, float]]]  # by file, scoring and measure


@dataclass(frozen=True)
class Sets:
    dev: Dataset
    test: Dataset

    def __post_init__(self) -> None:
        recordings = {each.name: each.recording for each in self.dev.examples}
        for each in self.test.examples:  # notes and scores are kept by name
            if not recordings.get(each.name, each.recording).samefile(each.recording):
                raise DataError(f"both sets have a recording named {each.name}: rename one")

    @property
    def examples(self) -> list[Example]:
        return list({each.name: each for each in self.dev.examples + self.test.examples}.values())


@dataclass(frozen=True)
class RowScores:
    training: str | None
    seeds: list[Scores]
    chosen: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Results:
    """`rows` lacks those of which we have only the paper's numbers."""

    rows: dict[str, RowScores]
    test_files: Sequence[str]

    def points(self, row: str, scoring: str, measure: str, every_file: bool = False) -> Floats:
        """Scores in percent, (seeds, files)."""
        seeds = self.rows[row].seeds
        files = list(seeds[0]) if every_file else self.test_files
        return np.array([[100 * seed[file][scoring][measure] for file in files] for seed in seeds])

    def _variance_of_mean(self, row: str, scoring: str, measure: str) -> float:
        """A training with one seed is taken to vary as much as the study's others do."""
        if self.rows[row].training is None:
            return 0.0
        rows = [self.points(name, scoring, measure) for name in self.rows]
        usual = fmean([seed_variance(each, 0) for each in rows if len(each) > 1] or [0])
        points = self.points(row, scoring, measure)
        return seed_variance(points, usual) / len(points)

    def mean(self, row: str, scoring: str, measure: str) -> ScoreInterval:
        by_file = self.points(row, scoring, measure).mean(axis=0)
        return interval(by_file, self._variance_of_mean(row, scoring, measure))

    def difference(self, pair: Sequence[str], scoring: str, measure: str) -> ScoreInterval:
        """Paired by file, and by seed too if both rows decode the same networks."""
        first, second = (self.points(row, scoring, measure) for row in pair)
        if self.rows[pair[0]].training == self.rows[pair[1]].training:
            variance = seed_variance(first - second, 0) / len(first)
        else:
            variance = sum(self._variance_of_mean(row, scoring, measure) for row in pair)
        return interval(first.mean(axis=0) - second.mean(axis=0), variance)


def _score(estimate: Estimator, examples: Sequence[Example]) -> Scores:
    def both(example: Example) -> dict[str, dict[str, float]]:
        notes = estimate(example)
        return {s: score_notes(example.notes, notes, paper_scoring=s == "paper") for s in SCORINGS}

    return {example.name: both(example) for example in examples}


def _score_training(plan: Plan, study: Study, row: Row, training: str, sets: Sets) -> RowScores:
    onsets_from = plan.run_folder(study.onsets_from, 0) if study.onsets_from else None

    def scores(choice: dict[str, Any], examples: Sequence[Example]) -> list[Scores]:
        settings = study.settings | row.settings | choice
        runs = [plan.run_folder(training, seed) for seed in plan.seeds(training)]
        trained = (Trained(run, settings, onsets_from) for run in runs)
        return [_score(each.estimator(sets.test.mode), examples) for each in trained]

    def dev_f1(choice: dict[str, Any]) -> float:
        files = [file for seed in scores(choice, sets.dev.examples) for file in seed.values()]
        return fmean(file["hz"][f"{level}_f1"] for file in files for level in study.levels)

    chosen = max(row.choices, key=dev_f1) if row.choose else {}
    return RowScores(training, scores(chosen, sets.examples), chosen)


def score_study(plan: Plan, study: Study, sets: Sets) -> Results:
    rows = {}
    for name, row in plan.rows(study).items():
        if row.training:
            rows[name] = _score_training(plan, study, row, row.training, sets)
        elif name in plan.estimates:
            estimate = outside_estimator(Path(plan.estimates[name]))
            rows[name] = RowScores(None, [_score(estimate, sets.examples)])
        elif system := plan.system_of(name, row):
            settings = study.settings | row.settings if row.system else {}
            folder = Path(plan.output_dir, "systems")
            estimate = shipped_estimator(system, settings, sets.test.mode, folder)
            rows[name] = RowScores(None, [_score(estimate, sets.examples)])
    return Results(rows, [example.name for example in sets.test.examples])
