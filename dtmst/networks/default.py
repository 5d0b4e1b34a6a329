"""The default model: a pitch network, and a boundary network that also hears what it found."""

import math
from collections.abc import Sequence
from functools import reduce

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from dtmst.networks.base import Network, cut_off, precise

LOWEST_PITCH, HIGHEST_PITCH, BINS_PER_SEMITONE = 33, 99, 3
PITCH_BINS = (HIGHEST_PITCH - LOWEST_PITCH) * BINS_PER_SEMITONE + 1
SMOOTHING_REACH = 2
INTERVAL_LAGS = (1, 2, 4, 7, 11, 16)


def pitch_grid(logits: Tensor) -> Tensor:
    """The MIDI number of each bin of `logits`, (batch, frames, bins)."""
    return LOWEST_PITCH + torch.arange(logits.shape[2], device=logits.device) / BINS_PER_SEMITONE


def delay(frames: Tensor, lag: int) -> Tensor:
    return pad(frames, (0, 0, lag, 0))[:, :-lag]


def _cosines(bins: int, count: int) -> Tensor:
    """The first rows of the discrete cosine transform, without the constant one."""
    angles = torch.arange(1, count + 1)[:, None] * (torch.arange(bins) + 0.5) * (torch.pi / bins)
    return angles.cos() * math.sqrt(2 / bins)


