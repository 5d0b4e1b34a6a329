"""The config that `conf/reproduce.yaml` composes, checked before any work starts."""

from dataclasses import dataclass, field
from itertools import product
from math import inf
from pathlib import Path
from typing import Any, Literal

from dtmst.errors import UsageError
from dtmst.networks.model import shipped_folder
from dtmst.settings import check_range
from dtmst.systems import system_names
from dtmst.training.fingerprints import fingerprint

Level = Literal["onset", "note", "note_offset"]
FigureName = Literal["figure1", "figure2", "figure7", "figure8"]
SOLO_SYSTEMS = system_names(source="solo")
REFERENCE = "mel_log"  # the training that is the paper's own system


@dataclass(frozen=True)
class Budget:
    jobs: int  # trainings at a time; if several, each has one thread
    seeds: int
    overrides: tuple[str, ...]
    more_seeds: dict[str, int] = field(default_factory=dict)  # at least so many, by training
    verdicts: bool = True  # whether it trains long enough to judge the paper's claims

    def __post_init__(self) -> None:
        check_range(self, jobs=(1, 1024), seeds=(1, 1024))
        if min(self.more_seeds.values(), default=1) < 1:
            raise UsageError("more_seeds must be 1 or more")


@dataclass(frozen=True)
class Row:
    """Without a `training` or a shipped `system`, it is the system or estimates of its name."""

    training: str | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    choose: dict[str, tuple[Any, ...]] = field(default_factory=dict)  # on the development set
    paper: dict[str, tuple[float | None, ...]] = field(default_factory=dict)  # P, R, F1 by level
    system: str | None = None

    def __post_init__(self) -> None:
        if not all(self.choose.values()) or any(len(each) != 3 for each in self.paper.values()):
            raise UsageError("a row needs values to choose from, and the paper's P, R and F1")

    @property
    def choices(self) -> list[dict[str, Any]]:
        grid = product(*self.choose.values())
        return [dict(zip(self.choose, values, strict=True)) for values in grid]


@dataclass(frozen=True)
class Claim:
    """In each pair of rows, the first one's F1 less the second's lies between the limits."""

    says: str
    pairs: tuple[tuple[str, ...], ...]
    level: Level = "onset"
    at_least: float = 0.0  # in points
    at_most: float = inf


@dataclass(frozen=True)
class Study:
    title: str
    remark: str = ""
    levels: tuple[Level, ...] = ("onset",)
    settings: dict[str, Any] = field(default_factory=dict)  # of each `training` and `system`
    onsets_from: str | None = None  # a training that gives all but the pitches
    every_system: bool = False
    rows: dict[str, Row] = field(default_factory=dict)
    claims: tuple[Claim, ...] = ()
    figures: tuple[FigureName, ...] = ()

    def __post_init__(self) -> None:
        if not self.levels:
            raise UsageError("a study needs a level")
        for pair in (pair for claim in self.claims for pair in claim.pairs):
            if len(pair) != 2 or not set(pair) <= set(self.rows):
                raise UsageError(f"a claim must compare two of {', '.join(self.rows)}, not {pair}")

    @property
    def trainings(self) -> list[str]:
        names = [self.onsets_from, *(row.training for row in self.rows.values())]
        return [name for name in names if name] + [REFERENCE] * ("figure7" in self.figures)

    @property
    def measured_figures(self) -> list[FigureName]:
        """Figure 8 shows only the scores of its rows."""
        return [name for name in self.figures if name != "figure8"]


@dataclass(frozen=True)
class Plan:
    output_dir: str
    scores: str | None
    dev_set: str
    test_set: tuple[str, ...] | str
    systems: tuple[str, ...] | None
    estimates: dict[str, str]
    trainings: dict[str, tuple[str, ...]]
    study: dict[str, Study]
    budget: Budget

    def __post_init__(self) -> None:
        if not self.test_set:
            raise UsageError("test_set must name a data set or a folder")
        for kind, names, known in (
            ("training", [*self.needed_trainings, *self.budget.more_seeds], self.trainings),
            ("system", [*(self.systems or ()), *self.needed_systems], SOLO_SYSTEMS),
        ):
            for name in names:
                if name not in known:
                    raise UsageError(f"unknown {kind} {name!r}; choose from {', '.join(known)}")
        rows = [row for study in self.study.values() for row in study.rows.items()]
        for name in self.estimates:
            if name in SOLO_SYSTEMS or any(r.training or r.system for n, r in rows if n == name):
                raise UsageError(f"{name} is a row of our own: give the estimates another name")

    @property
    def test_sets(self) -> tuple[str, ...]:
        return (self.test_set,) if isinstance(self.test_set, str) else self.test_set

    @property
    def data_sets(self) -> list[str]:
        return list(dict.fromkeys([self.dev_set, *self.test_sets]))

    @property
    def papers_sets(self) -> list[str]:
        """Together, these stand for the files that the paper scores."""
        return list(dict.fromkeys([self.dev_set, self.test_sets[0]]))

    @property
    def needed_trainings(self) -> list[str]:
        return list(dict.fromkeys(n for study in self.study.values() for n in study.trainings))

    @property
    def needed_systems(self) -> list[str]:
        rows = (row for study in self.study.values() for row in self.rows(study).items())
        return [system for name, row in rows if (system := self.system_of(name, row))]

    def system_of(self, name: str, row: Row) -> str | None:
        """The shipped system that gives the row's notes."""
        if row.training:
            return None
        return row.system or (name if name in self.offered_systems else None)

    @property
    def offered_systems(self) -> tuple[str, ...]:
        return tuple(SOLO_SYSTEMS) if self.systems is None else self.systems

    def rows(self, study: Study) -> dict[str, Row]:
        added = [*self.offered_systems, *self.estimates] if study.every_system else []
        return study.rows | {name: study.rows.get(name, Row()) for name in added}

    def scored_rows(self, study: Study) -> list[str]:
        """Of the others we have only the paper's numbers."""
        rows = self.rows(study).items()
        return [
            n for n, row in rows if row.training or n in self.estimates or self.system_of(n, row)
        ]

    def seeds(self, training: str) -> range:
        return range(max(self.budget.seeds, self.budget.more_seeds.get(training, 0)))

    def fingerprint(self, study: Study, name: str) -> str:
        """Of the config and the shipped weights behind a row. Another tool's notes have none."""
        row = self.rows(study)[name]
        parts: list[object] = [study.settings | row.settings]
        if row.training:
            trainings = [self.trainings[each] for each in (row.training, study.onsets_from) if each]
            parts += [trainings, self.budget.overrides, self.seeds(row.training), row.choose]
        elif system := self.system_of(name, row):
            parts += [system, fingerprint(*sorted(shipped_folder(system).glob("model.*")))]
        else:
            return ""
        return fingerprint(repr(parts))[:16]

    @property
    def figures_fingerprint(self) -> str:
        return fingerprint(repr([self.budget.overrides, self.trainings.get(REFERENCE)]))[:16]

    def run_folder(self, training: str, seed: int) -> Path:
        return Path(self.output_dir, "trainings", f"{training}-{seed}")
