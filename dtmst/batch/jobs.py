"""One input's work: which names its outputs get, and what becomes of it."""

# Path.is_dir would fail on a name that is too long, which must fail later, by itself.
# ruff: noqa: PTH112

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from os.path import isdir, lexists
from pathlib import Path
from typing import TYPE_CHECKING, Any
from unicodedata import normalize

from dtmst.batch.readers import Job, Progress, Reader
from dtmst.errors import (
    DataError,
    DtmstError,
    DtmstWarning,
    OutputError,
    OutputExistsError,
    UsageError,
    one_line,
)
from dtmst.saving import check_format, format_of

if TYPE_CHECKING:
    from dtmst.lyrics.request import LyricsRequest


@dataclass(frozen=True)
class Outcome:
    """Nothing written and no error means that the job was skipped."""

    input: Path
    written: tuple[Path, ...] = ()
    found: str = ""
    kept: Any = None  # as in `Reading`
    error: str | None = None
    warnings: tuple[str, ...] = ()


def _names_a_file(out: str) -> bool:
    path = Path(out)
    if out.endswith(("/", os.sep)) or isdir(path):
        return False
    return path.suffix[1:2].isalpha() or path.exists()


def _with_rivals(jobs: Sequence[Job]) -> Iterator[Job]:
    """The first input that exists owns a name. Many disks do not tell letter cases apart."""
    owners: dict[str, Path] = {}
    for job in jobs:
        is_there = lexists(job.input) and not isdir(job.input)
        for path in job.outputs.values() if is_there else ():
            owner = owners.setdefault(normalize("NFC", str(path)).casefold(), job.input)
            if owner != job.input:
                job = replace(job, refusal=f"{path} is already the output of {owner}")
                break
        yield job


def plan_jobs(
    inputs: Sequence[str], out: str, formats: Sequence[str] | None, reader: type[Reader]
) -> list[Job]:
    """A folder among `inputs` is searched, and its structure is kept below `out`.

    Any part of the list can be run on its own: no two jobs write to one name.
    """
    if not inputs:
        raise UsageError("there is no input")
    known = reader.formats
    names = [check_format(name, known) for name in formats or [*known][:1]]
    if _names_a_file(out):
        if len(inputs) > 1 or isdir(inputs[0]):
            raise UsageError(f"{out} names a file, but several inputs need a folder: add a /")
        name = names[0] if known[names[0]].fit(Path(out)) else format_of(Path(out), known)
        if formats and set(formats) != {name}:
            raise UsageError(f"{out} names one {name} file, but the format is {','.join(formats)}")
        return [Job(Path(inputs[0]), {name: Path(out)})]

    jobs: dict[Path, Job] = {}
    for given in map(Path, inputs):
        found = [p for p in reader.find(given) if p != given] if isdir(given) else []
        for path in found or [given]:
            folder = Path(out, path.parent.relative_to(given) if found else "")
            stem, refusal = reader.stem(path), None
            if isdir(path):
                is_open = os.access(path, os.R_OK)
                refusal = (
                    f"{path} holds no {reader.inputs}" if is_open else f"{path} cannot be read"
                )
            outputs = {name: folder / (stem + known[name].suffixes[0]) for name in names}
            jobs.setdefault(path.absolute(), Job(path, outputs, refusal))
    return list(_with_rivals(list(jobs.values())))


def with_lyrics(jobs: Sequence[Job], lyrics: "LyricsRequest", out: str) -> list[Job]:
    """A folder of texts has one for each recording, and may have the subfolders that `out` gets."""
    if not isinstance(lyrics.words, Path):
        return [replace(job, lyrics=lyrics) for job in jobs]
    if not lexists(lyrics.words):
        raise UsageError(f"the lyrics {lyrics.words} do not exist: name a file, a folder or auto")
    if not isdir(lyrics.words):
        if len(jobs) > 1:
            raise UsageError(f"{lyrics.words} is one text: several inputs need a folder of them")
        return [replace(job, lyrics=lyrics) for job in jobs]

    def stem(job: Job) -> Path:
        folder = next(iter(job.outputs.values())).parent
        return Path(folder.relative_to(out) if folder.is_relative_to(out) else "", job.input.stem)

    return [replace(job, lyrics=lyrics.in_folder(stem(job))) for job in jobs]


def still_to_write(job: Job) -> Job:
    """The job without the outputs that it passes by. Raises what keeps it from starting."""
    if not job.input.exists():
        raise DataError(f"{job.input} does not exist")
    if job.refusal:
        raise DataError(job.refusal)
    existing = [path for path in job.outputs.values() if path.exists()]
    words = job.lyrics and job.lyrics.words
    given = (job.input, words, job.score)
    inputs = [each for each in given if isinstance(each, Path) and each.exists()]
    for path in existing:
        if any(path.samefile(each) for each in inputs):
            raise OutputError(f"{path} is the input itself")
        if not (job.overwrite or job.skip_existing):
            raise OutputExistsError(path)
    wanted = {name: p for name, p in job.outputs.items() if job.overwrite or p not in existing}
    return replace(job, outputs=wanted)


def run_job(job: Job, reader: Reader, show: Progress) -> Outcome:
    outcome = Outcome(job.input)
    try:
        with warnings.catch_warnings(record=True, action="always", category=DtmstWarning) as caught:
            result, found, kept = reader.read(job, show)
        ours = tuple(str(each.message) for each in caught if each.category is DtmstWarning)
        outcome = Outcome(job.input, (), found, kept, warnings=ours)
        for name, path in job.outputs.items():
            # Another run may have taken the name since this job was checked.
            with suppress(OutputExistsError) if job.skip_existing else nullcontext():
                result.write(path, name, overwrite=job.overwrite)
                outcome = replace(outcome, written=(*outcome.written, path))
    except DtmstError as error:
        return replace(outcome, error=str(error))
    except MemoryError:
        return replace(outcome, error="there is not enough memory: split the recording")
    except Exception as error:  # a fault of ours must not cost the rest of a long batch
        return replace(outcome, error=f"unexpected {type(error).__name__}: {one_line(error)}")
    return outcome
