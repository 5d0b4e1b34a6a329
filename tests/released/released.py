"""The ways into dtmst that the manual shows. Nothing here imports an internal module."""

import io
import json
import runpy
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import pytest
import soundfile

HERE = Path(__file__).parent
CLONE = HERE.parents[1]
DEMO = CLONE / "docs/demo.flac"
OLD_FILES, LATER_FILES = HERE / "written_by_0.1.0", HERE / "written_by_ec57d30"
# The sizes of the network in `OLD_FILES / "model"`.
OLD_MODEL = (
    *("features=two_windows", "model=default", "postprocess=default"),
    *("model.network.templates=2", "model.network.channels=[2,2]", "model.network.width=8"),
    "model.network.blocks=[[1,1],[2,2]]",
)


class Ending(NamedTuple):
    status: int
    output: str
    errors: str


def run(program, *arguments):
    """`python train.py ...` or `python -m dtmst ...`, in this process to save its imports."""
    output, errors, status = io.StringIO(), io.StringIO(), 0
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(output), redirect_stderr(errors):
        patch.setattr(sys, "argv", [program, *map(str, arguments)])
        try:
            if program.endswith(".py"):
                runpy.run_path(str(CLONE / program), run_name="__main__")
            else:
                runpy.run_module(program, run_name="__main__")
        except SystemExit as stop:
            status = stop.code or 0
    return Ending(status, output.getvalue(), errors.getvalue())


def succeed(program, *arguments):
    """What the command printed."""
    ending = run(program, *arguments)
    assert ending.status == 0, ending.errors
    return ending.output


def write_excerpt(path, seconds=3):
    """The start of the demo clip, which has three notes."""
    samples, rate = soundfile.read(DEMO)
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples[: seconds * rate], rate)
    return path


def rows(notes):
    return [[note.onset, note.offset, note.pitch] for note in notes]


def assert_most_are_kept(take, path):
    """Nine of ten stored notes, by onset and pitch. A later decoder may change the others."""
    stored = json.loads(path.read_text(encoding="utf-8"))["notes"]
    kept = [
        any(
            abs(n.onset - old["onset"]) < 0.05 and abs(n.pitch - old["pitch"]) < 0.5
            for n in take.notes
        )
        for old in stored
    ]
    assert len(kept) >= 10
    assert sum(kept) >= 0.9 * len(kept)
    assert len(take.notes) <= 1.1 * len(stored)
