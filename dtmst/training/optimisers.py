"""How the weights are updated: Adam as in the paper, or Muon for the convolutions."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

from dtmst.settings import check_range

# Muon's constants are those of Jordan et al. (2024), and its scale that of Liu et al. (2025).
MOMENTUM = 0.95
NEWTON_SCHULZ, NEWTON_SCHULZ_STEPS = (3.4445, -4.775, 2.0315), 5
ADAM_STEP_SIZE = 0.2  # the usual root mean square of Adam's update, so that one rate suits both
FEWEST_CHANNELS = 4  # a convolution with fewer outputs is a network's head, and is left to Adam


def orthogonalised(matrix: Tensor) -> Tensor:
    """The same directions, with all singular values near 1."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    linear, cubic, quintic = NEWTON_SCHULZ
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(NEWTON_SCHULZ_STEPS):
        gram = matrix @ matrix.T
        matrix = linear * matrix + (cubic * gram + quintic * gram @ gram) @ matrix
    return matrix


class Muon(torch.optim.AdamW):
    """Orthogonal steps for the kernels of convolutions, and Adam's for all other parameters.

    PyTorch's own Muon takes only matrices, and Lightning's automatic loop only one optimiser.
    """

    @torch.no_grad()
    def _move_kernel(self, kernel: Tensor, gradient: Tensor, group: dict[str, Any]) -> None:
        state = self.state[kernel]
        if not state:  # Adam loads no state without a step
            state.update(step=torch.zeros(()), momentum=torch.zeros_like(kernel))
        momentum = state["momentum"].lerp_(gradient, 1 - MOMENTUM)
        update = orthogonalised(gradient.lerp(momentum, MOMENTUM).flatten(1))
        rate = group["lr"] * ADAM_STEP_SIZE * math.sqrt(max(update.shape))
        kernel.mul_(1 - group["lr"] * group["weight_decay"])
        kernel.sub_(update.reshape(kernel.shape), alpha=rate)

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = closure() if closure else None
        for group in self.param_groups:
            for each in group["params"]:
                if each.grad is not None and each.ndim > 2 and len(each) >= FEWEST_CHANNELS:
                    self._move_kernel(each, each.grad, group)
                    each.grad = None  # so Adam passes it over
        super().step()
        return loss


@dataclass(frozen=True)
class Optimiser:
    """With the defaults, it is Adam at a constant rate, as in the paper."""

    learning_rate: float = 1e-4
    weight_decay: float = 0.0
    warmup_steps: int = 0
    cosine_decay: bool = False
    muon: bool = False

    def __post_init__(self) -> None:
        check_range(self, learning_rate=(1e-9, 1), weight_decay=(0, 1), warmup_steps=(0, 1e9))

    def build(self, network: nn.Module) -> torch.optim.Optimizer:
        kind = Muon if self.muon else torch.optim.AdamW
        return kind(network.parameters(), self.learning_rate, weight_decay=self.weight_decay)

    def rate_factor(self, step: int, total_steps: int) -> float:
        warmup = min((step + 1) / (self.warmup_steps + 1), 1.0)
        decay = 0.5 + 0.5 * math.cos(math.pi * step / total_steps) if self.cosine_decay else 1.0
        return warmup * decay
