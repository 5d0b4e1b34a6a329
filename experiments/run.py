"""From the config to the report: check, train, score, draw. Each stage keeps its work."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dtmst.evaluation.datasets import load_dataset
from dtmst.files import whole_file
from dtmst.settings import parse_settings
from dtmst.systems import system_class
from dtmst.training.corpus import list_songs, make_corpora
from experiments.config import REFERENCE, Plan, Study
from experiments.estimates import outside_estimator
from experiments.figures import draw_onset_curves, draw_onset_scores, draw_pitches
from experiments.report import study_section, write_scores
from experiments.results import Results, Sets, score_study
from experiments.trainings import run_trainings, training_config


def _check(plan: Plan, conf: Path, sets: Sets) -> None:
    """Whatever would fail the scoring must do so before hours of training."""
    for name in plan.needed_systems:
        system_class(name)
    for folder in plan.estimates.values():
        estimate = outside_estimator(Path(folder))
        for example in sets.examples:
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


def _draw(plan: Plan, conf: Path, study: Study, sets: Sets, results: Results) -> None:
    for figure in study.figures:
        path = Path(plan.output_dir, "figures", f"{figure}.png")
        if figure == "figure1":
            pitches = np.array([note.pitch for each in sets.examples for note in each.notes])
            draw_pitches(pitches, "The real recordings", path)
        elif figure == "figure2":
            corpus = training_config(plan, conf, REFERENCE, 0)["corpus"]["paper"]
            make_corpora([corpus])
            songs = [
                s for n in ("train", "valid") for s, _ in list_songs(Path(corpus["folder"]), n)
            ]
            pitches = np.concatenate([song.notes()[:, 2] for song in songs])
            draw_pitches(pitches, "The synthetic corpus", path)
        elif figure == "figure7":
            draw_onset_curves(plan.run_folder(REFERENCE, 0), sets.dev.examples[0], path)
        else:
            draw_onset_scores(plan.rows(study), results, path)


def _preface(plan: Plan, sets: Sets) -> str:
    seeds = ", ".join(f"{name} {len(plan.seeds(name))}" for name in plan.needed_trainings)
    warning = (
        "**This budget only tries the steps. Its scores mean nothing, so it judges no claim.**"
    )
    return ("" if plan.budget.verdicts else f"{warning} ") + (
        f"Scores are in percent, with 95% intervals, on `{plan.test_set}` "
        f"({len(sets.test.examples)} files); so are the differences. Checkpoints, and a setting "
        f"beside a row's name, are chosen on `{plan.dev_set}` ({len(sets.dev.examples)} files). "
        f'"All files" are the {len(sets.examples)} of both. '
        f"Seeds: {seeds or 'none'}."
    )


def reproduce(config: Mapping[str, Any], conf: Path) -> Path:
    """`conf` is the folder of configs. Returns the report's path."""
    plan = parse_settings(Plan, config)
    sets = Sets(load_dataset(plan.dev_set), load_dataset(plan.test_set))
    _check(plan, conf, sets)
    runs = [(name, seed) for name in plan.needed_trainings for seed in plan.seeds(name)]
    run_trainings([training_config(plan, conf, *run) for run in runs], plan.budget.jobs)

    paragraphs, scored = ["## Results", _preface(plan, sets)], {}
    for name, study in plan.study.items():
        print(f"Scoring {name}", flush=True)
        scored[name] = results = score_study(plan, study, sets)
        _draw(plan, conf, study, sets, results)
        paragraphs += study_section(study, plan.rows(study), results, verdicts=plan.budget.verdicts)
    write_scores(scored, Path(plan.output_dir, "scores.csv"))
    report = Path(plan.output_dir, "report.md")
    with whole_file(report) as partial:
        partial.write_text("\n\n".join(paragraphs) + "\n", encoding="utf-8")
    return report
