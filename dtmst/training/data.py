"""The data modules: endless seeded examples to train on, and whole ones to validate on."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from lightning import LightningDataModule, Trainer
from torch.utils import data
from torch.utils.data import DataLoader, Sampler

from dtmst.evaluation.datasets import Dataset, load_dataset
from dtmst.training.clips import Clips
from dtmst.training.config import RunConfig
from dtmst.training.lessons import Lessons
from dtmst.training.objectives import Objective

BATCHES_AHEAD = 4  # for each worker, which rides out a slow read from a shared disk


class StepSampler(Sampler[list[int]]):
    """Numbers the clips by step and rank, so that a resumed run sees what it would have seen."""

    def __init__(self, trainer: Trainer, batch_size: int) -> None:
        self.trainer, self.batch_size = trainer, batch_size

    def __iter__(self) -> Iterator[list[int]]:
        trainer = self.trainer
        for step in count(trainer.global_step * trainer.accumulate_grad_batches):
            first = (step * trainer.world_size + trainer.global_rank) * self.batch_size
            yield list(range(first, first + self.batch_size))


class RunData(LightningDataModule):
    """`folders` are those of the corpora, by name."""

    clips: data.Dataset[dict[str, Any]]
    validation: list[Any]

    def __init__(self, run: RunConfig, folders: dict[str, Path]) -> None:
        super().__init__()
        self.run, self.folders = run, folders

    def train_dataloader(self) -> DataLoader[dict[str, Any]]:
        assert self.trainer is not None
        return DataLoader(
            self.clips,
            batch_sampler=StepSampler(self.trainer, self.run.data.batch_size),
            num_workers=self.run.workers,
            prefetch_factor=BATCHES_AHEAD if self.run.workers else None,
            pin_memory=self.trainer.strategy.root_device.type == "cuda",
        )

    def val_dataloader(self) -> DataLoader[Any]:
        """One batch, which is all the sets: each rank must take as many as the others."""
        return DataLoader([self.validation], batch_size=None, collate_fn=list)  # type: ignore[arg-type]


class SingingData(RunData):
    validation: list[Dataset]

    def __init__(
        self,
        run: RunConfig,
        folders: dict[str, Path],
        objective: Objective,
        validation: list[Dataset],
    ) -> None:
        super().__init__(run, folders)
        self.objective, self.validation = objective, validation

    def setup(self, stage: str) -> None:
        assert self.trainer is not None
        run = self.run
        # Rank 0 made the corpora, perhaps in a folder that it named by its own clock.
        folders = self.trainer.strategy.broadcast(self.folders)
        corpora = {str(folders[name]): share for name, share in run.shares.items()}
        clips = (corpora, run.data.clips, run.features, self.objective, run.seed)
        self.clips = run.clip_kind.clips(folders, *clips) if run.clip_kind else Clips(*clips)
        if not self.validation:
            own = load_dataset(f"{next(iter(corpora))}/valid", curves=bool(run.data.band))
            self.validation = [replace(own, name="corpus")]


class LessonData(RunData):
    def setup(self, stage: str) -> None:
        assert self.trainer is not None
        (folder,) = self.trainer.strategy.broadcast(self.folders).values()
        self.clips = Lessons(folder, "train", self.run.seed)
        self.validation = Lessons(folder, "valid", self.run.seed).groups
