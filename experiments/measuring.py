"""The slow part: train, transcribe and count whatever the stored scores lack."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dtmst.audio import Recording
from dtmst.errors import DataError
from dtmst.evaluation.datasets import Dataset, Example, load_dataset
from dtmst.evaluation.metrics import LEVELS, count_right, score_notes
from dtmst.networks.model import load_model
from dtmst.notes import Floats
from dtmst.settings import parse_settings
from dtmst.systems import system_class
from dtmst.systems.paper import PaperSystem
from dtmst.training.corpus import list_songs, make_corpora
from experiments.config import REFERENCE, Plan, Row, Study
from experiments.estimates import Estimator, Trained, outside_estimator, shipped_estimator
from experiments.scores import SCORINGS, Counts, Drawn, Files, RowScores, Scores, count_name
from experiments.trainings import run_trainings, training_config

Sets = Mapping[str, Dataset]
EXCERPT_S = 8.0  # of figure 7


def load_sets(plan: Plan) -> Sets:
    sets = {name: load_dataset(name) for name in plan.data_sets}
    recordings: dict[str, Path] = {}
    for each in (each for data in sets.values() for each in data.examples):
        # Notes and scores are kept by name.
        if not recordings.setdefault(each.name, each.recording).samefile(each.recording):
            raise DataError(f"two sets have a recording named {each.name}: rename one")
    return sets


def _count(estimate: Estimator, examples: Sequence[Example]) -> Counts:
    def of_file(example: Example) -> dict[str, int]:
        notes = estimate(example)
        counts = {"found": len(notes)}
        for scoring in SCORINGS:
            right = count_right(example.notes, notes, paper_scoring=scoring == "paper")
            counts |= {count_name(scoring, n): each for n, each in zip(LEVELS, right, strict=True)}
        return counts

    files = [*map(of_file, examples)]
    return {name: tuple(file[name] for file in files) for name in files[0]}


def _outside_estimators(plan: Plan, tool: str, sets: Sets) -> dict[str, Estimator]:
    """By set. A tool need not have heard the test sets after the first."""
    folder = Path(plan.estimates[tool])
    return {
        name: estimate
        for name, data in sets.items()
        if (
            estimate := outside_estimator(folder, data.examples, is_needed=name in plan.papers_sets)
        )
    }


def _seeds(
    plan: Plan, study: Study, row: Row, choice: dict[str, Any], mode: str
) -> list[Estimator]:
    onsets_from = plan.run_folder(study.onsets_from, 0) if study.onsets_from else None
    runs = [plan.run_folder(str(row.training), seed) for seed in plan.seeds(str(row.training))]
    settings = study.settings | row.settings | choice
    return [Trained(run, settings, onsets_from).estimator(mode) for run in runs]


def _choose(plan: Plan, study: Study, row: Row, dev: Dataset) -> dict[str, Any]:
    def mean_f1(choice: dict[str, Any]) -> float:
        seeds = _seeds(plan, study, row, choice, dev.mode)
        files = [score_notes(each.notes, seed(each)) for seed in seeds for each in dev.examples]
        return fmean(file[f"{level}_f1"] for file in files for level in study.levels)

    return max(row.choices, key=mean_f1) if row.training and row.choose else {}


def score_row(plan: Plan, study: Study, name: str, sets: Sets) -> RowScores:
    row, made_from = plan.rows(study)[name], plan.fingerprint(study, name)
    if name in plan.estimates:
        heard = _outside_estimators(plan, name, sets).items()
        return RowScores(made_from, {n: (_count(each, sets[n].examples),) for n, each in heard})
    chosen = _choose(plan, study, row, sets[plan.dev_set])

    def estimators(mode: str) -> list[Estimator]:
        if not (system := plan.system_of(name, row)):
            return _seeds(plan, study, row, chosen, mode)
        settings = study.settings | row.settings if row.system else {}
        return [shipped_estimator(system, settings, mode, Path(plan.output_dir, "systems"))]

    counts = {
        key: tuple(_count(each, data.examples) for each in estimators(data.mode))
        for key, data in sets.items()
    }
    return RowScores(made_from, counts, chosen)


def _drawn(**values: ArrayLike) -> Drawn:
    return {name: tuple(np.asarray(each, float).round(3).tolist()) for name, each in values.items()}


def _histogram(pitches: Floats) -> Drawn:
    semitones, notes = np.unique(pitches.round(), return_counts=True)
    return _drawn(semitones=semitones, notes=notes)


def _onset_curves(run: Path, example: Example) -> Drawn:
    """Of a recording's first notes. The flux is delayed as the decoder delays it."""
    system = PaperSystem(load_model(run), {})
    frames = system.frames(Recording(example.recording))
    flux = np.pad(frames["flux"], (system.settings.flux_delay_frames, 0))
    times = system.front_end.times(len(frames["onset"]))
    start_s = max(example.notes[0].onset - 0.5, 0)
    shown = np.flatnonzero((start_s <= times) & (times < start_s + EXCERPT_S))
    onsets = np.array([note.onset for note in example.notes if note.onset < start_s + EXCERPT_S])
    flux = flux[shown] / flux[shown].max(initial=1)
    return _drawn(times=times[shown], network=frames["onset"][shown], flux=flux, onsets=onsets)


