import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import av
import numpy as np
import pytest
import soundfile
from hypothesis import settings

from dtmst.cli import main
from dtmst.formats import read_notes

ROOT = Path(__file__).parents[1]

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")
# A background job ignores Ctrl-C, and so would the commands to which tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "data_root" in item.fixturenames:
            item.add_marker("provided")


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def demo():
    """A clip by our generator, which is in no corpus that a shipped model was trained on."""
    return ROOT / "docs/demo.flac"


@pytest.fixture(scope="session")
def demo_samples(demo):
    samples, rate = soundfile.read(demo, dtype="float32")
    assert rate == 16_000
    return samples


@pytest.fixture(scope="session")
def demo_notes(demo):
    return read_notes(demo.with_suffix(".csv"))


@pytest.fixture(scope="session")
def data_root():
    if not Path(os.environ.get("DTMST_DATA", "-")).is_dir():
        pytest.skip("DTMST_DATA does not name a folder of real recordings")
    return Path(os.environ["DTMST_DATA"])


@pytest.fixture(scope="session")
def encode():
    """Write mono samples through FFmpeg. `options` are the container's."""

    def write(path, samples, rate, codec, *, video_s=0, **options):
        frame = av.AudioFrame.from_ndarray(samples[None].astype("f4"), "flt", "mono")
        frame.sample_rate, frame.pts = rate, 0
        with av.open(path, "w", options=options) as container:
            if video_s:
                film = container.add_stream("mpeg4", rate=1, width=16, height=16)
            if codec:
                sound = container.add_stream(codec, rate=rate, layout="mono")
                container.mux([*sound.encode(frame), *sound.encode(None)])
            for _ in range(video_s):
                black = av.VideoFrame.from_ndarray(np.zeros((16, 16, 3), np.uint8))
                container.mux(film.encode(black))
        return path

    return write


@pytest.fixture
def cli(capsys):
    """Run `dtmst`, and return its status, its output and the lines of its errors."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        printed = capsys.readouterr()
        return status, printed.out, printed.err.splitlines()

    return run


@pytest.fixture
def unexported(monkeypatch):
    """An export takes longer than a short run's steps, so a copy of the shipped model stands in."""

    def copy(_network, settings, folder):
        shutil.copytree(ROOT / "checkpoints" / settings.system, folder, dirs_exist_ok=True)

    monkeypatch.setattr("dtmst.training.run.export_model", copy)


@pytest.fixture(scope="session")
def python():
    """Run Python in the clone, as the docs do."""

    def run(*arguments):
        return subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=ROOT,
            env=os.environ | {"OMP_NUM_THREADS": "1"},
            capture_output=True,
            text=True,
        )

    return run


@pytest.fixture(scope="session")
def assert_same_notes():
    def check(actual, expected, *, shift_s=0.0, seconds=0.005, semitones=0.05):
        def rows(notes):
            return np.array([(note.onset, note.offset, note.pitch) for note in notes])

        assert len(actual) == len(expected) > 0
        difference = rows(actual) - rows(expected)
        np.testing.assert_allclose(difference[:, :2], shift_s, atol=seconds, rtol=0)
        np.testing.assert_allclose(difference[:, 2], 0, atol=semitones)

    return check
