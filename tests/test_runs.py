"""How a run stops, goes on, and is logged."""

import json
import os
import re
import shutil
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import soundfile
import torch
from short_runs import (
    FROM_SHIPPED,
    TINY_MODEL,
    assert_equal_weights,
    checkpoint,
    logged,
    script,
    train_briefly,
    write_corpus,
)

import dtmst
from dtmst import DtmstError
from dtmst.networks.model import shipped_folder
from dtmst.training import module
from dtmst.training.module import TranscriptionModule


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    return write_corpus(tmp_path_factory.mktemp("corpus"))


@pytest.fixture
def train(corpus):
    return lambda folder, *overrides: train_briefly(folder, corpus, *TINY_MODEL, *overrides)


@pytest.fixture
def scores(monkeypatch):
    """Validation gives what is put in this list, in turn."""
    queue = []
    monkeypatch.setattr(module, "score_share", lambda *_: [("set", {"note_f1": queue.pop(0)})])
    return queue


def at_step(monkeypatch, step, action, hook="on_train_batch_start"):
    def act(self, *_):
        if self.global_step == step:
            action(self)

    monkeypatch.setattr(TranscriptionModule, hook, act)


def test_a_model_records_its_commit_and_config_without_a_path_of_this_machine(train, tmp_path):
    voices = "+corpus.own.recipe.voices=['sinsy:/voices/a.htsvoice','readers:${output_dir}/first']"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("dtmst.training.run.make_corpora", list)
        train(tmp_path, "seed=7", voices)
    text = (tmp_path / "model/recipe.json").read_text()
    record, run = json.loads(text), json.loads((tmp_path / "run.json").read_text())
    assert (record["starts"], record["corpora"]) == (run["starts"], run["corpora"])
    assert "commit" in record["starts"][0]
    assert (record["config"]["seed"], record["config"]["trainer"]["max_steps"]) == (7, 4)
    voices = record["config"]["corpus"]["own"]["recipe"]["voices"]
    assert voices == ["sinsy:a.htsvoice", "readers:${output_dir}/first"]
    assert '"/' not in text


def test_a_terminated_run_fails_and_resumes_to_the_same_weights(train, tmp_path, monkeypatch):
    recipe = ("+trainer.accumulate_grad_batches=2", "optimiser.cosine_decay=true", "export=last")
    whole = train(tmp_path / "whole", *recipe)
    with monkeypatch.context() as patch:
        at_step(patch, 2, lambda _: os.kill(os.getpid(), signal.SIGTERM))
        with pytest.raises(KeyboardInterrupt):
            train(tmp_path / "broken", *recipe)
    assert checkpoint(tmp_path / "broken")["global_step"] == 2
    assert_equal_weights(train(tmp_path / "broken", *recipe, "workers=1"), whole)
    for key in ("valid/mean_f1", "train/loss"):
        assert logged(tmp_path / "broken", key) == logged(tmp_path / "whole", key)


def test_a_terminal_shows_the_steps_of_the_whole_run(train, tmp_path, monkeypatch, capsys):
    train(tmp_path, "trainer.max_steps=2")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    train(tmp_path, "trainer.enable_progress_bar=true")
    shown = re.findall(r" (\d/\d) ", capsys.readouterr().err)
    assert (shown[0], shown[-1]) == ("2/4", "4/4")


def test_the_last_step_is_validated_and_saved(train, tmp_path):
    train(tmp_path, "trainer.max_steps=5")
    assert list(logged(tmp_path, "valid/mean_f1")) == [2, 4, 5]
    assert checkpoint(tmp_path)["global_step"] == 5


def test_patience_and_the_best_score_survive_a_resume_and_a_move(train, scores, tmp_path):
    recipe = ("validate_every=1", "patience=2")
    scores += [0.3, 0.5, 0.4, 0.5]
    best = train(tmp_path / "old", *recipe, "trainer.max_steps=3")
    folder = (tmp_path / "old").rename(tmp_path / "new")
    for _ in range(2):  # the second time, it is finished already
        assert_equal_weights(train(folder, *recipe, "trainer.max_steps=99"), best)
        assert [checkpoint(folder, name)["global_step"] for name in ("best", "last")] == [2, 4]


def test_a_run_that_model_checkpoint_saved_keeps_its_best(train, scores, tmp_path):
    scores += [0.5, 0.4]
    train(tmp_path, "trainer.max_steps=2")
    callbacks = {"ModelCheckpoint{}": {"best_model_score": torch.tensor(0.5)}}
    torch.save(checkpoint(tmp_path) | {"callbacks": callbacks}, tmp_path / "last.ckpt")
    (tmp_path / "run.json").unlink()
    train(tmp_path)
    assert [checkpoint(tmp_path, name)["global_step"] for name in ("best", "last")] == [2, 4]


