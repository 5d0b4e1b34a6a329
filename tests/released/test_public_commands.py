"""A program that uses the commands and flags of release 0.1.0."""

import csv
import json
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
import soundfile
from released import CLONE, DEMO, OLD_FILES, rows, run, succeed, write_excerpt

import dtmst

SYSTEM = "--source --system --checkpoint --device --set --mode --sensitivity --min-duration"
SYSTEM += " --min-pitch --max-pitch"
MUSIC = "--tempo --metre --meter --key --quantise --pitch-bends"
FLAGS = {
    "dtmst": "--version",
    "dtmst transcribe": f"-o --output --format --overwrite --skip-existing --jobs {MUSIC} {SYSTEM}",
    "dtmst live": "--microphone --list-microphones --stdin --rate --channels --encoding -o --output"
    f" --format --overwrite --no-save {MUSIC} {SYSTEM}",
    "dtmst serve": "--host --port --allow-host --max-megabytes --max-minutes --checkpoint"
    " --no-browser",
    "dtmst evaluate": "--estimates --columns --estimate-columns -o --output --paper-scoring"
    f" {SYSTEM}",
    "dtmst finetune": "-o --output --system --checkpoint --columns --hold-out --steps"
    " --learning-rate --seed --device",
    "data_gen.choir": "-o --output",
    "data_gen.fusion_histograms": "--table",
}
LEVELS = ("onset", "note", "note_offset", "multipitch_50", "multipitch_20")
NOTE_MEASURES = {
    *(f"{level}_{measure}" for level in LEVELS[:3] for measure in ("precision", "recall", "f1")),
    *("split", "merged", "spurious", "non_detected", "deleted", "inserted", "deleted_inserted"),
    *("pitch_error", "gross_pitch_error"),
}
MELODY_MEASURES = {
    *("voicing_recall", "voicing_false_alarm", "overall_accuracy"),
    *("raw_pitch_accuracy", "raw_chroma_accuracy"),
}
CHOIR_MEASURES = {f"{level}_{m}" for level in LEVELS[3:] for m in ("precision", "recall", "f1")}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_excerpt(tmp_path / "takes/monday.wav")
    return tmp_path


def saved_rows(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1, 2), ndmin=2)


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_lists_its_flags(command):
    listed = re.findall(r"(?<![\w-])--?[a-z][a-z-]*", succeed(*command.split(), "--help"))
    assert set(FLAGS[command].split()) <= set(listed)


def test_the_version_is_the_packages():
    assert succeed("dtmst", "--version") == f"dtmst {dtmst.__version__}\n"


def test_the_command_that_counts_the_melody_prior_exists():
    assert find_spec("data_gen.melody_prior")  # running it would rewrite a shipped file


def test_transcribe_passes_its_flags_on(folder):
    succeed(
        *("dtmst", "transcribe", DEMO, "-o", "notes/", "--format", "mid,json", "--jobs", 1),
        *("--source", "solo", "--system", "default", "--checkpoint", OLD_FILES / "model"),
        *("--device", "cpu", "--set", "snap_s=0", "--mode", "performed", "--sensitivity", 0.7),
        *("--min-duration", 0.15, "--min-pitch", "A3", "--max-pitch", 66),
        *("--tempo", 90, "--metre", "3/4", "--key", "Ab", "--quantise", "--pitch-bends"),
    )
    take = dtmst.transcribe(
        DEMO,
        checkpoint=OLD_FILES / "model",
        settings={"snap_s": 0},
        mode="performed",
        sensitivity=0.7,
        min_duration=0.15,
        min_pitch=57,
        max_pitch=66,
    )
    assert take.notes
    for name in ("demo.mid", "demo.json"):
        take.save(name, tempo=90.0, metre="3/4", key="Ab", quantise=True, pitch_bends=True)
        assert (folder / "notes" / name).read_bytes() == (folder / name).read_bytes()


