import hashlib
import json
import os
import pickle
import shutil
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
import torch
from short_runs import assert_equal_weights, checkpoint, config, script, train_briefly

from dtmst import DtmstError
from dtmst.features.front_end import FrontEnd, compute_features
from dtmst.networks.base import TorchRunner
from dtmst.networks.model import load_model, load_network, read_settings, shipped_folder
from dtmst.settings import parse_settings
from dtmst.training import run
from dtmst.training.augment import Augmentation
from dtmst.training.clips import Clipping, Clips
from dtmst.training.config import RunConfig
from dtmst.training.corpus import write_manifest
from dtmst.training.objectives import UNLABELLED, ClipLabels, DefaultObjective, PaperObjective

SMOKE = ("experiment=smoke", "trainer=cpu", "trainer.max_steps=8", "validate_every=4")


@pytest.fixture(scope="module")
def smoke(root, tmp_path_factory):
    """The smoke run, killed after its first checkpoint and then resumed."""
    folder, threads = tmp_path_factory.mktemp("smoke"), torch.get_num_threads()
    command = [sys.executable, root / "train.py", *SMOKE, f"output_dir={folder}"]
    with subprocess.Popen(command, env=os.environ | {"OMP_NUM_THREADS": "1"}) as process:
        while process.poll() is None and not (folder / "last.ckpt").exists():
            time.sleep(0.01)
        process.kill()
    torch.set_num_threads(1)  # sums depend on it
    assert script("train.py", *command[2:]) == 0
    yield folder
    torch.set_num_threads(threads)


def test_a_run_is_a_checkpoint(smoke, cli, demo, tmp_path):
    assert cli("transcribe", demo, "--checkpoint", smoke, "-o", tmp_path / "a.mid")[0] == 0
    assert checkpoint(smoke)["format_version"] == 1


def test_a_run_says_where_it_came_from(smoke, root):
    record = json.loads((smoke / "run.json").read_text())
    manifest = hashlib.sha256((smoke / "corpus/manifest.json").read_bytes()).hexdigest()
    assert (record["seed"], record["corpora"]["smoke"]["manifest_sha256"]) == (0, manifest)
    assert json.loads((smoke / "config.json").read_text()) == config(*SMOKE, f"output_dir={smoke}")
    commit = record["starts"][0]["commit"]
    if (root / ".git").exists():
        assert subprocess.check_output(["git", "cat-file", "-t", commit], cwd=root) == b"commit\n"
    else:
        assert commit is None


def test_the_export_equals_pytorch(smoke, demo_samples):
    model = load_model(smoke)
    pytorch = TorchRunner(load_network(smoke / "model"))
    for length in (9000, len(demo_samples)):
        features = compute_features(demo_samples[-length:], model.settings.features).network_input
        expected = pytorch(features)
        for name, values in model.runner(features).items():
            np.testing.assert_allclose(values, expected[name], atol=1e-3)


def test_a_killed_run_resumes_to_the_same_weights(smoke, tmp_path, monkeypatch):
    starts = json.loads((smoke / "run.json").read_text())["starts"]
    assert [start["step"] for start in starts] == [0, 4]
    monkeypatch.setattr(run, "export_model", lambda *_: None)
    run.train(config(*SMOKE, f"output_dir={tmp_path}", f"corpus.smoke.folder={smoke}/corpus"))
    assert_equal_weights(checkpoint(smoke)["state_dict"], checkpoint(tmp_path)["state_dict"])


def test_a_corpus_is_not_held_in_memory(tmp_path):
    def bytes_sent_to_a_worker(count):
        song = {"split": "train", "seconds": 60, "dropped": False}
        write_manifest(tmp_path, songs=[song | {"name": f"{n:05d}"} for n in range(count)])
        return len(pickle.dumps(Clips({tmp_path: 1.0}, Clipping(), FrontEnd(), None, 0)))

    # A song costs its path and two numbers, and its files need not even exist yet.
    each = (bytes_sent_to_a_worker(1000) - bytes_sent_to_a_worker(100)) / 900
    assert each < len(str(tmp_path)) + 32


def test_a_clip_follows_from_the_seed_and_its_number(smoke):
    def clip(seed, index):
        corpora = {smoke / "corpus": 1.0}
        return Clips(corpora, Clipping(1.0, 0, 0), FrontEnd(), PaperObjective(), seed)[index]

    np.testing.assert_equal(clip(0, 5), clip(0, 5))
    assert len({clip(*key)["samples"].tobytes() for key in ((0, 5), (1, 5), (0, 6))}) == 3


