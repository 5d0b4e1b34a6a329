"""Sing, and see the notes as they come."""

import argparse
import sys
from contextlib import redirect_stdout

from dtmst.batch.readers import RecordingReader
from dtmst.cli.batch_report import run_batch
from dtmst.cli.flags import add_options, format_names
from dtmst.cli.live.session import StopSignals, listen
from dtmst.cli.live.sources import (
    ENCODINGS,
    Microphone,
    PcmFormat,
    PcmSource,
    StandardInput,
    list_microphones,
)
from dtmst.cli.live.take_file import TakeFile, plan_take
from dtmst.cli.status import FAILURE, SUCCESS, complain
from dtmst.errors import DtmstError, UsageError
from dtmst.options import MODES, MusicOptions, StreamOptions, SystemOptions, check_options
from dtmst.saving import FORMATS
from dtmst.stream import Stream
from dtmst.systems import REGISTRY, choose_system, load_system
from dtmst.transcription import check_music


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.conflict_handler = "resolve"  # --mode has another default here
    group = parser.add_argument_group("the input")
    add = group.add_mutually_exclusive_group().add_argument
    add("--microphone", metavar="NAME", help="its number or part of its name (default: the usual)")
    add("--list-microphones", action="store_true", help="list them, and stop")
    add("--stdin", action="store_true", help="read raw PCM from standard input; needs --rate")
    add = group.add_argument
    add("--rate", type=int, metavar="HZ", help="the sample rate (default: the microphone's own)")
    add("--channels", type=int, default=1, metavar="N", help="they are mixed (default: 1)")
    add("--encoding", choices=ENCODINGS, help="of --stdin (default: s16le)")

    add = parser.add_argument_group("what is saved").add_argument
    add(
        "-o",
        "--output",
        metavar="OUT",
        help="a folder (default: this one), or a file to name both the take and its notes after",
    )
    add(
        "--format",
        type=format_names,
        help=f"of the notes: any of {','.join(FORMATS)} (default: mid)",
    )
    add("--overwrite", action="store_true", help="replace files that exist")
    add("--no-save", action="store_true", help="only show the notes")
    add_options(parser, MusicOptions)
    add_options(parser, SystemOptions)
    add("--mode", choices=MODES, help="the notes as shown (performed, the default) or as meant")


def _source(options: argparse.Namespace) -> PcmSource:
    if not options.stdin:
        if options.encoding:
            raise UsageError("--encoding goes with --stdin")
        return Microphone(options.microphone, options.rate, options.channels)
    if options.rate is None:
        raise UsageError("--stdin needs --rate: raw PCM does not state its sample rate")
    return StandardInput(PcmFormat(options.rate, options.channels, options.encoding or "s16le"))


def _stream(options: argparse.Namespace, rate: int) -> Stream:
    if options.source not in (None, "auto", "solo"):
        raise UsageError("live transcription is for one voice: --source solo")
    options.source = "solo"  # for the saved take too
    return Stream(rate, **check_options(StreamOptions, vars(options)))


def _record(
    source: PcmSource, stream: Stream, options: argparse.Namespace, stop: StopSignals
) -> int:
    job = plan_take(options.output or ".", options.format, overwrite=options.overwrite)
    name, _ = choose_system(check_options(SystemOptions, vars(options)))
    if "options" in REGISTRY[name].can:
        options.mode = options.mode or "performed"
    # A wrong option must be found before the singing.
    load_system(**check_options(SystemOptions, vars(options)))
    check_music(vars(options))
    status = SUCCESS
    take = TakeFile(job.input, source.format, overwrite=options.overwrite)
    try:
        listen(source, stream, take, stop)
    except DtmstError as error:
        if not take.size:
            raise
        complain(error)
        status = FAILURE
    # Hearing the file again gives what needs the whole take, such as velocities and the key.
    with redirect_stdout(sys.stderr):
        return run_batch([job], RecordingReader, vars(options)) or status


def run(options: argparse.Namespace) -> int:
    if options.list_microphones:
        print("\n".join(list_microphones()))
        return SUCCESS
    if options.no_save and (options.output or options.format or options.mode):
        raise UsageError("--no-save does not go with -o, --format or --mode")
    source = _source(options)
    stream = _stream(options, source.format.rate)
    with StopSignals() as stop:
        if options.no_save:
            listen(source, stream, None, stop)
            return SUCCESS
        return _record(source, stream, options, stop)
