"""When a run is saved, and when it stops."""

import signal
import threading
from pathlib import Path
from typing import Any, NoReturn

import torch
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint
from lightning.pytorch.plugins.io import TorchCheckpointIO
from lightning.pytorch.utilities.exceptions import SIGTERMException

from dtmst import migrate
from dtmst.errors import DtmstError, ModelError, one_line
from dtmst.training.corpus import encoded_file

FORMAT_VERSION = 1
BEST, LAST = "best.ckpt", "last.ckpt"
SELECTION_METRIC = "valid/mean_f1"


def read_checkpoint(path: Path) -> dict[str, Any]:
    """Plain values and tensors only: a pickled class is refused, and never run."""
    try:
        checkpoint = torch.load(path, map_location="cpu", weights_only=True)
    except OSError as error:
        raise ModelError(f"cannot read {path}: {one_line(error)}") from error
    except Exception as error:  # a damaged archive raises anything from KeyError to EOFError
        raise ModelError(f"{path} is damaged, or holds more than values and tensors") from error
    if not isinstance(checkpoint, dict) or checkpoint.get("format_version") != FORMAT_VERSION:
        raise ModelError(f"{path} is not from dtmst, or is from a newer release")
    return checkpoint


class WholeFiles(TorchCheckpointIO):
    """Lightning stages a checkpoint in the temporary folder, and a kill can cut the copy short."""

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: str | Path, storage_options: Any = None
    ) -> None:
        with encoded_file(Path(path)) as file:
            torch.save(checkpoint | {"format_version": FORMAT_VERSION}, file)


def is_logged_step(trainer: Trainer) -> bool:
    every = trainer.log_every_n_steps  # type: ignore[attr-defined]
    return bool(every and trainer.global_step % every == 0)


def _end_together(trainer: Trainer, cause: BaseException) -> NoReturn:
    """For a cause that all ranks have agreed on."""
    # Lightning watches the ranks that it started, and would kill this one when one of them ends.
    getattr(trainer.strategy.launcher, "procs", []).clear()
    raise cause


class StopOnSigterm(Callback):
    """A request to terminate, sent to any rank, ends all ranks before the same step.

    Lightning's own handler broadcasts at once, which aborts a rank that is in an all-reduce.
    """

    def __init__(self) -> None:
        self._requested = False

    def _note_request(self, *_: Any) -> None:
        self._requested = True

    def _stop_if_requested(self, trainer: Trainer) -> None:
        if trainer.strategy.reduce_boolean_decision(self._requested, all=False):
            _end_together(trainer, SIGTERMException())

    def on_train_start(self, *_: Any) -> None:
        # Lightning has set its handler by now, and restores the earlier one when it ends.
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, self._note_request)

    def on_train_batch_start(self, trainer: Trainer, *_: Any) -> None:
        self._stop_if_requested(trainer)

    def on_train_end(self, trainer: Trainer, _module: LightningModule) -> None:
        self._stop_if_requested(trainer)


class Checkpoints(Checkpoint):
    """Saves after each validation, and stops when `patience` of them brought no better score.

    Lightning's own callbacks forget the best score when a run's folder moves, and train on
    when a run that stopped early is resumed.

    Reading a value makes the CPU wait for a GPU, so the losses are checked for NaN only at the
    steps that are logged, which wait anyway, and before each validation.
    """

    def __init__(self, folder: Path, patience: int | None) -> None:
        self.folder, self.patience = folder, patience
        self.scores: dict[int, float] = {}  # by step
        self._unchecked_losses: list[tuple[int, torch.Tensor]] = []  # each with its step

    @property
    def _best_step(self) -> int:
        return max(self.scores, key=self.scores.__getitem__, default=0)

    def _stop_if_stale(self, trainer: Trainer) -> None:
        waited = sum(step > self._best_step for step in self.scores)
        if self.patience is not None and waited >= self.patience:
            trainer.should_stop = True

    def _fail(self, trainer: Trainer, what: str, step: int) -> NoReturn:
        kept = f"{self.folder / LAST} holds step {max(self.scores)}" if self.scores else None
        fault = f"{what} NaN or infinite at step {step}"
        _end_together(trainer, DtmstError(f"{fault}; {kept or 'no checkpoint was saved yet'}"))

    def _check_losses(self, trainer: Trainer) -> None:
        if not self._unchecked_losses:
            return
        steps, losses = zip(*self._unchecked_losses, strict=True)
        self._unchecked_losses = []
        # A sum over the ranks is NaN if any rank's loss is, so all name the same step.
        sums = trainer.strategy.reduce(torch.stack(losses), reduce_op="sum")
        for step, finite in zip(steps, sums.isfinite().tolist(), strict=True):
            if not finite:
                self._fail(trainer, "the loss is", step)

    def on_fit_start(self, trainer: Trainer, _module: LightningModule) -> None:
        self._stop_if_stale(trainer)

    def on_train_batch_end(
        self, trainer: Trainer, _module: LightningModule, outputs: Any, *_: Any
    ) -> None:
        self._unchecked_losses.append((trainer.global_step, outputs["loss"].detach()))
        if is_logged_step(trainer):
            self._check_losses(trainer)
        if trainer.global_step >= trainer.max_steps:
            trainer.should_stop = True  # which makes Lightning validate once more

    def on_validation_start(self, trainer: Trainer, module: LightningModule) -> None:
        self._check_losses(trainer)
        # A finite loss can still have had a gradient that was not.
        finite = all(weights.isfinite().all() for weights in module.state_dict().values())
        if not trainer.strategy.reduce_boolean_decision(finite, all=True):
            self._fail(trainer, "the weights are", trainer.global_step)

    def on_validation_end(self, trainer: Trainer, _module: LightningModule) -> None:
        self.scores[trainer.global_step] = float(trainer.callback_metrics[SELECTION_METRIC])
        for logger in trainer.loggers:
            logger.save()
        if self._best_step == trainer.global_step:
            trainer.save_checkpoint(self.folder / BEST, weights_only=False)
        trainer.save_checkpoint(self.folder / LAST, weights_only=False)
        self._stop_if_stale(trainer)

    def state_dict(self) -> dict[str, Any]:
        return {"scores": self.scores}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.scores = state["scores"]

    def on_load_checkpoint(
        self, _trainer: Trainer, _module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        self.scores = migrate.validation_scores(checkpoint)  # then `load_state_dict`, if it is ours
