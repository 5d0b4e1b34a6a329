"""The scene model in PyTorch, to train it."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import dropout

from dtmst.networks.scene import SCENES, STEP_FRAMES, STEPS_JOINED, WINDOW_FRAMES, scene_logits


class SceneNetwork(nn.Module):
    """Its last choice, after `SCENES`, is that nothing but noise is heard."""

    def __init__(self, *, clues: int, widths: Sequence[int], dropout: float) -> None:
        super().__init__()
        weights, inputs = {}, clues
        for number, (steps, width) in enumerate(zip(STEPS_JOINED, widths, strict=True)):
            weights[f"kernel{number}"] = torch.randn(width, steps, inputs) / (steps * inputs) ** 0.5
            weights[f"bias{number}"], inputs = torch.zeros(width), width
        weights["weight"] = 0.1 * torch.randn(inputs, len(SCENES) + 1)
        weights["bias"] = torch.zeros(len(SCENES) + 1)
        for name, values in weights.items():
            self.register_parameter(name, nn.Parameter(values))
        self.dropout = dropout

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        """Of clips (batch, steps, clues) it hears one window, which answers for every step."""
        (_, steps, _), size = features.shape, WINDOW_FRAMES // STEP_FRAMES
        first = int(torch.randint(steps - size + 1, ())) if self.training else 0
        # A clue is dropped for a whole window, or the next step would stand in for it.
        kept = dropout(torch.ones_like(features[:, :1]), self.dropout, self.training)
        logits = scene_logits(
            dict(self.named_parameters()), kept * features[:, first : first + size]
        )
        return {"log_chances": logits.log_softmax(dim=1)[:, None].expand(-1, steps, -1)}