def _figure(plan: Plan, conf: Path, figure: str, sets: Sets) -> Drawn:
    if figure == "figure1":
        files = {each.name: each for name in plan.papers_sets for each in sets[name].examples}
        return _histogram(np.array([note.pitch for each in files.values() for note in each.notes]))
    if figure == "figure2":
        corpus = training_config(plan, conf, REFERENCE, 0)["corpus"]["paper"]
        make_corpora([corpus])
        songs = [s for n in ("train", "valid") for s, _ in list_songs(Path(corpus["folder"]), n)]
        return _histogram(np.concatenate([song.notes()[:, 2] for song in songs]))
    return _onset_curves(plan.run_folder(REFERENCE, 0), sets[plan.dev_set].examples[0])


def _check(plan: Plan, conf: Path, sets: Sets) -> None:
    """Whatever would fail the scoring must do so before hours of training."""
    for name in plan.needed_systems:
        system_class(name)
    for tool in plan.estimates:
        for name, estimate in _outside_estimators(plan, tool, sets).items():
            for example in sets[name].examples:
                estimate(example)
    for study in plan.study.values():
        for row in study.rows.values():
            if row.system:
                parse_settings(
                    system_class(row.system).settings_type, study.settings | row.settings
                )
            if row.training and (study.settings or row.settings or row.choose):
                system = training_config(plan, conf, row.training, 0)["model"]["system"]
                for choice in row.choices:
                    settings = study.settings | row.settings | choice
                    parse_settings(system_class(system).settings_type, settings)


def measure(plan: Plan, conf: Path, known: Scores) -> Scores:
    """`known`, and with it all that `plan` asks for."""
    sets = load_sets(plan)
    files = {
        name: Files(*zip(*((each.name, len(each.notes)) for each in data.examples), strict=True))
        for name, data in sets.items()
    }
    for name in known.sets:
        if known.sets[name] != files[name]:
            raise DataError(f"your {name} has other files or labels than that of {plan.scores}")
    _check(plan, conf, sets)
    runs = [(name, seed) for name in plan.needed_trainings for seed in plan.seeds(name)]
    run_trainings([training_config(plan, conf, *run) for run in runs], plan.budget.jobs)

    studies, figures = dict(known.studies), dict(known.figures)
    for name, study in plan.study.items():
        print(f"Scoring {name}", flush=True)
        rows = {row: score_row(plan, study, row, sets) for row in plan.scored_rows(study)}
        studies[name] = studies.get(name, {}) | rows
        figures |= {each: _figure(plan, conf, each, sets) for each in study.measured_figures}
    return Scores(files, studies, figures, plan.figures_fingerprint)
