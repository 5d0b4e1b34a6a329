"""The routes, for HTTP and the WebSocket. They are public: the manual lists them."""

import asyncio
import mimetypes
import re
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Depends, Request, Response, WebSocket, WebSocketDisconnect, status
from fastapi.responses import FileResponse, JSONResponse
from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, HTTPConnection

from dtmst.errors import DtmstError, UsageError
from dtmst.options import TranscribeOptions, check_options
from dtmst.saving import COMPARISON_FORMATS, FORMATS
from dtmst.stream import Stream
from dtmst.web.limits import MEGABYTE, Limits, Refusal
from dtmst.web.messages import FIELDS, Wishes, notes_json, parse
from dtmst.web.offer import offer_json
from dtmst.web.service import Service
from dtmst.web.uploads import Sound, Upload
from dtmst.web.workers import Result


async def body_chunks(
    request: Request, what: str, megabytes: float, silence_s: float
) -> AsyncIterator[bytes]:
    chunks, size = request.stream(), 0
    declared = int(request.headers.get("content-length", 0))
    chunk: bytes | None = b""
    while chunk is not None:
        size += len(chunk)
        if max(size, declared) > megabytes * MEGABYTE:
            raise Refusal(413, f"{what} is larger than the limit of {megabytes:g} MB")
        yield chunk
        try:
            async with asyncio.timeout(silence_s):
                chunk = await anext(chunks, None)
        except TimeoutError:
            raise Refusal(408, f"nothing of {what} has arrived for {silence_s:g} s") from None


async def read_body(request: Request, what: str, megabytes: float, silence_s: float) -> bytes:
    return b"".join([chunk async for chunk in body_chunks(request, what, megabytes, silence_s)])


async def while_connected(request: Request, work: Coroutine[Any, Any, Result]) -> Result:
    """Work for a client that has left is stopped. The body must have been read."""
    working, leaving = asyncio.ensure_future(work), asyncio.ensure_future(request.receive())
    try:
        await asyncio.wait((working, leaving), return_when=asyncio.FIRST_COMPLETED)
    finally:
        leaving.cancel()
        working.cancel()
    await asyncio.wait((working,))  # it may have a worker to stop
    if working.cancelled():
        raise ClientDisconnect
    return working.result()


SAMPLE = np.dtype("<i2")  # of the live route
router = APIRouter(prefix="/api")


async def _service(connection: HTTPConnection) -> Service:
    service: Service = connection.app.state.service
    return service


TheService = Annotated[Service, Depends(_service)]
Work = Callable[[Service, Upload, Wishes], Coroutine[Any, Any, dict[str, Any]]]


def _description(upload: Upload) -> dict[str, Any]:
    return {
        "id": upload.id,
        "name": upload.name,
        "duration": upload.duration_s,
        "tracks": max((sound.tracks for sound in upload.sounds.values()), default=0),
        "warnings": upload.warnings,
        "progress": upload.progress,
    }


@router.get("/info")
async def info(service: TheService) -> dict[str, Any]:
    return offer_json(service.limits)


@router.post("/recordings", status_code=201)
async def add_recording(
    request: Request, service: TheService, name: str = "", ticket: str = ""
) -> dict[str, Any]:
    limits = service.limits
    with service.uploads.use(service.uploads.create(name, ticket)) as upload:
        try:
            chunks = body_chunks(request, upload.name, limits.max_megabytes, limits.silence_s)
            await service.receive(upload, chunks)
            await while_connected(request, service.sound(upload))
        except BaseException:
            service.uploads.delete(upload.id)
            raise
        return _description(upload)


@router.get("/tickets/{ticket}")
async def follow_upload(ticket: str, service: TheService) -> dict[str, Any]:
    return {"progress": service.uploads.with_ticket(ticket).progress}


@router.get("/recordings/{id}")
async def describe_recording(id: str, service: TheService) -> dict[str, Any]:
    with service.uploads.use(id) as upload:
        return _description(upload)


@router.delete("/recordings/{id}", status_code=204)
async def delete_recording(id: str, service: TheService) -> None:
    service.uploads.delete(id)


async def _sound(id: str, track: str | None, service: Service) -> Sound:
    number = int(track) if track and track.isdecimal() and len(track) < 10 else track
    with service.uploads.use(id) as upload:
        choice = check_options(TranscribeOptions, {"track": number})
        return await service.sound(upload, choice["track"])


@router.get("/recordings/{id}/audio")
async def audio(id: str, service: TheService, track: str | None = None) -> Response:
    return FileResponse((await _sound(id, track, service)).playable, media_type="audio/wav")


@router.get("/recordings/{id}/waveform")
async def waveform(id: str, service: TheService, track: str | None = None) -> Response:
    sound = await _sound(id, track, service)
    return Response(sound.waveform, media_type="application/octet-stream")


