import json
import shutil
import socket

import pytest
import torch
from lightning.pytorch.accelerators import MPSAccelerator
from short_runs import FROM_SHIPPED, checkpoint, config, logged, script, short, write_corpus

from dtmst.evaluation.datasets import load_dataset
from dtmst.settings import parse_settings
from dtmst.training import run
from dtmst.training.config import RunConfig
from dtmst.training.trainer import build_trainer
from dtmst.training.validation import score_share, summarise


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    return write_corpus(tmp_path_factory.mktemp("corpus"))


@pytest.fixture(scope="module")
def two_ranks(python, corpus, tmp_path_factory):
    """A run on two processes, and what each of them did."""
    notes, folder = tmp_path_factory.mktemp("notes"), tmp_path_factory.mktemp("run")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NOTES_FOLDER", str(notes))
        patch.setenv("GLOO_SOCKET_IFNAME", socket.if_indextoname(1))  # the loopback
        overrides = ("trainer=ddp_cpu", *short(folder, corpus), *FROM_SHIPPED, "validate_every=4")
        done = python("tests/watched_training.py", *overrides)
    assert done.returncode == 0, done.stderr
    return folder, [json.loads((notes / f"{rank}.json").read_text()) for rank in (0, 1)]


@pytest.mark.slow
def test_ranks_see_different_clips_and_learn_the_same_weights(two_ranks):
    _, (first, second) = two_ranks
    assert len({*first["training_step"], *second["training_step"]}) == 2 * 4 * 2
    assert first["on_train_end"] == second["on_train_end"] != []


@pytest.mark.slow
def test_validation_counts_each_file_once(two_ranks, corpus):
    folder, ranks = two_ranks
    assert [rank["score_example"] for rank in ranks] == [["1", "3"], ["2"]]
    module = run.build_module(parse_settings(RunConfig, config(*FROM_SHIPPED)))
    module.load_state_dict(checkpoint(folder)["state_dict"])
    files = score_share(module.eval().model, [load_dataset(f"{corpus}/valid")], 0, 1)
    assert len({tuple(scores.values()) for _, scores in files}) > 1  # or any weighting would do
    assert logged(folder, "valid/mean_f1") == {4: pytest.approx(summarise(files)["valid/mean_f1"])}
    assert logged(folder, "valid/recordings") == {4: 3}


@pytest.mark.slow
def test_one_rank_writes(two_ranks):
    folder, ranks = two_ranks
    first, second = ([p for p in rank.get("written", []) if str(folder) in p] for rank in ranks)
    assert str(folder / "model") in first
    assert any(path.endswith(".ckpt") for path in first)
    assert second == []


@pytest.mark.parametrize("trainer", ["gpu", "ddp"])
def test_gpus_get_mixed_precision_and_workers(trainer):
    composed = config(f"trainer={trainer}")
    assert composed["trainer"]["precision"] == "bf16-mixed"
    assert composed["workers"] > 0


def trainer_for(*overrides):
    return build_trainer(parse_settings(RunConfig, config(*overrides)), "id")


def test_auto_does_not_choose_apples_gpu(monkeypatch):
    monkeypatch.setattr(MPSAccelerator, "is_available", staticmethod(lambda: True))
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    assert trainer_for("trainer=auto").strategy.root_device.type == "cpu"


@pytest.mark.slow
def test_a_request_to_terminate_one_rank_ends_both_cleanly(python, corpus, tmp_path, monkeypatch):
    monkeypatch.setenv("NOTES_FOLDER", str(tmp_path))
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", socket.if_indextoname(1))
    monkeypatch.setenv("TERMINATED_RANK", "1")
    overrides = ("trainer=ddp_cpu", *short(tmp_path / "run", corpus), *FROM_SHIPPED)
    done = python("tests/watched_training.py", *overrides)
    assert (done.returncode, done.stderr.count("dtmst: interrupted")) == (130, 2), done.stderr
    assert checkpoint(tmp_path / "run")["global_step"] == 2


