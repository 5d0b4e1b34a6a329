"""The WebSocket route: samples in, and the notes so far out. It keeps no audio."""

import asyncio
from contextlib import suppress
from typing import Any

import numpy as np
from fastapi import APIRouter, WebSocket, WebSocketDisconnect, status
from starlette.concurrency import run_in_threadpool

from dtmst.errors import DtmstError, UsageError
from dtmst.streaming.stream import Stream
from dtmst.web.limits import Refusal
from dtmst.web.messages import notes_json
from dtmst.web.routes import TheService
from dtmst.web.service import Service

SAMPLE = np.dtype("<i2")
router = APIRouter(prefix="/api")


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
