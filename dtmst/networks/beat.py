"""The beat model: where a band has its beats, and which of them open a bar."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import avg_pool1d, normalize, pad

from dtmst.networks.base import Network
from dtmst.networks.layers import TemporalBlock, delay

# These were set by hand.
RISE_LAGS = (2, 6)  # frames, for the short window and for the long one
BASS_OCTAVES = 2
CHORD_FRAMES = (10, 22, 48)  # the harmony is compared over so many frames to either side


def chord_changes(semitones: Tensor) -> Tensor:
    """How much the pitch classes differ before and after each frame, in the bass and above it.

    No key is special to this measure, so the network need not learn every chord.
    """
    octaves = torch.exp(1.5 * semitones).unflatten(2, (-1, 12))
    registers = octaves[:, :, :BASS_OCTAVES].sum(dim=2), octaves[:, :, BASS_OCTAVES:].sum(dim=2)
    chroma, changes = torch.cat(registers, dim=2).mT, []
    for span in CHORD_FRAMES:
        means = avg_pool1d(pad(chroma, (span, span)), span, 1).unflatten(1, (2, 12))
        means = normalize(means - 0.7 * means.mean(dim=2, keepdim=True), dim=2)
        changes.append((means[..., span + 1 :] - means[..., : -span - 1]).norm(dim=2))
    return torch.cat(changes, dim=1).mT


class BeatNetwork(Network):
    """`bins` are those of a short-window mel spectrogram, and of whole octaves of semitones."""

    outputs = ("beat", "downbeat")

    def __init__(
        self, bins: Sequence[int], *, width: int, dilations: Sequence[int], dropout: float
    ) -> None:
        super().__init__()
        self.bins = list(bins)
        clues = 2 * bins[0] + bins[1] // 12 + 2 * len(CHORD_FRAMES)
        self.layers = nn.Sequential(
            nn.BatchNorm2d(clues),
            nn.Conv2d(clues, width, 1),
            *(TemporalBlock(width, dilation, dilation, dropout) for dilation in dilations),
            nn.BatchNorm2d(width),
            nn.ReLU(),
            nn.Conv2d(width, len(self.outputs), 1),
        )
        self.to(memory_format=torch.channels_last)
        self.context_frames = (max(CHORD_FRAMES) + sum(dilations),) * 2

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        mel, semitones = spectra = features.split(self.bins, dim=2)
        strokes, notes = (
            (each - delay(each, lag)).relu() for each, lag in zip(spectra, RISE_LAGS, strict=True)
        )
        notes = notes.unflatten(2, (-1, 12)).mean(dim=3)
        clues = torch.cat([mel, strokes, notes, chord_changes(semitones)], dim=2)
        logits = self.layers(clues[:, None].permute(0, 3, 1, 2))[:, :, 0]
        return dict(zip(self.outputs, logits.unbind(dim=1), strict=True))

    def predict(self, features: Tensor) -> tuple[Tensor, ...]:
        """The probabilities of a beat, and that a beat here would open a bar."""
        return tuple(logits.sigmoid() for logits in self(features).values())
