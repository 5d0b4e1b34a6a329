"""Lightning's `Trainer`, set up for a run, with its failures as our errors."""

import errno
import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch
from hydra.core.hydra_config import HydraConfig
from hydra.utils import instantiate
from lightning import LightningModule, Trainer
from lightning.fabric.plugins.environments.lightning import LightningEnvironment
from lightning.fabric.plugins.environments.torchelastic import TorchElasticEnvironment
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.callbacks import ProgressBar
from lightning.pytorch.strategies import DDPStrategy
from tqdm import tqdm

from dtmst.errors import DataError, DtmstError, OutputError, UsageError, one_line
from dtmst.training.checkpoints import (
    SELECTION_METRIC,
    Checkpoints,
    StopOnSigterm,
    WholeFiles,
    is_logged_step,
)
from dtmst.training.config import RunConfig
from dtmst.training.loggers import build_loggers

SHOWN_METRICS = ("train/loss", SELECTION_METRIC)
SLURM_SHELL_JOBS = ("bash", "interactive")  # the names that Lightning, too, takes for a shell
NEEDLESS_ADVICE = (
    *("many workers", "LeafSpec", "You have overridden", "Be aware that when using `ckpt_path`"),
    *("GPU available but not used", "It is recommended to use `self.log"),
    "not supported by the model summary",
)


class StepBar(ProgressBar):
    """A terminal's progress bar, in steps. Lightning's bars count epochs, and a run has none."""

    def __init__(self) -> None:
        super().__init__()
        self._enabled, self._bar = True, tqdm(disable=True)

    def enable(self) -> None:
        self._enabled = True

    def disable(self) -> None:  # as Lightning does on all ranks but the first
        self._enabled = False

    def on_train_start(self, trainer: Trainer, _module: LightningModule) -> None:
        if self._enabled:
            done, total = trainer.global_step, trainer.max_steps
            self._bar = tqdm(total=total, initial=done, unit="step", disable=None)

    def on_train_batch_end(self, trainer: Trainer, *_: Any) -> None:
        if self._bar.disable:
            return
        if is_logged_step(trainer):  # at any other, reading the loss would wait for a GPU
            latest = trainer.callback_metrics
            shown = {name: float(latest[name]) for name in SHOWN_METRICS if name in latest}
            self._bar.set_postfix(shown, refresh=False)
        self._bar.update(trainer.global_step - self._bar.n)

    def on_train_end(self, trainer: Trainer, _module: LightningModule) -> None:
        self.on_train_batch_end(trainer)
        self._bar.close()

    def on_exception(self, *_: Any) -> None:
        self._bar.close()


def quieten_lightning() -> None:
    for chatty in ("pytorch.utilities.rank_zero", "fabric.utilities.distributed"):
        logging.getLogger(f"lightning.{chatty}").setLevel(logging.WARNING)
    for advice in NEEDLESS_ADVICE:
        warnings.filterwarnings("ignore", f".*{advice}")


def _accelerator(wanted: Any) -> Any:
    """Lightning's `auto` would also choose Apple's GPU or a TPU, on which nothing has been run."""
    if wanted != "auto":
        return wanted
    return "cuda" if torch.cuda.is_available() else "cpu"


def _slurm_tasks() -> int:
    """How many processes Slurm started with this command.

    `SLURM_NTASKS` alone does not tell, because a batch script or a shell sees it too.
    """
    variables = os.environ
    in_script = variables.get("ENVIRONMENT") == "BATCH" and "SLURM_STEP_ID" not in variables
    in_shell = variables.get("SLURM_JOB_NAME") in SLURM_SHELL_JOBS or "SLURM_PTY_PORT" in variables
    rank = variables.get("SLURM_PROCID")
    if rank is None or (rank == "0" and (in_script or in_shell)):
        return 1
    return int(variables.get("SLURM_STEP_NUM_TASKS") or variables.get("SLURM_NTASKS", "1"))


def _cluster_plugins() -> list[LightningEnvironment]:
    """For one process in a larger allocation, Lightning would expect all the other tasks."""
    alone = _slurm_tasks() == 1 and os.environ.get("SLURM_NTASKS", "1") != "1"
    return [LightningEnvironment()] if alone and not TorchElasticEnvironment.detect() else []


def _check_processes(trainer: Trainer) -> None:
    strategy = trainer.strategy
    several = os.environ.get("WORLD_SIZE", "1") != "1" or _slurm_tasks() > 1
    if several and trainer.world_size == 1:
        raise UsageError("several processes were started for one run, which needs trainer=ddp")
    if not isinstance(strategy, DDPStrategy) or strategy.cluster_environment is None:
        return
    cluster = strategy.cluster_environment
    cluster.validate_settings(trainer.num_devices, trainer.num_nodes)
    in_sweep = HydraConfig.initialized() and "num" in HydraConfig.get().job  # type: ignore[operator]
    if in_sweep and not cluster.creates_processes_externally:
        # Lightning would start the other ranks with this command, each a whole sweep.
        raise UsageError("a sweep of runs with several processes needs hydra/launcher=slurm")


def build_trainer(run: RunConfig, run_id: str) -> Trainer:
    quieten_lightning()
    folder = Path(run.output_dir)
    configured, loggers = instantiate(run.trainer, _partial_=True), build_loggers(run, run_id)
    bar = [StepBar()] if run.trainer.get("enable_progress_bar", True) else []
    try:
        trainer: Trainer = configured(
            accelerator=_accelerator(run.trainer.get("accelerator", "auto")),
            callbacks=[Checkpoints(folder, run.patience), StopOnSigterm(), *bar],
            plugins=[WholeFiles(), *_cluster_plugins()],
            logger=loggers,
            default_root_dir=folder,
            val_check_interval=run.validate_every * run.trainer.get("accumulate_grad_batches", 1),
            check_val_every_n_epoch=None,
            num_sanity_val_steps=0,
            use_distributed_sampler=False,
        )
        _check_processes(trainer)
    except (TypeError, ValueError, RuntimeError, MisconfigurationException) as error:
        raise UsageError(f"wrong trainer config: {one_line(error)}") from error
    if trainer.precision.endswith("-true") and trainer.precision != "32-true":
        raise UsageError("trainer.precision must be 32-true, bf16-mixed or 16-mixed")
    return trainer


@contextmanager
def plain_failures(folder: Path) -> Iterator[None]:
    """Around `Trainer.fit`: what a user can cause ends in one line and a failing status."""
    try:
        yield
    except SystemExit as stop:  # how a signal ends Lightning, after SIGTERM with status 0
        raise KeyboardInterrupt from stop
    except torch.cuda.OutOfMemoryError as error:
        raise DtmstError("the GPU is out of memory: lower data.batch_size") from error
    except OSError as error:  # Lightning writes the logs, and its error names no file
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise OutputError(f"cannot write {error.filename or folder}: {one_line(error)}") from error
    except DataError as error:  # from a loader's worker, it ends a whole traceback
        raise DataError(str(error).rpartition("DataError: ")[2].strip()) from error
