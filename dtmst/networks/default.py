"""What a network for the `default` system gives. `solo.py` has the one that ships."""

import torch
from torch import Tensor

from dtmst.networks.base import Network, precise
from dtmst.networks.pitches import BINS_PER_SEMITONE, LOWEST_PITCH

PITCH_BINS = 199  # enough for any singer: MIDI 33 to 99


def pitch_grid(logits: Tensor) -> Tensor:
    """The MIDI number of each bin of `logits`, (batch, frames, bins)."""
    return LOWEST_PITCH + torch.arange(logits.shape[2], device=logits.device) / BINS_PER_SEMITONE


def likeliest_pitch(logits: Tensor) -> Tensor:
    """The centre of mass around each frame's likeliest bin, as a MIDI number."""
    near = logits.argmax(dim=2, keepdim=True) + torch.arange(
        -BINS_PER_SEMITONE, BINS_PER_SEMITONE + 1, device=logits.device
    )
    inside = near.clamp(0, logits.shape[2] - 1)
    weights = precise(torch.where(near == inside, logits.gather(2, inside), -1e4)).softmax(dim=2)
    return LOWEST_PITCH + (weights * inside).sum(dim=2) / BINS_PER_SEMITONE


class OneVoiceNetwork(Network):
    """Gives what the decoder of the `default` system needs."""

    outputs = ("onset", "offset", "active", "voicing", "pitch")

    def predict(self, features: Tensor) -> tuple[Tensor, ...]:
        """Four probabilities and a MIDI number."""
        results = self(features)
        return (*(results[name].sigmoid() for name in self.outputs[:-1]), results["pitch"])
