"""The trainings that the studies need: each is a run of `train.py`, which resumes."""

import os
from collections.abc import Sequence
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from joblib import Parallel, delayed, parallel_config
from omegaconf import DictConfig, OmegaConf

from dtmst.cores import pool_size
from dtmst.errors import UsageError
from dtmst.networks.model import MODEL_IN_RUN, SETTINGS
from dtmst.settings import parse_settings
from dtmst.training.config import RunConfig
from dtmst.training.corpus import make_corpora
from dtmst.training.record import find_progress, stored_config
from dtmst.training.run import train
from experiments.config import Plan

Config = dict[str, Any]
# For the processes that we start: glibc would map each step's large tensors anew.
KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": "2000000000", "MALLOC_TRIM_THRESHOLD_": "4000000000"}


@cache
def _composed(conf: Path, overrides: tuple[str, ...]) -> DictConfig:
    GlobalHydra.instance().clear()
    with initialize_config_dir(str(conf.resolve()), version_base="1.3"):
        return compose("train", list(overrides))


def training_config(plan: Plan, conf: Path, training: str, seed: int) -> Config:
    config = deepcopy(_composed(conf, plan.budget.overrides + plan.trainings[training]))
    config.seed, config.data.validation = seed, [plan.dev_set]
    config.output_dir = str(plan.run_folder(training, seed))
    plain: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    return dict(plain)


def _is_finished(run: RunConfig) -> bool:
    """A run of another budget is an error: a table must not mix two."""
    folder = Path(run.output_dir)
    if not find_progress(run).step:
        return False
    stored = parse_settings(RunConfig, stored_config(folder))

    def length(run: RunConfig) -> tuple[object, ...]:
        return run.trainer["max_steps"], run.patience, run.export

    if length(stored) != length(run):
        raise UsageError(f"{folder} holds a run of another budget: choose another output_dir")
    return (folder / MODEL_IN_RUN / SETTINGS).exists()


def _train(config: Config) -> None:
    print(f"Training {config['output_dir']}", flush=True)
    train(config)


def run_trainings(configs: Sequence[Config], jobs: int) -> None:
    runs = [(config, parse_settings(RunConfig, config)) for config in configs]
    waiting = [(config, run) for config, run in runs if not _is_finished(run)]
    # Trainings that run side by side must not each set out to make the same corpus.
    make_corpora([corpus for _, run in waiting for corpus in run.corpus_configs])
    os.environ.update({**KEEP_MEMORY, **os.environ})
    with parallel_config("loky", inner_max_num_threads=1):
        Parallel(pool_size(jobs), batch_size=1)(delayed(_train)(config) for config, _ in waiting)
