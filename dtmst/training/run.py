"""A training run, from its resolved Hydra config to an exported model."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import is_dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from lightning.pytorch.utilities import rank_zero_only
from torch.utils.data import default_collate

from dtmst.errors import OutputError, UsageError, one_line
from dtmst.evaluation.datasets import load_dataset
from dtmst.networks.base import TRIAL_FRAMES, Network, build_network, load_weights
from dtmst.networks.model import MODEL_IN_RUN, WEIGHTS, ModelSettings, find_model, read_settings
from dtmst.settings import import_class, parse_settings
from dtmst.systems import system_class
from dtmst.systems.band import BandFinder
from dtmst.training.checkpoints import LAST, read_checkpoint
from dtmst.training.config import RunConfig
from dtmst.training.corpus import TEACHER, check_corpora, make_corpora
from dtmst.training.data import LessonData, RunData, SingingData
from dtmst.training.export import export_model, export_reader
from dtmst.training.folders import read_folder
from dtmst.training.lessons import read_lessons
from dtmst.training.locks import locked
from dtmst.training.loggers import wandb_run
from dtmst.training.module import LessonModule, RunModule, TranscriptionModule
from dtmst.training.objectives import ClipLabels, Objective
from dtmst.training.record import find_progress, record_model, record_start, without_paths
from dtmst.training.resuming import starting_network, with_starting_network
from dtmst.training.trainer import build_trainer, plain_failures
from dtmst.training.validation import check_recordings


def _take_weights(network: Network, settings: ModelSettings, start_from: Path) -> None:
    folder = find_model(start_from)
    theirs = read_settings(folder)
    if (theirs.system, theirs.features) != (settings.system, settings.features):
        raise UsageError(f"the model in {start_from} is of another system, or has other features")
    load_weights(network, folder / WEIGHTS)


def _check_fit(network: Network, objective: Objective, run: RunConfig) -> None:
    """The decoder takes what `predict` gives, and the objective what `forward` gives."""
    needs = (BandFinder if run.data.band else system_class(run.model.system)).needs
    if missing := [name for name in needs if name not in network.outputs]:
        raise UsageError(
            f"the decoder of {run.model.system} needs the network's output {missing[0]}"
        )
    times = run.features.times(TRIAL_FRAMES)
    batch = default_collate([objective.targets(ClipLabels(times, np.zeros((0, 3)), 0 * times))])
    try:
        with torch.no_grad():
            objective.losses(
                network.eval()(torch.zeros(1, len(times), sum(run.features.bins))), batch
            )
    except KeyError as error:
        raise UsageError(f"the objective needs {error} from the network's forward") from error
    except (ValueError, TypeError, IndexError, RuntimeError) as error:
        raise UsageError(f"the objective does not fit the network: {one_line(error)}") from error
    network.train()


def _build(description: Mapping[str, Any], part: str) -> Any:
    options = dict(description)
    kind: type[Any] = import_class(options.pop("_target_"))
    has_fields: bool = is_dataclass(kind)  # whose types can be checked
    try:
        return parse_settings(kind, options) if has_fields else kind(**options)
    except (TypeError, ValueError, RuntimeError) as error:
        raise UsageError(f"wrong settings for the {part}: {one_line(error)}") from error


def build_module(run: RunConfig) -> TranscriptionModule:
    torch.manual_seed(run.seed)
    model, decoding = replace(run.model, network=starting_network(run)), run.decoding
    network = build_network(run.features, model.network)
    context = network.context_frames
    settings = ModelSettings(model.system, run.features, model.network, context, decoding)
    if run.start_from is not None:
        _take_weights(network, settings, Path(run.start_from))
    objective = _build(run.model.objective, "objective")
    _check_fit(network, objective, run)
    return TranscriptionModule(
        network,
        settings,
        objective=objective,
        augmentation=run.augmentation,
        optimiser=run.optimiser,
    )


class Task(NamedTuple):
    """All in which a run on sound differs from one on lessons."""

    module: RunModule
    data: RunData
    prepare: Callable[[], object]  # makes the corpora
    export: Callable[[Path], None]
    remark: str = ""


def _sound_task(run: RunConfig) -> Task:
    curves = bool(run.data.clip_kind)  # their references need not be notes
    validation = [load_dataset(name, curves=curves) for name in dict.fromkeys(run.data.validation)]
    module = build_module(run)
    labelled = [read_folder(*each, run.data) for each in run.labelled_folders.items()]
    corpora = run.corpus_folders | {each.name: each.corpus for each in labelled}
    held_out = [each.validation for each in labelled]
    data = SingingData(run, corpora, module.objective, held_out + validation)
    settings = module.model.settings
    if run.mode_follows_labels and labelled:
        settings = replace(settings, decoding=settings.decoding | {"mode": labelled[0].split.mode})

    def prepare() -> None:
        check_recordings(validation)
        run.augmentation.check_sounds()
        make_corpora(run.corpus_configs)
        for each in labelled:
            each.prepare()

    scored = "".join(f"; {each.name} is scored in mode {each.mode}" for each in data.validation)
    mode = settings.decoding.get("mode")
    remark = f"The model's mode is {mode}{scored}" if mode else ""
    return Task(module, data, prepare, partial(export_model, module.network, settings), remark)


def _lesson_task(run: RunConfig) -> Task:
    torch.manual_seed(run.seed)
    network = _build(run.model.network, "network")
    module = LessonModule(network, _build(run.model.objective, "objective"), run.optimiser)
    (corpus,) = run.corpus_folders.values()

    def prepare() -> None:
        make_corpora(run.corpus_configs)
        width = next(read_lessons(corpus, "train")).clues.shape[1]
        if width != run.model.network.get("clues"):
            raise UsageError(f"model.network.clues must be {width}, as in the corpus {corpus}")

    data = LessonData(run, run.corpus_folders)
    return Task(module, data, prepare, partial(export_reader, network, corpus))


def build_task(run: RunConfig) -> Task:
    return _lesson_task(run) if run.has_lessons else _sound_task(run)


def _after_teacher(config: Mapping[str, Any]) -> Mapping[str, Any]:
    """Train the teacher, on the corpora that it does not label. The run then starts from it."""
    run = parse_settings(RunConfig, config)
    folder = Path(run.output_dir)
    teacher, is_taught = folder / TEACHER, (folder / LAST).exists()
    recipes = {name: run.corpus.get(name, {}).get("recipe", {}) for name in run.shares}
    shares = {
        n: s for n, s in run.shares.items() if Path(recipes[n].get("teacher") or "") != teacher
    }
    if not run.teacher_steps or run.data.is_folder_alone:
        if (teacher / LAST).exists() and not is_taught:
            raise UsageError(f"the run in {folder} is still at its teacher: repeat its command")
        return config
    if not is_taught:
        check_corpora(run.corpus_configs)
        rank_zero_only(print)(f"Stage 1 of 2: the teacher, in {teacher}", flush=True)
        own: dict[str, Any] = {"output_dir": str(teacher), "teacher_steps": 0, "seed": run.seed + 1}
        own["trainer"] = config["trainer"] | {
            "max_steps": min(run.teacher_steps, run.trainer["max_steps"])
        }
        own["logger"] = {
            key: str(teacher) if value == run.output_dir else value
            for key, value in run.logger.items()
        }
        train({**config, **own, "data": config["data"] | {"shares": shares}})
        if torch.distributed.is_initialized():  # the first rank may still be writing the model
            torch.distributed.barrier()
    rank_zero_only(print)(f"Stage 2 of 2: the model, in {folder}", flush=True)
    return {**config, "start_from": str(teacher)}


def train(config: Mapping[str, Any], *, for_sharing: bool = False) -> Path:
    """Train, or go on with the run that `output_dir` holds. Returns the model's folder.

    A run `for_sharing` stores no path of this machine. Its corpus is made anew for each start,
    and the caller checks that it comes from the same recordings.
    """
    # Making a corpus takes long, so all that can be wrong with the config is found first.
    config = with_starting_network(_after_teacher(config))
    run = parse_settings(RunConfig, config)
    folder, progress = Path(run.output_dir), find_progress(run)
    task = build_task(replace(run, start_from=None) if progress.step else run)
    trainer, corpora = build_trainer(run, progress.id), task.data.folders

    with ExitStack() as stack:
        if trainer.is_global_zero:  # the other ranks write nothing, and wait for this one
            task.prepare()
            stack.enter_context(locked(folder))
            if find_progress(run).step != progress.step:
                raise OutputError(f"another run has written to {folder} meanwhile: choose another")
            if for_sharing:
                record_start(without_paths(config), run, corpora, replace(progress, corpora=None))
            else:
                record_start(config, run, corpora, progress)
            if task.remark:
                print(task.remark, flush=True)
            if progress.step:
                print(f"Resuming the run in {folder} from step {progress.step}", flush=True)
            stack.enter_context(wandb_run(trainer, config))
        with plain_failures(folder):
            resume = folder / LAST if progress.step else None
            trainer.fit(task.module, datamodule=task.data, ckpt_path=resume, weights_only=True)
        if trainer.is_global_zero:
            state = read_checkpoint(folder / f"{run.export}.ckpt")["state_dict"]
            task.module.load_state_dict(state)
            task.export(folder / MODEL_IN_RUN)
            record_model(folder)
    return folder / MODEL_IN_RUN
