"""The shipped model for one voice: `default`'s two networks, with ears for vibrato and rooms."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import max_pool1d

from dtmst.networks.base import Network
from dtmst.networks.default import (
    INTERVAL_LAGS,
    SMOOTHING_REACH,
    BoundaryNetwork,
    HarmonicTemplates,
    delay,
    likeliest_pitch,
    pitch_motion,
)

# These were set by hand.
PITCH_BINS = 217  # MIDI 33 to 105, which takes in whistling
RISE_LAGS, FALL_LAG = (2, 5), 3  # frames
CHANGE_BANDS = 6
WIDEST_MOVE = 1.5  # semitones in a frame; more is a leap or an error, and counts as this much
STEP_FILTERS, STEP_FRAMES = 32, (24, 16)  # back and ahead: a cycle of vibrato is 9 to 14


class PitchNetwork(HarmonicTemplates):
    """A pitch for each frame, and whether it is a voice's and can be trusted."""

    def __init__(self, bins: int, templates: int) -> None:
        super().__init__(bins, templates, PITCH_BINS)
        self.voicing = nn.Sequential(
            nn.Linear(2 * (templates + 4), 32), nn.ReLU(), nn.Linear(32, 1)
        )

    def forward(self, spectrum: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Pitch logits, the pitch, a voicing logit, and the values from which it was judged."""
        logits, evidence = self.match(spectrum)
        pitch = likeliest_pitch(logits.detach())
        clarity = logits.detach().softmax(dim=2).amax(dim=2, keepdim=True)
        leap = torch.tanh((pitch[..., None] - delay(pitch[..., None], 1)).abs() / 3)
        evidence = torch.cat([evidence, 3 * clarity, leap], dim=2)
        # It looks at no later frame, so a stream can trust it on its newest one.
        voicing = self.voicing(torch.cat([delay(evidence, 1), evidence], dim=2))
        return logits, pitch, voicing[..., 0], evidence


class PartialChanges(nn.Module):
    """How much the partials rise and fall, in a few learnt bands.

    In a room the last note's partials ring on, and the mel spectrum is too coarse to show the new
    ones among them. As in super flux, a partial that only moves to the next bin has not changed.
    """

    def __init__(self, bins: int) -> None:
        super().__init__()
        self.bands = nn.ModuleList(
            nn.Linear(bins, CHANGE_BANDS, bias=False) for _ in (*RISE_LAGS, FALL_LAG)
        )

    def forward(self, spectrum: Tensor) -> Tensor:
        amplitude = torch.exp(0.8 * spectrum)
        widened = max_pool1d(amplitude, 3, stride=1, padding=1)
        changes = [amplitude - delay(widened, lag) for lag in RISE_LAGS]
        changes.append(delay(amplitude, FALL_LAG) - widened)
        pairs = zip(self.bands, changes, strict=True)
        return torch.cat([bands(change.relu()) for bands, change in pairs], dim=2)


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


class SoloNetwork(Network):
    """Takes what `DefaultNetwork` takes. The step filters join before the last two `blocks`."""

    outputs = ("onset", "offset", "active", "voicing", "pitch")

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
        self.changes, self.steps = PartialChanges(semitone_bins), StepFilters(width)
        clues = templates + 4 + 1 + 2 * len(INTERVAL_LAGS) + CHANGE_BANDS * (len(RISE_LAGS) + 1)
        self.boundaries = BoundaryNetwork(
            self.mel_bins, clues, channels=channels, width=width, blocks=blocks, dropout=dropout
        )
        reaches = torch.tensor([(2 * dilation - ahead, ahead) for dilation, ahead in blocks])
        pitch = torch.tensor([SMOOTHING_REACH + 3, SMOOTHING_REACH])
        early = (pitch + torch.tensor([max(INTERVAL_LAGS), 0])).clamp(min=len(channels))
        joined = (early + reaches[:-2].sum(dim=0)).maximum(pitch + torch.tensor(STEP_FRAMES))
        back, ahead = (joined + reaches[-2:].sum(dim=0)).tolist()
        self.context_frames = (back, ahead)

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        mel, fine = features[..., : self.mel_bins], features[..., self.mel_bins :]
        pitch_bins, pitch, voicing, evidence = self.pitch(fine)
        # As in the paper, neither task's loss reaches the other's network.
        voiced = voicing.detach().float().sigmoid()
        clues = torch.cat([evidence, pitch_motion(pitch, voiced), self.changes(fine)], dim=2)
        boundaries = self.boundaries
        state = boundaries.temporal[:-2](boundaries.embed(mel, clues)) + self.steps(pitch, voiced)
        onset, offset, active = boundaries.head(boundaries.temporal[-2:](state))[:, :, 0].unbind(1)
        events = {"onset": onset, "offset": offset, "active": active, "voicing": voicing}
        return {**events, "pitch": pitch, "pitch_bins": pitch_bins}

    def predict(self, features: Tensor) -> tuple[Tensor, ...]:
        """Four probabilities and a MIDI number."""
        results = self(features)
        return (*(results[name].sigmoid() for name in self.outputs[:-1]), results["pitch"])
