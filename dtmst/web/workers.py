"""Work runs in processes: a thread could hold Python's lock, and cannot be stopped.

`ProcessPoolExecutor` would not do either: it loses every job when one process is killed.
"""

import asyncio
import logging
import multiprocessing
import os
import shutil
import signal
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from dtmst.errors import DtmstError, DtmstWarning
from dtmst.web.limits import Refusal

GRACE_S = 1  # for a job that nobody waits for: most end sooner than a new process starts
Result = TypeVar("Result")
Report: TypeAlias = Callable[[float], None]  # with the share that is done


def _clean_up_after_server(folder: Path) -> None:
    """A server that is killed cannot remove its files, so its workers do."""
    server = multiprocessing.parent_process()
    assert server
    server.join()
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


def _attempt(job: Callable[..., object], folder: Path, **options: object) -> object:
    try:
        return job(**options)
    except Exception as error:
        refusal = Refusal.of(error, folder)
        if refusal.status == 500 and not isinstance(error, DtmstError):
            logging.exception("a job failed")
        return refusal


def _work(line: Connection, folder: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # the processes fill the cores already
    warnings.simplefilter("ignore", DtmstWarning)  # they concern a client, and not the terminal
    threading.Thread(target=_clean_up_after_server, args=(folder,), daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            job, reports = line.recv()
            options = {"report": lambda share: line.send((False, share))} if reports else {}
            line.send((True, _attempt(job, folder, **options)))
    _clean_up_after_server(folder)


class _Worker:
    def __init__(self, folder: Path) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would inherit locked thread pools
        self._line, far_end = context.Pipe()
        self.process = context.Process(target=_work, args=(far_end, folder), daemon=True)
        self.process.start()
        far_end.close()

    def call(self, job: Callable[..., object], report: Report | None) -> Any:
        try:
            self._line.send((job, report is not None))
            while True:
                is_done, value = self._line.recv()
                if is_done:
                    return value
                assert report
                report(value)
        except (EOFError, OSError):
            self.process.kill()
            self.process.join()  # or it might still pass for alive
            return Refusal(500, "the work was cut off, perhaps for lack of memory")


class Workers:
    """Up to `count` processes, which start when they are first needed."""

    def __init__(self, folder: Path, count: int, max_waiting: int, max_job_s: float) -> None:
        self._folder, self._max_job_s = folder, max_job_s
        self._places = asyncio.Semaphore(count)
        self._room = count + max_waiting
        self._idle: list[_Worker] = []
        self._threads = ThreadPoolExecutor(count)

    async def _run_now(self, job: Callable[..., Result], report: Report | None) -> Result:
        self._idle = [worker for worker in self._idle if worker.process.is_alive()]
        worker = self._idle.pop() if self._idle else _Worker(self._folder)
        call = asyncio.wrap_future(self._threads.submit(worker.call, job, report))
        try:
            await asyncio.wait([call], timeout=self._max_job_s)
        except asyncio.CancelledError:
            await asyncio.wait([call], timeout=GRACE_S)
            raise
        finally:
            if call.cancel():
                worker.process.kill()
            else:
                self._idle.append(worker)
        if call.cancelled():
            limit = f"{self._max_job_s / 60:g} minutes"
            raise Refusal(504, f"the work took over {limit}: split the recording")
        outcome: Result = call.result()
        if isinstance(outcome, Refusal):
            raise outcome
        return outcome

    async def run(self, job: Callable[..., Result], report: Report | None = None) -> Result:
        """Cancelling stops the job. With `report`, the job gets a keyword of that name."""
        if not self._room:
            raise Refusal(503, "the server has too much to do: try again in a moment")
        self._room -= 1
        try:
            async with self._places:
                return await self._run_now(job, report)
        finally:
            self._room += 1

    def close(self) -> None:
        for worker in self._idle:
            worker.process.kill()
