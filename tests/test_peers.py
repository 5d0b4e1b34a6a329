"""Other tools beside ours. Basic Pitch would need a download, so it is not tried here."""

import csv
import shutil
import sys

import pytest
import swift_f0
from short_runs import script

from dtmst.evaluation.metrics import score_notes
from dtmst.notes import Note, hz_to_midi


def test_a_peer_is_scored_as_its_own_notes_are_and_is_run_only_once(
    demo, demo_notes, demo_samples, encode, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    (takes := tmp_path / "takes").mkdir()
    shutil.copy(demo, takes / "a.flac")
    encode(takes / "b.m4a", demo_samples, 16_000, "aac")  # which swift-f0 cannot read by itself
    (takes / "c.wav").write_text("junk")
    for name in "abc":
        shutil.copy(demo.with_suffix(".csv"), takes / f"{name}.csv")

    assert script("benchmarks/peers.py", "takes", "--peers", "swift-f0") == 1
    printed, errors = capsys.readouterr()
    assert "On takes, dtmst runs in mode performed." in printed
    assert "swift-f0 fails on takes/c.wav" in errors
    assert [line.split(" | ")[0] for line in printed.splitlines()[-2:]] == [
        "| dtmst",
        "| swift-f0 0.3.0",
    ]
    table = (tmp_path / "runs/peers/swift-f0-0.3.0/scores.csv").read_text().splitlines()
    scores = {row["file"]: float(row["note_f1"]) for row in csv.DictReader(table)}
    found = swift_f0.segment_notes(swift_f0.SwiftF0().detect_file(demo))
    notes = [Note(each.start, each.end, float(hz_to_midi(each.pitch_hz))) for each in found]
    assert scores["a"] == pytest.approx(score_notes(demo_notes, notes)["note_f1"], abs=1e-4)
    assert scores["b"] > scores["c"] == 0

    (takes / "c.wav").unlink()
    monkeypatch.setattr(sys, "executable", "nowhere")  # so that it cannot be started again
    assert script("benchmarks/peers.py", "takes", "--peers", "swift-f0") == 0
    assert "takes, 2 files" in capsys.readouterr().out
