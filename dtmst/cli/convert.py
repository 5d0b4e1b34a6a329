"""Write note files in other formats, or with another tempo, metre, key or title.

Our JSON file keeps the whole result, and gives the same files that `dtmst transcribe` gave.
"""

import argparse

from dtmst.batch.jobs import plan_jobs
from dtmst.batch.readers import NoteFileReader
from dtmst.cli.batch_report import add_batch_arguments, run_batch
from dtmst.cli.flags import add_options
from dtmst.errors import UsageError
from dtmst.options import MusicOptions
from dtmst.saving import FORMATS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    formats = [name for name, entry in FORMATS.items() if not entry.needs_audio]
    add_batch_arguments(parser, "a note file", formats)
    parser.add_argument(
        "--columns",
        type=lambda text: text.split(","),
        help="what a table holds, such as onset,duration,hz, if it does not say so itself",
    )
    add_options(parser, MusicOptions)


def run(options: argparse.Namespace) -> int:
    jobs = plan_jobs(options.inputs, options.output, options.format, NoteFileReader)
    for name in jobs[0].outputs:
        if FORMATS[name].needs_audio:
            raise UsageError(f"the format {name} needs the recording: use dtmst transcribe")
    return run_batch(jobs, NoteFileReader, vars(options))
