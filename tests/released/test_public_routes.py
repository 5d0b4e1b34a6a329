"""A client of the HTTP routes of release 0.1.0, against a real `dtmst serve` on loopback."""

import io
import json
import re
import subprocess
import sys

import httpx
import numpy as np
import pytest
import soundfile
from released import CLONE, DEMO, OLD_FILES, rows, write_excerpt
from websockets.sync.client import connect

import dtmst

MODEL = OLD_FILES / "model"
NOTES = [
    {"onset": 0.5, "offset": 1.0, "pitch": 60, "confidence": 0.5, "velocity": 70},
    {"onset": 1.0, "offset": 2.0, "pitch": 62},
]
MUSIC = {"tempo": 90, "metre": "3/4", "key": "F# minor"}


@pytest.fixture(scope="module")
def http():
    command = [sys.executable, "-m", "dtmst", "serve", "--host", "127.0.0.1", "--port", "0"]
    command += ["--max-megabytes", "1", "--max-minutes", "0.1", "--allow-host", "studio.test"]
    command += ["--checkpoint", str(MODEL), "--no-browser"]
    with subprocess.Popen(command, cwd=CLONE, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
            with httpx.Client(base_url=url, timeout=120, trust_env=False) as client:
                yield client
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def excerpt(tmp_path_factory):
    return write_excerpt(tmp_path_factory.mktemp("excerpt") / "take.wav")


@pytest.fixture
def recording(http, excerpt):
    """The route of a new upload."""
    answer = http.post("/api/recordings?name=take.wav", content=excerpt.read_bytes())
    assert answer.status_code == 201
    return f"/api/recordings/{answer.json()['id']}"


def assert_same_notes(answered, notes):
    sent = [[note["onset"], note["offset"], note["pitch"]] for note in answered]
    assert sent
    np.testing.assert_allclose(sent, rows(notes), atol=0.01)


def test_info_describes_the_server(http):
    info = http.get("/api/info").json()
    assert info["version"] == dtmst.__version__
    assert set(info["systems"]) >= {
        *("default", "paper", "hsc", "auditory", "yin", "pyin", "crepe", "melody", "fusion")
    }
    assert set(info["modes"]) >= {"score", "performed"}
    assert info["formats"]["labels"] == ".labels.txt"
    assert (info["limits"]["max_megabytes"], info["limits"]["max_minutes"]) == (1, 0.1)
    assert "<html" in http.get("/").text


def test_a_recording_is_described_played_and_deleted(http, recording):
    expected = {"name": "take.wav", "duration": 3, "warnings": [], "progress": None}
    assert http.get(recording).json().items() >= expected.items()
    sound = soundfile.info(io.BytesIO(http.get(f"{recording}/audio").content))
    assert (sound.format, sound.subtype, sound.channels) == ("WAV", "PCM_16", 1)
    assert http.get(f"{recording}/audio", headers={"Range": "bytes=0-3"}).content == b"RIFF"
    assert http.delete(recording).status_code == 204
    assert http.get(recording).status_code == 404


@pytest.mark.parametrize(
    "fields",
    [{}, {"system": "default", "mode": "performed", "sensitivity": 0.9}, {"system": "paper"}],
)
def test_a_transcription_is_the_librarys(http, recording, excerpt, fields):
    answer = http.post(f"{recording}/transcription", json=fields or None).json()
    model = None if fields.get("system") == "paper" else MODEL
    assert_same_notes(answer["notes"], dtmst.transcribe(excerpt, checkpoint=model, **fields).notes)
    assert set(answer["notes"][0]) >= {"confidence", "velocity"}
    assert len(answer["pitch_curve"]["times"]) == len(answer["pitch_curve"]["pitches"]) > 0


def test_a_score_is_engraved_from_the_notes_that_are_sent(http, recording):
    score = http.post(f"{recording}/score", json={"notes": NOTES, "width": 400, **MUSIC}).json()
    assert score.items() >= MUSIC.items()
    assert set(re.findall(r'id="note-(\d+)-0"', "".join(score["pages"]))) == {"0", "1"}


def test_a_file_is_the_one_that_the_library_saves(http, recording, excerpt, tmp_path):
    options = {"quantise": True, "pitch_bends": True, **MUSIC}
    answer = http.post(f"{recording}/files/mid", json={"mode": "performed", **options})
    dtmst.transcribe(excerpt, checkpoint=MODEL, mode="performed").save(
        tmp_path / "a.mid", **options
    )
    assert answer.content == (tmp_path / "a.mid").read_bytes()
    assert answer.headers["content-disposition"].startswith("attachment")
    edited = http.post(f"{recording}/files/json", json={"notes": NOTES}).json()
    assert edited["notes"][0].items() >= NOTES[0].items()


def test_an_error_has_its_status_and_a_line(http, recording):
    for answer, status in (
        (http.post(f"{recording}/transcription", json={"colour": "red"}), 400),
        (http.get("/api/info", headers={"Host": "elsewhere.test"}), 403),
        (http.post("/api/recordings?name=long.flac", content=DEMO.read_bytes()), 413),
        (http.post("/api/recordings?name=text.wav", content=b"not sound"), 422),
    ):
        assert answer.status_code == status
        assert answer.json()["error"]
    assert http.get("/api/info", headers={"Host": "studio.test"}).status_code == 200


def test_the_socket_follows_a_singer(http, excerpt):
    samples, rate = soundfile.read(excerpt, dtype="int16")
    url = f"ws://127.0.0.1:{http.base_url.port}/api/live?sample_rate={rate}"
    answers = []
    with connect(url) as socket:
        for message in (*(part.tobytes() for part in np.array_split(samples, 3)), "finish"):
            socket.send(message)
            answers.append(json.loads(socket.recv()))
    assert set(answers[1]) >= {"time", "notes", "pending_notes", "pitch"}
    assert answers[-1]["time"] == 3
    expected = dtmst.transcribe(excerpt, checkpoint=MODEL, mode="performed").notes
    assert_same_notes([note for answer in answers for note in answer["notes"]], expected)
