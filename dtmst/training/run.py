"""A training run, from its resolved Hydra config to an exported model."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import torch
from hydra.utils import instantiate

from dtmst.errors import UsageError
from dtmst.evaluation.datasets import load_dataset
from dtmst.networks.base import Network
from dtmst.networks.folder import MODEL_IN_RUN, ModelSettings, find_model, read_settings
from dtmst.networks.torch_runner import build_network, load_network
from dtmst.settings import parse_settings
from dtmst.training.checkpoints import LAST, read_checkpoint
from dtmst.training.config import RunConfig
from dtmst.training.data import SingingData
from dtmst.training.export import export_model
from dtmst.training.module import TranscriptionModule
from dtmst.training.record import find_progress, record_start
from dtmst.training.tracking import wandb_run
from dtmst.training.trainer import build_trainer, plain_failures
from dtmst.training.validation import check_recordings


def _take_weights(network: Network, settings: ModelSettings, start_from: Path) -> None:
    folder = find_model(start_from)
    theirs = read_settings(folder)
    if (theirs.system, theirs.features) != (settings.system, settings.features):
        raise UsageError(f"the model in {start_from} is of another system, or has other features")
    network.load_state_dict(load_network(folder, settings).state_dict())


def build_module(run: RunConfig) -> TranscriptionModule:
    system, options = run.model.system, run.model.network
    torch.manual_seed(run.seed)
    network = build_network(system, run.features, options)
    settings = ModelSettings(system, run.features, options, network.context_frames, run.decoding)
    if run.start_from is not None:
        _take_weights(network, settings, Path(run.start_from))
    objective = instantiate(run.model.objective)
    return TranscriptionModule(
        network,
        settings,
        objective=parse_settings(type(objective), vars(objective)),
        augmentation=run.augmentation,
        optimiser=run.optimiser,
    )


def _make_corpora(run: RunConfig) -> None:
    for check_only in (True, False):
        for name in run.corpora:
            instantiate(run.corpus[name], _convert_="all", check_only=check_only)


def train(config: Mapping[str, Any]) -> Path:
    """Train, or go on with the run that `output_dir` holds. Returns the model's folder."""
    # Making a corpus takes long, so all that can be wrong with the config is found first.
    run = parse_settings(RunConfig, config)
    folder = Path(run.output_dir)
    curves = run.data.mixing is not None  # a melody's references are pitch curves
    validation = [load_dataset(name, curves=curves) for name in dict.fromkeys(run.data.validation)]
    module, progress = build_module(run), find_progress(run)
    trainer = build_trainer(run, progress.id)
    data = SingingData(run, module.objective, validation)

    with ExitStack() as stack:
        if trainer.is_global_zero:  # the other ranks write nothing, and wait for this one
            check_recordings(validation)
            _make_corpora(run)
            record_start(config, run, progress)
            stack.enter_context(wandb_run(trainer, config))
        with plain_failures():
            resume = folder / LAST if progress.step else None
            trainer.fit(module, datamodule=data, ckpt_path=resume, weights_only=True)
    if trainer.is_global_zero:
        module.load_state_dict(read_checkpoint(folder / f"{run.export}.ckpt")["state_dict"])
        export_model(module.network, module.model.settings, folder / MODEL_IN_RUN)
    return folder / MODEL_IN_RUN