def test_transcribe_keeps_a_folders_structure_and_what_exists(folder):
    write_excerpt(folder / "takes/choir/tuesday.flac")
    command = ("dtmst", "transcribe", "takes", "-o", "notes", "--jobs", 1)
    succeed(*command)
    written = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.mid"))
    assert written == ["notes/choir/tuesday.mid", "notes/monday.mid"]
    (folder / "notes/monday.mid").write_text("mine")
    assert run(*command).status == 1
    succeed(*command, "--skip-existing")
    assert (folder / "notes/monday.mid").read_text() == "mine"
    succeed(*command, "--overwrite")
    assert (folder / "notes/monday.mid").read_bytes().startswith(b"MThd")


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["takes/monday.wav", "absent.wav", "--jobs", "1"], 1),
        (["takes", "--format", "doc"], 2),
        (["takes", "--system", "paper", "--sensitivity", "0.2"], 2),
    ],
)
def test_a_failure_has_its_status(arguments, status):
    assert run("dtmst", "transcribe", *arguments).status == status


@pytest.mark.parametrize("saves", [True, False])
def test_live_follows_raw_samples(folder, saves):
    samples, rate = soundfile.read("takes/monday.wav", dtype="float32")
    (folder / "song.csv").write_text("mine")
    saving = ["-o", folder / "song.csv", "--overwrite", "--mode", "score"]
    flags = ["--stdin", "--rate", rate, "--channels", 2, "--encoding", "f32le"]
    flags += saving if saves else ["--no-save"]
    command = [sys.executable, "-m", "dtmst", "live", *map(str, flags)]
    printed = subprocess.check_output(command, cwd=CLONE, input=samples.repeat(2).tobytes())
    notes = [json.loads(line) for line in printed.splitlines()]
    assert set(notes[0]) >= {"onset", "offset", "pitch", "confidence", "name"}
    performed = rows(dtmst.transcribe(samples, rate, mode="performed").notes)
    shown = [[note["onset"], note["offset"], note["pitch"]] for note in notes]
    np.testing.assert_allclose(shown, performed, atol=0.01)
    assert (folder / "song.wav").exists() == saves
    if saves:
        meant = rows(dtmst.transcribe("song.wav").notes)
        np.testing.assert_allclose(saved_rows("song.csv"), meant, atol=0.001)


def test_evaluate_scores_a_system_and_reports_every_measure(folder):
    take = dtmst.transcribe("takes/monday.wav", system="paper", settings={"snap": False})
    take.save("takes/monday.csv")
    take.save("takes/monday.f0.txt")
    shutil.copy("takes/monday.wav", "takes/unlabelled.wav")
    for name in ("scores.json", "scores.csv"):
        succeed("dtmst", "evaluate", "takes", "--system=paper", "--set=snap=false", "-o", name)
    (report,) = json.loads((folder / "scores.json").read_text())
    scores = report["files"]["monday"]
    assert set(scores) >= NOTE_MEASURES | MELODY_MEASURES
    assert scores["note_offset_f1"] == 1
    assert (report["unlabelled"], report["failed"]) == (["unlabelled.wav"], [])
    table = list(csv.DictReader((folder / "scores.csv").read_text().splitlines()))
    assert set(table[0]) >= set(scores)
    assert table[-1]["remark"] == "no reference"


def test_evaluate_scores_another_tools_files(folder, monkeypatch):
    (folder / "takes").rename(folder / "singreal")
    monkeypatch.setenv("DTMST_DATA", str(folder))
    (folder / "tool").mkdir()
    (folder / "singreal/monday.txt").write_text("1.0 69 0.5\n2.0 69 0.5\n")
    (folder / "singreal/monday.f0.txt").write_text("1.0 440 220\n1.01 440 220\n")
    (folder / "tool/monday.txt").write_text("1.0 0.5 440\n2.0 0.5 466.2\n")
    command = ("dtmst", "evaluate", "singreal/", "--estimates", "tool", "-o", "scores.json")
    columns = ("--columns", "onset,midi,duration", "--estimate-columns", "onset,duration,hz")
    for scoring, f1 in (((), 0.5), (("--paper-scoring",), 1.0)):
        succeed(*command, *columns, *scoring)
        scores = json.loads((folder / "scores.json").read_text())[0]["files"]["monday"]
        assert scores["note_offset_f1"] == f1
    assert set(scores) >= CHOIR_MEASURES


@pytest.mark.parametrize(
    "name",
    ["singreal", "singreal-dev", "singreal-test", "ssvd", "vocadito", "ismir2014", "mirex05"],
)
def test_a_public_data_set_is_looked_for_by_its_name(name, folder, monkeypatch):
    monkeypatch.setenv("DTMST_DATA", str(folder / "data"))
    ending = run("dtmst", "evaluate", name)
    assert ending.status == 1
    assert f"is missing from {folder / 'data'}" in ending.errors