def test_a_clips_labels_fit_its_audio(smoke):
    front_end = read_settings(shipped_folder("default")).features
    clips = Clips({smoke / "corpus": 1.0}, Clipping(3.0, 0, 0), front_end, DefaultObjective(), 0)
    for index in range(4):
        clip = clips[index]
        features = compute_features(clip["samples"], front_end).network_input
        heard = load_model(shipped_folder("default")).runner(features)
        voiced = clip["pitch"] > 0
        assert np.median(np.abs(heard["pitch"] - clip["pitch"])[voiced]) < 0.15
        fits = [heard["onset"] @ np.roll(clip["onset"], lag) for lag in (-2, 0, 2)]
        assert np.argmax(fits) == 1


def test_a_damaged_corpus_is_named(smoke, tmp_path):
    corpus = shutil.copytree(smoke / "corpus", tmp_path / "corpus")
    for path in corpus.glob("train/*.flac"):
        path.write_text("junk")
    with pytest.raises(DtmstError, match="is damaged"):
        Clips({corpus: 1.0}, Clipping(1.0, 0, 0), FrontEnd(), PaperObjective(), 0)[0]


def test_augmentation_of_a_clip_does_not_depend_on_its_batch(demo_samples):
    samples = torch.from_numpy(demo_samples[:32_000]).expand(3, -1)
    heard, seeds = torch.tensor([[100, 30_000]] * 3), torch.tensor([7, 8, 9])
    batch = Augmentation()(samples, heard, seeds)
    torch.testing.assert_close(Augmentation()(samples[:1], heard[:1], seeds[1:2])[0], batch[1])
    assert not torch.allclose(batch[0], batch[1])
    assert not batch[:, :100].any()


def test_the_papers_labels():
    labels = ClipLabels(np.arange(12) * 0.032, np.array([[0.1, 0.35, 60.2]]), np.zeros(12))
    targets = PaperObjective().targets(labels)
    assert np.flatnonzero(targets["onset"]).tolist() == [2, 3, 4]
    assert targets["pitch"].tolist() == [UNLABELLED] * 3 + [20] * 4 + [UNLABELLED] * 5


@pytest.mark.parametrize("name", ["paper", "default", "melody", "ensemble"])
def test_the_experiments_describe_the_shipped_models(name):
    recipe = parse_settings(RunConfig, config(f"experiment={name}"))
    shipped = read_settings(shipped_folder(name))
    assert (recipe.features, recipe.model.network) == (shipped.features, shipped.network)
    assert recipe.decoding == replace(recipe, postprocess=shipped.decoding).decoding


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("experiment=nothing", "experiment/nothing"),
        ("optimiser.rate=1", "optimiser.rate"),
        ("features.hop=wide", "hop must be a whole number"),
        ("trainer.accelerator=abacus", "abacus"),
        ("data.validation=[nowhere]", "nowhere"),
    ],
)
def test_a_wrong_config_is_one_line_before_any_work(capsys, tmp_path, override, cause):
    status = script("train.py", "experiment=smoke", f"output_dir={tmp_path}", override)
    (line,) = capsys.readouterr().err.splitlines()
    assert status > 0
    assert cause in line
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "override",
    [
        "data.batch_size=0",
        "seed=x",
        "features.sample_rate=22050",
        "workers=-1",
        "trainer.max_steps=0",
        "validate_every=0",
        "model.network.dropout=2",
        "data.shares.own=0",
        "patience=0",
        "trainer.precision=bf16-true",
        "+trainer.accumulate_grad_batches=0",
        "start_from=nowhere",
        f"start_from={shipped_folder('default')}",
        "model.objective.attack_s=long",
    ],
)
def test_a_wrong_value_is_our_error(smoke, tmp_path, override):
    with pytest.raises(DtmstError):
        train_briefly(tmp_path, smoke / "corpus", override)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("experiment", ["default", "melody"])
def test_a_models_experiment_needs_no_other_run(experiment):
    assert "runs/" not in json.dumps(config(f"experiment={experiment}", "output_dir=mine"))


def test_missing_real_singing_is_named_before_any_corpus_is_made(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DTMST_DATA", str(tmp_path))
    only_real = (f"data.shares.{name}=0" for name in ("amateurs", "readers", "vocalises", "slides"))
    only_real = (*only_real, "corpus.makam.needs=[]", "corpus.csd.needs=[]")
    dry = ("augmentation.real_room_share=0", "augmentation.real_noise_share=0")
    with pytest.raises(DtmstError, match=r"(?s)set pjs is missing.*set makam is.*set csd is"):
        run.train(
            config("experiment=default", "output_dir=run", "data.validation=[]", *only_real, *dry)
        )
    assert not list(tmp_path.iterdir())
