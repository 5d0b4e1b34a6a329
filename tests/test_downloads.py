"""Models are fetched once and at their pinned revisions, and a failure names its cause."""

import errno
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import huggingface_hub
import pytest
from huggingface_hub import constants, file_download

from dtmst.errors import ModelError
from dtmst.lyrics import download


class Hub(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.server.paths.append(self.path)
        status, code = self.server.answer
        self.send_response(status)
        headers = {"X-Repo-Commit": self.path.split("/")[4], "ETag": "a1", "Content-Length": 2}
        for name, value in (headers | {"X-Error-Code": code}).items():
            self.send_header(name, value)
        self.end_headers()

    def do_GET(self):
        self.do_HEAD()
        self.wfile.write(b"{}")

    def log_message(self, *_):
        pass


def point_at(port, monkeypatch):
    template = f"http://127.0.0.1:{port}/{{repo_id}}/resolve/{{revision}}/{{filename}}"
    for module in (constants, file_download):  # old versions keep a copy in the second
        monkeypatch.setattr(module, "HUGGINGFACE_CO_URL_TEMPLATE", template, raising=False)
    assert huggingface_hub.hf_hub_url("a/b", "c").startswith(f"http://127.0.0.1:{port}/")


@pytest.fixture
def hub(tmp_path, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Hub) as server:
        server.paths, server.answer = [], (200, "")
        point_at(server.server_port, monkeypatch)
        monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path))
        monkeypatch.setattr(constants, "HF_HUB_DISABLE_IMPLICIT_TOKEN", True)
        monkeypatch.setattr(constants, "HF_HUB_DISABLE_TELEMETRY", True)
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(
    ("name", "model"),
    [("turbo", "large-v3-turbo"), ("large", "large-v3"), ("large-v1", "large"), ("base.en",) * 2],
)
def test_whispers_own_names_are_fetched_once_at_a_pinned_revision(hub, capsys, name, model):
    folder, revision = download.whisper_folder(name), download.REVISIONS[f"openai/whisper-{model}"]
    assert (folder / "config.json").read_text() == "{}"
    assert all(f"/openai/whisper-{model}/resolve/{revision}/" in path for path in hub.paths)
    hub.paths.clear()
    assert (download.whisper_folder(name), hub.paths) == (folder, [])
    assert capsys.readouterr().err.count("only this once") == 1


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((401, "RepoNotFound"), "no public model of that name$"),
        ((403, "GatedRepo"), "accept its terms .* hf auth login$"),
        ((404, "EntryNotFound"), r"answers 404 for \S+/model.safetensors$"),
        ((503, ""), r"answers 503 for \S+$"),
    ],
)
def test_a_refusal_is_not_blamed_on_the_network(hub, answer, cause):
    hub.answer = answer
    with pytest.raises(ModelError, match=cause):
        download.whisper_folder("some/model")


def test_a_full_disk_is_named(hub, tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(huggingface_hub, "hf_hub_download", full)
    with pytest.raises(ModelError, match=f"{tmp_path}: No space left on device; HF_HOME"):
        download.wav2vec2_folder()


def test_without_a_network_one_line_says_what_to_fetch(
    hub, cli, demo, tmp_path, monkeypatch, caplog
):
    (words := tmp_path / "a.txt").write_text("la")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        point_at(deaf.getsockname()[1], monkeypatch)
        status, _, (error,) = cli("transcribe", demo, "-o", tmp_path, "--lyrics", words)
    assert (status, "refused" in error, caplog.text) == (1, True, "")
    assert (
        f"run: hf download {download.WAV2VEC2} vocab.json model.safetensors --revision 22" in error
    )
