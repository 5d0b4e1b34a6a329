"""Lightning's `Trainer`, set up for a run, with its failures as our errors."""

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from hydra.utils import instantiate
from lightning import Trainer
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.strategies import DDPStrategy
from torch.cuda import OutOfMemoryError

from dtmst.errors import DataError, DtmstError, UsageError, one_line
from dtmst.training.checkpoints import Checkpoints, WholeFiles
from dtmst.training.config import RunConfig
from dtmst.training.progress import StepProgress
from dtmst.training.tracking import build_loggers

NEEDLESS_ADVICE = (
    *("many workers", "LeafSpec", "You have overridden", "Be aware that when using `ckpt_path`"),
    *("GPU available but not used", "It is recommended to use `self.log"),
)


def _quieten_lightning() -> None:
    for chatty in ("pytorch.utilities.rank_zero", "fabric.utilities.distributed"):
        logging.getLogger(f"lightning.{chatty}").setLevel(logging.WARNING)
    for advice in NEEDLESS_ADVICE:
        warnings.filterwarnings("ignore", f".*{advice}")


def _check_processes(trainer: Trainer) -> None:
    strategy = trainer.strategy
    if trainer.world_size == 1 and os.environ.get("WORLD_SIZE", "1") != "1":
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
    _quieten_lightning()
    folder = Path(run.output_dir)
    configured, loggers = instantiate(run.trainer, _partial_=True), build_loggers(run, run_id)
    bar = [StepProgress()] if run.trainer.get("enable_progress_bar", True) else []
    try:
        trainer: Trainer = configured(
            callbacks=[Checkpoints(folder, run.patience), *bar],
            plugins=[WholeFiles()],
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
def plain_failures() -> Iterator[None]:
    """Around `Trainer.fit`: what a user can cause ends in one line and a failing status."""
    try:
        yield
    except SystemExit as stop:  # Lightning exits on a signal, and after SIGTERM with status 0
        raise KeyboardInterrupt from stop
    except OutOfMemoryError as error:
        raise DtmstError("the GPU is out of memory: lower data.batch_size") from error
    except DataError as error:  # from a loader's worker, it ends a whole traceback
        raise DataError(str(error).rpartition("DataError: ")[2].strip()) from error
