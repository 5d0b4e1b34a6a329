"""The `dtmst` command: parse, call, report."""

import argparse
import atexit
import gc
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

import dtmst
from dtmst.cli.status import exit_status

# Each is a module of this package with `add_arguments` and `run`, imported only when it is named.
COMMANDS = {
    "transcribe": "recordings to notes, as MIDI, MusicXML and more",
    "convert": "note files to other formats, keys or metres",
    "compare": "takes with their score: which notes were wrong, and a grade",
    "live": "see the notes while you sing",
    "serve": "open a page in the browser",
    "evaluate": "score a system against labelled recordings",
    "finetune": "adapt a model to your own labelled recordings",
    "systems": "list the systems",
}
BLAS_THREADS = "OPENBLAS_NUM_THREADS"


def _with_lists_attached(arguments: Sequence[str]) -> list[str]:
    """argparse would take the value of `--columns -,onset,offset,midi` for another flag."""
    attached: list[str] = []
    for argument in arguments:
        if attached and re.fullmatch("--[a-z-]+", attached[-1]) and re.match("-+,", argument):
            attached[-1] += f"={argument}"
        else:
            attached.append(argument)
    return attached


def _import_command(name: str) -> ModuleType:
    """In a new process, without the two things that took a fifth of a short run."""
    if "numpy" in sys.modules or BLAS_THREADS in os.environ:
        return import_module(f"dtmst.cli.{name}")
    os.environ[BLAS_THREADS] = "1"  # NumPy's idle threads would spin on the cores that we need
    gc.disable()  # imports make many objects, and no garbage
    try:
        return import_module(f"dtmst.cli.{name}")
    finally:
        del os.environ[BLAS_THREADS]  # NumPy has read it, and PyTorch must not
        gc.freeze()
        gc.enable()


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    parser = argparse.ArgumentParser(prog="dtmst", description="Turn singing into notes.")
    parser.add_argument("--version", action="version", version=f"dtmst {dtmst.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose)
        if name in arguments[:1]:
            module = _import_command(name)
            module.add_arguments(command)
            command.description = module.__doc__
            command.set_defaults(run=module.run)
    atexit.register(gc.freeze)  # collecting what is about to vanish takes a tenth of a short run
    options = parser.parse_args(_with_lists_attached(arguments))
    return exit_status(lambda: options.run(options))
