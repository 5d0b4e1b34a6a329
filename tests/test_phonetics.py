"""The head on wav2vec2, trained briefly, and the speakers whom it turns into singers."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from short_runs import write_corpus

from data_gen import phonetics, world
from data_gen.generate import generate
from data_gen.phonetic_head import find_vowels
from data_gen.real import generate as real
from data_gen.recipe import Recipe
from data_gen.voices import load_voice
from dtmst import Note
from dtmst.evaluation.metrics import score_notes
from dtmst.training.corpus import SAMPLE_RATE, list_songs

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("festival"), reason="needs Debian's festival"),
]

SPEAKER = "festival:kal_diphone"


@pytest.fixture(scope="module")
def recipe(tmp_path_factory):
    corpus = write_corpus(tmp_path_factory.mktemp("corpus"))
    return phonetics.PhoneticsRecipe([str(corpus)], [SPEAKER], verses_of_each_speaker=1, steps=60)


@pytest.fixture(scope="module")
def head(tmp_path_factory, recipe):
    folder = tmp_path_factory.mktemp("phonetics")
    phonetics.generate(recipe, str(folder))
    return folder


@pytest.fixture(scope="module")
def speech():
    (said,) = load_voice(SPEAKER).speak(["the morning sun is rising over fields of golden corn"])
    return said


def test_it_finds_the_vowels_of_speech(head, speech):
    spoken = world.FRAME_S * np.array([each.vowel_start for each in speech.syllables()])
    found = find_vowels(speech.source.samples, head)[:, 0]
    assert len(found) <= len(spoken) + 2
    assert np.mean(np.abs(spoken[:, None] - found).min(axis=1) < 0.05) > 0.7


def test_it_helps_a_teacher_to_label_singing(head, demo_samples, demo_notes, tmp_path):
    (tmp_path / "takes").mkdir()
    soundfile.write(tmp_path / "takes/demo.wav", demo_samples, SAMPLE_RATE)
    recipe = real.RealRecipe(
        str(tmp_path / "takes"), "default", str(head), speed_variants=1, resung_variants=0
    )
    real.generate(recipe, str(tmp_path / "corpus"), workers=1)
    ((song, _),) = list_songs(tmp_path / "corpus", "train")
    cut_s = max(demo_notes[0].onset + real.MARGINS_S[0], 0)
    notes = [Note(onset + cut_s, offset + cut_s, pitch) for onset, offset, pitch in song.notes()]
    assert score_notes(demo_notes, notes)["note_f1"] > 0.85


def test_a_speaker_sings_a_song_in_tune(head, speech, tmp_path, monkeypatch):
    (tmp_path / "speech").mkdir()
    soundfile.write(tmp_path / "speech/one.wav", speech.source.samples, SAMPLE_RATE)
    (tmp_path / "tunes").mkdir()
    (tmp_path / "tunes/scale.abc").write_text("X:1\nM:4/4\nL:1/4\nK:C\n" + "CDEF|GFED|" * 4)
    monkeypatch.setenv("DTMST_DATA", str(tmp_path))
    voices, tunes = [f"readers:speech:{head}"], str(tmp_path / "tunes")
    recipe = Recipe(songs=1, voices=voices, tunes=tunes, seconds=(5, 6), pitch_range=(48, 64))
    assert generate(recipe, str(tmp_path / "corpus"), workers=1)["songs_kept"] == 1


def test_it_is_trained_again_only_for_another_recipe(head, recipe, tmp_path):
    weights = shutil.copytree(head, tmp_path / "copy") / "head.safetensors"
    before = weights.stat().st_mtime_ns
    phonetics.generate(recipe, str(weights.parent))
    assert weights.stat().st_mtime_ns == before
    phonetics.generate(replace(recipe, steps=20, speakers=[]), str(weights.parent))
    assert weights.read_bytes() != (head / weights.name).read_bytes()
