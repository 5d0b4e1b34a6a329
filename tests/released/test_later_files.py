"""What commit ec57d30 wrote still opens."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch
from released import DEMO, LATER_FILES, assert_most_are_kept, succeed, write_excerpt

import dtmst

RUN = (
    *("experiment=default", "data.folder=takes", "trainer=cpu", "trainer.precision=32-true"),
    *("data.batch_size=2", "data.clips.seconds=1", "model.network.templates=1"),
    *("model.network.channels=[1]", "model.network.width=2", "model.network.blocks=[[1,1]]"),
    *("trainer.max_steps=4", "validate_every=2", "output_dir=run"),
)
CORPUS = (
    "+corpus.own={_target_:data_gen.vocalises.generate,folder:corpus,workers:1,"
    "recipe:{_target_:data_gen.vocalises.VocaliseRecipe,songs:1,seconds:1.0}}"
)


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(LATER_FILES, tmp_path / "later"))


def read_json(path):
    return json.loads(Path(path).read_text(encoding="utf-8"))


@pytest.mark.parametrize("mode", ["score", "performed"])
def test_a_model_keeps_nine_of_ten_of_its_notes(mode):
    take = dtmst.transcribe(DEMO, checkpoint="model", mode=mode)
    assert_most_are_kept(take, Path(f"notes/model-{mode}.json"))


@pytest.mark.parametrize("model", ["model", "band_model"])
def test_a_model_gives_in_pytorch_what_its_graph_gives(model, demo_samples):
    audio = demo_samples[:48_000]
    with torch.no_grad():
        frames = dtmst.torch_module(checkpoint=model)(torch.from_numpy(audio)[None])
    (ours,) = dtmst.decode_frames(frames, audio[None], checkpoint=model)
    graph = dtmst.transcribe(audio, 16_000, checkpoint=model)
    assert np.mean(np.isclose(ours.pitch_curve.hz, graph.pitch_curve.hz, rtol=1e-3)) > 0.98


@pytest.mark.parametrize("command", [RUN, ["output_dir=run"]], ids=["its command", "its folder"])
def test_a_run_of_a_recipe_that_is_gone_resumes(command, unexported):
    for name, seconds in (("train/a", 3), ("valid/b", 2)):
        take = write_excerpt(Path(f"takes/{name}.wav"), seconds)
        take.with_suffix(".csv").write_text("onset,offset,pitch\n0.79,0.99,61\n1.21,1.9,63\n")
    old = read_json("run/config.json")
    assert "from step 2" in succeed("train.py", *command)
    assert torch.load("run/last.ckpt", weights_only=True)["global_step"] == 4
    new = read_json("run/config.json")
    assert (new["optimiser"], new["augmentation"]) == (old["optimiser"], old["augmentation"])
    assert "from step 4" in succeed("train.py", *command)


def test_a_corpus_is_recognised_as_finished():
    before = {path: path.read_bytes() for path in Path("corpus").rglob("*.*")}
    assert '"songs_kept": 1' in succeed("data_gen", "corpus=smoke", "~corpus.smoke", CORPUS)
    assert {path: path.read_bytes() for path in Path("corpus").rglob("*.*")} == before


@pytest.mark.parametrize("name", ["solo.csv", "solo.json", "choir.csv", "choir.json"])
def test_a_note_file_comes_back_whole(name):
    path = Path("notes", name)
    rows = list(csv.DictReader(path.with_suffix(".csv").read_text("utf-8").splitlines()))
    notes = dtmst.load(path).notes
    for field in ("onset", "offset", "pitch", "confidence", "velocity"):
        expected = [float(row[field]) for row in rows]
        assert [getattr(note, field) for note in notes] == pytest.approx(expected, abs=0.006)
    label = "lyric" if path.stem == "solo" else "voice"
    assert [getattr(note, label) or "" for note in notes] == [row[label] for row in rows]
    assert any(row[label] for row in rows)


@pytest.mark.parametrize(
    "path",
    sorted(Path(__file__).parent.glob("written_by_*/notes/[cst]*.json")),
    ids=lambda path: f"{path.parts[-3]}/{path.name}",
)
def test_old_json_comes_back_with_its_notes_title_tempo_metre_and_key(path):
    dtmst.load(path).save("again.json")
    old, new = json.loads(path.read_text()), json.loads(Path("again.json").read_text())
    assert {name: new[name] for name in old} == old
