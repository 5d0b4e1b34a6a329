"""What the server can do with a recording, apart from how it is asked."""

import secrets
from collections.abc import AsyncIterator, Callable, Mapping
from dataclasses import replace
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

from starlette.concurrency import run_in_threadpool

from dtmst.errors import AudioError, DataError, DtmstError, UsageError
from dtmst.formats.words import with_line_starts
from dtmst.notes import Note
from dtmst.options import TranscribeOptions
from dtmst.saving import check_format
from dtmst.systems import BEST, REGISTRY
from dtmst.transcription import Transcription
from dtmst.web import jobs
from dtmst.web.limits import Limits, Refusal
from dtmst.web.messages import PITCHES, Wishes, check_notes
from dtmst.web.note_files import known_suffix, read_fitted
from dtmst.web.offer import OFFERED
from dtmst.web.score_pages import engrave
from dtmst.web.uploads import Upload, Uploads, as_text
from dtmst.web.workers import Result, Workers


def status_of(error: DtmstError) -> int:
    if isinstance(error, Refusal):
        return error.status
    if isinstance(error, AudioError | DataError):
        return 422
    # The bare root is what a missing extra raises.
    return {UsageError: 400, DtmstError: 501}.get(type(error), 500)


async def _run(
    workers: Workers, upload: Upload, job: Callable[..., Result], *, reports: bool = False
) -> Result:
    """A job that `reports` sets the upload's progress."""
    if reports:
        upload.progress = 0
    try:
        return await workers.run(job, partial(setattr, upload, "progress") if reports else None)
    except DtmstError as error:
        raise Refusal(status_of(error), upload.named(error)) from error
    finally:
        if reports:
            upload.progress = None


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
        sound = await _run(self._quick, upload, job, reports=True)
        upload.duration_s, upload.waveform = sound.duration_s, sound.waveform
        upload.warnings = [upload.named(warning) for warning in sound.warnings]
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
        result, warnings = await _run(workers, upload, job, reports=True)
        if name is None:
            upload.remarks = [n for n in map(upload.named, warnings) if n not in upload.warnings]
            if result.source == "mix" and BEST["mix"] in self.checkpoints:
                result = await self.transcribe(upload, {**choice, "system": BEST["mix"]})
        upload.results[name] = choice, result
        return result

    async def _take(self, upload: Upload, request: Wishes, *, needs_curve: bool) -> Transcription:
        """A system runs only for what the request does not bring along."""
        notes, name = request.notes, self._system(request.choice)
        if notes is not None:
            await run_in_threadpool(check_notes, notes, upload.duration_s)
        if not all(
            0 <= t <= upload.duration_s for t in (*request.bar_starts, *request.line_starts)
        ):
            raise UsageError("bar_starts and line_starts must lie within the recording")
        may_have_band = name is None or REGISTRY[name].source == "mix"
        needs_band = may_have_band and not (request.grid or request.click)
        take = Transcription([])
        if notes is None or needs_curve or needs_band:
            take = await self.transcribe(upload, request.choice)
        take = take if notes is None else replace(take, notes=list(notes))
        if request.line_starts:
            take = replace(take, notes=with_line_starts(take.notes, request.line_starts))
        step = request.music["transpose"]
        if step and not all(PITCHES[0] <= note.pitch + step <= PITCHES[1] for note in take.notes):
            raise UsageError(f"transposing by {step} takes notes below C0 or above G9")
        if take.source == "choir" and not all(note.voice for note in take.notes):
            raise UsageError("the notes of a choir each need a voice")
        return replace(
            take,
            title=upload.stem,
            recording_name=upload.name,
            options=request.music,
            grid=request.grid,
        )

    async def grid(self, upload: Upload, request: Wishes) -> dict[str, Any]:
        take = await self._take(upload, request, needs_curve=False)
        job = partial(jobs.grid_values, take, request)
        return await _run(self._quick, upload, job)

    async def score(self, upload: Upload, request: Wishes) -> dict[str, Any]:
        take = await self._take(upload, request, needs_curve=False)
        job = partial(engrave, take.transposed, request.width, request.pages)
        return await _run(self._quick, upload, job)

    async def file(self, upload: Upload, request: Wishes, format: str) -> Path:
        """A new file, which the caller removes."""
        check_format(format)
        take = await self._take(upload, request, needs_curve=True)
        in_order = sorted(take.notes, key=attrgetter("onset"))  # a choir may come by voice
        take = replace(take, notes=in_order)
        path = upload.folder / secrets.token_hex(8)
        job = partial(jobs.write_file, take, upload.original, request.excerpt, path, format)
        await _run(self._quick, upload, job, reports=True)
        return path

    async def lyrics(self, upload: Upload, request: Wishes) -> tuple[list[Note], list[str]]:
        """The notes with their words, and the warnings."""
        if request.recognise and (request.text or request.keep_notes):
            raise UsageError("recognise goes with neither text nor keep_notes")
        if not (request.recognise or request.text.strip()):
            raise UsageError("text must hold the words of the lyrics")
        take = await self._take(upload, request, needs_curve=True)
        job = partial(jobs.place_words, take, upload.original, request)
        notes, warnings = await _run(self._slow, upload, job, reports=True)
        return notes, [upload.named(warning) for warning in warnings]

    async def read_notes(
        self, upload: Upload, name: str, content: bytes
    ) -> tuple[list[Note], list[str]]:
        """The notes of a client's file, and the warnings."""
        path = upload.folder / (secrets.token_hex(8) + known_suffix(name))

        def named(message: object) -> str:
            return str(message).replace(str(path), as_text(name) or "the note file")

        try:
            await run_in_threadpool(path.write_bytes, content)
            notes, warnings = await self._quick.run(partial(read_fitted, path, upload.duration_s))
        except DtmstError as error:
            raise Refusal(status_of(error), named(error)) from error
        finally:
            path.unlink(missing_ok=True)
        return notes, list(map(named, warnings))
