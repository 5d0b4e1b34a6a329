"""Reading from a client that may be slow, may send too much, or may leave."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request

from dtmst.settings import Settings
from dtmst.web.limits import MEGABYTE, Limits, Refusal
from dtmst.web.messages import parse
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


async def read_json(request: Request, kind: type[Settings], limits: Limits) -> Settings:
    chunks = body_chunks(request, "the request", limits.message_megabytes, limits.silence_s)
    return await run_in_threadpool(parse, kind, b"".join([chunk async for chunk in chunks]))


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
