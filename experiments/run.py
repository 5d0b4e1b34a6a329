"""From the config to the report: read the stored scores, measure what they lack, and write."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from dtmst.settings import parse_settings
from experiments.config import Plan
from experiments.report import write_report
from experiments.scores import Scores, read_scores, write_scores


def lacking(plan: Plan, known: Scores) -> Plan:
    """The plan without the rows and figures that are known."""
    studies = {}
    for name, study in plan.study.items():
        rows = {
            row: plan.rows(study)[row]
            for row in plan.scored_rows(study)
            if row not in known.studies.get(name, {})
        }
        figures = tuple(each for each in study.measured_figures if each not in known.figures)
        if rows or figures:
            studies[name] = replace(
                study, every_system=False, rows=rows, claims=(), figures=figures
            )
    return replace(plan, study=studies)


def reproduce(config: Mapping[str, Any], conf: Path) -> Path:
    """`conf` is the folder of configs. Returns the report's path."""
    plan = parse_settings(Plan, config)
    scores = read_scores(plan)
    if (rest := lacking(plan, scores)).study or not scores.sets:
        from experiments.measuring import measure  # it takes seconds to import

        scores = measure(rest, conf, scores)
    write_scores(plan, scores)
    return write_report(plan, scores)
