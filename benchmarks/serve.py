"""Twenty clients at once on loopback: python benchmarks/serve.py [SLOW_SYSTEM]

Eighteen clients each upload the demo, transcribe it, engrave it and download its MIDI. In turns,
they do so by themselves and beside two more. The slow one has a long recording transcribed by a
slow system. The broken one sends what is no audio and no JSON, hangs up, and stalls an upload.
"""

import asyncio
import io
import re
import subprocess
import sys
import time
from collections.abc import Awaitable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import median

import httpx
import numpy as np
import soundfile

DEMO = Path(__file__).parents[1] / "docs/demo.flac"
CLIENTS, ROUNDS, LONG_REPEATS = 18, 3, 100


async def upload(http: httpx.AsyncClient, content: bytes) -> str:
    answer = await http.post("/api/recordings", content=content)
    return f"/api/recordings/{answer.raise_for_status().json()['id']}"


async def ordinary(http: httpx.AsyncClient) -> None:
    take = await upload(http, DEMO.read_bytes())
    for route in ("transcription", "score", "files/mid"):
        (await http.post(f"{take}/{route}")).raise_for_status()
    await http.delete(take)


async def broken(http: httpx.AsyncClient, take: str) -> None:
    async def half_an_upload() -> asyncio.StreamWriter:
        _, line = await asyncio.open_connection(http.base_url.host, http.base_url.port)
        line.write(b"POST /api/recordings HTTP/1.1\r\nHost: localhost\r\n")
        line.write(b"Content-Length: 9999\r\n\r\nRIFF")
        return line

    with closing(await half_an_upload()):
        while True:
            assert (await http.post("/api/recordings", content=b"no sound")).status_code == 422
            assert (await http.post(f"{take}/score", content=b"{")).status_code == 400
            (await half_an_upload()).close()


async def seconds(work: Awaitable[object]) -> float:
    start = time.perf_counter()
    await work
    return time.perf_counter() - start


async def crowd(http: httpx.AsyncClient) -> tuple[float, float]:
    """The median client's seconds, and the slowest one's."""
    times = await asyncio.gather(*(seconds(ordinary(http)) for _ in range(CLIENTS)))
    return median(times), max(times)


async def crowd_with_trouble(
    http: httpx.AsyncClient, long_take: str, system: str
) -> tuple[float, float]:
    slow = asyncio.create_task(http.post(f"{long_take}/transcription", json={"system": system}))
    while not slow.done() and not (await http.get(long_take)).json()["progress"]:
        await asyncio.sleep(0.2)
    trouble = asyncio.create_task(broken(http, long_take))
    times = await crowd(http)
    for task in (slow, trouble):
        if task.done():
            raise SystemExit(f"a troublesome client ended before the others: {task.result()}")
        task.cancel()
    return times


async def measure(url: str, system: str) -> None:
    samples, rate = soundfile.read(DEMO, dtype="int16")
    soundfile.write(long := io.BytesIO(), np.tile(samples, LONG_REPEATS), rate, format="WAV")
    async with httpx.AsyncClient(base_url=url, timeout=None, trust_env=False) as http:
        long_take = await upload(http, long.getvalue())
        await crowd(http)  # which starts the workers
        rounds = [
            (await crowd(http), await crowd_with_trouble(http, long_take, system))
            for _ in range(ROUNDS)
        ]
    alone, beside = np.median(rounds, axis=0)
    print(f"{CLIENTS} clients      alone   beside a slow and a broken one")
    for row, name in enumerate(("the median", "the slowest")):
        ratio = beside[row] / alone[row]
        print(f"{name:12}{alone[row]:7.2f} s{beside[row]:7.2f} s {ratio:5.2f} times")
    print(f"Every request of theirs succeeded, and {system} was still at work after each round")


@contextmanager
def served() -> Iterator[str]:
    """The address of a new server on loopback."""
    command = [sys.executable, "-m", "dtmst", "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            (url,) = re.findall(r"http://\S+", server.stdout.readline())
            yield url
        finally:
            server.terminate()


def main(system: str = "auditory") -> None:
    with served() as url:
        asyncio.run(measure(url, system))


if __name__ == "__main__":
    main(*sys.argv[1:])
