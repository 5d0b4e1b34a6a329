"""The shipped network for one voice: one part finds the pitch, and one the notes' boundaries."""

import math
from collections.abc import Sequence
from functools import reduce

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from dtmst.networks.base import cut_off, precise
from dtmst.networks.default import OneVoiceNetwork, likeliest_pitch
from dtmst.networks.layers import (
    INTERVAL_LAGS,
    STEP_FRAMES,
    StepFilters,
    TemporalBlock,
    delay,
    pitch_motion,
)
from dtmst.networks.pitches import BINS_PER_SEMITONE, SOLO_BINS

# These were set by hand.
HARMONICS, SMOOTHING_REACH = 8, 2
ECHO_LAG, RISE_LAGS, FALL_LAG, SALIENCE_LAGS = 5, (2, 6), 6, (3, 8)  # frames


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
    cosines, which loses only ripples that are narrower than a partial.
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
        salience = precise((self.mix[None, None] @ matches)[:, :, 0])  # in 4D, it trains faster

        padded, frames = pad(salience, (0, 0, SMOOTHING_REACH, SMOOTHING_REACH)), salience.shape[1]
        terms = (w * padded[:, n : n + frames] for n, w in enumerate(self.smoothing.unbind()))
        logits = reduce(torch.add, terms)

        best = cut_off(matches, self).amax(dim=3)
        return logits, torch.cat([0.3 * best, peak, 3 * mean], dim=2)


class PitchNetwork(HarmonicTemplates):
    """A pitch for each frame, and whether it is a voice's and can be trusted."""

    def __init__(self, bins: int, templates: int, rank: int | None) -> None:
        super().__init__(bins, templates, SOLO_BINS, rank)
        self.echo = nn.Parameter(torch.tensor(0.1))
        self.voicing = nn.Sequential(
            nn.Linear(2 * (templates + 4), 32), nn.ReLU(), nn.Linear(32, 1)
        )

    def forward(self, spectrum: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Pitch logits, the pitch, a voicing logit, and the values from which it was judged."""
        logits, evidence = self.match(spectrum)
        # Where two pitches sound, the one that sounded a moment ago is likelier the room's.
        logits = logits - self.echo * delay(logits.relu(), ECHO_LAG)
        pitch = likeliest_pitch(logits)
        clarity = cut_off(logits, self).softmax(dim=2).amax(dim=2, keepdim=True)
        found = cut_off(pitch, self)[..., None]
        leap = torch.tanh((found - delay(found, 1)).abs() / 3)
        evidence = torch.cat([evidence, 3 * clarity, leap], dim=2)
        # It looks at no later frame, so a stream can trust it on its newest one.
        voicing = self.voicing(torch.cat([delay(evidence, 1), evidence], dim=2))
        return logits, pitch, voicing[..., 0], evidence


def _earlier(frames: Tensor, bins: Tensor, lag: int) -> Tensor:
    """For each frame, what its `bins` held `lag` frames before."""
    return delay(frames.gather(2, pad(bins, (0, 0, 0, lag))[:, lag:]), lag)


class TrackedPartials(nn.Module):
    """How the partials of the present pitch have risen, and those of the last one have fallen.

    In a room the last note rings on, and the mel spectrum is too coarse to show the new partials
    among the old ones.
    """

    count = HARMONICS * (len(RISE_LAGS) + 3) + 2 * len(SALIENCE_LAGS)
    harmonics: Tensor
    valleys: Tensor

    def __init__(self) -> None:
        super().__init__()
        places = 12 * BINS_PER_SEMITONE * torch.arange(1, HARMONICS + 1).log2()
        valleys = 12 * BINS_PER_SEMITONE * (0.5 + torch.arange(1, HARMONICS + 1)).log2()
        self.register_buffer("harmonics", places.round().long(), persistent=False)
        self.register_buffer("valleys", valleys.round().long(), persistent=False)

    def forward(self, spectrum: Tensor, logits: Tensor) -> Tensor:
        """The spectrum's first bin and that of the pitch `logits` lie at the same frequency."""
        best, last = logits.argmax(dim=2, keepdim=True), spectrum.shape[2] - 1
        bins = (best + self.harmonics).clamp(max=last)
        levels, salience = spectrum.gather(2, bins), logits.gather(2, best)
        clues = [levels, levels - spectrum.gather(2, (best + self.valleys).clamp(max=last))]
        clues += [levels - _earlier(spectrum, bins, lag) for lag in RISE_LAGS]
        clues.append(spectrum.gather(2, delay(bins, FALL_LAG)) - delay(levels, FALL_LAG))
        for lag in SALIENCE_LAGS:
            clues.append(salience - _earlier(logits, best, lag))
            clues.append(salience - logits.gather(2, delay(best, lag)))
        return torch.cat(clues, dim=2)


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


class SoloNetwork(OneVoiceNetwork):
    """`bins` are those of a short-window mel spectrogram and a long-window semitone one.

    Each of `blocks` is a dilation and how many frames it looks ahead. The step filters join before
    the last two. With the ranks, its largest products pass through so few channels.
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
        template_rank: int | None = None,
        block_rank: int | None = None,
    ) -> None:
        super().__init__()
        self.mel_bins, semitone_bins = bins
        self.pitch = PitchNetwork(semitone_bins, templates, template_rank)
        self.partials, self.steps = TrackedPartials(), StepFilters(width)
        clues = templates + 4 + 1 + 2 * len(INTERVAL_LAGS) + TrackedPartials.count
        self.boundaries = BoundaryNetwork(
            self.mel_bins,
            clues,
            channels=channels,
            width=width,
            blocks=blocks,
            dropout=dropout,
            rank=block_rank,
        )
        reaches = torch.tensor([(2 * dilation - ahead, ahead) for dilation, ahead in blocks])
        pitch = torch.tensor([SMOOTHING_REACH + ECHO_LAG + 3, SMOOTHING_REACH])
        early = (pitch + torch.tensor([max(INTERVAL_LAGS), 0])).clamp(min=len(channels))
        joined = (early + reaches[:-2].sum(dim=0)).maximum(pitch + torch.tensor(STEP_FRAMES))
        back, ahead = (joined + reaches[-2:].sum(dim=0)).tolist()
        self.context_frames = (back, ahead)

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        mel, fine = features[..., : self.mel_bins], features[..., self.mel_bins :]
        pitch_bins, pitch, voicing, evidence = self.pitch(fine)
        # As in the paper, neither task's loss reaches the other's network.
        found, voiced = cut_off(pitch, self), precise(cut_off(voicing, self)).sigmoid()
        partials = self.partials(fine, cut_off(pitch_bins, self))
        clues = torch.cat([evidence, pitch_motion(found, voiced), partials], dim=2)
        boundaries = self.boundaries
        state = boundaries.temporal[:-2](boundaries.embed(mel, clues)) + self.steps(found, voiced)
        onset, offset, active = boundaries.head(boundaries.temporal[-2:](state))[:, :, 0].unbind(1)
        events = {"onset": onset, "offset": offset, "active": active, "voicing": voicing}
        return {**events, "pitch": pitch, "pitch_bins": pitch_bins}
