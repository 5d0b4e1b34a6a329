"""The plain install, away from the clone."""

import subprocess
import venv

import pytest

from dtmst.formats import read_notes


@pytest.fixture(scope="module")
def installed(tmp_path_factory, python):
    folder = tmp_path_factory.mktemp("plain")
    assert python("-m", "build", "--outdir", folder).returncode == 0  # the wheel, from the sdist
    venv.create(folder / "venv")
    pip = ("-m", "pip", "--python", folder / "venv/bin/python")
    assert python(*pip, "install", "--no-compile", *folder.glob("*.whl")).returncode == 0

    def run(program, *arguments):
        command = [folder / "venv/bin" / program, *arguments]
        return subprocess.run(command, cwd=folder, capture_output=True, text=True)

    return run


@pytest.mark.parametrize("system", ["default", "paper", "auditory", "melody", "fusion"])
def test_the_wheel_holds_the_weights(installed, demo, tmp_path, system):
    done = installed("dtmst", "transcribe", demo, "--system", system, "-o", tmp_path / "a.mid")
    assert (done.returncode, done.stderr) == (0, "")
    assert len(read_notes(tmp_path / "a.mid")) > 10


def test_it_reads_m4a_and_writes_all_but_pictures(installed, demo_samples, encode, tmp_path):
    encode(tmp_path / "a.m4a", demo_samples, 16_000, "aac")
    formats = "mid,musicxml,csv,json,textgrid,labels,f0,preview"
    done = installed("dtmst", "transcribe", tmp_path, "-o", tmp_path / "out", "--format", formats)
    assert (done.returncode, done.stderr, len(list(tmp_path.glob("out/*")))) == (0, "", 8)


def test_it_has_no_pytorch(installed):
    assert "No module named 'torch'" in installed("python", "-c", "import torch").stderr


def test_a_missing_extra_is_named_in_one_line(installed, demo):
    for arguments, extra in (
        (("evaluate", demo.parent), "evaluate"),
        (("transcribe", demo, "--device", "cuda"), "torch"),
        (("transcribe", demo, "--format", "png"), "plot"),
        (("transcribe", demo, "--system", "hsc"), "hsc"),
        (("transcribe", demo, "--system", "pyin"), "classical"),
        (("transcribe", demo, "--system", "crepe"), "crepe"),
        (("transcribe", demo, "--source", "choir"), "choir"),
        (("serve",), "serve"),
    ):
        (line,) = installed("dtmst", *arguments).stderr.splitlines()
        assert f'pip install ".[{extra}]"' in line
