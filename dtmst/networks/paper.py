"""OnsetNN and PitchNN (sections 3.2 and 3.3 of Schwabe et al., 2022)."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from dtmst.networks.base import Network
from dtmst.networks.pitches import PITCH_COUNT

Shape = tuple[int, int]  # of a frame of the input: channels and bins


class _FrameClassifier(nn.Module):
    """Convolutions with ReLU, dropout, and a dense layer that is applied to each frame."""

    def __init__(
        self, shape: Shape, layers: Sequence[tuple[int, int, int]], outputs: int, dropout: float
    ) -> None:
        """Each layer is its channels, and its kernel's frames and bins."""
        super().__init__()
        self.convolutions = nn.Sequential()
        self.shape = shape
        previous, bins = shape
        for channels, frames, width in layers:
            padding = (frames // 2, width // 2)
            self.convolutions.append(
                nn.Conv2d(previous, channels, (frames, width), padding=padding)
            )
            self.convolutions.append(nn.ReLU(inplace=True))
            previous = channels
        self.convolutions.to(memory_format=torch.channels_last)
        self.dropout = nn.Dropout(dropout)
        self.dense = nn.Linear(bins * previous, outputs)

    def forward(self, features: Tensor) -> Tensor:
        picture = features.unflatten(2, self.shape).transpose(1, 2)
        maps = self.convolutions(picture).permute(0, 2, 3, 1).flatten(2)
        if self.training:
            # A clip's frames share one mask: one for each took a third of a step on the CPU.
            maps = maps * self.dropout(torch.ones_like(maps[:, :1]))
        logits: Tensor = self.dense(maps)
        return logits


class OnsetNN(_FrameClassifier):
    def __init__(self, shape: Shape, dropout: float) -> None:
        super().__init__(shape, [(16, 5, 5), (32, 5, 5), (64, 5, 5)], 1, dropout)


class PitchNN(_FrameClassifier):
    def __init__(self, shape: Shape, dropout: float) -> None:
        super().__init__(shape, [(16, 3, 9), (32, 3, 5)], PITCH_COUNT, dropout)


class PaperNetwork(Network):
    """The two networks side by side. They share their input and nothing else."""

    outputs = ("onset", "pitch")
    context_frames = (6, 6)

    def __init__(self, bins: Sequence[int], dropout: float = 0.5, stacked: bool = False) -> None:
        """The spectrograms lie side by side, or, `stacked`, are the channels of one, as an HCQT."""
        super().__init__()
        if stacked and len(set(bins)) > 1:
            raise ValueError("stacked spectrograms must all have the same number of bins")
        shape = (len(bins), bins[0]) if stacked else (1, sum(bins))
        self.onset_nn = OnsetNN(shape, dropout)
        self.pitch_nn = PitchNN(shape, dropout)

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        return {"onset": self.onset_nn(features)[..., 0], "pitch": self.pitch_nn(features)}

    def predict(self, features: Tensor) -> tuple[Tensor, ...]:
        logits = self(features)
        return logits["onset"].sigmoid(), logits["pitch"].softmax(dim=-1)