async def _read_notes(request: Request, service: Service, name: str, id: str | None) -> Response:
    limits = service.limits
    body = await read_body(request, "the note file", limits.note_file_megabytes, limits.silence_s)
    duration_s = 60 * limits.max_minutes
    if id:
        with service.uploads.use(id) as upload:
            duration_s = upload.duration_s
    return JSONResponse(await while_connected(request, service.note_file(name, body, duration_s)))


@router.post("/recordings/{id}/notes")
async def note_file(id: str, request: Request, service: TheService, name: str = "") -> Response:
    return await _read_notes(request, service, name, id)


@router.post("/notes")
async def lone_note_file(request: Request, service: TheService, name: str = "") -> Response:
    return await _read_notes(request, service, name, None)


async def _wishes(request: Request, route: str, limits: Limits) -> Wishes:
    body = await read_body(request, "the request", limits.message_megabytes, limits.silence_s)
    return await run_in_threadpool(parse, body, FIELDS[route])


def _add_json_route(work: Work) -> None:
    """The route has the name of the method that makes its answer."""

    @router.post(f"/recordings/{{id}}/{work.__name__}")
    async def answer(id: str, request: Request, service: TheService) -> Response:
        wanted = await _wishes(request, work.__name__, service.limits)
        with service.uploads.use(id) as upload:
            content = await while_connected(request, work(service, upload, wanted))
        return await run_in_threadpool(JSONResponse, content)


for route in FIELDS.keys() - {"files", "comparison"}:
    _add_json_route(getattr(Service, route))


def _download(upload: Upload, path: Path, suffix: str) -> Response:
    return FileResponse(
        path,
        media_type=mimetypes.guess_type(f"file{suffix}")[0] or "application/octet-stream",
        filename=re.sub(r"[/\\]", "_", upload.stem) + suffix,  # Starlette quotes all else
        background=BackgroundTask(path.unlink, missing_ok=True),
    )


@router.post("/recordings/{id}/files/{format}")
async def file(id: str, format: str, request: Request, service: TheService) -> Response:
    wanted = await _wishes(request, "files", service.limits)
    with service.uploads.use(id) as upload:
        path = await while_connected(request, service.file(upload, wanted, format))
    return _download(upload, path, FORMATS[format].suffixes[0])


@router.post("/recordings/{id}/comparison/{format}")
async def comparison(id: str, format: str, request: Request, service: TheService) -> Response:
    wanted = await _wishes(request, "comparison", service.limits)
    with service.uploads.use(id) as upload:
        path = await while_connected(request, service.comparison(upload, wanted, format))
    return _download(upload, path, COMPARISON_FORMATS[format].suffixes[0])


def _hear(stream: Stream, raw: bytes | None) -> dict[str, Any]:
    final = stream.finish() if raw is None else stream.push(np.frombuffer(raw, SAMPLE))
    pitch = stream.current_pitch
    return {
        "notes": notes_json(final),
        "pending_notes": notes_json(stream.pending_notes),
        "pitch": None if pitch is None else round(pitch, 2),
    }


async def _next_samples(socket: WebSocket) -> bytes | None:
    """None is the end of the take."""
    message = await socket.receive()
    if message["type"] == "websocket.disconnect":
        raise WebSocketDisconnect
    raw: bytes | None = message.get("bytes")
    if raw is None and message.get("text") != "finish":
        raise UsageError("a message must hold samples, or be the text finish")
    if raw and len(raw) % SAMPLE.itemsize:
        raise UsageError("a message must hold whole samples of 16 bits")
    return raw


async def _follow(socket: WebSocket, service: Service) -> None:
    given, limits = socket.query_params.get("sample_rate", ""), service.limits
    if service.streams > limits.streams:
        raise Refusal(503, f"the server follows {limits.streams} singers at most")
    if not (given.isdecimal() and len(given) < 10):
        raise UsageError("sample_rate must be a whole number of Hz")
    rate, checkpoint = int(given), service.checkpoints.get("default")
    stream = await run_in_threadpool(Stream, rate, checkpoint=checkpoint)
    heard = 0
    raw: bytes | None = b""
    while raw is not None:
        try:
            async with asyncio.timeout(limits.silence_s):  # also for a client that never reads
                raw = await _next_samples(socket)
                heard += len(raw or b"") // SAMPLE.itemsize
                limits.check_length("the take", heard / rate)
                answer = await run_in_threadpool(_hear, stream, raw)
                await socket.send_json({"time": heard / rate} | answer)
        except TimeoutError:
            raise Refusal(408, f"no samples have arrived for {limits.silence_s:g} s") from None


@router.websocket("/live")
async def live(socket: WebSocket, service: TheService) -> None:
    await socket.accept()
    with suppress(WebSocketDisconnect):
        service.streams += 1
        try:
            await _follow(socket, service)
            problem = None
        except DtmstError as error:
            problem = str(error)
        finally:
            service.streams -= 1
        if problem:
            await socket.send_json({"error": problem})
        await socket.close(status.WS_1008_POLICY_VIOLATION if problem else 1000)
