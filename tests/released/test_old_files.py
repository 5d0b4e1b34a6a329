"""What release 0.1.0 wrote still opens, and training takes that release's keys and flags."""

import csv
import json
import shutil

import numpy as np
import pytest
from released import DEMO, OLD_FILES, OLD_MODEL, succeed, write_excerpt
from safetensors.numpy import load_file

import dtmst

CORPUS = (
    *("corpus.smoke.folder=corpus", "corpus.smoke.recipe.songs=2", "corpus.smoke.recipe.seed=359"),
    *("corpus.smoke.recipe.tunes=tunes", "corpus.smoke.recipe.seconds=[1,1]"),
    *("corpus.smoke.recipe.tempo_bpm=[160,160]", "+corpus.smoke.recipe.min_share_in_tune=0"),
)
RUN = (
    *("experiment=smoke", *CORPUS, "features=two_windows", "model=default", "postprocess=default"),
    *("model.network.templates=1", "model.network.channels=[1]", "model.network.width=2"),
    *("model.network.blocks=[[1,1]]", "data.batch_size=2", "trainer=cpu", "trainer.max_steps=12"),
    *("validate_every=6", "output_dir=run"),
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(OLD_FILES, tmp_path / "old"))
    return tmp_path / "old"


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def logged_steps(run, start, measure):
    table = (run / f"logs/version_{start}/metrics.csv").read_text().splitlines()
    return [int(row["step"]) + 1 for row in csv.DictReader(table) if row[measure]]


def assert_is_the_old_model(model):
    """After steps too small to matter. They still move the statistics of batch normalisation."""
    old, new = (load_file(each / "model.safetensors") for each in (OLD_FILES / "model", model))
    for name in old:
        if not name.endswith(("running_mean", "running_var", "num_batches_tracked")):
            np.testing.assert_allclose(new[name], old[name], atol=1e-6, err_msg=name)
    before, after = (
        dtmst.transcribe(DEMO, checkpoint=each) for each in (OLD_FILES / "model", model)
    )
    voiced = before.pitch_curve.voiced
    np.testing.assert_allclose(after.pitch_curve.hz[voiced], before.pitch_curve.hz[voiced], 3e-4)
    assert after.notes


def test_a_corpus_is_recognised_as_finished_and_can_be_scored(folder):
    before = contents(folder / "corpus")
    assert '"songs_kept": 2' in succeed("data_gen", "corpus=smoke", *CORPUS)
    assert contents(folder / "corpus") == before
    succeed("dtmst", "evaluate", "corpus/valid", "-o", "scores.json")
    assert read_json(folder / "scores.json")[0]["files"]["00001"]["onset_f1"] > 0.5


@pytest.mark.parametrize("command", [RUN, ["output_dir=run"]], ids=["its command", "its folder"])
def test_an_unfinished_run_resumes_to_its_end(folder, command, unexported):
    old = read_json(folder / "run/run.json")
    succeed("train.py", *command)
    new = read_json(folder / "run/run.json")
    assert (new["id"], new["corpora"]) == (old["id"], old["corpora"])
    assert [start["step"] for start in new["starts"]] == [0, 6]
    assert logged_steps(folder / "run", 1, "train/loss")[0] == 10
    assert logged_steps(folder / "run", 1, "valid/mean_f1") == [12]
    assert (folder / "run/model").exists()


def test_training_starts_from_a_model_and_follows_its_keys(folder):
    succeed(
        *("train.py", *OLD_MODEL, "start_from=model", "output_dir=next", "seed=7", "workers=0"),
        "model.objective._target_=dtmst.training.objectives.DefaultObjective",
        *("model.objective.onset_weight=2", "postprocess.mode=performed", "postprocess.snap_s=0"),
        *("+corpus.mine.folder=corpus", "+data.shares.mine=1", "data.shares.paper=0"),
        *("data.validation=[corpus/train]", "data.batch_size=2", "data.clips.seconds=1"),
        *("optimiser.learning_rate=1e-9", "optimiser.warmup_steps=1", "augmentation.room_share=0"),
        *("trainer=cpu", "trainer.max_steps=3", "trainer.log_every_n_steps=1", "logger=csv"),
        *("validate_every=2", "patience=5", "export=last"),
    )
    run = folder / "next"
    assert_is_the_old_model(run / "model")
    assert logged_steps(run, 0, "train/loss") == [1, 2, 3]
    assert logged_steps(run, 0, "valid/mean_f1") == [2, 3]
    record, model = read_json(run / "run.json"), read_json(run / "model/model.json")
    assert (record["seed"], list(record["corpora"])) == (7, ["mine"])
    assert model["decoding"].items() >= {"mode": "performed", "snap_s": 0}.items()
    assert {path.name for path in run.iterdir()} >= {"config.json", "best.ckpt", "last.ckpt"}


@pytest.mark.slow
def test_finetune_starts_from_a_model_and_follows_its_flags(folder):
    for name in "abcd":
        write_excerpt(folder / f"takes/{name}.wav")
        (folder / f"takes/{name}.txt").write_text("61 0.77 0.4\n")
    succeed(
        *("dtmst", "finetune", "takes", "-o", "mine", "--checkpoint", "model", "--device", "cpu"),
        *("--columns", "midi,onset,duration", "--hold-out", 0.5, "--steps", 1, "--seed", 7),
        *("--learning-rate", 1e-9),
    )
    assert_is_the_old_model(folder / "mine/model")
    assert logged_steps(folder / "mine", 0, "valid/mean_f1") == [1]
    assert read_json(folder / "mine/run.json")["seed"] == 7
    songs = read_json(folder / "mine/corpus/manifest.json")["songs"]
    assert sorted(song["split"] for song in songs) == ["train", "train", "valid", "valid"]


@pytest.mark.parametrize("name", ["solo.csv", "solo.json", "choir.csv", "choir.json"])
def test_a_note_file_is_read_with_all_its_notes(folder, name):
    old = folder / "notes" / name
    notes = read_json(old.with_suffix(".json"))["notes"]
    write_excerpt(folder / "takes" / f"{old.stem}.wav")
    shutil.copy(old, "takes")
    (folder / "tool").mkdir()
    lines = [f"{note['onset']},{note['offset']},{note['pitch']}\n" for note in notes]
    (folder / "tool" / f"{old.stem}.csv").write_text("onset,offset,midi\n" + "".join(lines))
    succeed("dtmst", "evaluate", "takes", "--estimates", "tool", "-o", "scores.json")
    assert read_json(folder / "scores.json")[0]["files"][old.stem]["note_offset_f1"] == 1
