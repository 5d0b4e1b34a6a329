"""Many inputs to many files. One input's failure does not stop the others."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import count

from dtmst.batch.jobs import Job, Outcome, Reader, plan_jobs, run_job, still_to_write, with_lyrics
from dtmst.batch.readers import NoteFileReader, RecordingReader
from dtmst.cores import pool_size
from dtmst.errors import DtmstError, one_line
from dtmst.options import MusicOptions
from dtmst.saving import warm_up

__all__ = [
    "Job",
    "NoteFileReader",
    "Outcome",
    "Reader",
    "RecordingReader",
    "plan_jobs",
    "run_jobs",
    "with_lyrics",
]

# A smaller batch is over before a second process has started. Set by hand.
MIN_JOBS, MIN_BYTES = 8, 2_000_000


def _checked(job: Job) -> Job | Outcome:
    try:
        job = still_to_write(job)
    except DtmstError as error:
        return Outcome(job.input, error=str(error))
    except OSError as error:
        return Outcome(job.input, error=f"{error.filename}: {one_line(error)}")
    return job if job.outputs else Outcome(job.input)


def _load_with_writers(load_reader: Callable[[], Reader], jobs: Sequence[Job]) -> Reader:
    """A model loads without Python's lock, so the writers get ready meanwhile.

    If one fails at that, it does so again when it writes, and is reported there.
    """
    with ThreadPoolExecutor(1) as helper:
        for name in {name for job in jobs for name in job.outputs}:
            helper.submit(warm_up, name)
        return load_reader()


def _run_here(
    jobs: Sequence[Job], reader: Reader, options: MusicOptions, show: Callable[[int, float], None]
) -> Generator[Outcome, None, None]:
    for number, job in enumerate(jobs):
        yield run_job(job, reader, options, partial(show, number))


def run_jobs(
    jobs: Sequence[Job],
    load_reader: Callable[[], Reader],
    options: MusicOptions,
    *,
    overwrite: bool = False,
    skip_existing: bool = False,
    processes: int = 1,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Generator[Outcome, None, None]:
    """Outcomes in the order of the jobs. With several processes, `load_reader` must pickle."""
    reader = _load_with_writers(load_reader, jobs)  # wrong options are found here, once
    steps = [
        _checked(replace(job, overwrite=overwrite, skip_existing=skip_existing)) for job in jobs
    ]
    work = [step for step in steps if isinstance(step, Job)]
    if work:
        reader.prepare(work[0])
    sizes = [job.input.stat().st_size + 1 for job in work]
    shares, total, done = [0.0] * len(work), sum(sizes), 0.0

    def show(number: int, share: float) -> None:
        nonlocal done
        done += sizes[number] * (share - shares[number])
        shares[number] = share
        on_progress(done / total)

    processes = pool_size(min(processes, len(work)))
    if processes > 1 and (len(work) >= MIN_JOBS or total >= MIN_BYTES):
        from dtmst.batch.pool import run_in_processes  # multiprocessing is slow to import

        outcomes = run_in_processes(work, load_reader, options, show, processes)
    else:
        outcomes = _run_here(work, reader, options, show)
    with closing(outcomes):
        numbers = count()
        for step in steps:
            if isinstance(step, Job):
                step = next(outcomes)
                show(next(numbers), 1)
            yield step