@pytest.mark.parametrize(
    ("hook", "step", "cause"),
    [
        ("on_train_batch_start", 2, "the loss is NaN or infinite at step 3"),
        ("on_before_optimizer_step", 3, "the weights are NaN or infinite at step 4"),
    ],
)
def test_nan_stops_the_run_and_keeps_a_good_checkpoint(
    train, tmp_path, monkeypatch, hook, step, cause
):
    at_step(monkeypatch, step, lambda m: next(m.parameters()).data.fill_(torch.nan), hook)
    with pytest.raises(DtmstError, match=rf"{cause}; .*last\.ckpt holds step 2"):
        train(tmp_path)
    kept = train(tmp_path, "trainer.max_steps=2")  # which is how to export it
    assert kept
    assert all(weights.isfinite().all() for weights in kept.values())


def test_a_nan_between_logged_steps_is_named_and_never_saved(train, tmp_path, monkeypatch):
    at_step(monkeypatch, 1, lambda m: next(m.parameters()).data.fill_(torch.nan))
    with pytest.raises(DtmstError, match="the loss is NaN or infinite at step 2; no checkpoint"):
        train(tmp_path, "trainer.log_every_n_steps=50", "validate_every=3")
    assert not list(tmp_path.glob("*.ckpt"))


def test_a_step_that_is_not_logged_reads_no_loss_back(train, tmp_path, monkeypatch):
    """On a GPU, each read would make the CPU wait."""
    steps, read_at = [], set()

    class WatchedLoss(torch.Tensor):
        @classmethod
        def __torch_function__(cls, function, types, args=(), kwargs=None):
            if function.__name__ in ("item", "tolist", "__bool__", "__float__"):
                read_at.add(len(steps))
            return super().__torch_function__(function, types, args, kwargs)

    def watched_step(self, batch):
        steps.append(batch)
        return step(self, batch).as_subclass(WatchedLoss)

    def watched_log(self, name, value, **options):
        log(self, name, value.as_subclass(WatchedLoss) if self.training else value, **options)

    step, log = TranscriptionModule.training_step, TranscriptionModule.log
    monkeypatch.setattr(TranscriptionModule, "training_step", watched_step)
    monkeypatch.setattr(TranscriptionModule, "log", watched_log)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    rarely = ("trainer.log_every_n_steps=3", "validate_every=4")
    train(tmp_path, *rarely, "trainer.enable_progress_bar=true")
    assert read_at == {3, 4}


def test_a_run_does_not_go_on_with_another_recipe_or_other_songs(corpus, tmp_path):
    folder, songs = tmp_path / "run", shutil.copytree(corpus, tmp_path / "songs")
    train_briefly(folder, songs, *TINY_MODEL, "trainer.max_steps=1")
    with pytest.raises(DtmstError, match="holds a run with other seed"):
        train_briefly(folder, songs, *TINY_MODEL, "seed=1")
    manifest = songs / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"seconds": 8', '"seconds": 7'))
    with pytest.raises(DtmstError, match="holds a run on other songs"):
        train_briefly(folder, songs, *TINY_MODEL)


def test_a_run_resumes_from_its_stored_config(train, tmp_path, unexported, capsys):
    whole = train(tmp_path / "whole", "seed=3", "export=last")
    train(folder := tmp_path / "halves", "seed=3", "export=last", "trainer.max_steps=2")
    for other in ("seed=4", "experiment=smoke"):
        assert script("train.py", f"output_dir={folder}", other) == 2
        assert "holds a run with other seed" in capsys.readouterr().err
    assert script("train.py", f"output_dir={folder}", "trainer.max_steps=4") == 0
    resumed = checkpoint(folder)["state_dict"]
    assert_equal_weights({name: resumed[f"network.{name}"] for name in whole}, whole)


def test_a_stored_config_names_no_code_and_no_logger(train, tmp_path, unexported):
    train(folder := tmp_path / "theirs", "trainer.max_steps=1")
    theirs, sprung = json.loads((folder / "config.json").read_text()), tmp_path / "sprung"
    trap = {"_target_": "os.mkdir", "_args_": [str(sprung)]}

    def resume(**changes):
        (folder / "config.json").write_text(json.dumps(theirs | changes))
        return script("train.py", f"output_dir={folder}")

    for part in ("network", "objective"):
        assert resume(model=theirs["model"] | {part: trap}) == 2
    trainer = theirs["trainer"] | trap | {"strategy": trap, "callbacks": [trap]}
    assert resume(trainer=trainer, logger=trap, corpus={"own": theirs["corpus"]["own"] | trap}) == 0
    assert resume(corpus={"own": theirs["corpus"]["own"] | {"recipe": trap}}) == 0
    assert not sprung.exists()


def test_two_runs_never_write_to_one_folder(train, tmp_path, monkeypatch):
    def start_another(_):
        with ThreadPoolExecutor() as pool:
            refusals.append(pool.submit(train, tmp_path, "seed=1").exception())

    refusals = []
    with monkeypatch.context() as patch:
        at_step(patch, 1, start_another)  # before the first checkpoint
        train(tmp_path)
    assert [str(each) for each in refusals] == [
        f"another run is writing to {tmp_path}: choose another"
    ]
    assert json.loads((tmp_path / "config.json").read_text())["seed"] == 0


