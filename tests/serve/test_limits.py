"""What the server refuses, what it cleans up, and that one client cannot hold up the rest."""

import asyncio
import io
import json
import os
import shutil
import signal
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

import httpx
import numpy as np
import pytest
import soundfile
from serving import eventually, serving
from starlette.testclient import TestClient

import dtmst
from dtmst.networks.model import shipped_folder
from dtmst.options import TranscribeOptions, check_options
from dtmst.web import jobs
from dtmst.web.limits import Limits, Refusal
from dtmst.web.messages import parse
from dtmst.web.server import create_app
from dtmst.web.service import Service
from dtmst.web.uploads import Uploads
from dtmst.web.workers import Workers

LOCAL = "http://localhost"


def choice(system):
    return check_options(TranscribeOptions, {"system": system})


def flac(samples, rate=16_000):
    file = io.BytesIO()
    soundfile.write(file, samples, rate, format="FLAC")
    return file.getvalue()


def half_an_upload(server, content):
    client = socket.create_connection(server.address)
    head = f"POST /api/recordings HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(content)}"
    client.sendall(f"{head}\r\n\r\n".encode() + content[: len(content) // 2])
    return client


@pytest.mark.parametrize(
    ("content", "status", "words"),
    [
        (lambda: b"", 422, "is empty"),
        (lambda: b"no sound", 422, "is not audio"),
        (lambda: bytes(5_000_001), 413, "is larger than the limit of 5 MB"),
        (lambda: iter([bytes(10**6)] * 6), 413, "is larger than the limit of 5 MB"),
        (lambda: flac(np.zeros(31_000), 1000), 413, "is longer than the limit of 0.5 minutes"),
    ],
    ids=["empty", "text", "large", "large, in chunks", "long"],
)
def test_a_refused_upload_is_named_and_leaves_nothing(server, content, status, words):
    before = server.files()
    answer = server.http.post("/api/recordings?name=mine.wav", content=content())
    assert answer.status_code == status
    assert answer.json()["error"].startswith(f"mine.wav {words}")
    assert server.files() <= before


def test_files_go_with_their_download_their_recording_or_their_client(server, demo):
    before = server.files()
    take = server.upload(demo.read_bytes())
    uploaded = server.files()
    assert server.http.post(f"{take}/files/mid").is_success
    assert server.http.post(f"{take}/score").is_success
    assert server.http.post(f"{take}/score", content=bytes(4_000_001)).status_code == 413
    assert eventually(lambda: server.files() <= uploaded)
    assert [server.http.delete(take).status_code for _ in "12"] == [204, 404]
    with half_an_upload(server, demo.read_bytes()):
        assert eventually(lambda: server.files() - before)
    assert eventually(lambda: server.files() <= before)


@pytest.mark.slow
def test_a_slow_and_a_broken_client_among_twenty_hold_up_nobody(server, demo_samples):
    content = flac(demo_samples[:48_000])
    expected = [note.pitch for note in dtmst.transcribe(demo_samples[:48_000], 16_000).notes]

    def pitches(_):
        answer = server.http.post(f"{server.upload(content)}/transcription")
        return [note["pitch"] for note in answer.json()["notes"]]

    with half_an_upload(server, content) as slow, ThreadPoolExecutor(19) as clients:
        broken = clients.submit(server.http.post, "/api/recordings", content=content[:20])
        assert list(clients.map(pitches, range(18))) == [expected] * 18
        assert broken.result().status_code == 422
        slow.sendall(content[len(content) // 2 :])
        assert slow.recv(12) == b"HTTP/1.1 201"


def test_workers_outlive_a_crash_and_stop_what_nobody_waits_for(tmp_path):
    async def scenario():
        workers = Workers(tmp_path, count=1, max_waiting=1, max_job_s=600)
        first = await workers.run(os.getpid)
        with pytest.raises(Refusal, match="unexpected ValueError"):
            await workers.run(partial(int, "x"))
        endless = asyncio.create_task(workers.run(partial(time.sleep, 3600)))
        waiting = asyncio.create_task(workers.run(os.getpid))
        await asyncio.sleep(0)
        with pytest.raises(Refusal, match="too much to do"):
            await workers.run(os.getpid)
        endless.cancel()
        assert await waiting != first
        with pytest.raises(Refusal, match="cut off"):
            await workers.run(partial(os._exit, 1))
        assert await workers.run(partial(abs, -1)) == 1
        workers.close()
        with pytest.raises(Refusal, match="took over"):
            await Workers(tmp_path, 1, 0, max_job_s=0.01).run(partial(time.sleep, 3600))

    asyncio.run(scenario())


def test_slow_systems_wait_apart_from_quick_work(tmp_path, demo):
    service = Service(tmp_path, Limits(slow_jobs=1, waiting_jobs=0), {})

    async def decoded():
        with service.uploads.use(service.uploads.create("take")) as upload:
            upload.original.write_bytes(demo.read_bytes())
            await service.sound(upload)
        return upload

    def transcribe(upload, system):
        return service.transcription(
            upload, parse(f'{{"system": "{system}"}}'.encode(), ["system"])
        )

    async def scenario():
        stuck, upload = await decoded(), await decoded()
        stuck.original.unlink()
        os.mkfifo(stuck.original)  # reading it never ends
        slow = asyncio.create_task(transcribe(stuck, "yin"))
        await asyncio.sleep(0)
        with pytest.raises(Refusal, match="too much to do"):
            await transcribe(upload, "yin")
        assert (await transcribe(upload, "default"))["notes"]
        assert not slow.done()
        assert (stuck.progress, upload.progress) == (0, None)
        service.close()

    asyncio.run(scenario())


def test_a_transcription_reports_its_progress(demo):
    shares = []
    jobs.transcribe(demo, choice("default"), None, shares.append)
    assert 0 < shares[0] < shares[-1] == 1


def test_progress_only_rises_over_several_readings(demo, tmp_path):
    decoding, mix = [], []
    jobs.make_playable(demo, None, tmp_path / "a.wav", Limits(), decoding.append)
    jobs.transcribe(demo, choice("melody"), None, mix.append)
    for shares in (decoding, mix):
        assert shares == sorted(set(shares))
        assert shares[-1] == 1


def test_an_upload_is_followed_by_its_ticket(server, demo):
    assert server.http.get("/api/tickets/mine").status_code == 404
    answer = server.http.post("/api/recordings?ticket=mine", content=demo.read_bytes())
    assert server.http.get("/api/tickets/mine").json() == {"progress": None}
    server.http.delete(f"/api/recordings/{answer.json()['id']}")
    assert server.http.get("/api/tickets/mine").status_code == 404


def test_the_store_has_limits_and_forgets_what_nobody_uses(tmp_path):
    limits = Limits(max_megabytes=1, recordings=2, storage_megabytes=1, keep_s=-1)
    uploads = Uploads(tmp_path, limits)
    used, _ = uploads.create("used"), uploads.create("unused")
    with pytest.raises(Refusal, match="limit of 2 recordings"):
        uploads.create("third")
    with uploads.use(used) as upload:
        uploads.grow(upload, 10**6)
        with pytest.raises(Refusal, match="is full"):
            uploads.grow(upload, 1)
        uploads.delete_unused()
        uploads.delete(used)
        assert list(tmp_path.iterdir()) == [upload.folder]
    assert not list(tmp_path.iterdir())


def test_streams_are_counted(tmp_path):
    client = TestClient(create_app(Service(tmp_path, Limits(streams=1), {})))
    stream = partial(client.websocket_connect, "ws://localhost/api/live?sample_rate=8000")
    with stream() as first:
        first.send_bytes(bytes(160))
        assert first.receive_json()["time"] == 0.01
        with stream() as second:
            assert "at most" in second.receive_json()["error"]
    with stream() as third:
        third.send_text("finish")
        assert third.receive_json()["notes"] == []


def test_a_client_that_falls_silent_is_dropped(tmp_path):
    app = create_app(Service(tmp_path, Limits(silence_s=0.05), {}))
    with TestClient(app).websocket_connect("ws://localhost/api/live?sample_rate=8000") as stream:
        assert "no samples have arrived" in stream.receive_json()["error"]

    async def stalling():
        yield b"RIFF"
        await asyncio.Event().wait()

    client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url=LOCAL)
    assert asyncio.run(client.post("/api/recordings", content=stalling())).status_code == 408
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_it_serves_a_checkpoint_and_however_it_ends_its_files_go(tmp_path, demo, heard, name):
    model = shutil.copytree(shipped_folder("default"), tmp_path / "model")
    settings = json.loads((model / "model.json").read_text()) | {"decoding": {"min_pitch": 62}}
    (model / "model.json").write_text(json.dumps(settings))
    with ExitStack() as stack:
        server = stack.enter_context(serving(tmp_path, "--checkpoint", model))
        answer = server.http.post(f"{server.upload(demo.read_bytes())}/transcription").json()
        assert min(note["pitch"] for note in answer["notes"]) >= 62 > heard[0].pitch
        stack.enter_context(half_an_upload(server, demo.read_bytes()))
        server.process.send_signal(getattr(signal, name))
        assert server.process.wait() == (-9 if name == "SIGKILL" else 0)


def test_a_server_that_cannot_start_says_why_in_one_line(cli, server, monkeypatch):
    for options, status, words in (
        (("--port", server.address[1]), 1, "already in use"),
        (("--port", 70_000), 2, "port must be between"),
        (("--max-minutes", 0), 2, "max_minutes must be between"),
        (("--checkpoint", "no-such-folder"), 1, "no-such-folder"),
    ):
        result, _, (line,) = cli("serve", *options)
        assert result == status
        assert words in line
    monkeypatch.setitem(sys.modules, "verovio", None)
    result, _, (line,) = cli("serve")
    assert result == 1
    assert 'pip install ".[serve]"' in line
