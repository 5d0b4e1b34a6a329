"""The routes, as an app uses them."""

import base64
import io
import json
import re
import tomllib
from dataclasses import asdict
from itertools import chain
from urllib.parse import unquote

import numpy as np
import pytest
import soundfile
from websockets.exceptions import ConnectionClosedError, InvalidStatus
from websockets.sync.client import connect

import dtmst
from dtmst.saving import FORMATS
from dtmst.systems import REGISTRY
from dtmst.web import offer, routes
from dtmst.web.limits import Limits

NOTE = {"onset": 1, "offset": 2, "pitch": 60}
GRID = {"metre": "4/4", "tempo": 60, "beats": [0, 1], "bar_lines": [0]}
GRID |= {"keys": [{"beat": 0, "key": "C"}], "tempo_marks": [{"beat": 0, "tempo": 60}]}


@pytest.fixture(scope="module")
def take(server, demo):
    return server.upload(demo.read_bytes(), demo.name)


@pytest.fixture(scope="module")
def mended(demo):
    result = dtmst.transcribe(demo)
    del result.notes[3]
    return result


def as_notes(rows):
    return [dtmst.Note(**row) for row in rows]


def live_socket(server, rate=16_000, **options):
    url = f"{server.url.replace('http', 'ws')}/api/live?sample_rate={rate}"
    return connect(url, proxy=None, **options)


@pytest.mark.parametrize(
    "choice", [{}, {"mode": "performed", "sensitivity": 0.9}, {"system": "paper"}], ids=str
)
def test_the_notes_are_the_librarys(server, take, demo, choice, assert_same_notes):
    answer = server.http.post(f"{take}/transcription", json=choice).json()
    expected = dtmst.transcribe(demo, **choice)
    assert_same_notes(as_notes(answer["notes"]), expected.notes, seconds=0.001, semitones=0.006)
    pitches = answer["pitch_curve"]["pitches"]
    assert [pitch is not None for pitch in pitches] == expected.pitch_curve.voiced.tolist()
    assert 57 < np.median([pitch for pitch in pitches if pitch]) < 65


@pytest.mark.filterwarnings("ignore:.* has no words")
@pytest.mark.parametrize("format", sorted(set(FORMATS) - {"png", "svg"}))
def test_a_download_is_the_file_that_the_library_saves(server, take, mended, tmp_path, format):
    music = {"tempo": 90.5, "metre": "3/4", "key": "Bb", "quantise": True, "pitch_bends": True}
    mended.save(tmp_path / "saved", format, **music)
    notes = [asdict(note) for note in mended.notes]
    answer = server.http.post(f"{take}/files/{format}", json={"notes": notes, **music})
    assert answer.content == (tmp_path / "saved").read_bytes()
    name = f"demo{FORMATS[format].suffixes[0]}"
    assert answer.headers["content-disposition"] == f'attachment; filename="{name}"'


def test_the_score_names_each_note_and_brings_its_font(server, take, heard):
    answer = server.http.post(f"{take}/score", json={"tempo": 90, "key": "f#m"}).json()
    assert (answer["tempo"], answer["key"]) == (90, "F# minor")
    (page,) = answer["pages"]
    assert re.findall(r'id="note-(\d+)-0"', page) == [str(n) for n in range(len(heard))]
    assert "base64" in page.partition("@font-face")[2]
    assert server.http.post(f"{take}/score", json={"notes": []}).json()["pages"]


@pytest.mark.parametrize("format", ["mid", "musicxml"])
def test_a_grid_changes_no_file_while_the_notes_are_the_same(server, take, format):
    grid = server.http.post(f"{take}/grid").json()
    music = {"quantise": True, "transpose": 3}
    plain, held = (
        server.http.post(f"{take}/files/{format}", json=music | more)
        for more in ({}, {"grid": grid})
    )
    assert held.is_success
    assert held.content == plain.content


