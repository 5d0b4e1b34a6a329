"""When a run is saved, and when it stops."""

from pathlib import Path
from typing import Any

import torch
from lightning import LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint
from lightning.pytorch.plugins.io import TorchCheckpointIO

from dtmst.errors import DtmstError, ModelError, one_line
from dtmst.files import whole_file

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
        with whole_file(Path(path)) as partial, partial.open("wb") as file:
            torch.save(checkpoint | {"format_version": FORMAT_VERSION}, file)


class Checkpoints(Checkpoint):
    """Saves after each validation, and stops when `patience` of them brought no better score.

    Lightning's own callbacks forget the best score when a run's folder moves, and train on
    when a run that stopped early is resumed.
    """

    def __init__(self, folder: Path, patience: int | None) -> None:
        self.folder, self.patience = folder, patience
        self.scores: dict[int, float] = {}  # by step

    @property
    def _best_step(self) -> int:
        return max(self.scores, key=self.scores.__getitem__, default=0)

    def _stop_if_stale(self, trainer: Trainer) -> None:
        waited = sum(step > self._best_step for step in self.scores)
        if self.patience is not None and waited >= self.patience:
            trainer.should_stop = True

    def _require(self, trainer: Trainer, finite: bool, what: str) -> None:
        # All ranks stop together, or the others would wait for this one.
        if not trainer.strategy.reduce_boolean_decision(finite, all=True):
            kept = f"{self.folder / LAST} holds step {max(self.scores)}" if self.scores else None
            raise DtmstError(
                f"{what} NaN or infinite at step {trainer.global_step}; "
                f"{kept or 'no checkpoint was saved yet'}"
            )

    def on_fit_start(self, trainer: Trainer, _module: LightningModule) -> None:
        self._stop_if_stale(trainer)

    def on_train_batch_end(
        self, trainer: Trainer, _module: LightningModule, outputs: Any, *_: Any
    ) -> None:
        self._require(trainer, bool(outputs["loss"].isfinite()), "the loss is")
        if trainer.global_step >= trainer.max_steps:
            trainer.should_stop = True  # which makes Lightning validate once more

    def on_validation_start(self, trainer: Trainer, module: LightningModule) -> None:
        # A finite loss can still have had a gradient that was not.
        finite = all(weights.isfinite().all() for weights in module.state_dict().values())
        self._require(trainer, finite, "the weights are")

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
        """A run that Lightning's `ModelCheckpoint` saved knows only its best score."""
        for state in checkpoint["callbacks"].values():
            if state.get("best_model_score") is not None:
                self.scores = {checkpoint["global_step"]: float(state["best_model_score"])}