def spectral_shape(spectrum: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """What the templates slide along, and the peak and the mean that were taken out of it."""
    peak = spectrum.amax(dim=2, keepdim=True)
    shape = torch.exp(0.8 * (spectrum - peak))
    mean = shape.mean(dim=2, keepdim=True)
    return shape - mean, peak, mean


class HarmonicTemplates(nn.Module):
    """Slides learnt harmonic templates along a spectrum whose bins are evenly spaced in pitch.

    A template spans the whole spectrum, so all its positions are one matrix product. That
    runs many times faster than a stack of narrow convolutions, and needs as few weights.

    With a `rank`, the product is smaller still: a spectrum is first described by so many
    numbers. `data_gen.slimming` finds the two matrices to and from those.
    """

    summary: Tensor
    restoration: Tensor

    def __init__(self, bins: int, templates: int, pitches: int, rank: int | None = None) -> None:
        super().__init__()
        self.bins, self.rank = bins, rank
        if rank is not None:
            self.register_buffer("summary", _cosines(bins, rank))
            self.register_buffer("restoration", self.summary.T.clone())
        self.templates = nn.Parameter(0.05 * torch.randn(templates, bins + pitches - 1))
        self.bias = nn.Parameter(torch.zeros(templates, pitches))
        self.mix = nn.Parameter(torch.tensor([1.0, -1.0]).repeat(templates)[None, :templates])
        self.smoothing = nn.Parameter(torch.tensor([0.1, 0.2, 1.0, 0.2, 0.1]))

    def positions(self) -> Tensor:
        """Each template at each pitch, (templates * pitches, bins)."""
        # Sliding a template up the spectrum moves its window down the weights.
        return self.templates.unfold(1, self.bins, 1).flip(1).flatten(0, 1)

    def match(self, spectrum: Tensor) -> tuple[Tensor, Tensor]:
        """Pitch logits, and a few values that say how like a voice the frame is."""
        shape, peak, mean = spectral_shape(spectrum)
        # In two dimensions, ONNX Runtime fuses the product, the bias and the ReLU.
        shapes, positions = shape.flatten(0, 1), self.positions()
        if self.rank is not None:
            shapes, positions = shapes @ self.summary.T, positions @ self.restoration
        matches = nn.functional.linear(shapes, positions, self.bias.flip(1).flatten())
        matches = matches.relu().view(*spectrum.shape[:2], *self.bias.shape)
        salience = precise((self.mix @ matches)[:, :, 0])

        padded, frames = pad(salience, (0, 0, SMOOTHING_REACH, SMOOTHING_REACH)), salience.shape[1]
        terms = (w * padded[:, n : n + frames] for n, w in enumerate(self.smoothing.unbind()))
        logits = reduce(torch.add, terms)

        best = cut_off(matches, self).amax(dim=3)
        return logits, torch.cat([0.3 * best, peak, 3 * mean], dim=2)


class PitchNetwork(HarmonicTemplates):
    def __init__(self, bins: int, templates: int) -> None:
        super().__init__(bins, templates, PITCH_BINS)
        self.voicing = nn.Sequential(
            nn.Linear(3 * (templates + 2), 32), nn.ReLU(), nn.Linear(32, 1)
        )

    def forward(self, spectrum: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Pitch logits, a voicing logit, and the few values from which voicing was judged."""
        logits, evidence = self.match(spectrum)
        ahead = pad(evidence, (0, 0, 0, 1))[:, 1:]
        voicing = self.voicing(torch.cat([delay(evidence, 1), evidence, ahead], dim=2))
        return logits, voicing[..., 0], evidence


def likeliest_pitch(logits: Tensor) -> Tensor:
    """The centre of mass around each frame's likeliest bin, as a MIDI number."""
    near = logits.argmax(dim=2, keepdim=True) + torch.arange(
        -BINS_PER_SEMITONE, BINS_PER_SEMITONE + 1, device=logits.device
    )
    inside = near.clamp(0, logits.shape[2] - 1)
    weights = precise(torch.where(near == inside, logits.gather(2, inside), -1e4)).softmax(dim=2)
    return LOWEST_PITCH + (weights * inside).sum(dim=2) / BINS_PER_SEMITONE


def pitch_motion(pitch: Tensor, voicing: Tensor) -> Tensor:
    """The interval since several earlier frames, and its size, as far as both are voiced."""
    lags, longest = torch.tensor(INTERVAL_LAGS, device=pitch.device), max(INTERVAL_LAGS)
    earlier = torch.arange(pitch.shape[1], device=pitch.device)[:, None] + (longest - lags)
    last_pitch, last_voicing = pad(torch.stack([pitch, voicing]), (longest, 0))[..., earlier]
    pitch, voicing = pitch[..., None], voicing[..., None]
    intervals = torch.tanh((pitch - last_pitch) / (lags / 2).sqrt()) * voicing * last_voicing
    return torch.cat([voicing, torch.stack([intervals, intervals.abs()], dim=3).flatten(2)], dim=2)


class TemporalBlock(nn.Module):
    """A residual convolution over three frames `dilation` apart, reaching `ahead` frames on.

    With a `rank`, it gives only so many channels, which are then spread over all.
    """

    def __init__(
        self, width: int, dilation: int, ahead: int, dropout: float, rank: int | None = None
    ) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.BatchNorm2d(width),
            nn.ReLU(inplace=True),
            nn.Dropout2d(dropout),
            nn.ZeroPad2d((2 * dilation - ahead, ahead, 0, 0)),
            nn.Conv2d(width, rank or width, (1, 3), dilation=(1, dilation), bias=rank is None),
        )
        if rank is not None:
            self.layers.append(nn.Conv2d(rank, width, 1))

    def forward(self, state: Tensor) -> Tensor:
        change: Tensor = self.layers(state)
        return state + change


class BoundaryNetwork(nn.Module):
    """Logits that a note starts, that one ends, and that one sounds."""

    def __init__(
        self,
        bins: int,
        clues: int,
        *,
        channels: Sequence[int],
        width: int,
        blocks: Sequence[Sequence[int]],
        dropout: float,
        rank: int | None = None,
    ) -> None:
        super().__init__()
        self.timbre = nn.Sequential()
        for previous, count in zip([1, *channels], channels, strict=False):
            self.timbre.append(nn.Conv2d(previous, count, 3, stride=(2, 1), padding=1, bias=False))
            self.timbre.extend([nn.BatchNorm2d(count), nn.ReLU(inplace=True)])
            bins = (bins + 1) // 2
        self.from_timbre = nn.Conv2d(channels[-1], width, (bins, 1))
        self.from_clues = nn.Sequential(nn.BatchNorm2d(clues), nn.Conv2d(clues, width, 1))
        self.temporal = nn.Sequential(
            *(TemporalBlock(width, d, a, dropout, rank) for d, a in blocks)
        )
        self.head = nn.Sequential(nn.BatchNorm2d(width), nn.ReLU(), nn.Conv2d(width, 3, 1))
        self.to(memory_format=torch.channels_last)

    def embed(self, mel: Tensor, clues: Tensor) -> Tensor:
        """What the temporal blocks start from: (batch, width, 1, frames)."""
        # Time is the last axis: the CPU kernels are several times faster along that one.
        state: Tensor = self.from_timbre(self.timbre(mel.mT[:, None]))
        from_clues: Tensor = self.from_clues(clues[:, None].permute(0, 3, 1, 2))
        return state + from_clues

    def forward(self, mel: Tensor, clues: Tensor) -> tuple[Tensor, ...]:
        logits: Tensor = self.head(self.temporal(self.embed(mel, clues)))
        return logits[:, :, 0].unbind(dim=1)


class OneVoiceNetwork(Network):
    """Gives what the decoder of the `default` system needs."""

    outputs = ("onset", "offset", "active", "voicing", "pitch")

    def predict(self, features: Tensor) -> tuple[Tensor, ...]:
        """Four probabilities and a MIDI number."""
        results = self(features)
        return (*(results[name].sigmoid() for name in self.outputs[:-1]), results["pitch"])


class DefaultNetwork(OneVoiceNetwork):
    """`bins` are those of a short-window mel spectrogram and a long-window semitone one.

    Each of `blocks` is a dilation and how many frames it looks ahead.
    """

    def __init__(
        self,
        bins: Sequence[int],
        *,
        templates: int,
        channels: Sequence[int],
        width: int,
        blocks: Sequence[Sequence[int]],
        dropout: float,
    ) -> None:
        super().__init__()
        self.mel_bins, semitone_bins = bins
        self.pitch = PitchNetwork(semitone_bins, templates)
        clues = templates + 2 + 1 + 2 * len(INTERVAL_LAGS)
        self.boundaries = BoundaryNetwork(
            self.mel_bins, clues, channels=channels, width=width, blocks=blocks, dropout=dropout
        )
        back = max(len(channels), SMOOTHING_REACH + max(INTERVAL_LAGS))
        self.context_frames = (
            back + sum(2 * dilation - ahead for dilation, ahead in blocks),
            max(len(channels), SMOOTHING_REACH) + sum(ahead for _, ahead in blocks),
        )

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        pitch_bins, voicing, evidence = self.pitch(features[..., self.mel_bins :])
        pitch = likeliest_pitch(pitch_bins)
        # As in the paper, neither task's loss reaches the other's network.
        motion = pitch_motion(cut_off(pitch, self), cut_off(voicing, self).sigmoid())
        clues = torch.cat([evidence, motion], dim=2)
        onset, offset, active = self.boundaries(features[..., : self.mel_bins], clues)
        events = {"onset": onset, "offset": offset, "active": active, "voicing": voicing}
        return {**events, "pitch": pitch, "pitch_bins": pitch_bins}
