"""All that the report is made from, as `scores.json`, which is read again, and as a CSV file."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from dtmst.errors import DataError, UsageError
from dtmst.evaluation.metrics import LEVELS, MEASURES, measures
from dtmst.evaluation.report import as_text
from dtmst.files import read_versioned_json, whole_file
from dtmst.formats.table import csv_bytes
from dtmst.notes import Floats
from dtmst.settings import parse_settings
from experiments.config import Plan

FORMAT_VERSION = 1
STORED = "scores.json"
SCORINGS = ("hz", "paper")
LIST_OF_NUMBERS = re.compile(r"\[\n[-\d\s.,e]*\]")  # JSON's strings hold no line break

# For each file, how many notes were `found`, and how many of those are right, by `count_name`.
Counts = dict[str, tuple[int, ...]]
Drawn = dict[str, tuple[float, ...]]  # the values that a figure shows


def count_name(scoring: str, level: str) -> str:
    return level if scoring == "hz" or level == "onset" else f"{scoring}_{level}"


@dataclass(frozen=True)
class Files:
    names: tuple[str, ...]
    labelled: tuple[int, ...]  # notes in each


@dataclass(frozen=True)
class RowScores:
    made_from: str  # as `Plan.fingerprint` gives it
    sets: dict[str, tuple[Counts, ...]]  # of each seed
    chosen: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Scores:
    sets: dict[str, Files] = field(default_factory=dict)
    studies: dict[str, dict[str, RowScores]] = field(default_factory=dict)
    figures: dict[str, Drawn] = field(default_factory=dict)
    figures_from: str = ""  # as `Plan.figures_fingerprint` gives it

    def by_file(self, row: RowScores, data_set: str, scoring: str) -> dict[str, Floats]:
        """Each of `MEASURES`, from 0 to 1, with the shape (seeds, files)."""
        seeds = row.sets[data_set]
        right = [[seed[count_name(scoring, level)] for seed in seeds] for level in LEVELS]
        return measures(right, [seed["found"] for seed in seeds], self.sets[data_set].labelled)

    def distinct(self, data_sets: Sequence[str]) -> dict[str, list[int]]:
        """The places of the files in each set, without those that an earlier set has too."""
        seen: set[str] = set()
        places = {}
        for name in dict.fromkeys(data_sets):
            places[name] = [n for n, file in enumerate(self.sets[name].names) if file not in seen]
            seen.update(self.sets[name].names)
        return places


def read_scores(plan: Plan) -> Scores:
    """Those in `plan.scores`, without any that the plan would measure in another way."""
    if plan.scores is None:
        return Scores()
    path = Path(plan.scores, STORED)
    content = read_versioned_json(path, FORMAT_VERSION, DataError)
    del content["format_version"]
    try:
        stored = parse_settings(Scores, content)
    except UsageError as error:
        raise DataError(f"{path} is damaged: {error}") from error
    if list(stored.sets) != plan.data_sets:
        raise UsageError(f"the scores in {path} are of other sets: {', '.join(stored.sets)}")
    studies = dict(stored.studies)
    for name, study in plan.study.items():
        wanted = {row: plan.fingerprint(study, row) for row in plan.scored_rows(study)}
        rows = studies.get(name, {}).items()
        studies[name] = {n: row for n, row in rows if row.made_from == wanted.get(n) != ""}
    figures = stored.figures if stored.figures_from == plan.figures_fingerprint else {}
    return Scores(stored.sets, studies, figures, plan.figures_fingerprint)


def _csv_rows(plan: Plan, scores: Scores, row: RowScores) -> Iterator[list[str]]:
    parts = {plan.dev_set: "dev"} | {name: name for name in plan.test_sets}
    parts[plan.test_sets[0]] = "test"
    scored = [name for name in (*plan.test_sets, plan.dev_set) if name in row.sets]
    for name, places in scores.distinct(scored).items():
        for scoring in SCORINGS:
            values = np.dstack([*scores.by_file(row, name, scoring).values()])
            for seed, files in enumerate(values.tolist()):
                for place in places:
                    cells = [f"{value:.4f}" for value in files[place]]
                    texts = map(as_text, (parts[name], scores.sets[name].names[place]))
                    yield [str(seed), *texts, scoring, *cells]


def write_scores(plan: Plan, scores: Scores) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION, **asdict(scores)}, indent=1)
    with whole_file(Path(plan.output_dir, STORED)) as partial:
        compact = LIST_OF_NUMBERS.sub(lambda found: "".join(found[0].split()), text)
        partial.write_text(compact + "\n", encoding="utf-8")

    table = [["study", "row", "seed", "set", "file", "scoring", *MEASURES]]
    for study in plan.study:
        for name, row in scores.studies.get(study, {}).items():
            table += ([study, as_text(name), *cells] for cells in _csv_rows(plan, scores, row))
    with whole_file(Path(plan.output_dir, "scores.csv")) as partial:
        partial.write_bytes(csv_bytes(table))
