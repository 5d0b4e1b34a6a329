"""A run's config, as `conf/train.yaml` composes it, checked before any work starts."""

from dataclasses import dataclass
from typing import Any, Literal

from dtmst.errors import UsageError
from dtmst.features.front_end import FrontEnd
from dtmst.settings import check_range
from dtmst.training.augment import Augmentation
from dtmst.training.clips import Clipping
from dtmst.training.corpus import SAMPLE_RATE
from dtmst.training.module import Optimiser


@dataclass(frozen=True)
class ModelConfig:
    system: str
    network: dict[str, Any]
    objective: dict[str, Any]


@dataclass(frozen=True)
class DataConfig:
    shares: dict[str, float]
    validation: tuple[str, ...]
    batch_size: int
    clips: Clipping

    def __post_init__(self) -> None:
        check_range(self, batch_size=(1, 2**16))


@dataclass(frozen=True)
class RunConfig:
    output_dir: str
    seed: int
    workers: int
    validate_every: int
    export: Literal["best", "last"]
    features: FrontEnd
    model: ModelConfig
    postprocess: dict[str, Any]
    optimiser: Optimiser
    augmentation: Augmentation
    data: DataConfig
    corpus: dict[str, dict[str, Any]]
    trainer: dict[str, Any]
    logger: dict[str, Any]
    patience: int | None = None

    def __post_init__(self) -> None:
        check_range(self, seed=(0, 2**32), workers=(0, 1024), validate_every=(1, 1e9))
        check_range(self, patience=(1, 1e9))
        if not self.shares or not set(self.shares) <= set(self.corpus):
            raise UsageError(f"data.shares must weigh some of: {', '.join(self.corpus)}")
        if self.features.sample_rate != SAMPLE_RATE:
            raise UsageError(f"features.sample_rate must be the corpora's, {SAMPLE_RATE}")
        steps = self.trainer.get("max_steps")
        if not isinstance(steps, int) or steps < 1:
            raise UsageError(f"trainer.max_steps must be 1 or more, not {steps!r}")

    @property
    def shares(self) -> dict[str, float]:
        """A corpus without a share is neither made nor needed."""
        return {name: share for name, share in self.data.shares.items() if share > 0}
