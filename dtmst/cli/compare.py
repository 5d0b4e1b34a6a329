"""Compare takes with their score: which notes were wrong, missed, sharp, flat, early or late.

The singer may take any key and tempo. The format csv is a label file for training.
"""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from dtmst.batch.comparing import TakeReader, with_scores
from dtmst.batch.jobs import Outcome, plan_jobs
from dtmst.batch.readers import Job
from dtmst.cli.batch_report import add_batch_arguments, run_batch
from dtmst.cli.flags import add_options
from dtmst.comparison.report import Fault, hardest_notes
from dtmst.comparison.tables import class_table
from dtmst.errors import DataError, OutputError
from dtmst.files import whole_output
from dtmst.options import TranscribeOptions

TABLE = "comparison.csv"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_batch_arguments(parser, "a recording", [*TakeReader.formats])
    parser.add_argument(
        "--score",
        type=Path,
        required=True,
        metavar="PATH",
        help="a note file for all takes, or a folder with one of each take's stem",
    )
    parser.add_argument("--part", metavar="NAME", help="the voice, if the score has several")
    add_options(parser, TranscribeOptions, "source", "start", "end", "track")


def _print_report(outcomes: Sequence[Outcome]) -> None:
    if digest := outcomes[0].kept:
        for line in digest.report[1:]:
            print(f"  {line}")


def _sum_up(jobs: Sequence[Job], options: argparse.Namespace, outcomes: Sequence[Outcome]) -> None:
    """The table is written anew when a run goes on, since it may have more takes."""
    rows, by_score = [], defaultdict[Path | None, list[list[Fault]]](list)
    for job, outcome in zip(jobs, outcomes, strict=True):
        name = (
            next(iter(job.outputs.values())).relative_to(options.output).with_name(job.input.stem)
        )
        cells = outcome.kept.cells if outcome.kept else {"remark": outcome.error}
        rows.append({"take": name.as_posix(), **cells})
        if outcome.kept and outcome.kept.faults is not None:
            by_score[job.score].append(outcome.kept.faults)
    for score, takes in by_score.items():
        if len(takes) > 1:
            print(f"{score}: {hardest_notes(takes)}")
    if any(outcome.kept for outcome in outcomes):
        table = Path(options.output, TABLE)
        if any(job.score and table.exists() and table.samefile(job.score) for job in jobs):
            raise OutputError(f"{table} is the score itself")
        with whole_output(table, overwrite=options.overwrite or options.skip_existing) as file:
            file.write(class_table(rows))
        print(f"the table of all takes -> {table}")


def run(options: argparse.Namespace) -> int:
    jobs = plan_jobs(options.inputs, options.output, options.format, TakeReader)
    if not options.score.exists():
        raise DataError(f"the score {options.score} does not exist")
    jobs, table = with_scores(jobs, options.score), Path(options.output, TABLE)
    if len(jobs) == 1:
        return run_batch(jobs, TakeReader, vars(options), _print_report)
    taken = f"{table} is the table of all takes: rename this one"
    jobs = [replace(job, refusal=taken) if table in job.outputs.values() else job for job in jobs]
    return run_batch(jobs, TakeReader, vars(options), partial(_sum_up, jobs, options))
