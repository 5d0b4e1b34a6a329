"""Score a system, or another tool's files, against labelled recordings."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from dtmst.audio import Recording
from dtmst.cli.flags import add_options
from dtmst.cli.status import FAILURE, SUCCESS, complain
from dtmst.errors import DtmstError, UsageError, require_extra
from dtmst.evaluation.datasets import NAMES, Dataset, Example, load_dataset, mode_setting
from dtmst.evaluation.estimates import Estimate, EstimateFolder
from dtmst.evaluation.label_files import first_few
from dtmst.options import SystemOptions, check_options, declarations
from dtmst.systems import choose_system, load_system

if TYPE_CHECKING:  # it needs an extra, and --help does not
    from dtmst.evaluation.report import Report


def add_dataset_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "datasets",
        nargs="+",
        metavar="DATA",
        help=f"a folder of recordings and references, or a set in $DTMST_DATA: {', '.join(NAMES)}",
    )
    add_label_arguments(parser)


def _add_columns(parser: argparse.ArgumentParser, flag: str, files: str) -> None:
    parser.add_argument(
        flag,
        type=lambda text: text.split(","),
        metavar="A,B,C",
        help=f"what {files} tables hold, such as onset,hz,duration or -,onset,offset,midi",
    )


def add_label_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--references",
        type=Path,
        metavar="PATH",
        help="labels that lie elsewhere: a folder, or one file with the notes of every song",
    )
    _add_columns(parser, "--columns", "reference")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_dataset_arguments(parser)
    add = parser.add_argument
    add("--estimates", type=Path, metavar="DIR", help="score these files, not a system")
    _add_columns(parser, "--estimate-columns", "estimated")
    add("-o", "--output", type=Path, metavar="FILE", help="also write a .csv or .json report")
    add(
        "--paper-scoring",
        action="store_true",
        help="forgive wrong pitches as the paper does; only to compare with its tables",
    )
    add_options(parser, SystemOptions)


def _estimate_folder(options: argparse.Namespace, datasets: Sequence[Dataset]) -> EstimateFolder:
    chosen = declarations(SystemOptions).keys() - {"source", "device"}
    if any(getattr(options, name) is not None for name in chosen):
        raise UsageError("--estimates scores files, so it does not go with a system's options")
    examples = [example for dataset in datasets for example in dataset.examples]
    return EstimateFolder(options.estimates, options.estimate_columns, examples)


def _unlabelled_names(dataset: Dataset) -> list[str]:
    """The paths within the set of its recordings without a reference."""
    example = dataset.examples[0]
    folder = example.recording.parents[example.name.count("/")]
    return [recording.relative_to(folder).as_posix() for recording in dataset.unlabelled]


def score_dataset(
    dataset: Dataset, estimator: Callable[[Example], Estimate], *, paper_scoring: bool = False
) -> "Report":
    from dtmst.evaluation.report import Report, score_estimate

    scores, failed = {}, []
    for example in dataset.examples:
        try:
            estimate = estimator(example)
        except DtmstError as error:
            # Leaving the file out would flatter whatever failed on it.
            complain(f"{error}; it scores zero")
            failed.append(example.name)
            estimate = Estimate([], None, [])
        scores[example.name] = score_estimate(example, estimate, paper_scoring=paper_scoring)
    scoring = "paper" if paper_scoring else "hz"
    return Report(dataset.name, scoring, scores, _unlabelled_names(dataset), failed)


def score_system(
    dataset: Dataset, options: SystemOptions, *, paper_scoring: bool = False
) -> "Report":
    """Unless `options` give a mode, the system's notes are of the kind that the labels are."""
    settings = mode_setting(choose_system(options)[0], options["mode"] or dataset.mode)
    settings |= options["settings"] or {}
    options = options | {"settings": settings}
    system = load_system(**options)

    def estimate(example: Example) -> Estimate:
        take = system.transcribe(Recording(example.recording))
        return Estimate.of(take)._replace(chords=take.chords if example.chords else None)

    report = score_dataset(dataset, estimate, paper_scoring=paper_scoring)
    return replace(report, mode=options["mode"] or settings.get("mode"))


def run(options: argparse.Namespace) -> int:
    require_extra("evaluate", "mir_eval")
    from dtmst.evaluation.report import write_reports

    if options.output and options.output.suffix.lower() not in (".csv", ".json"):
        raise UsageError(f"the report {options.output} must end in .csv or .json")
    datasets = [
        load_dataset(name, options.columns, curves=True, references=options.references)
        for name in options.datasets
    ]
    if options.estimates is None:
        score = partial(score_system, options=check_options(SystemOptions, vars(options)))
    else:
        score = partial(score_dataset, estimator=_estimate_folder(options, datasets).read)

    reports = []
    for dataset in datasets:
        for recording in first_few(dataset.unlabelled):
            complain(f"{recording} has no note file, chords or pitch curve, and is not scored")
        reports.append(score(dataset, paper_scoring=options.paper_scoring))
    try:
        if options.output:  # first, since a reader such as head may close the pipe
            write_reports(reports, options.output)
    finally:
        print("\n\n".join(report.table() for report in reports))
    return FAILURE if any(report.failed for report in reports) else SUCCESS
