"""A batch in a terminal: its flags, a progress bar, a line for each input, and a closing line."""

import argparse
import signal
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from typing import Any

from dtmst.batch import run_jobs
from dtmst.batch.jobs import Outcome
from dtmst.batch.readers import Job, Progress, Reader
from dtmst.cli.flags import format_names
from dtmst.cli.status import FAILURE, SUCCESS, complain
from dtmst.text import counted

NAMED_FAILURES = 5


def add_batch_arguments(parser: argparse.ArgumentParser, what: str, formats: Sequence[str]) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help=f"{what} or a folder")
    parser.add_argument(
        "-o",
        "--output",
        default=".",
        metavar="OUT",
        help="a folder (default: this one) or, for one input, a file whose suffix names the format",
    )
    parser.add_argument(
        "--format", type=format_names, help=f"any of {','.join(formats)} (default: {formats[0]})"
    )
    existing = parser.add_mutually_exclusive_group()
    existing.add_argument("--overwrite", action="store_true", help="replace outputs that exist")
    existing.add_argument("--skip-existing", action="store_true", help="pass them by")
    parser.add_argument(
        "--jobs", type=int, metavar="N", help="inputs at a time (default: one for each core)"
    )


def _report(outcome: Outcome) -> None:
    name = str(outcome.input)
    for warning in outcome.warnings:
        complain(f"warning: {warning}")
    if outcome.written:
        print(f"{name}: {outcome.found} -> {', '.join(map(str, outcome.written))}", flush=True)
    if outcome.error:
        complain(outcome.error if name in outcome.error else f"{name}: {outcome.error}")
    elif not outcome.written:
        print(f"{name}: skipped, its output exists")


def _closing_line(outcomes: Sequence[Outcome], planned: int) -> str:
    written = [outcome.written for outcome in outcomes if outcome.written]
    failed = [str(outcome.input) for outcome in outcomes if outcome.error]
    skipped = sum(not outcome.written and not outcome.error for outcome in outcomes)
    parts = [
        f"wrote {counted(sum(map(len, written)), 'file')} for {counted(len(written), 'input')}"
    ]
    if skipped:
        parts.append(f"{skipped} skipped")
    names = failed if len(failed) <= NAMED_FAILURES else [*failed[:NAMED_FAILURES], "..."]
    parts.append(f"{len(failed)} failed ({', '.join(names)})" if failed else "0 failed")
    if len(outcomes) < planned:
        parts.append(f"{planned - len(outcomes)} unfinished: go on with --skip-existing")
    return "; ".join(parts)


@contextmanager
def _progress_bar() -> Iterator[tuple[Progress, Callable[[], AbstractContextManager[object]]]]:
    """How to move the bar, and how to set it aside for a line. Only a terminal has one."""
    if not sys.stderr.isatty():
        yield lambda share: None, nullcontext
        return
    from tqdm import tqdm

    layout = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(total=1000, bar_format=layout, leave=False, miniters=0, smoothing=0) as bar:

        def move(share: float) -> None:
            bar.update(int(1000 * share) - bar.n)

        yield move, tqdm.external_write_mode


def run_batch(
    jobs: Sequence[Job],
    reader: type[Reader],
    values: Mapping[str, Any],
    conclude: Callable[[Sequence[Outcome]], None] = lambda outcomes: None,
) -> int:
    """Read and save with the options among `values`, and return the exit status."""
    outcomes: list[Outcome] = []
    handler = signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as for Ctrl-C
    try:
        with _progress_bar() as (move, aside), closing(run_jobs(jobs, reader, values, move)) as run:
            for outcome in run:
                outcomes.append(outcome)
                with aside():
                    _report(outcome)
    finally:
        signal.signal(signal.SIGTERM, handler)
        if len(jobs) > 1 and outcomes:
            print(_closing_line(outcomes, len(jobs)))
    conclude(outcomes)
    return FAILURE if any(outcome.error for outcome in outcomes) else SUCCESS
