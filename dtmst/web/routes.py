"""The routes, for HTTP and the WebSocket. They are public: the manual lists them."""

import asyncio
import mimetypes
import re
from collections.abc import AsyncIterator, Coroutine, Sequence
from contextlib import suppress
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Depends, Request, Response, WebSocket, WebSocketDisconnect, status
from fastapi.responses import FileResponse, JSONResponse
from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, HTTPConnection

import dtmst
from dtmst.errors import DtmstError, UsageError
from dtmst.formats import READERS
from dtmst.notation.tempo import TEMPI
from dtmst.options import MODES, MusicOptions, TranscribeOptions
from dtmst.saving import FORMATS
from dtmst.stream import Stream
from dtmst.systems import BEST, REGISTRY, system_names
from dtmst.web.limits import MEGABYTE, Limits, Refusal
from dtmst.web.messages import (
    CHOICE_FIELDS,
    FILE_FIELDS,
    GRID_FIELDS,
    LYRICS_FIELDS,
    SCORE_FIELDS,
    Wishes,
    notes_json,
    page_options,
    parse,
    transcription_json,
)
from dtmst.web.offer import installed_formats, installed_systems, places_lyrics, recognises_lyrics
from dtmst.web.service import Service
from dtmst.web.uploads import Upload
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


async def read_message(request: Request, what: str, limits: Limits) -> bytes:
    chunks = body_chunks(request, what, limits.message_megabytes, limits.silence_s)
    return b"".join([chunk async for chunk in chunks])


async def read_json(request: Request, fields: Sequence[str], limits: Limits) -> Wishes:
    body = await read_message(request, "the request", limits)
    return await run_in_threadpool(parse, body, fields)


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


def _description(upload: Upload) -> dict[str, Any]:
    return {
        "id": upload.id,
        "name": upload.name,
        "duration": upload.duration_s,
        "warnings": upload.warnings,
        "progress": upload.progress,
    }


@router.get("/info")
async def info(service: TheService) -> dict[str, Any]:
    limits, systems = service.limits, installed_systems()
    return {
        "version": dtmst.__version__,
        "systems": {name: REGISTRY[name].purpose for name in systems},
        "sources": {source: name for source, name in BEST.items() if name in systems},
        "systems_with_options": system_names(can="options"),
        "options": {"choice": page_options(TranscribeOptions), "music": page_options(MusicOptions)},
        "modes": MODES,
        "tempo_range": TEMPI,
        "formats": {name: FORMATS[name].suffixes[0] for name in installed_formats()},
        "note_suffixes": list(READERS),
        "places_lyrics": places_lyrics(),
        "recognises_lyrics": recognises_lyrics(),
        "limits": {"max_megabytes": limits.max_megabytes, "max_minutes": limits.max_minutes},
    }


@router.post("/recordings", status_code=201)
async def add_recording(
    request: Request, service: TheService, name: str = "", ticket: str = ""
) -> dict[str, Any]:
    limits = service.limits
    with service.uploads.use(service.uploads.create(name, ticket)) as upload:
        try:
            chunks = body_chunks(request, upload.name, limits.max_megabytes, limits.silence_s)
            await service.receive(upload, chunks)
            await while_connected(request, service.decode(upload))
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


@router.get("/recordings/{id}/audio")
async def audio(id: str, service: TheService) -> Response:
    with service.uploads.use(id) as upload:
        return FileResponse(upload.playable, media_type="audio/wav")


@router.get("/recordings/{id}/waveform")
async def waveform(id: str, service: TheService) -> Response:
    with service.uploads.use(id) as upload:
        return Response(upload.waveform, media_type="application/octet-stream")


@router.post("/recordings/{id}/transcription")
async def transcription(id: str, request: Request, service: TheService) -> Response:
    wanted = await read_json(request, CHOICE_FIELDS, service.limits)
    with service.uploads.use(id) as upload:
        result = await while_connected(request, service.transcribe(upload, wanted.choice))
    remarks = [] if wanted.choice["system"] else upload.remarks
    return await run_in_threadpool(lambda: JSONResponse(transcription_json(result, remarks)))


@router.post("/recordings/{id}/notes")
async def note_file(id: str, request: Request, service: TheService, name: str = "") -> Response:
    content = await read_message(request, "the note file", service.limits)
    with service.uploads.use(id) as upload:
        notes, warnings = await while_connected(request, service.read_notes(upload, name, content))
    return JSONResponse({"notes": notes_json(notes), "warnings": warnings})


@router.post("/notes")
async def lone_note_file(request: Request, service: TheService, name: str = "") -> Response:
    """As if for the longest recording that the server takes."""
    with service.uploads.scratch() as upload:
        return await note_file(upload.id, request, service, name)


@router.post("/recordings/{id}/lyrics")
async def lyrics(id: str, request: Request, service: TheService) -> Response:
    wanted = await read_json(request, LYRICS_FIELDS, service.limits)
    with service.uploads.use(id) as upload:
        notes, warnings = await while_connected(request, service.lyrics(upload, wanted))
    starts = [note.onset for note in notes if note.starts_line]
    return JSONResponse({"notes": notes_json(notes), "line_starts": starts, "warnings": warnings})


@router.post("/recordings/{id}/grid")
async def grid(id: str, request: Request, service: TheService) -> Response:
    wanted = await read_json(request, GRID_FIELDS, service.limits)
    with service.uploads.use(id) as upload:
        return JSONResponse(await while_connected(request, service.grid(upload, wanted)))


@router.post("/recordings/{id}/score")
async def score(id: str, request: Request, service: TheService) -> Response:
    wanted = await read_json(request, SCORE_FIELDS, service.limits)
    with service.uploads.use(id) as upload:
        return JSONResponse(await while_connected(request, service.score(upload, wanted)))


@router.post("/recordings/{id}/files/{format}")
async def file(id: str, format: str, request: Request, service: TheService) -> Response:
    wanted = await read_json(request, FILE_FIELDS, service.limits)
    with service.uploads.use(id) as upload:
        path = await while_connected(request, service.file(upload, wanted, format))
    suffix = FORMATS[format].suffixes[0]
    return FileResponse(
        path,
        media_type=mimetypes.guess_type(f"file{suffix}")[0] or "application/octet-stream",
        filename=re.sub(r"[/\\]", "_", upload.stem) + suffix,  # Starlette quotes all else
        background=BackgroundTask(path.unlink, missing_ok=True),
    )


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
