"""Batches in real processes: several cores, a terminal, Ctrl-C and a full disk."""

import os
import pty
import re
import resource
import signal
import subprocess
import sys
import termios
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import soundfile

from dtmst.batch.jobs import plan_jobs
from dtmst.batch.readers import RecordingReader


@pytest.fixture
def start(tmp_path):
    def run(*arguments, **options):
        command = [sys.executable, "-m", "dtmst", "transcribe", *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(command, cwd=tmp_path, text=True, **pipes | options)

    return run


@pytest.fixture
def takes(tmp_path, demo_samples):
    (tmp_path / "in").mkdir()
    for number in range(9):
        soundfile.write(tmp_path / f"in/{number}.wav", demo_samples[: 40_000 + number], 16_000)
    return tmp_path / "in"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_several_processes_write_what_one_does(cli, takes, tmp_path):
    (takes / "3.wav").write_text("not a sound")
    for jobs in (1, 2):
        status, printed, errors = cli(
            "transcribe", takes, "-o", tmp_path / f"{jobs}", "--jobs", jobs
        )
        assert (status, len(errors)) == (1, 1)
        assert printed.splitlines()[-1] == f"wrote 8 files for 8 inputs; 1 failed ({takes}/3.wav)"
    assert contents(tmp_path / "1") == contents(tmp_path / "2")


def test_ctrl_c_leaves_whole_files_and_the_batch_goes_on_later(start, takes, tmp_path, cli):
    soundfile.write(takes / "1.wav", np.zeros(900 * 8000, dtype=np.int16), 8000)
    arguments = ("in", "-o", "out", "--format", "csv,preview", "--jobs", "2")
    process = start(*arguments, start_new_session=True)
    assert "0.wav" in process.stdout.readline()
    os.killpg(process.pid, signal.SIGINT)
    printed, errors = process.communicate(timeout=120)  # the workers hold these pipes too
    assert (process.returncode, errors) == (130, "dtmst: interrupted\n")
    assert "unfinished: go on with --skip-existing" in printed
    before = contents(tmp_path / "out")
    assert all(re.fullmatch(r"\d\.(csv|preview\.wav)", name) for name in before)

    (takes / "1.wav").unlink()
    again = ("-o", tmp_path / "out", "--format", "csv,preview", "--skip-existing", "--jobs", 1)
    assert cli("transcribe", takes, *again)[0] == 0
    after = contents(tmp_path / "out")
    assert len(after) == 16
    assert before.items() <= after.items()


@pytest.mark.parametrize(
    ("flags", "status", "is_kept"),
    [((), 1, True), (("--skip-existing",), 0, True), (("--overwrite",), 0, False)],
)
def test_an_output_that_appears_meanwhile_counts_as_existing(
    start, takes, tmp_path, flags, status, is_kept
):
    os.mkfifo(tmp_path / "slow.wav")
    process = start("slow.wav", "-o", "out/a.csv", *flags)
    with (tmp_path / "slow.wav").open("wb") as pipe:  # opens once the run has checked its output
        (tmp_path / "out").mkdir()
        (tmp_path / "out/a.csv").write_text("the other run's")
        pipe.write((takes / "0.wav").read_bytes())
    errors = process.communicate()[1]
    assert (process.returncode, "a.csv exists" in errors) == (status, status == 1)
    (content,) = contents(tmp_path / "out").values()
    assert (content == b"the other run's") == is_kept


def test_a_killed_worker_leaves_no_part_of_a_file(start, takes, tmp_path):
    for name in ("0.wav", "1.wav"):
        soundfile.write(takes / name, np.zeros(300 * 8000, dtype=np.int16), 8000)
    process = start("in/0.wav", "in/1.wav", "-o", "out", "--format", "preview", "--jobs", "2")
    while not partial_files(tmp_path / "out"):
        assert process.poll() is None
        time.sleep(0.005)
    for child in Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split():
        os.kill(int(child), signal.SIGKILL)
    assert "a worker was killed" in process.communicate()[1]
    assert not partial_files(tmp_path / "out")


def partial_files(folder):
    return list(folder.glob(".*"))


def test_a_full_disk_leaves_no_part_of_a_file(start, takes, tmp_path):
    def shrink_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    process = start("in/0.wav", "-o", "out", "--format", "mid,preview", preexec_fn=shrink_disk)
    (line,) = process.communicate()[1].splitlines()
    assert (process.returncode, list(contents(tmp_path / "out"))) == (1, ["0.mid"])
    assert "cannot write out/0.preview.wav: File too large" in line


def test_a_terminal_shows_the_progress_of_one_file(start, tmp_path, demo_samples):
    soundfile.write(tmp_path / "long.wav", np.tile(demo_samples, 3), 16_000)
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    process = start("long.wav", stderr=terminal, env=os.environ | {"TQDM_MININTERVAL": "0"})
    os.close(terminal)
    shown = b""
    with suppress(OSError):  # how Linux ends a terminal's output
        while chunk := os.read(screen, 4096):
            shown += chunk
    assert "notes -> long.mid" in process.communicate()[0]
    assert {0, 15, 30, 100} <= set(map(int, re.findall(rb"(\d+)%", shown)))


def test_any_part_of_a_plan_knows_whose_a_name_is(tmp_path):
    for name in ("a.flac", "A.wav"):
        (tmp_path / name).touch()
    first, second = plan_jobs([str(tmp_path)], "out", None, RecordingReader)
    assert first.refusal is None
    assert second.refusal.endswith(f"is already the output of {first.input}")
