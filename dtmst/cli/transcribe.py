"""Turn recordings of singing into notes."""

import argparse

from dtmst.audio import Excerpt
from dtmst.batch import plan_jobs
from dtmst.cli.batch_report import run_batch
from dtmst.cli.music_options import add_music_options, music_options
from dtmst.cli.system_options import add_system_options, system_loader
from dtmst.formats import FORMATS


def format_names(text: str) -> list[str]:
    return [name.strip().lower() for name in text.split(",")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="a recording or a folder")
    parser.add_argument(
        "-o",
        "--output",
        default=".",
        metavar="OUT",
        help="a folder (default: this one) or, for one input, a file whose suffix names the format",
    )
    parser.add_argument(
        "--format",
        type=format_names,
        help=f"any of {','.join(FORMATS)} (default: mid)",
    )
    existing = parser.add_mutually_exclusive_group()
    existing.add_argument("--overwrite", action="store_true", help="replace outputs that exist")
    existing.add_argument("--skip-existing", action="store_true", help="pass them by")
    parser.add_argument(
        "--jobs", type=int, metavar="N", help="recordings at a time (default: one for each core)"
    )
    parser.add_argument("--start", metavar="T", help="only from here on: seconds, m:ss or h:mm:ss")
    parser.add_argument("--end", metavar="T", help="only up to here")
    add_music_options(parser)
    add_system_options(parser)


def run(options: argparse.Namespace) -> int:
    excerpt = Excerpt.parse(options.start, options.end)
    return run_batch(
        plan_jobs(options.inputs, options.output, options.format, excerpt),
        system_loader(options),
        music_options(options),
        overwrite=options.overwrite,
        skip_existing=options.skip_existing,
        processes=options.jobs,
        device=options.device,
    )
