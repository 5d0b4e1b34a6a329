"""Score a system, or another tool's note files, against labelled recordings."""

import argparse
from collections.abc import Callable
from pathlib import Path

from dtmst.audio import Recording
from dtmst.cli.status import FAILURE, SUCCESS, complain
from dtmst.cli.system_options import add_system_options, chosen_system
from dtmst.errors import DataError, DtmstError, UsageError, require_extra
from dtmst.evaluation.datasets import (
    NAMES,
    Dataset,
    Example,
    find_note_file,
    index_files,
    load_dataset,
)
from dtmst.formats import read_notes
from dtmst.notes import Note
from dtmst.systems import DEFAULT_OPTIONS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "datasets",
        nargs="+",
        metavar="DATA",
        help=f"a folder of recordings and note files, or a set in $DTMST_DATA: {', '.join(NAMES)}",
    )
    add("--estimates", type=Path, metavar="DIR", help="score these note files, not a system")
    for flag, files in (("--columns", "reference"), ("--estimate-columns", "estimated")):
        add(
            flag,
            type=lambda text: text.split(","),
            metavar="A,B,C",
            help=f"what {files} tables without a header hold, such as onset,hz,duration",
        )
    add("-o", "--output", type=Path, metavar="FILE", help="also write a .csv or .json report")
    add(
        "--paper-scoring",
        action="store_true",
        help="forgive wrong pitches as the paper does; only to compare with its tables",
    )
    add_system_options(parser)


def _estimator(options: argparse.Namespace) -> Callable[[Example], list[Note]]:
    folder = options.estimates
    if folder is None:
        system = chosen_system(options)
        return lambda example: system.transcribe(Recording(example.recording))[0]
    if any(
        getattr(options, name) for name in ("system", "checkpoint", "settings", *DEFAULT_OPTIONS)
    ):
        raise UsageError("--estimates scores files, so it does not go with a system's options")
    if not folder.is_dir():
        raise DataError(f"the folder of estimates {folder} does not exist")
    files = index_files(folder)

    def read(example: Example) -> list[Note]:
        path = find_note_file(files, example.name) or find_note_file(files, example.recording.stem)
        if path is None:
            raise DataError(f"{folder} has no note file for {example.name}")
        return read_notes(path, options.estimate_columns)

    return read


def _unlabelled_names(dataset: Dataset) -> list[str]:
    """The paths within the set of its recordings without a reference."""
    example = dataset.examples[0]
    folder = example.recording.parents[example.name.count("/")]
    return [recording.relative_to(folder).as_posix() for recording in dataset.unlabelled]


def run(options: argparse.Namespace) -> int:
    require_extra("evaluate", "mir_eval")
    from dtmst.evaluation.families import score_transcription
    from dtmst.evaluation.report import Report, write_reports

    if options.output and options.output.suffix.lower() not in (".csv", ".json"):
        raise UsageError(f"the report {options.output} must end in .csv or .json")
    datasets = [load_dataset(name, options.columns) for name in options.datasets]
    estimate = _estimator(options)

    scoring, reports = "paper" if options.paper_scoring else "hz", []
    for dataset in datasets:
        for recording in dataset.unlabelled:
            complain(f"{recording} has no note file and is not scored")
        scores, failed = {}, []
        for example in dataset.examples:
            try:
                notes = estimate(example)
            except DtmstError as error:
                # Leaving the file out would flatter whatever failed on it.
                complain(f"{error}; it scores zero")
                failed.append(example.name)
                notes = []
            scores[example.name] = score_transcription(
                example.notes, notes, paper_scoring=options.paper_scoring
            )
        reports.append(Report(dataset.name, scoring, scores, _unlabelled_names(dataset), failed))
    print("\n\n".join(report.table() for report in reports))
    if options.output:
        write_reports(reports, options.output)
    return FAILURE if any(report.failed for report in reports) else SUCCESS
