"""The teacher on wav2vec2, trained briefly, and the speakers whom it turns into singers."""

import shutil

import numpy as np
import pytest
import soundfile
from short_runs import write_corpus

from data_gen import phonetic_teacher, phonetics, world
from data_gen.generate import generate
from data_gen.recipe import Recipe
from data_gen.voices import load_voice
from dtmst import DtmstError
from dtmst.evaluation.metrics import score_notes
from dtmst.networks.model import shipped_folder
from dtmst.training.corpus import SAMPLE_RATE

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("festival"), reason="needs Debian's festival"),
]

SPEAKER = "festival:kal_diphone"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = shutil.copytree(shipped_folder("default"), tmp_path_factory.mktemp("teacher") / "run")
    corpus = write_corpus(tmp_path_factory.mktemp("corpus"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(phonetics, "SPEAKERS", (SPEAKER,))
        patch.setattr(phonetics, "VERSES_OF_EACH_SPEAKER", 1)
        patch.setattr(phonetic_teacher, "STEPS", 60)
        assert phonetics.main(str(folder), str(corpus)) == 0
    return folder


@pytest.fixture(scope="module")
def speech():
    (said,) = load_voice(SPEAKER).speak(["the morning sun is rising over fields of golden corn"])
    return said


def test_the_teacher_finds_the_vowels_of_speech(run, speech):
    spoken = world.FRAME_S * np.array([each.vowel_start for each in speech.syllables()])
    found = phonetic_teacher.load_teacher(run).vowels(speech.source.samples)[:, 0]
    assert len(found) <= len(spoken) + 2
    assert np.mean(np.abs(spoken[:, None] - found).min(axis=1) < 0.05) > 0.7


def test_the_teacher_labels_singing(run, demo_samples, demo_notes):
    notes = phonetic_teacher.load_teacher(run).notes(demo_samples)
    assert score_notes(demo_notes, notes)["note_f1"] > 0.85


def test_a_speaker_sings_a_song_in_tune(run, speech, tmp_path, monkeypatch):
    (tmp_path / "speech").mkdir()
    soundfile.write(tmp_path / "speech/one.wav", speech.source.samples, SAMPLE_RATE)
    (tmp_path / "tunes").mkdir()
    (tmp_path / "tunes/scale.abc").write_text("X:1\nM:4/4\nL:1/4\nK:C\n" + "CDEF|GFED|" * 4)
    monkeypatch.setenv("DTMST_DATA", str(tmp_path))
    voices, tunes = [f"readers:speech:{run}"], str(tmp_path / "tunes")
    recipe = Recipe(songs=1, voices=voices, tunes=tunes, seconds=(5, 6), pitch_range=(48, 64))
    assert generate(recipe, str(tmp_path / "corpus"), workers=1)["songs_kept"] == 1


def test_a_missing_head_is_named():
    with pytest.raises(DtmstError, match=r"run python -m data_gen\.phonetics first"):
        phonetic_teacher.PhoneticTeacher(shipped_folder("default"))
