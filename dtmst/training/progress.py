"""A progress bar that counts steps. Lightning's count epochs, and a run has none."""

from typing import Any

from lightning import LightningModule, Trainer
from lightning.pytorch.callbacks import ProgressBar
from tqdm import tqdm


class StepProgress(ProgressBar):
    """Only a terminal has one."""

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
        if not self._bar.disable:
            self._bar.set_postfix(trainer.progress_bar_metrics, refresh=False)
            self._bar.update(trainer.global_step - self._bar.n)

    def on_train_end(self, trainer: Trainer, _module: LightningModule) -> None:
        self.on_train_batch_end(trainer)
        self._bar.close()

    def on_exception(self, *_: Any) -> None:
        self._bar.close()