@pytest.mark.slow
def test_each_job_of_a_sweep_has_a_folder_and_a_failure_stops_no_other(
    corpus, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(run, "export_model", lambda *_: None)
    sweep = ("trainer.max_steps=1", "seed=3,-1,4")
    fixed = [each for each in short(tmp_path, corpus) if "max_steps" not in each]
    assert script("train.py", "--multirun", *fixed, *sweep) == 2
    seeds = [json.loads((tmp_path / n / "run.json").read_text())["seed"] for n in "02"]
    assert seeds == [3, 4]
    assert "job 1 " in capsys.readouterr().err


def test_a_sweep_does_not_start_ranks_that_would_each_sweep(corpus, tmp_path, capsys):
    assert script("train.py", "--multirun", "trainer=ddp_cpu", *short(tmp_path, corpus)) == 2
    assert "needs hydra/launcher=slurm" in capsys.readouterr().err


def test_several_processes_do_not_each_run_alone(corpus, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("WORLD_SIZE", "2")
    assert script("train.py", *short(tmp_path, corpus)) == 2
    assert "needs trainer=ddp" in capsys.readouterr().err


BATCH_JOB = {"SLURM_NTASKS": "2", "SLURM_JOB_NAME": "train.sh", "ENVIRONMENT": "BATCH"}
FIRST_TASK = {"SLURM_PROCID": "0", "SLURM_LOCALID": "0", "SLURM_NODEID": "0"}
TWO_TASKS = {"SLURM_NTASKS_PER_NODE": "2", "SLURM_STEP_ID": "0", "SLURM_STEP_NUM_TASKS": "2"}


@pytest.mark.parametrize(
    "variables",
    [
        BATCH_JOB | FIRST_TASK | TWO_TASKS,
        BATCH_JOB | TWO_TASKS | {"SLURM_PROCID": "1"},
        FIRST_TASK | {"SLURM_NTASKS": "2", "SLURM_NTASKS_PER_NODE": "2"},
        TWO_TASKS | {"SLURM_NTASKS": "2", "SLURM_PROCID": "1", "SLURM_JOB_NAME": "interactive"},
    ],
)
def test_several_slurm_tasks_do_not_each_run_alone(
    corpus, tmp_path, monkeypatch, capsys, variables
):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert script("train.py", *short(tmp_path / "run", corpus)) == 2
    assert "needs trainer=ddp" in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    "variables",
    [
        pytest.param(BATCH_JOB | FIRST_TASK, id="a batch script without srun"),
        pytest.param(
            BATCH_JOB | FIRST_TASK | TWO_TASKS | {"SLURM_STEP_NUM_TASKS": "1"}, id="a step of one"
        ),
        pytest.param({"SLURM_NTASKS": "2", "SLURM_JOB_NAME": "mine"}, id="salloc"),
        pytest.param(
            FIRST_TASK | TWO_TASKS | {"SLURM_NTASKS": "2", "SLURM_PTY_PORT": "1"}, id="srun --pty"
        ),
    ],
)
def test_one_process_may_train_in_a_larger_allocation(monkeypatch, variables):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert trainer_for("trainer=cpu").world_size == 1
    assert not trainer_for(
        "trainer=ddp_cpu"
    ).strategy.cluster_environment.creates_processes_externally


def test_slurms_tasks_are_the_ranks_of_ddp(monkeypatch):
    for name, value in (BATCH_JOB | FIRST_TASK | TWO_TASKS).items():
        monkeypatch.setenv(name, value)
    assert trainer_for("trainer=ddp_cpu").strategy.cluster_environment.creates_processes_externally


@pytest.fixture
def collection(corpus, tmp_path, monkeypatch):
    """Five inputs, of which the second and third want one name."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    for name in ("a.flac", "b.flac", "b.wav", "c.flac", "d.flac"):
        shutil.copy(corpus / "valid/1.flac", tmp_path / "in" / name)
    return tmp_path


def test_shards_cover_a_collection_once_and_share_no_name(collection, capsys):
    written = []
    for shard in (0, 1):
        script("infer.py", "input=in", "output=out", "overwrite=true", "shards=2", f"shard={shard}")
        written.append(sorted(path.name for path in (collection / "out").iterdir()))
        shutil.rmtree(collection / "out")
    assert written == [["a.mid", "d.mid"], ["b.mid", "c.mid"]]
    assert "already the output of" in capsys.readouterr().err


@pytest.mark.parametrize("keys", [("shards=0",), ("shards=2", "shard=2"), ("shard=-1",)])
def test_a_shard_that_does_not_exist_is_wrong_usage(collection, keys):
    assert script("infer.py", "input=in", *keys) == 2


@pytest.mark.slow
def test_the_launcher_spreads_shards_and_reports_a_failure(collection, python):
    paths = (f"input={collection}/in", f"output={collection}/out", f"hydra.sweep.dir={collection}")
    done = python("infer.py", "-m", "hydra/launcher=local", *paths, "shards=2", "shard=range(2)")
    assert sorted(path.stem for path in (collection / "out").iterdir()) == list("abcd")
    line = done.stderr.splitlines()[-1]
    assert done.returncode == 1
    assert "job 0 " in line
    assert "already the output of" in (collection / line.split("see ")[1]).read_text()
