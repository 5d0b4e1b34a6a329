"""Labels and notes are kept for later, but only as long as what they were made from."""

import json
import os
import shutil
from dataclasses import replace

import pytest
import soundfile

from data_gen.real.songs import SongsRecipe, generate
from data_gen.sources import source_fingerprints
from dtmst.evaluation.datasets import Example
from dtmst.networks.model import read_settings, shipped_folder, write_settings
from dtmst.training import fingerprints
from dtmst.training.corpus import list_songs
from experiments import estimates
from experiments.estimates import Trained, shipped_estimator


def change(model, **decoding):
    settings = read_settings(model)
    write_settings(model, replace(settings, decoding=settings.decoding | decoding))


@pytest.fixture
def teacher(tmp_path):
    return shutil.copytree(shipped_folder("melody"), tmp_path / "teacher")


@pytest.fixture
def label(tmp_path, teacher, demo_samples, monkeypatch):
    """Make a corpus of one piece. Returns how many notes it has, and when they were written."""
    monkeypatch.setenv("DTMST_DATA", str(tmp_path))
    monkeypatch.setattr("data_gen.real.songs.SHIFTS", (0,))
    (tmp_path / "mine").mkdir()
    soundfile.write(tmp_path / "mine/song.wav", demo_samples[: 9 * 16_000], 16_000)

    def run():
        generate(SongsRecipe("mine", str(teacher), max_doubt=1), tmp_path / "corpus")
        ((song, _),) = list_songs(tmp_path / "corpus", "train")
        return len(song.notes()), song.path(".csv").stat().st_mtime_ns

    return run


def test_a_corpus_is_labelled_again_by_a_changed_teacher(label, teacher, tmp_path, capsys):
    first, manifest = label(), (tmp_path / "corpus/manifest.json").read_bytes()
    os.utime(teacher / "model.onnx")
    assert label() == first
    change(teacher, min_duration_s=0.5)
    second = label()
    assert second[0] < first[0]
    assert f"because {teacher} has changed" in capsys.readouterr().err
    assert (tmp_path / "corpus/manifest.json").read_bytes() != manifest  # by which a run knows
    shutil.rmtree(teacher)
    shutil.rmtree(tmp_path / "mine")
    assert label() == second


def test_the_corpus_of_an_earlier_release_stays_until_its_teacher_is_newer(
    label, teacher, tmp_path
):
    first = label()
    (tmp_path / "corpus/sources.json").unlink()
    assert label() == first
    change(teacher, min_duration_s=0.5)
    assert label()[0] < first[0]
    assert json.loads((tmp_path / "corpus/sources.json").read_text())["sha256"]


@pytest.mark.parametrize(
    ("recipe", "name"),
    [
        ({"tunes": "tunes"}, "tunes/deep/air.ABC"),
        ({"lyrics": "words.txt"}, "words.txt"),
        ({"voices": ["sinsy:my.htsvoice"]}, "my.htsvoice"),
        ({"more_soundfonts": ["a.sf2"]}, "a.sf2"),
        ({"vowels": ["mine"]}, "mine/a.wav"),
        ({"dataset": "mine"}, "mine/a.lab"),
        ({"teacher": "teacher", "phonetics": "phonetics"}, "phonetics/head.safetensors"),
        ({"voices": ["readers:mine:phonetics"]}, "phonetics/head.safetensors"),
    ],
)
def test_every_file_that_a_recipe_reads_counts(teacher, tmp_path, monkeypatch, recipe, name):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DTMST_DATA", str(tmp_path))
    (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    path.write_text("one")
    before = source_fingerprints(recipe)
    path.write_text("two")
    assert source_fingerprints(recipe).keys() == before.keys()
    assert source_fingerprints(recipe) != before


def test_a_systems_code_is_all_that_it_imports_and_no_other_system(root):
    names = {
        path.relative_to(root).as_posix()
        for path in fingerprints.code_files("dtmst.systems.fusion")
    }
    assert names >= {f"dtmst/systems/fusion/{name}" for name in ("hmm.py", "histograms.json")}
    assert names >= {"dtmst/audio/recording.py", "dtmst/features/framing.py"}
    assert not [name for name in names if "/hsc/" in name or "/training/" in name]


@pytest.fixture
def example(tmp_path, demo_samples):
    soundfile.write(tmp_path / "take.wav", demo_samples[:48_000], 16_000)
    return Example("take", tmp_path / "take.wav", [])


def test_notes_are_made_again_for_other_code_or_another_recording(
    example, demo_samples, tmp_path, monkeypatch
):
    loads, load = [], estimates.load_system
    monkeypatch.setattr(estimates, "load_system", lambda **how: loads.append(how) or load(**how))
    (source := tmp_path / "system.py").write_text("first = 1")
    monkeypatch.setattr(fingerprints, "code_files", lambda _: [source])
    monkeypatch.setattr(fingerprints, "_code", fingerprints._code.__wrapped__)

    def notes(mode="score"):
        return shipped_estimator("default", {}, mode, tmp_path / "systems")(example)

    first = notes()
    assert (notes(), len(loads)) == (first, 1)
    source.write_text("second = 2")
    assert (notes(), len(loads)) == (first, 2)
    assert any(note.pitch % 1 for note in notes("performed"))
    soundfile.write(example.recording, demo_samples[:24_000], 16_000)
    assert len(notes()) < len(first)


def test_notes_are_made_again_for_another_model_in_the_same_folder(example, tmp_path):
    model = shutil.copytree(shipped_folder("default"), tmp_path / "run")
    first = Trained(model, {}).estimator()(example)
    change(model, min_duration_s=0.5)
    assert len(Trained(model, {}).estimator()(example)) < len(first)
