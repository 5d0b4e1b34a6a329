"""A batch on every core. Threads would not do: decoding notes holds Python's lock."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from multiprocessing.connection import Connection
from typing import Any

from dtmst.batch.jobs import Outcome, run_job
from dtmst.batch.readers import Job, Reader
from dtmst.files import discard_files_of_workers, discard_partial_files

POLL_S = 0.1
WATCHED_JOBS = 64  # for each process: later ones have hardly started, so they show no progress
_worker: dict[str, Any] = {}


def _exit_with_parent(lifeline: Connection) -> None:
    """Nothing is ever sent: the line closes when the parent gives up, or is killed."""
    with suppress(EOFError, OSError):
        lifeline.recv()
    discard_partial_files()
    os._exit(1)


def _start_worker(load_reader: Callable[[], Reader], shares: Any, lifeline: Connection) -> None:
    threading.Thread(target=_exit_with_parent, args=(lifeline,), daemon=True).start()
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # the processes fill the cores already
    with warnings.catch_warnings(action="ignore"):  # the parent has given them
        _worker.update(reader=load_reader(), shares=shares)


def _work(number: int, job: Job) -> Outcome:
    return run_job(job, _worker["reader"], partial(_worker["shares"].__setitem__, number))


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Processes that start meanwhile stay so, which leaves Ctrl-C to the parent."""
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _outcome(job: Job, future: Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except BrokenExecutor:
        problem = "a worker was killed, perhaps for lack of memory: try --jobs 1 --skip-existing"
        return Outcome(job.input, error=problem)


def run_in_processes(
    jobs: Sequence[Job],
    load_reader: Callable[[], Reader],
    show: Callable[[int, float], None],
    processes: int,
) -> Generator[Outcome, None, None]:
    context = multiprocessing.get_context("spawn")  # a fork would inherit locked thread pools
    shares = context.RawArray("d", len(jobs))
    lifeline, our_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(processes, context, _start_worker, (load_reader, shares, lifeline))
    try:
        submitted = (pool.submit(_work, n, job) for n, job in enumerate(jobs))
        with _deaf_to_interrupts():
            futures = list(islice(submitted, processes))
        futures += submitted
        for first, (job, future) in enumerate(zip(jobs, futures, strict=True)):
            while wait([future], POLL_S).not_done:
                for number in range(first, min(first + WATCHED_JOBS * processes, len(jobs))):
                    show(number, shares[number])
            yield _outcome(job, future)
    finally:
        our_end.close()
        pool.shutdown()
        lifeline.close()
        for folder in {path.parent for job in jobs for path in job.outputs.values()}:
            discard_files_of_workers(folder)
