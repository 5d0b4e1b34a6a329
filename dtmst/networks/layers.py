"""Layers that several networks share."""

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

# These were set by hand.
INTERVAL_LAGS = (1, 2, 4, 7, 11, 16)
WIDEST_MOVE = 1.5  # semitones in a frame; more is a leap or an error, and counts as this much
STEP_FILTERS, STEP_FRAMES = 32, (24, 16)  # back and ahead: a cycle of vibrato is 9 to 14


def delay(frames: Tensor, lag: int) -> Tensor:
    return pad(frames, (0, 0, lag, 0))[:, :-lag]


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


class StepFilters(nn.Module):
    """Long filters over the pitch's slope, which can cancel a vibrato and leave the steps in it."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.ZeroPad2d((*STEP_FRAMES, 0, 0)),
            nn.Conv2d(2, STEP_FILTERS, (1, sum(STEP_FRAMES) + 1)),
            nn.BatchNorm2d(STEP_FILTERS),
            nn.ReLU(inplace=True),
            nn.Conv2d(STEP_FILTERS, width, 1),
        )

    def forward(self, pitch: Tensor, voicing: Tensor) -> Tensor:
        pitch, voicing = pitch[..., None], voicing[..., None]
        heard = voicing * delay(voicing, 1)
        slope = (pitch - delay(pitch, 1)).clamp(-WIDEST_MOVE, WIDEST_MOVE) * heard
        steps: Tensor = self.layers(torch.cat([slope, 0.3 * heard], dim=2).mT[:, :, None])
        return steps
