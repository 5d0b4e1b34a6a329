"""The server's life: its port, its temporary folder, and its end."""

import asyncio
import os
import signal
import socket
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import uvicorn

from dtmst.errors import DtmstError, one_line
from dtmst.web.app import create_app
from dtmst.web.limits import MEGABYTE, Limits
from dtmst.web.service import Service


class _Server(uvicorn.Server):
    on_ready: Callable[[], None]

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if not self.should_exit:
            self.on_ready()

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
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else one_line(error).partition(" (")[0]
        raise DtmstError(
            f"cannot listen on {host}, port {port} ({cause}): try another --host or --port"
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
    with (
        suppress(KeyboardInterrupt),
        TemporaryDirectory(prefix="dtmst-serve-", ignore_cleanup_errors=True) as folder,
    ):
        config = uvicorn.Config(
            create_app(Service(Path(folder), limits, checkpoints), hosts),
            log_level="error",
            ws_max_size=round(limits.message_megabytes * MEGABYTE),
            ws_per_message_deflate=False,
            timeout_graceful_shutdown=5,
        )
        server = _Server(config)
        server.on_ready = on_ready
        server.run([listener])
