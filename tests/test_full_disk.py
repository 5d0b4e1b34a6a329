"""A write that fails ends in one line with its place and its cause, and leaves no half file."""

import errno
import os
import shutil
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from lightning.pytorch.loggers import CSVLogger
from short_runs import TINY_MODEL, train_briefly, write_corpus

from data_gen.build import build_corpus
from data_gen.scratch import scratch_folder
from dtmst.errors import OutputError
from dtmst.networks.model import load_network, read_settings, shipped_folder
from dtmst.training import export
from dtmst.training.checkpoints import WholeFiles
from dtmst.training.corpus import SongFiles

resource = pytest.importorskip("resource")
NO_ROOM = f": {os.strerror(errno.EFBIG)}$"


@contextmanager
def room_for(size):
    """The system then refuses a write in the middle of a file, as it does on a full disk."""
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(("samples", "frames", "name"), [(10**6, 1, "flac"), (1, 10**6, "npy")])
def test_a_corpus_goes_on_once_there_is_room(tmp_path, samples, frames, name):
    def render(_, folder):
        noise = np.random.default_rng(0).uniform(-1, 1, samples)
        SongFiles(folder / "train/0").write(noise, [], np.zeros(frames))
        return {"name": "0", "split": "train", "dropped": False, "seconds": 1}

    def build():
        how = {"prepare": lambda: 1, "render": render, "workers": 1, "check_only": False}
        return build_corpus(tmp_path, {}, **how)

    (tmp_path / "train").mkdir()
    (tmp_path / "train/.dtmst-0123456789ab.flac").write_text("from a worker that was killed")
    with pytest.raises(OutputError, match=rf"train.0\..*{name}{NO_ROOM}"), room_for(10**6):
        build()
    assert [each for each in contents(tmp_path) if each.endswith(name) or each[0] == "."] == []
    assert build()["songs_kept"] == 1


def test_the_last_checkpoint_stays(tmp_path):
    (tmp_path / "last.ckpt").write_text("earlier")
    with pytest.raises(OutputError, match=rf"last\.ckpt{NO_ROOM}"), room_for(10**6):
        WholeFiles().save_checkpoint({"weights": torch.zeros(10**6)}, tmp_path / "last.ckpt")
    assert contents(tmp_path) == {"last.ckpt": b"earlier"}


def test_a_model_does_not_get_new_weights_beside_its_old_graph(tmp_path, monkeypatch):
    folder = shutil.copytree(shipped_folder("default"), tmp_path / "model")
    before, network = contents(folder), load_network(folder)
    next(network.parameters()).data += 1
    monkeypatch.setattr(export, "onnx_graph", lambda *_: bytes(10**7))
    with pytest.raises(OutputError, match=rf"model\.onnx{NO_ROOM}"), room_for(10**7 - 1):
        export.export_model(network, read_settings(folder), folder)
    assert contents(folder) == before


def test_a_log_names_the_runs_folder(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(CSVLogger, "save", refuse)
    with pytest.raises(OutputError, match=r"^cannot write .*run: No space left on device$"):
        train_briefly(tmp_path / "run", write_corpus(tmp_path / "corpus"), *TINY_MODEL)


def test_a_synthesiser_that_says_nothing_is_found_out(monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
    with pytest.raises(OutputError, match="No space left on device"), scratch_folder() as folder:
        (folder / "cut short.wav").touch()
    assert not folder.exists()
