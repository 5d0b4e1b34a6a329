"""The Lightning modules. Each only wraps a plain network with its input, loss and optimiser."""

from typing import Any

import torch
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor, nn
from torch.utils.data import default_collate

from dtmst.evaluation.datasets import Dataset
from dtmst.features.torch_front_end import TorchFrontEnd
from dtmst.networks.base import Network, TorchRunner
from dtmst.networks.model import Model, ModelSettings
from dtmst.training.augment import Augmentation
from dtmst.training.checkpoints import SELECTION_METRIC
from dtmst.training.lessons import Lesson, padded
from dtmst.training.objectives import UNLABELLED, Loss, Objective
from dtmst.training.optimisers import Optimiser
from dtmst.training.validation import Scores, score_share, summarise


class RunModule(LightningModule):
    def __init__(self, network: nn.Module, objective: Loss, optimiser: Optimiser) -> None:
        super().__init__()
        self.network, self.objective, self.optimiser = network, objective, optimiser

    def features(self, batch: dict[str, Tensor]) -> Tensor:
        return batch["features"].float()

    def transfer_batch_to_device(self, batch: Any, device: torch.device, index: int) -> Any:
        if not self.trainer.training:
            return batch
        # Reading the seeds back from a GPU would wait for all its work.
        return super().transfer_batch_to_device(batch, device, index) | {"seed": batch["seed"]}

    def on_after_batch_transfer(self, batch: Any, _dataloader_idx: int) -> Any:
        # This hook runs outside autocast, which is too coarse for spectra.
        if self.trainer.training:
            torch.manual_seed(int(batch["seed"][0]))  # dropout, too, follows from seed and step
            batch["features"] = self.features(batch)
        return batch

    def training_step(self, batch: dict[str, Tensor]) -> Tensor:
        losses = self.objective.losses(self.network(batch["features"]), batch)
        loss = torch.stack(list(losses.values())).sum()
        self.log_dict({f"train/{name}_loss": value for name, value in losses.items()})
        self.log("train/loss", loss)
        return loss

    def configure_optimizers(self) -> OptimizerLRScheduler:
        settings, total_steps = self.optimiser, self.trainer.max_steps
        optimiser = settings.build(self.network)
        rate = torch.optim.lr_scheduler.LambdaLR(
            optimiser, lambda n: settings.rate_factor(n, total_steps)
        )
        return {"optimizer": optimiser, "lr_scheduler": {"scheduler": rate, "interval": "step"}}


class TranscriptionModule(RunModule):
    network: Network
    objective: Objective

    def __init__(
        self,
        network: Network,
        settings: ModelSettings,
        *,
        objective: Objective,
        augmentation: Augmentation,
        optimiser: Optimiser,
    ) -> None:
        super().__init__(network, objective, optimiser)
        self.front_end, self.augmentation = TorchFrontEnd(settings.features), augmentation
        self.model = Model(settings, TorchRunner(network))

    def features(self, batch: dict[str, Tensor]) -> Tensor:
        samples = self.augmentation(batch["samples"], batch["heard"], batch["seed"])
        features: Tensor = self.front_end(samples)
        return features

    def validation_step(self, datasets: list[Dataset]) -> None:
        """Each rank scores its share of the recordings, and all report the whole."""
        ranks = self.trainer.world_size
        shares: list[list[tuple[str, Scores]]] = [[] for _ in range(ranks)]
        shares[0] = score_share(self.model, datasets, self.global_rank, ranks)
        if ranks > 1:
            torch.distributed.all_gather_object(shares, shares[0])
        for name, value in summarise([file for share in shares for file in share]).items():
            self.log(name, float(value), batch_size=1)


class LessonModule(RunModule):
    def validation_step(self, groups: list[list[Lesson]]) -> None:
        """The surprise at the right choices, and how many are the likeliest, which selects."""
        surprises, hits = [], []
        for group in groups:
            with torch.autocast(self.device.type, enabled=False):
                batch = {k: v.to(self.device) for k, v in default_collate(padded(group)).items()}
                known = batch["targets"] != UNLABELLED
                chances = self.network(self.features(batch))["log_chances"][known]
            surprises.append(-chances.gather(1, batch["targets"][known][:, None]))
            hits.append(chances.argmax(dim=1) == batch["targets"][known])
        for name, values in (("valid/loss", surprises), (SELECTION_METRIC, hits)):
            self.log(name, torch.cat(values).float().mean(), batch_size=1)
