"""The names of a live take and of its notes, settled before anyone sings."""

import os
import time
from itertools import count
from pathlib import Path

from dtmst.batch import Job, plan_jobs
from dtmst.errors import OutputError
from dtmst.formats import FORMATS, format_of


def _existing(job: Job) -> list[Path]:
    return [path for path in (job.recording, *job.outputs.values()) if path.exists()]


def _job(take: Path, out: str, formats: list[str] | None) -> Job:
    return Job(take, plan_jobs([take.name], out, formats)[0].outputs)


def _take_beside(notes: Path) -> Path:
    suffixes = FORMATS[format_of(notes)].suffixes
    suffix = next(each for each in suffixes if notes.name.lower().endswith(each.lower()))
    return notes.with_name(f"{notes.name[: -len(suffix)]}.wav")


def plan_take(out: str, formats: list[str] | None, *, overwrite: bool) -> Job:
    """`out` names the take, its notes, or a folder, in which they get a name that is free."""
    path, stem = Path(out), time.strftime("take-%Y%m%d-%H%M%S")
    if out.lower().endswith(".wav") and not out.lower().endswith(FORMATS["preview"].suffixes):
        job = _job(path, f"{path.parent}{os.sep}", formats)
    elif path in (job := _job(path / f"{stem}.wav", out, formats)).outputs.values():
        job = Job(_take_beside(path), job.outputs)
    else:
        numbers = count(2)
        while _existing(job):
            job = _job(path / f"{stem}-{next(numbers)}.wav", out, formats)
    if not overwrite and (existing := _existing(job)):
        raise OutputError(f"{existing[0]} exists: use --overwrite or another -o")
    return job