def test_a_run_that_came_and_went_while_ours_made_its_corpora_stays(train, tmp_path, monkeypatch):
    def make_slowly(_):
        monkeypatch.undo()
        train(tmp_path, "trainer.max_steps=1")

    monkeypatch.setattr("dtmst.training.run.make_corpora", make_slowly)
    with pytest.raises(DtmstError, match="another run has written"):
        train(tmp_path)
    assert checkpoint(tmp_path)["global_step"] == 1


def test_a_model_whose_checkpoints_were_deleted_stays(train, tmp_path):
    shutil.copytree(shipped_folder("paper"), tmp_path / "model")
    with pytest.raises(DtmstError, match="holds a model, but no run"):
        train(tmp_path)


def test_a_damaged_song_is_one_line_from_a_worker_too(corpus, tmp_path):
    songs = shutil.copytree(corpus, tmp_path / "songs")
    (songs / "train/0.flac").write_text("junk")
    with pytest.raises(DtmstError, match=r"\Athe song .* is damaged: .*\Z"):
        train_briefly(tmp_path / "run", songs, *TINY_MODEL, "workers=1")


def test_broken_validation_recordings_are_named_before_training(train, corpus, tmp_path):
    takes = shutil.copytree(corpus / "valid", tmp_path / "takes")
    for name in "13":
        (takes / f"{name}.flac").write_text("junk")
    with pytest.raises(DtmstError, match=r"1\.flac.*\n.*3\.flac"):
        train(tmp_path / "run", f"data.validation=[{takes}]")
    assert not (tmp_path / "run").exists()


class Trap:
    """Unpickling it makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("place", ["last.ckpt", "model.safetensors", "network", "decoding"])
def test_someone_elses_folder_runs_none_of_their_code(train, cli, corpus, demo, tmp_path, place):
    theirs, sprung = shutil.copytree(shipped_folder("default"), tmp_path / "m"), tmp_path / "sprung"
    if "." in place:
        torch.save({"format_version": 1, "state_dict": Trap(sprung)}, theirs / place)
    else:
        settings = json.loads((theirs / "model.json").read_text())
        settings[place] |= {"_target_": "os.mkdir", "_args_": [str(sprung)]}
        (theirs / "model.json").write_text(json.dumps(settings))

    if place == "last.ckpt":
        with pytest.raises(DtmstError, match="more than values and tensors"):
            train(theirs)
    else:
        assert cli("finetune", corpus, "--checkpoint", theirs, "-o", tmp_path / "out")[0] > 0
    if place != "decoding":  # the graph is all that this needs, and it is sound
        assert dtmst.transcribe(demo, checkpoint=theirs).notes
    assert not sprung.exists()


@pytest.mark.slow
def test_wandb_gets_losses_and_scores_but_recordings_only_on_request(corpus, tmp_path, monkeypatch):
    for name in ("CACHE_DIR", "CONFIG_DIR", "DATA_DIR"):
        monkeypatch.setenv(f"WANDB_{name}", str(tmp_path / "home"))
    monkeypatch.setenv("WANDB_MODE", "offline")
    monkeypatch.setenv("WANDB_ERROR_REPORTING", "false")
    for probe in ("MACHINE_INFO", "META", "STATS"):
        monkeypatch.setenv(f"WANDB_X_DISABLE_{probe}", "true")
    import wandb

    for steps, request in ((1, ()), (2, ("logger.examples=true",))):
        wanted = ("logger=wandb", "logger.mode=offline", "validate_every=1", *request)
        train_briefly(tmp_path, corpus, *FROM_SHIPPED, *wanted, f"trainer.max_steps={steps}")
        assert wandb.run is None
    wandb.teardown()

    starts = sorted(tmp_path.glob("wandb/offline-run-*"))
    run_id = json.loads((tmp_path / "run.json").read_text())["id"]
    # A folder's name has the time, and a number at its end if both began in one second.
    assert [path.stem for start in starts for path in start.glob("*.wandb")] == [
        f"run-{run_id}"
    ] * 2
    journal = next(starts[0].glob("*.wandb")).read_bytes()
    assert all(key in journal for key in (b"train/onset_loss", b"valid/corpus/note_f1", b"warmup"))
    assert not list(starts[0].rglob("media"))
    assert len(list(starts[1].rglob("*.png"))) == 2
    assert [soundfile.info(path).channels for path in starts[1].rglob("*.wav")] == [2, 2]
    assert logged(tmp_path, "valid/corpus/onset_f1")[2] > 0.5  # the CSV file is still written


def test_wandb_without_an_account_is_one_line(train, tmp_path, monkeypatch):
    def refuse(**_):
        raise wandb.errors.UsageError("no API key")

    monkeypatch.setenv("WANDB_ERROR_REPORTING", "false")
    import wandb

    monkeypatch.setattr(wandb, "init", refuse)
    with pytest.raises(DtmstError, match=r"no API key.*logger\.mode=offline"):
        train(tmp_path, "logger=wandb")
