"""Many inputs to many files. One input's failure does not stop the others."""

from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

from dtmst.batch.jobs import Outcome, run_job, still_to_write
from dtmst.batch.readers import Job, Progress, Reader, RecordingReader
from dtmst.cores import pool_size, usable_cores
from dtmst.errors import DtmstError, UsageError, one_line
from dtmst.saving import Formats, warm_up
from dtmst.transcription import check_music

# A smaller batch is over before a second process has started. Set by hand.
MIN_JOBS, MIN_BYTES = 8, 2_000_000


def _checked(job: Job) -> Job | Outcome:
    try:
        job = still_to_write(job)
    except DtmstError as error:
        return Outcome(job.input, error=str(error))
    except OSError as error:
        return Outcome(job.input, error=f"{error.filename}: {one_line(error)}")
    # A take whose files exist is still compared, for its row in the class's table.
    return job if job.outputs or job.score else Outcome(job.input)


def _load_with_writers(
    load_reader: Callable[[], Reader], jobs: Sequence[Job], formats: Formats
) -> Reader:
    """A model loads without Python's lock, so the writers get ready meanwhile.

    If one fails at that, it does so again when it writes, and is reported there.
    """
    with ThreadPoolExecutor(1) as helper:
        for name in {name for job in jobs for name in job.outputs}:
            helper.submit(warm_up, name, formats)
        return load_reader()


def _processes(values: Mapping[str, Any]) -> int:
    """By default each core has one, and a GPU has one in all."""
    if (wanted := values.get("jobs")) is not None and wanted < 1:
        raise UsageError(f"jobs must be 1 or more, not {wanted}")
    return pool_size(wanted or (1 if values.get("device") == "cuda" else usable_cores()))


def run_jobs(
    jobs: Sequence[Job], kind: type[Reader], values: Mapping[str, Any], on_progress: Progress
) -> Generator[Outcome, None, None]:
    """Outcomes in the order of the jobs. `values` are those of the command's options."""
    music, processes, load_reader = check_music(values), _processes(values), partial(kind, values)
    # Wrong options are found here, once.
    reader = _load_with_writers(load_reader, jobs, kind.formats)
    existing = {key: values.get(key, False) for key in ("overwrite", "skip_existing")}
    steps = [_checked(replace(job, music=music, **existing)) for job in jobs]
    work = [step for step in steps if isinstance(step, Job)]
    if work and work[0].lyrics and isinstance(reader, RecordingReader):
        work[0].lyrics.prepare()  # or every job would wait for it, or fail
    sizes = [job.input.stat().st_size + 1 for job in work]
    shares, total, done = [0.0] * len(work), sum(sizes), 0.0

    def show(number: int, share: float) -> None:
        nonlocal done
        done += sizes[number] * (share - shares[number])
        shares[number] = share
        on_progress(done / total)

    processes = min(processes, len(work))
    if processes > 1 and (len(work) >= MIN_JOBS or total >= MIN_BYTES):
        from dtmst.batch.pool import run_in_processes  # multiprocessing is slow to import

        outcomes = run_in_processes(work, load_reader, show, processes)
    else:
        outcomes = (run_job(job, reader, partial(show, n)) for n, job in enumerate(work))
    with closing(outcomes):
        numbers = count()
        for step in steps:
            if isinstance(step, Job):
                step = next(outcomes)
                show(next(numbers), 1)
            yield step
