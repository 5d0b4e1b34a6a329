"""One recording's work: which names its outputs get, and what becomes of it."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING
from unicodedata import normalize

from dtmst.api import document_of, transcribe_with
from dtmst.audio import WHOLE, Excerpt, Recording, find_recordings
from dtmst.errors import (
    AudioError,
    DtmstError,
    OutputError,
    OutputExistsError,
    UsageError,
    one_line,
)
from dtmst.formats import FORMATS, check_format, format_of, write_document
from dtmst.options import MusicOptions
from dtmst.systems.base import System

if TYPE_CHECKING:
    from dtmst.lyrics.request import LyricsRequest


@dataclass(frozen=True)
class Job:
    recording: Path
    outputs: dict[str, Path]  # by format
    rival: tuple[Path, Path] | None = None  # an output, and an earlier input that owns it
    excerpt: Excerpt = WHOLE
    track: int | None = None
    tuning: float | None = None
    lyrics: "LyricsRequest | None" = None
    overwrite: bool = False
    skip_existing: bool = False


@dataclass(frozen=True)
class Outcome:
    """Nothing written and no error means that the job was skipped."""

    recording: Path
    written: tuple[Path, ...] = ()
    note_count: int = 0
    error: str | None = None
    warnings: tuple[str, ...] = ()


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError:  # such a name fails later, by itself
        return False


def _names_a_file(out: str) -> bool:
    path = Path(out)
    if out.endswith(("/", os.sep)) or _is_folder(path):
        return False
    return path.suffix[1:2].isalpha() or path.exists()


def _with_rivals(jobs: Sequence[Job]) -> Iterator[Job]:
    """The first input that exists owns a name. Many disks do not tell letter cases apart."""
    owners: dict[str, Path] = {}
    for job in jobs:
        is_there = os.path.lexists(job.recording) and not _is_folder(job.recording)
        for path in job.outputs.values() if is_there else ():
            owner = owners.setdefault(normalize("NFC", str(path)).casefold(), job.recording)
            if owner != job.recording:
                job = replace(job, rival=(path, owner))
                break
        yield job


def plan_jobs(
    inputs: Sequence[str], out: str, formats: Sequence[str] | None, excerpt: Excerpt = WHOLE
) -> list[Job]:
    """A folder among `inputs` is searched, and its structure is kept below `out`.

    Any part of the list can be run on its own: no two jobs write to one name.
    """
    if not inputs:
        raise UsageError("there is no input")
    names = [check_format(name) for name in formats or ["mid"]]
    if _names_a_file(out):
        if len(inputs) > 1 or _is_folder(Path(inputs[0])):
            raise UsageError(f"{out} names a file, but several inputs need a folder: add a /")
        name = format_of(Path(out))
        if formats and set(formats) != {name}:
            raise UsageError(f"{out} names one {name} file, but the format is {','.join(formats)}")
        return [Job(Path(inputs[0]), {name: Path(out)}, excerpt=excerpt)]

    jobs: dict[Path, Job] = {}
    for given in map(Path, inputs):
        found = [p for p in find_recordings(given) if p != given] if _is_folder(given) else []
        for path in found or [given]:
            folder = Path(out, path.parent.relative_to(given) if found else "")
            outputs = {name: folder / (path.stem + FORMATS[name].suffixes[0]) for name in names}
            jobs.setdefault(path.absolute(), Job(path, outputs, excerpt=excerpt))
    return list(_with_rivals(list(jobs.values())))


def with_lyrics(jobs: Sequence[Job], lyrics: "LyricsRequest", out: str) -> list[Job]:
    """A folder of texts has one for each recording, and may have the subfolders that `out` gets."""
    if not isinstance(lyrics.words, Path):
        return [replace(job, lyrics=lyrics) for job in jobs]
    if not os.path.lexists(lyrics.words):
        raise UsageError(f"the lyrics {lyrics.words} do not exist: name a file, a folder or auto")
    if not _is_folder(lyrics.words):
        if len(jobs) > 1:
            raise UsageError(f"{lyrics.words} is one text: several inputs need a folder of them")
        return [replace(job, lyrics=lyrics) for job in jobs]

    def stem(job: Job) -> Path:
        folder = next(iter(job.outputs.values())).parent
        return Path(
            folder.relative_to(out) if folder.is_relative_to(out) else "", job.recording.stem
        )

    return [replace(job, lyrics=lyrics.in_folder(stem(job))) for job in jobs]


def still_to_write(job: Job) -> Job:
    """The job without the outputs that it passes by. Raises what keeps it from starting."""
    if job.recording.is_dir():
        problem = "holds no recordings" if os.access(job.recording, os.R_OK) else "cannot be read"
        raise AudioError(f"{job.recording} {problem}")
    if not job.recording.exists():
        raise AudioError(f"{job.recording} does not exist")
    if job.rival:
        raise OutputError(f"{job.rival[0]} is already the output of {job.rival[1]}")
    existing = [path for path in job.outputs.values() if path.exists()]
    words = job.lyrics and job.lyrics.words
    inputs = [each for each in (job.recording, words) if isinstance(each, Path) and each.exists()]
    for path in existing:
        if any(path.samefile(each) for each in inputs):
            raise OutputError(f"{path} is the input itself")
        if not (job.overwrite or job.skip_existing):
            raise OutputExistsError(path)
    wanted = {name: p for name, p in job.outputs.items() if job.overwrite or p not in existing}
    return replace(job, outputs=wanted)


def run_job(
    job: Job, system: System, options: MusicOptions, on_progress: Callable[[float], None]
) -> Outcome:
    outcome, warnings = Outcome(job.recording), list[str]()
    try:
        recording = Recording(
            job.recording,
            excerpt=job.excerpt,
            track=job.track,
            on_warning=warnings.append,
            on_progress=on_progress,
        )
        result = transcribe_with(system, recording, job.tuning, job.lyrics)
        outcome = replace(outcome, note_count=len(result.notes), warnings=tuple(warnings))
        document = document_of(result, options)
        for name, path in job.outputs.items():
            # Another run may have taken the name since this job was checked.
            with suppress(OutputExistsError) if job.skip_existing else nullcontext():
                write_document(document, path, name, overwrite=job.overwrite)
                outcome = replace(outcome, written=(*outcome.written, path))
    except DtmstError as error:
        return replace(outcome, error=str(error))
    except MemoryError:
        return replace(outcome, error="there is not enough memory: split the recording")
    except Exception as error:  # a fault of ours must not cost the rest of a long batch
        return replace(outcome, error=f"unexpected {type(error).__name__}: {one_line(error)}")
    return outcome