def test_any_page_of_a_score_has_the_notes_that_it_has_in_the_whole(server, take):
    notes = [{"onset": n / 10, "offset": (n + 1) / 10, "pitch": 60 + n % 5} for n in range(120)]
    request = {"notes": notes, "grid": GRID | {"beats": [0, 0.2]}, "width": 200}
    whole = server.http.post(f"{take}/score", json=request).json()
    pages = server.http.post(f"{take}/score", json=request | {"pages": [1]}).json()["pages"]
    assert [bool(page) for page in pages] == [n == 1 for n in range(len(whole["pages"]))]
    expected = [str(n) for n, page in enumerate(whole["page_of_note"]) if page == 1]
    for page in (pages[1], whole["pages"][1]):
        assert re.findall(r'id="note-(\d+)-0"', page) == expected != []


@pytest.mark.parametrize("format", ["mid", "csv", "json", "textgrid", "labels"])
def test_a_download_can_be_read_back(server, take, heard, format, assert_same_notes):
    content = server.http.post(f"{take}/files/{format}").content
    name = f"../mine{FORMATS[format].suffixes[0]}"
    answer = server.http.post(f"{take}/notes", params={"name": name}, content=content).json()
    assert answer["warnings"] == []
    assert_same_notes(as_notes(answer["notes"]), heard)


def test_a_note_file_is_fitted_to_the_recording_or_refused_by_its_name(server, take):
    def read(content):
        return server.http.post(f"{take}/notes?name=mine.csv", content=content)

    before = server.files()
    answer = read("onset,offset,pitch\n1,3,60\n1,3,64\n2,4,62\n99,100,60").json()
    assert as_notes(answer["notes"]) == [dtmst.Note(1, 2, 64), dtmst.Note(2, 4, 62)]
    outside, overlapping = answer["warnings"][-2:]
    assert outside == "In mine.csv, notes that lie outside the recording are left out (1)"
    assert overlapping.endswith("(2)")
    for content in ("onset,offset,pitch\n99,100,60", "onset,offset,pitch\n1,x,60", b"\0\1"):
        refusal = read(content)
        assert refusal.status_code == 422
        assert refusal.json()["error"].startswith("mine.csv")
    assert read(bytes(16_000_001)).status_code == 413
    assert server.files() <= before


def test_a_note_file_is_judged_without_a_recording(server):
    def read(content):
        return server.http.post("/api/notes", params={"name": "a.csv"}, content=content)

    (note,) = read("onset,offset,midi\n1,2,60\n").json()["notes"]
    assert note.items() > NOTE.items()
    assert read("").status_code == 422


def test_a_take_is_compared_with_a_score_or_with_its_own_notes(server, take, heard, demo):
    def compared(format="json", **request):
        return server.http.post(f"{take}/comparison/{format}", json=request)

    table = base64.b64encode(demo.with_suffix(".csv").read_bytes()).decode()
    dtmst.compare(demo, demo.with_suffix(".csv")).save(expected := io.BytesIO(), "json")
    assert compared(score_file=table, score_name="a.csv").content == expected.getvalue()
    assert compared("pdf", score_file=table, score_name="a.csv").content.startswith(b"%PDF")

    notes = [asdict(note) for note in heard]
    notes[4]["pitch"] += 2
    plain, edited = compared().json()["notes"], compared(notes=notes).json()["notes"]
    assert (plain[4]["verdict"], edited[4]["verdict"]) == ("right", "wrong")

    broken = compared(score_file="AAAA", score_name="tune.mid")
    assert broken.status_code == 422
    assert broken.json()["error"].startswith("cannot read tune.mid as MIDI")
    assert compared(score_file="?").status_code == compared("mid").status_code == 400


