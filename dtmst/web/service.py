"""What the server can do with a recording, apart from how it is asked."""

import secrets
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from starlette.concurrency import run_in_threadpool

from dtmst.api import Transcription
from dtmst.errors import AudioError, DtmstError, UsageError
from dtmst.formats import check_format
from dtmst.notes import Note
from dtmst.options import TranscribeOptions
from dtmst.systems import BEST, REGISTRY, system_names
from dtmst.web import jobs
from dtmst.web.jobs import engrave
from dtmst.web.limits import Limits, Refusal
from dtmst.web.messages import Wishes, check_notes
from dtmst.web.uploads import Upload, Uploads
from dtmst.web.workers import Report, Result, Workers

OFFERED = system_names(can="page")


def status_of(error: DtmstError) -> int:
    if isinstance(error, Refusal):
        return error.status
    # The bare root is what a missing extra raises.
    return {UsageError: 400, AudioError: 422, DtmstError: 501}.get(type(error), 500)


async def _run(
    workers: Workers, upload: Upload, job: Callable[..., Result], report: Report | None = None
) -> Result:
    try:
        return await workers.run(job, report)
    except DtmstError as error:
        raise Refusal(status_of(error), upload.named(error)) from error


class Service:
    """Slow systems have workers of their own, so that nothing quick waits behind them."""

    def __init__(self, folder: Path, limits: Limits, checkpoints: Mapping[str, Path]) -> None:
        self.limits, self.checkpoints = limits, checkpoints
        self.uploads = Uploads(folder, limits)
        self.streams = 0
        self._quick = Workers(folder, limits.quick_jobs, limits.waiting_jobs, limits.quick_job_s)
        self._slow = Workers(folder, limits.slow_jobs, limits.waiting_jobs, limits.slow_job_s)

    async def warm_up(self) -> None:
        await self._quick.run(partial(jobs.load, self.checkpoints.get("default")))

    def close(self) -> None:
        self._quick.close()
        self._slow.close()

    async def receive(self, upload: Upload, chunks: AsyncIterator[bytes]) -> None:
        with upload.original.open("wb") as file:
            async for chunk in chunks:
                self.uploads.grow(upload, len(chunk))
                await run_in_threadpool(file.write, chunk)

    async def decode(self, upload: Upload) -> None:
        job = partial(jobs.make_playable, upload.original, upload.playable, self.limits)
        upload.duration_s, warnings = await _run(self._quick, upload, job)
        upload.warnings = [upload.named(warning) for warning in warnings]
        self.uploads.grow(upload, upload.playable.stat().st_size)

    def _system(self, choice: TranscribeOptions) -> str | None:
        """None where it takes listening. The server's own model for one voice decides by itself."""
        name = choice["system"] or (BEST["solo"] if BEST["solo"] in self.checkpoints else None)
        if name not in (None, *OFFERED):
            raise UsageError(f"unknown system {name!r}; choose from {', '.join(OFFERED)}")
        return name

    async def transcribe(self, upload: Upload, choice: TranscribeOptions) -> Transcription:
        """Each system's latest result is kept, so that a download need not run it again."""
        name = self._system(choice)
        if name in upload.results and upload.results[name][0] == choice:
            return upload.results[name][1]
        job = partial(jobs.transcribe, upload.original, choice, self.checkpoints.get(name or ""))
        workers = self._quick if name is None or "quick" in REGISTRY[name].can else self._slow
        upload.progress = 0
        try:
            result, warnings = await _run(
                workers, upload, job, partial(setattr, upload, "progress")
            )
        finally:
            upload.progress = None
        if name is None:
            upload.remarks = [n for n in map(upload.named, warnings) if n not in upload.warnings]
            if result.source == "mix" and BEST["mix"] in self.checkpoints:
                result = await self.transcribe(upload, {**choice, "system": BEST["mix"]})
        upload.results[name] = choice, result
        return result

    async def _notes(self, upload: Upload, request: Wishes) -> Sequence[Note]:
        if request.notes is None:
            return (await self.transcribe(upload, request.choice)).notes
        await run_in_threadpool(check_notes, request.notes, upload.duration_s)
        return request.notes

    async def score(self, upload: Upload, request: Wishes) -> dict[str, Any]:
        notes, name, band = await self._notes(upload, request), self._system(request.choice), None
        if name is None or REGISTRY[name].source == "mix":
            band = (await self.transcribe(upload, request.choice)).band
        job = partial(engrave, notes, band, request.music, request.width)
        return await _run(self._quick, upload, job)

    async def file(self, upload: Upload, request: Wishes, format: str) -> Path:
        """A new file, which the caller removes."""
        check_format(format)
        notes = await self._notes(upload, request)
        result = replace(await self.transcribe(upload, request.choice), notes=list(notes))
        options, path = request.music, upload.folder / secrets.token_hex(8)
        take = (upload.original, upload.stem, result, options)
        await _run(self._quick, upload, partial(jobs.write_file, *take, path, format))
        return path
