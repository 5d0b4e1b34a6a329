"""Keeps other sites out: a page elsewhere may neither call the server nor pose as it."""

import re
from collections.abc import Iterable

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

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