def test_any_audio_track_is_transcribed_played_and_drawn(server, two_tracks):
    take = server.upload(two_tracks.read_bytes(), two_tracks.name)
    assert server.http.get(take).json()["tracks"] == 2
    for track, pitch, seconds in ((1, 57, 1), (2, 64, 2)):
        answer = server.http.post(f"{take}/transcription", json={"track": track}).json()
        assert [note["pitch"] for note in answer["notes"]] == [pitch]
        preview = server.http.post(f"{take}/files/preview", json={"track": track})
        for played in (server.http.get(f"{take}/audio?track={track}"), preview):
            duration = soundfile.info(io.BytesIO(played.content)).duration
            assert duration == pytest.approx(seconds, abs=0.1)
        assert len(server.http.get(f"{take}/waveform?track={track}").content) == 100 * seconds
    statuses = [server.http.get(f"{take}/audio?track={n}").status_code for n in (0, "x", 3)]
    assert statuses == [400, 400, 422]


def test_the_waveform_follows_the_level(server, take, demo_samples):
    peaks = np.frombuffer(server.http.get(f"{take}/waveform").content, np.uint8)
    levels = np.maximum.reduceat(np.abs(demo_samples), range(0, len(demo_samples), 160))
    assert peaks.max() == 255
    assert np.corrcoef(peaks, levels)[0, 1] > 0.99


