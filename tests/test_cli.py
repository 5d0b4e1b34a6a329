import shutil

import numpy as np
import pytest
import soundfile

import dtmst
from dtmst.formats import read_notes


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, demo):
    monkeypatch.chdir(tmp_path)
    shutil.copy(demo, "take.flac")
    return tmp_path


def files(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.*"))


def test_midi_goes_to_the_current_folder(cli, folder):
    status, printed, errors = cli("transcribe", "take.flac")
    assert (status, errors, files(folder)) == (0, [], ["take.flac", "take.mid"])
    assert "notes -> take.mid" in printed


def test_midi_csv_and_python_agree(cli, folder, assert_same_notes):
    assert cli("transcribe", "take.flac", "-o", "out", "--format", "mid,csv,f0")[0] == 0
    assert files(folder / "out") == ["take.csv", "take.f0.txt", "take.mid"]
    for name in ("take.csv", "take.mid"):
        assert_same_notes(read_notes(folder / "out" / name), dtmst.transcribe("take.flac").notes)


def test_a_suffix_names_the_format(cli, folder):
    assert cli("transcribe", "take.flac", "-o", "new/notes.csv", "--system", "paper")[0] == 0
    assert (folder / "new/notes.csv").read_text().startswith("onset,offset,pitch,confidence,")


def test_a_folder_keeps_its_structure(cli, folder):
    (folder / "in/deep").mkdir(parents=True)
    for name in ("in/a.1.flac", "in/deep/a.1.flac"):
        shutil.copy("take.flac", name)
    assert cli("transcribe", "in", "-o", "out")[0] == 0
    assert files(folder / "out") == ["a.1.mid", "deep/a.1.mid"]


def test_a_link_is_an_input_of_its_own(cli, folder):
    (folder / "link.flac").symlink_to("take.flac")
    assert cli("transcribe", ".", "take.flac", "-o", "out")[0] == 0
    assert files(folder / "out") == ["link.mid", "take.mid"]


def test_each_failure_is_one_line_and_the_rest_is_written(cli, folder):
    (folder / "empty.wav").touch()
    (folder / "text.wav").write_text("not a sound")
    (folder / "bare").mkdir()
    (folder / "loop.wav").symlink_to("loop.wav")
    bad = ["gone.wav", "empty.wav", "text.wav", "bare", "loop.wav", "long" * 99]
    status, _, errors = cli("transcribe", *bad, "take.flac", "-o", "out")
    assert (status, files(folder / "out")) == (1, ["take.mid"])
    assert all(name in line for name, line in zip(bad, errors, strict=True))


def test_an_existing_output_needs_a_flag(cli, folder):
    (folder / "take.mid").write_text("mine")
    assert cli("transcribe", "take.flac")[0] == 1
    assert cli("transcribe", "take.flac", "--skip-existing", "--format", "mid,csv")[0] == 0
    assert (folder / "take.mid").read_text() == "mine"
    assert read_notes(folder / "take.csv")
    assert cli("transcribe", "take.flac", "--overwrite")[0] == 0
    assert read_notes(folder / "take.mid")


def test_two_inputs_never_write_to_one_name(cli, folder):
    soundfile.write("take.wav", np.zeros(16_000), 16_000)
    status, _, errors = cli("transcribe", "take.flac", "take.wav", "--overwrite")
    assert (status, errors) == (1, ["dtmst: take.wav: take.mid is already the output of take.flac"])
    assert read_notes(folder / "take.mid")


def test_an_output_that_cannot_be_written(cli):
    status, _, errors = cli("transcribe", "take.flac", "-o", "take.flac/x.mid")
    assert status == 1
    assert "cannot write" in errors[0]


def test_silence_says_so(cli, folder):
    soundfile.write("quiet.wav", np.zeros(16_000), 16_000)
    status, printed, _ = cli("transcribe", "quiet.wav")
    assert (status, read_notes(folder / "quiet.mid")) == (0, [])
    assert "no notes" in printed


@pytest.mark.parametrize(
    "arguments",
    [
        "--system paper --mode score",
        "--system nobody",
        "--format docx",
        "-o take.docx",
        "-o take.mp3",
        "-o take.mid --format csv",
        "other.flac -o take.mid",
        "--overwrite --skip-existing",
        "--set nothing=1",
        "--system paper --set threshold=high",
        "--sensitivity 2",
        "--min-pitch 70 --max-pitch 60",
        "--min-pitch H4",
        "--tempo 0",
        "--tempo nan",
        "--metre 4/5",
        "--key H",
        "--jobs 0",
    ],
)
def test_wrong_usage_is_status_2(cli, folder, arguments):
    status, _, errors = cli("transcribe", "take.flac", *arguments.split())
    assert (status, files(folder)) == (2, ["take.flac"])
    assert errors


def test_systems_are_listed(cli):
    names = [line.split()[0] for line in cli("systems")[1].splitlines()]
    assert (
        " ".join(names)
        == "default paper hsc auditory yin pyin crepe melody fusion ensemble msingers"
    )


def test_infer_py_is_the_same_pipeline(cli, python, folder):
    cli("transcribe", "take.flac", "-o", "cli.csv", "--system", "paper", "--set", "snap=false")
    paths = (f"input={folder}/take.flac", f"output={folder}/out")
    done = python("infer.py", *paths, "format=csv", "system=paper", "+postprocess.snap=false")
    assert (done.returncode, done.stderr, files(folder / "out")) == (0, "", ["take.csv"])
    assert (folder / "out/take.csv").read_text() == (folder / "cli.csv").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "input"),
        (["input=a", "colour=red"], "colour"),
        (["input=a", "device=tpu"], "tpu"),
        (["input=a", "overwrite=no"], "overwrite must be true or false"),
    ],
)
def test_a_wrong_config_for_infer_py_is_one_line(python, arguments, cause):
    done = python("infer.py", *arguments)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert cause in line
