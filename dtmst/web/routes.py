"""The HTTP routes. They are public: `docs/serve.md` lists them."""

import mimetypes
import re
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import FileResponse, JSONResponse
from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool
from starlette.requests import HTTPConnection

import dtmst
from dtmst.formats import FORMATS
from dtmst.systems import MODES
from dtmst.web.messages import Choice, FileRequest, ScoreRequest, transcription_json
from dtmst.web.service import OFFERED, Service
from dtmst.web.transport import body_chunks, read_json, while_connected
from dtmst.web.uploads import Upload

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
    limits = service.limits
    return {
        "version": dtmst.__version__,
        "systems": {name: entry.purpose for name, entry in OFFERED.items()},
        "modes": MODES,
        "formats": {name: entry.suffixes[0] for name, entry in FORMATS.items()},
        "limits": {"max_megabytes": limits.max_megabytes, "max_minutes": limits.max_minutes},
    }


@router.post("/recordings", status_code=201)
async def add_recording(request: Request, service: TheService, name: str = "") -> dict[str, Any]:
    limits = service.limits
    with service.uploads.use(service.uploads.create(name)) as upload:
        try:
            chunks = body_chunks(request, upload.name, limits.max_megabytes, limits.silence_s)
            await service.receive(upload, chunks)
            await while_connected(request, service.decode(upload))
        except BaseException:
            service.uploads.delete(upload.id)
            raise
        return _description(upload)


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


@router.post("/recordings/{id}/transcription")
async def transcription(id: str, request: Request, service: TheService) -> Response:
    choice = await read_json(request, Choice, service.limits)
    with service.uploads.use(id) as upload:
        result = await while_connected(request, service.transcribe(upload, choice))
    return await run_in_threadpool(lambda: JSONResponse(transcription_json(result)))


@router.post("/recordings/{id}/score")
async def score(id: str, request: Request, service: TheService) -> Response:
    wanted = await read_json(request, ScoreRequest, service.limits)
    with service.uploads.use(id) as upload:
        return JSONResponse(await while_connected(request, service.score(upload, wanted)))


@router.post("/recordings/{id}/files/{format}")
async def file(id: str, format: str, request: Request, service: TheService) -> Response:
    wanted = await read_json(request, FileRequest, service.limits)
    with service.uploads.use(id) as upload:
        path = await while_connected(request, service.file(upload, wanted, format))
    suffix = FORMATS[format].suffixes[0]
    return FileResponse(
        path,
        media_type=mimetypes.guess_type(f"file{suffix}")[0] or "application/octet-stream",
        filename=re.sub(r"[/\\]", "_", upload.stem) + suffix,  # Starlette quotes all else
        background=BackgroundTask(path.unlink, missing_ok=True),
    )