def test_only_what_is_installed_is_offered(root, monkeypatch):
    extras = tomllib.loads((root / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]

    def modules(extra):
        names = (re.match(r"dtmst\[(.*)\]|\w+", each) for each in extras[extra])
        nested = ([*map(modules, name[1].split(","))] if name[1] else [{name[0]}] for name in names)
        return set().union(*chain.from_iterable(nested))

    needed = {REGISTRY[name].extra for name in offer.OFFERED} - {"all"}
    assert {extra: set(names) for extra, names in offer.EXTRAS.items()} == {
        extra: modules(extra) for extra in needed
    }
    monkeypatch.setattr(offer, "find_spec", lambda module: module not in ("torch", "typst"))
    offered = offer.offer_json(Limits())
    assert set(offer.OFFERED) - set(offered["systems"]) == {"hsc", "crepe", "msingers"}
    assert set(FORMATS) - set(offered["formats"]) == {"pdf"}


def test_what_no_browser_plays_comes_back_as_wav_in_time(server, demo_samples, encode, tmp_path):
    quiet = demo_samples[:48_000] / 20
    take = server.upload(encode(tmp_path / "a.mkv", quiet, 16_000, "alac").read_bytes())
    samples, rate = soundfile.read(io.BytesIO(server.http.get(f"{take}/audio").content))
    assert (rate, len(samples)) == (32_000, 96_000)
    assert np.corrcoef(samples[::2], quiet)[0, 1] > 0.99
    assert 0.85 < np.abs(samples).max() < 0.95
    part = server.http.get(f"{take}/audio", headers={"Range": "bytes=0-3"})  # for seeking
    assert (part.status_code, part.content) == (206, b"RIFF")


@pytest.mark.parametrize(
    ("name", "stem"),
    [
        ("../../up.flac", ".._.._up"),
        ('a"b\r\nX-Made-Up: 1.flac', 'a"b\ufffd\ufffdX-Made-Up: 1'),
        ("<b>Größe 歌</b>", "<b>Größe 歌<_b>"),
        ("", "recording"),
    ],
)
def test_a_name_is_only_text(server, name, stem):
    silence = io.BytesIO()
    soundfile.write(silence, np.zeros(800), 8000, format="WAV")
    before = server.files()
    take = server.upload(silence.getvalue(), name)
    made = {path.name for path in server.files() - before}
    assert made == {take.rpartition("/")[2], "original", "playable.wav"}
    answer = server.http.post(f"{take}/files/json")
    given = re.fullmatch(
        r"""attachment; filename(?:\*=utf-8''([\w%.-]+)|="([\w.]+)")""",
        answer.headers["content-disposition"],
    )
    assert unquote(given[1] or given[2]) == f"{stem}.json"
    assert answer.json()["title"].replace("/", "_") == stem


def test_a_truncated_upload_is_taken_with_a_warning(server, demo):
    take = server.upload(demo.read_bytes()[:60_000], "cut.flac")
    (warning,) = server.http.get(take).json()["warnings"]
    assert warning.startswith("cut.flac is truncated")


@pytest.mark.parametrize(
    ("route", "body", "words"),
    [
        ("transcription", b"{", "not usable JSON"),
        ("transcription", b"[" * 100_000, "not usable JSON"),
        ("transcription", [], "names with values"),
        ("transcription", {"checkpoint": "models/mine"}, "unknown setting 'checkpoint'"),
        ("transcription", {"system": "best"}, "choose from default"),
        ("transcription", {"sensitivity": 2}, "between 0 and 1"),
        ("transcription", {"system": "paper", "mode": "score"}, "option of the default system"),
        ("score", {"tempo": 0}, "between 20 and 400"),
        ("score", {"key": "H" * 9000}, "the key must be"),
        ("score", {"width": 10**400}, "not usable JSON"),
        ("score", {"notes": [NOTE | {"pitch": float("nan")}]}, "note 1: pitch must be"),
        ("score", {"notes": [NOTE | {"offset": 1e5}]}, "note 1: offset must be"),
        ("files/mid", {"notes": [NOTE | {"velocity": 200}]}, "note 1: velocity must be"),
        ("files/csv", {"notes": [NOTE | {"offset": 1.0001}]}, "must end after it starts"),
        ("files/csv", {"notes": [NOTE, NOTE]}, "note 2 starts before note 1 has ended"),
        ("files/csv", {"notes": [{"onset": 1}]}, "'offset' is missing"),
        ("files/csv", {"notes": [NOTE, NOTE | {"voice": "alto"}]}, "all notes or none"),
        ("files/mid", {"transpose": 100}, "above G9"),
        ("grid", {"click": True}, "needs its tempo"),
        ("grid", {"bar_starts": [1e9]}, "within the recording"),
        ("grid", {"bar_starts": [1] * 501}, "500 times at most"),
        ("score", {"grid": GRID | {"beats": [0, 1e-9]}}, "rising times"),
        ("score", {"grid": GRID | {"beats": [0, float("nan")]}}, "rising times"),
        ("score", {"grid": GRID | {"bar_lines": [0, 10**9]}}, "by 4 beats at most"),
        ("score", {"grid": GRID | {"keys": []}}, "needs a key"),
        ("score", {"grid": GRID, "metre": "3/4"}, "ask for a new grid"),
        ("lyrics", {"text": "la", "recognise": True}, "neither text nor"),
        ("lyrics", {"text": "la", "whisper": "folder"}, "unknown setting 'whisper'"),
        ("lyrics", {}, "text must hold the words"),
        ("lyrics", {"text": "la " * 20_000}, "limit of 50,000 characters"),
        ("files/csv", {"notes": [NOTE | {"lyric": "\ud800"}]}, "\\ud800, which is only half"),
        ("lyrics", {"text": "la \udfff"}, "half of a character"),
        ("score", {"\ud800": 1}, "half of a character"),
        ("transcription", b'{"end": "\xed\xa0\x80"}', "half of a character"),
        ("notes?name=a.json", {"notes": [NOTE | {"lyric": "\ud800"}]}, "a.json holds \\ud800"),
        ("files/docx", {}, "unknown format 'docx'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_request_is_told_why(server, take, route, body, words):
    content = body if isinstance(body, bytes) else json.dumps(body)
    answer = server.http.post(f"{take}/{route}", content=content)
    assert answer.status_code == 400
    assert words in answer.json()["error"]
    assert len(answer.text) < 600


@pytest.mark.parametrize(
    "path", ["/static/..%2Fapp.py", "/static/%2E%2E", "/api/recordings/%2E%2E"]
)
def test_no_route_takes_a_path(server, path):
    answer = server.http.get(path)
    assert (answer.status_code, list(answer.json())) == (404, ["error"])


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, 200),
        ({"Host": "[::1]:1"}, 200),
        ({"Host": "Studio.test", "Origin": "https://studio.test"}, 200),
        ({"Host": "other.test"}, 403),
        ({"Host": "other.test", "Origin": "http://other.test"}, 403),
        ({"Host": "localhost.other.test"}, 403),
        ({"Host": "localhost:1@other.test"}, 403),
        ({"Host": "localhost:1", "Origin": "http://localhost:2"}, 403),
        ({"Origin": "http://other.test"}, 403),
        ({"Origin": "null"}, 403),
    ],
    ids=str,
)
def test_foreign_hosts_and_origins_are_refused(server, take, headers, status):
    assert server.http.get("/", headers=headers).status_code == status
    assert server.http.post(f"{take}/files/csv", headers=headers).status_code == status


def test_the_websocket_refuses_them_too(server):
    with pytest.raises(InvalidStatus, match="403"):
        live_socket(server, origin="http://other.test")
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    upgrade |= {"Sec-WebSocket-Key": "A" * 22 + "=="}
    for host, status in (("other.test", 403), ("localhost", 101)):
        with server.http.stream("GET", "/api/live", headers=upgrade | {"Host": host}) as answer:
            assert answer.status_code == status


def test_live_notes_are_the_performed_ones(server, demo_samples, assert_same_notes):
    samples = (demo_samples * 32767).astype("<i2")
    with live_socket(server, origin=server.url) as socket:
        answers = []
        for message in [*(chunk.tobytes() for chunk in np.array_split(samples, 25)), "finish"]:
            socket.send(message)
            answers.append(json.loads(socket.recv()))
        assert list(socket) == []
    expected = dtmst.transcribe(samples, 16_000, mode="performed").notes
    assert_same_notes(as_notes(note for each in answers for note in each["notes"]), expected)
    assert answers[-1]["time"] == len(samples) / 16_000
    assert answers[3]["pitch"] == pytest.approx(expected[1].pitch, abs=1)
    assert answers[3]["pending_notes"][-1]["onset"] == pytest.approx(expected[1].onset, abs=0.02)


@pytest.mark.parametrize(
    ("rate", "message", "words"),
    [
        ("fast", None, "whole number of Hz"),
        (5, None, "sample rate of 5 Hz"),
        (8000, b"odd", "whole samples"),
        (8000, "hello", "the text finish"),
        (1000, bytes(62_000), "longer than the limit of 0.5 minutes"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_wrong_stream_is_told_why(server, rate, message, words):
    with live_socket(server, rate) as socket:
        if message:
            socket.send(message)
        assert words in json.loads(socket.recv())["error"]
        with pytest.raises(ConnectionClosedError, match="1008"):
            socket.recv()


def test_the_manual_lists_every_route(root):
    listed = re.findall(
        r"^\| `(\w+) (/api/[^`?]+)", (root / "docs/using/routes.md").read_text(), re.M
    )
    served = [
        (next(iter(getattr(route, "methods", ["WebSocket"]))), route.path)
        for route in routes.router.routes
    ]
    assert sorted((how, path.replace("…", "recordings/{id}")) for how, path in listed) == sorted(
        served
    )


def test_own_chords_are_read_as_players_write_them_and_stand_in_the_files(server, clip):
    route = server.upload(clip.read_bytes())

    def post(name, *chords, **others):
        marks = [{"onset": time, "label": label, "is_edited": True} for time, label in chords]
        return server.http.post(f"{route}/{name}", json={"own_marks": {"chords": marks}, **others})

    (chord,) = post("marks", (1, "a-7/g")).json()["chords"]
    assert (chord["label"], chord["name"], chord["is_edited"]) == ("A:min7/b7", "Am7/G", True)
    assert "\tB:min7/b7\n" in post("files/chords", (1, "Am7/G"), transpose=2).text
    given = server.http.post(f"{route}/marks", json={"given_chords": [[1, "E:min"]]}).json()
    assert given["chords"][0]["name"] == "Em"
    for answer, cause in (
        (post("marks", (1, "Q")), "'Q' is no chord"),
        (post("marks", (1000, "G")), "within the recording"),
        (post("grid", headings=[[1]]), "not usable"),
        (post("grid", given_chords=[[1, "Q"]]), "a chord must be like"),
    ):
        assert (answer.status_code, cause in answer.json()["error"]) == (400, True)
