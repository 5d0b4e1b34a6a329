"""The server: whom it answers, its application with the page and the routes, and its life."""

import asyncio
import re
import signal
import socket
from collections.abc import AsyncIterator, Callable, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.responses import FileResponse, JSONResponse
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dtmst.errors import DtmstError, one_line
from dtmst.web.limits import MEGABYTE, Limits, Refusal
from dtmst.web.routes import router
from dtmst.web.service import Service

LOOPBACK = ("localhost", "127.0.0.1", "::1")
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d+)?")
# Verovio's SVG carries its own style sheet and music font.
POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; font-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
HEADERS = {
    "Content-Security-Policy": POLICY,
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Guard:
    """Starlette's own middleware checks no Origin, and does not know the server's address."""

    def __init__(self, app: ASGIApp, hosts: Iterable[str]) -> None:
        self._app = app
        self._hosts = {host.lower().strip("[]") for host in (*LOOPBACK, *hosts)}

    def _objection(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        named = _HOST.fullmatch(host)
        own_address = (scope.get("server") or ("",))[0]  # one of many, on 0.0.0.0
        if not named or (named[1] or named[2]) not in {*self._hosts, own_address}:
            return "the server does not answer to this host name: start it with --allow-host NAME"
        origins = {origin.lower() for origin in headers.getlist("origin")}
        if origins - {f"http://{host}", f"https://{host}"}:
            return "the server takes no requests from the pages of other sites"
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        if scope["type"] == "lifespan" or not (objection := self._objection(scope)):
            await self._app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})  # before the handshake, this is a 403
        else:
            await JSONResponse({"error": objection}, 403)(scope, receive, send_with_headers)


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


async def _failure(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail.lower()}, error.status_code, error.headers)
    refusal = Refusal.of(error, request.app.state.service.uploads.folder)
    return JSONResponse({"error": refusal.message[:MAX_MESSAGE]}, refusal.status)


def create_app(
    service: Service, hosts: Iterable[str] = (), on_ready: Callable[[], None] = lambda: None
) -> FastAPI:
    """`hosts` are the names that it answers to, besides loopback's and its own address."""

    async def sweep() -> None:
        while True:
            await asyncio.sleep(min(SWEEP_S, service.limits.keep_s))
            service.uploads.delete_unused()

    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        await service.warm_up()
        on_ready()  # the socket listens already, so an early client only waits
        sweeping = asyncio.create_task(sweep())
        yield
        sweeping.cancel()
        service.close()

    app = FastAPI(lifespan=lifespan, openapi_url=None)  # its pages of docs load from the internet
    app.state.service = service
    app.add_middleware(Guard, hosts=hosts)
    for kind in (HTTPException, DtmstError, ClientDisconnect, OSError, Exception):
        app.add_exception_handler(kind, _failure)  # only the last is also logged
    app.include_router(router)
    app.add_api_route("/", _page, methods=["GET", "HEAD"])
    app.add_api_route("/static/{name}", _static)
    return app


class _Server(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Hanging up stops every job, where uvicorn would wait for them."""
        closing = asyncio.create_task(super().shutdown(sockets))
        while not closing.done():  # a connection may have been on its way in
            for connection in list(self.server_state.connections):
                connection.transport.abort()
            await asyncio.wait([closing], timeout=0.1)
        await closing


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:  # the latter for a name that cannot be encoded
        cause = (getattr(error, "strerror", None) or one_line(error)).partition(" (")[0]
        raise DtmstError(
            f"cannot listen on {host}, port {port} ({cause}): try another --host or --port"
        ) from error


def _temporary_folder() -> TemporaryDirectory[str]:
    try:
        return TemporaryDirectory(prefix="dtmst-serve-", ignore_cleanup_errors=True)
    except OSError as error:
        raise DtmstError(
            f"cannot make a temporary folder ({one_line(error)}): set TMPDIR to a disk with room"
        ) from error


def serve(
    listener: socket.socket,
    limits: Limits,
    hosts: Sequence[str],
    checkpoints: Mapping[str, Path],
    on_ready: Callable[[], None],
) -> None:
    """Until Ctrl-C, SIGTERM or the closing of the terminal. `checkpoints` are by system."""
    # uvicorn shuts down, and then passes the signal on to the handler that it found.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))
    with suppress(KeyboardInterrupt), _temporary_folder() as folder:
        config = uvicorn.Config(
            create_app(Service(Path(folder), limits, checkpoints), hosts, on_ready),
            log_level="error",
            ws_max_size=round(limits.message_megabytes * MEGABYTE),
            ws_per_message_deflate=False,
            timeout_graceful_shutdown=5,
        )
        _Server(config).run([listener])
