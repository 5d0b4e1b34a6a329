"""A short use of each extra, for `install.py extras` to run on the oldest libraries."""

import subprocess
import sys
from pathlib import Path

import pytest
import soundfile

import dtmst
from dtmst.cli import main

CLONE = Path(__file__).resolve().parents[1]
DEMO = CLONE / "docs/demo.flac"


@pytest.mark.parametrize("system", ["pyin", "hsc", "crepe", "msingers"])
def test_systems(system):
    samples, rate = soundfile.read(DEMO, start=113_600, frames=16_000)  # an excerpt adds context
    assert dtmst.transcribe(samples, rate, system=system).notes


def test_evaluation():
    assert main(["evaluate", str(DEMO.parent)]) == 0


@pytest.mark.parametrize("lyrics", ["ふぁ く ま", "auto"])
def test_speech_models(lyrics):
    take = dtmst.transcribe(DEMO, start=7.1, end=9.6, lyrics=lyrics, whisper="tiny")
    assert take.notes
    assert lyrics == "auto" or "く" in [note.lyric for note in take.notes]


def test_data_training_and_export(tmp_path):
    keys = ("experiment=smoke", "trainer.max_steps=2", "validate_every=2", "output_dir=run")
    subprocess.run([sys.executable, CLONE / "train.py", *keys], cwd=tmp_path, check=True)
    assert dtmst.transcribe(DEMO, checkpoint=tmp_path / "run", end=2).pitch_curve.hz.size
