"""The loggers: CSV always, and Weights & Biases when it is chosen."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from hydra.utils import instantiate
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.loggers import CSVLogger, Logger, WandbLogger

from dtmst.api import transcribe_with
from dtmst.audio import Recording
from dtmst.errors import DtmstError, one_line
from dtmst.evaluation.datasets import Dataset
from dtmst.networks.model import Model
from dtmst.notes import Note
from dtmst.systems import REGISTRY
from dtmst.training.config import RunConfig
from dtmst.training.corpus import SAMPLE_RATE
from dtmst.training.module import TranscriptionModule
from dtmst.training.validation import system_in_mode

EXAMPLES = "examples"  # the one key of `logger` that is ours
SHOWN_RECORDINGS, SHOWN_S = 2, 15  # of each validation set


def build_loggers(run: RunConfig, run_id: str) -> list[Logger]:
    is_wandb = str(run.logger.get("_target_")).endswith(".WandbLogger")
    arguments = {key: value for key, value in run.logger.items() if key != EXAMPLES}
    chosen = instantiate({"id": run_id, **arguments} if is_wandb else arguments)
    table = [] if isinstance(chosen, CSVLogger) else [CSVLogger(run.output_dir, "logs")]
    return [*table, chosen]


def _piano_roll(reference: Sequence[Note], estimate: Sequence[Note], seconds: float) -> Any:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.5), layout="constrained")
    axes = figure.subplots()
    for label, notes, height, colour in (
        ("reference", reference, 1.0, "0.8"),
        ("model", estimate, 0.4, "tab:blue"),
    ):
        rows = [(note.pitch, note.offset - note.onset, note.onset) for note in notes]
        pitch, length, onset = np.reshape([row for row in rows if row[2] < seconds], (-1, 3)).T
        axes.barh(pitch, length, height, onset, color=colour, edgecolor="0.2", label=label)
    axes.set(xlim=(0, seconds), xlabel="seconds", ylabel="MIDI pitch")
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    return figure


class _Examples(Callback):
    """After each validation, piano rolls of a few recordings, and each beside its notes."""

    def __init__(self, logger: WandbLogger) -> None:
        self.logger = logger

    def _show(self, model: Model, dataset: Dataset, step: int, scratch: Path) -> None:
        system, examples = system_in_mode(model, dataset.mode), dataset.examples[:SHOWN_RECORDINGS]
        rolls, sounds = [], [str(scratch / f"{n}.preview.wav") for n in range(len(examples))]
        for example, sound in zip(examples, sounds, strict=True):
            voice = Recording(example.recording).samples(SAMPLE_RATE)
            voice = voice[: SHOWN_S * SAMPLE_RATE]
            take = transcribe_with(system, Recording(voice, SAMPLE_RATE), {})
            take.save(sound)
            rolls.append(_piano_roll(example.notes, take.notes, len(voice) / SAMPLE_RATE))
        names = [example.name for example in examples]
        self.logger.log_image(f"valid/{dataset.name}/piano_roll", rolls, step, caption=names)
        self.logger.log_audio(f"valid/{dataset.name}/audio", sounds, step, caption=names)

    def on_validation_batch_end(
        self, trainer: Trainer, module: LightningModule, _: Any, batch: list[Dataset], *__: Any
    ) -> None:
        assert isinstance(module, TranscriptionModule)
        for dataset in batch:
            with TemporaryDirectory() as scratch:  # Lightning's logs count steps from 0
                self._show(module.model, dataset, trainer.global_step - 1, Path(scratch))


@contextmanager
def wandb_run(trainer: Trainer, config: Mapping[str, Any]) -> Iterator[None]:
    """Start W&B's run if it is the logger, and end it, so that a sweep's next job has its own."""
    logger = trainer.loggers[-1]
    if not isinstance(logger, WandbLogger):
        yield
        return
    import wandb

    try:
        run = logger.experiment
    except wandb.Error as error:
        advice = "run wandb login, or set logger.mode=offline"
        raise DtmstError(f"W&B did not start ({one_line(error)}): {advice}") from error
    with run:
        logger.log_hyperparams(dict(config))
        # They are somebody's recordings, and show notes, which only a system gives.
        if config["logger"].get(EXAMPLES) is True and config["model"]["system"] in REGISTRY:
            trainer.callbacks.insert(0, _Examples(logger))  # type: ignore[attr-defined]
        yield
