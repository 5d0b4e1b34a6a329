"""The application: the page, the routes, and one shape for every error."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.responses import FileResponse, JSONResponse
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from dtmst.errors import DtmstError, one_line
from dtmst.web import live, routes
from dtmst.web.guard import Guard
from dtmst.web.service import Service, status_of

STATIC = {path.name: path for path in Path(__file__).with_name("static").iterdir()}
# Windows may call a script plain text, which no browser runs as a module.
MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
MAX_MESSAGE = 500  # characters; an error may quote what the client sent
SWEEP_S = 60


async def _static(name: str) -> Response:
    if name not in STATIC:
        raise HTTPException(404)
    return FileResponse(STATIC[name], media_type=MEDIA_TYPES.get(STATIC[name].suffix))


async def _page() -> Response:
    return await _static("index.html")


async def _failure(_request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail.lower()}, error.status_code, error.headers)
    if isinstance(error, DtmstError):
        return JSONResponse({"error": str(error)[:MAX_MESSAGE]}, status_of(error))
    return JSONResponse({"error": f"the server failed: {one_line(error)}"}, 500)


def create_app(service: Service, hosts: Iterable[str] = ()) -> FastAPI:
    """`hosts` are the names that it answers to, besides loopback's and its own address."""

    async def sweep() -> None:
        while True:
            await asyncio.sleep(min(SWEEP_S, service.limits.keep_s))
            service.uploads.delete_unused()

    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        await service.warm_up()
        sweeping = asyncio.create_task(sweep())
        yield
        sweeping.cancel()
        service.close()

    app = FastAPI(lifespan=lifespan, openapi_url=None)  # its pages of docs load from the internet
    app.state.service = service
    app.add_middleware(Guard, hosts=hosts)
    for kind in (HTTPException, DtmstError, ClientDisconnect, OSError, Exception):
        app.add_exception_handler(kind, _failure)  # only the last is also logged
    app.include_router(routes.router)
    app.include_router(live.router)
    app.add_api_route("/", _page, methods=["GET", "HEAD"])
    app.add_api_route("/static/{name}", _static)
    return app
