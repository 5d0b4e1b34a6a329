"""A training run, from its resolved Hydra config to an exported model."""

import json
import logging
import warnings
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import torch
from hydra.utils import instantiate
from lightning import Trainer
from lightning.fabric.utilities.exceptions import MisconfigurationException

from dtmst.errors import ModelError, UsageError, one_line
from dtmst.evaluation.datasets import Dataset, load_dataset
from dtmst.files import write_json
from dtmst.networks.folder import MODEL_IN_RUN, ModelSettings
from dtmst.networks.torch_runner import build_network
from dtmst.settings import parse_settings
from dtmst.systems import system_class
from dtmst.training.checkpoints import LAST, Checkpoints, WholeFiles, read_checkpoint
from dtmst.training.clips import Clips
from dtmst.training.config import RunConfig
from dtmst.training.data import SingingData
from dtmst.training.export import export_model
from dtmst.training.module import TranscriptionModule

CONFIG = "config.json"
# A run may go on under another trainer or logger; any other change makes it another run.
_RECIPE_KEYS = ("seed", "features", "model", "optimiser", "augmentation", "data", "postprocess")


def _build_module(run: RunConfig, validation: list[Dataset]) -> TranscriptionModule:
    system, options = run.model.system, run.model.network
    torch.manual_seed(run.seed)
    network = build_network(system, run.features, options)
    decoding = asdict(parse_settings(system_class(system).settings_type, run.postprocess))
    objective = instantiate(run.model.objective)
    return TranscriptionModule(
        network,
        ModelSettings(system, run.features, options, network.context_frames, decoding),
        objective=parse_settings(type(objective), vars(objective)),
        augmentation=run.augmentation,
        optimiser=run.optimiser,
        validation=validation,
    )


def _build_trainer(run: RunConfig) -> Trainer:
    folder = Path(run.output_dir)
    configured = instantiate(run.trainer, _partial_=True)
    try:
        trainer: Trainer = configured(
            callbacks=[Checkpoints(folder, run.patience)],
            plugins=[WholeFiles()],
            logger=instantiate(run.logger),
            default_root_dir=folder,
            val_check_interval=run.validate_every * run.trainer.get("accumulate_grad_batches", 1),
            check_val_every_n_epoch=None,
            num_sanity_val_steps=0,
            use_distributed_sampler=False,
        )
    except (TypeError, ValueError, MisconfigurationException) as error:
        raise UsageError(f"wrong trainer config: {one_line(error)}") from error
    return trainer


def _recipe(config: Mapping[str, Any]) -> dict[str, Any]:
    corpora = {name: corpus.get("recipe") for name, corpus in config.get("corpus", {}).items()}
    return {key: config.get(key) for key in _RECIPE_KEYS} | {"corpus": corpora}


def _checkpoint_to_resume(config: Mapping[str, Any], folder: Path) -> Path | None:
    last = folder / LAST
    if not last.exists():
        return None
    try:
        stored = json.loads((folder / CONFIG).read_bytes())
        read_checkpoint(last)
    except (OSError, ValueError) as error:
        raise ModelError(f"cannot resume the run in {folder}: {one_line(error)}") from error
    if changed := [key for key, value in _recipe(config).items() if _recipe(stored)[key] != value]:
        raise UsageError(f"{folder} holds a run with other {changed[0]}: choose another output_dir")
    return last


def _quieten_lightning() -> None:
    logging.getLogger("lightning.pytorch.utilities.rank_zero").setLevel(logging.WARNING)
    for advice in ("many workers", "exists and is not empty", "LeafSpec", "You have overridden"):
        warnings.filterwarnings("ignore", f".*{advice}")


def train(config: Mapping[str, Any]) -> Path:
    """Train, or go on with the run that `output_dir` holds. Returns the model's folder."""
    _quieten_lightning()
    # Making a corpus takes long, so all that can be wrong with the config is found first.
    run = parse_settings(RunConfig, config)
    folder = Path(run.output_dir)
    validation = [load_dataset(name) for name in run.data.validation]
    module = _build_module(run, validation)
    trainer = _build_trainer(run)
    resume = _checkpoint_to_resume(config, folder)
    for name in run.shares:
        instantiate(run.corpus[name], _convert_="all", check_only=True)

    corpora = {}
    for name, share in run.shares.items():
        instantiate(run.corpus[name], _convert_="all")
        corpora[run.corpus[name]["folder"]] = share
    if not validation:
        validation.append(replace(load_dataset(f"{next(iter(corpora))}/valid"), name="corpus"))
    clips = Clips(corpora, run.data.clips, run.features, module.objective, run.seed)

    if trainer.is_global_zero:
        write_json(folder / CONFIG, config)
    data = SingingData(clips, validation, run.data.batch_size, run.workers)
    trainer.fit(module, datamodule=data, ckpt_path=resume, weights_only=True)
    if trainer.is_global_zero:
        chosen = read_checkpoint(folder / f"{run.export}.ckpt")
        module.load_state_dict(chosen["state_dict"])
        export_model(module.network, module.model.settings, folder / MODEL_IN_RUN)
    return folder / MODEL_IN_RUN
