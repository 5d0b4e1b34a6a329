"""What the server can do with a recording, apart from how it is asked."""

import base64
import secrets
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

from starlette.concurrency import run_in_threadpool

from dtmst.errors import UsageError
from dtmst.formats.words import with_line_starts
from dtmst.notes import NO_CURVE
from dtmst.options import TranscribeOptions
from dtmst.saving import COMPARISON_FORMATS, check_format
from dtmst.systems import BEST, REGISTRY
from dtmst.transcription import Transcription
from dtmst.web import jobs
from dtmst.web.limits import Limits, Refusal
from dtmst.web.messages import PITCHES, Wishes, notes_json, transcription_json
from dtmst.web.note_files import known_suffix, note_file_json
from dtmst.web.offer import OFFERED
from dtmst.web.score_pages import engrave
from dtmst.web.uploads import Sound, Upload, Uploads, as_text
from dtmst.web.workers import Result, Workers


async def _run(
    workers: Workers, upload: Upload, job: Callable[..., Result], *, reports: bool = False
) -> Result:
    """A job that `reports` sets the upload's progress."""
    if reports:
        upload.progress = 0
    try:
        return await workers.run(job, partial(setattr, upload, "progress") if reports else None)
    except Refusal as error:
        raise Refusal(error.status, upload.named(error)) from error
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

    async def sound(self, upload: Upload, track: int | None = None) -> Sound:
        """A track is decoded when it is first asked for, which also checks its length."""
        async with upload.decoding:
            if track not in upload.sounds:
                playable = upload.folder / f"playable{track or ''}.wav"
                job = partial(jobs.make_playable, upload.original, track, playable, self.limits)
                sound = await _run(self._quick, upload, job, reports=True)
                self.uploads.grow(upload, playable.stat().st_size)
                upload.sounds[track] = sound
        return upload.sounds[track]

    def _system(self, choice: TranscribeOptions) -> str | None:
        """None where it takes listening. The server's own model for one voice decides by itself."""
        name = choice["system"] or (BEST["solo"] if BEST["solo"] in self.checkpoints else None)
        if name not in (None, *OFFERED):
            raise UsageError(f"unknown system {name!r}; choose from {', '.join(OFFERED)}")
        return name

    async def _transcribe(self, upload: Upload, choice: TranscribeOptions) -> Transcription:
        """Each system's latest result in each mode is kept, so that a download need not wait."""
        name = self._system(choice)
        if (key := (name, choice["mode"])) in upload.results and upload.results[key][0] == choice:
            return upload.results[key][1]
        await self.sound(upload, choice["track"])
        job = partial(jobs.transcribe, upload.original, choice, self.checkpoints.get(name or ""))
        workers = self._quick if name is None or "quick" in REGISTRY[name].can else self._slow
        result, warnings = await _run(workers, upload, job, reports=True)
        if name is None:
            upload.remarks = [n for n in map(upload.named, warnings) if n not in upload.warnings]
            if result.source != "solo" and (best := BEST[result.source]) in self.checkpoints:
                result = await self._transcribe(upload, {**choice, "system": best})
        upload.results[key] = choice, result
        return result

    async def _take(self, upload: Upload, request: Wishes, *, needs_curve: bool) -> Transcription:
        """A system runs only for what the request does not bring along."""
        notes, name = request.notes, self._system(request.choice)
        tags = (await self.sound(upload, request.choice["track"])).tags
        await run_in_threadpool(request.check_within, upload.duration_s)
        may_have_band = name is None or REGISTRY[name].source == "mix"
        needs_band = may_have_band and not (request.grid or request.click)
        take = Transcription([])
        if notes is None or needs_curve or needs_band:
            take = await self._transcribe(upload, request.choice)
        take = take if notes is None else replace(take, notes=list(notes))
        heard_voices = take.pitch_curve.by_voice().keys()
        if None not in heard_voices and not heard_voices >= {note.voice for note in take.notes}:
            take = replace(take, pitch_curve=NO_CURVE)  # the notes are those of a user's file
        if request.line_starts:
            take = replace(take, notes=with_line_starts(take.notes, request.line_starts))
        step = request.music["transpose"]
        if step and not all(PITCHES[0] <= note.pitch + step <= PITCHES[1] for note in take.notes):
            raise UsageError(f"transposing by {step} takes notes below C0 or above G9")
        if take.source == "choir" and not all(note.voice for note in take.notes):
            raise UsageError("the notes of a choir each need a voice")
        return replace(
            take,
            title=request.music["title"] or tags.title or upload.stem,
            artist=request.music["artist"] or tags.artist,
            recording_name=upload.name,
            is_video=tags.is_video,
            options=request.music | {"title": None, "artist": None},
            grid=request.grid,
            bar_starts=request.bar_starts,
            own_marks=request.own_marks,
            headings=request.headings,
            given_chords=request.given_chords,
            heard=take.heard if request.heard is None else request.heard,
        )

    async def transcription(self, upload: Upload, request: Wishes) -> dict[str, Any]:
        result = await self._transcribe(upload, request.choice)
        remarks = [] if request.choice["system"] else upload.remarks
        return await run_in_threadpool(transcription_json, result, remarks)

    async def grid(self, upload: Upload, request: Wishes) -> dict[str, Any]:
        take = await self._take(upload, request, needs_curve=False)
        job = partial(jobs.grid_values, take, request)
        return await _run(self._quick, upload, job)

    async def marks(self, upload: Upload, request: Wishes) -> dict[str, Any]:
        take = await self._take(upload, request, needs_curve=False)
        return await _run(self._quick, upload, partial(jobs.marks, take))

    async def score(self, upload: Upload, request: Wishes) -> dict[str, Any]:
        take = await self._take(upload, request, needs_curve=False)
        job = partial(engrave, take, request.width, request.pages)
        return await _run(self._quick, upload, job) | {"title": take.title, "artist": take.artist}

    async def file(self, upload: Upload, request: Wishes, format: str) -> Path:
        """A new file, which the caller removes."""
        check_format(format)
        take = await self._take(upload, request, needs_curve=True)
        by_time = partial(sorted, key=attrgetter("onset"))  # a choir may come by voice
        take = replace(take, notes=by_time(take.notes), heard=by_time(take.heard))
        path = upload.folder / secrets.token_hex(8)
        job = partial(jobs.write_file, take, upload.original, request, path, format)
        await _run(self._quick, upload, job, reports=True)
        return path

    async def comparison(self, upload: Upload, request: Wishes, format: str) -> Path:
        """A new file, as from `file`. Without a score, the take's own notes are what was meant."""
        check_format(format, COMPARISON_FORMATS)
        own = await self._take(upload, request, needs_curve=False)
        choice, name = request.choice, self._system(request.choice)
        has_modes = name is None or "options" in REGISTRY[name].can
        take = await self._transcribe(
            upload, choice | {"mode": "performed"} if has_modes else choice
        )
        path, take = upload.folder / secrets.token_hex(8), replace(take, title=own.title)
        with self._note_path(request.score_name) as (score, _):
            if request.score_file is not None:
                try:
                    content = base64.b64decode(request.score_file, validate=True)
                except ValueError as error:
                    raise UsageError("score_file must be a file's content in Base64") from error
                await run_in_threadpool(score.write_bytes, content)
            meant = own if request.score_file is None else score
            job = partial(
                jobs.write_comparison, take, meant, upload.original, request, path, format
            )
            await _run(self._quick, upload, job, reports=True)
        return path

    async def lyrics(self, upload: Upload, request: Wishes) -> dict[str, Any]:
        if request.recognise and (request.text or request.keep_notes):
            raise UsageError("recognise goes with neither text nor keep_notes")
        if not (request.recognise or request.text.strip()):
            raise UsageError("text must hold the words of the lyrics")
        take = await self._take(upload, request, needs_curve=True)
        job = partial(jobs.place_words, take, upload.original, request)
        take, warnings = await _run(self._slow, upload, job, reports=True)
        return {
            "notes": notes_json(take.notes),
            "line_starts": [note.onset for note in take.notes if note.starts_line],
            "headings": take.headings,
            "given_chords": take.given_chords,
            "warnings": list(map(upload.named, warnings)),
        }

    @contextmanager
    def _note_path(self, name: str) -> Iterator[tuple[Path, Callable[[object], str]]]:
        """Where a client's note file may lie for a while, and what gives it its name in a text."""
        path = self.uploads.folder / (secrets.token_hex(8) + known_suffix(name))

        def named(message: object) -> str:
            return str(message).replace(str(path), as_text(name) or "the note file")

        try:
            yield path, named
        except Refusal as error:
            raise Refusal(error.status, named(error)) from error
        finally:
            path.unlink(missing_ok=True)

    async def note_file(self, name: str, content: bytes, duration_s: float) -> dict[str, Any]:
        """What a client's file holds, fitted to a recording of this length."""
        with self._note_path(name) as (path, named):
            await run_in_threadpool(path.write_bytes, content)
            answer = await self._quick.run(partial(note_file_json, path, duration_s))
        return answer | {"warnings": list(map(named, answer["warnings"]))}
