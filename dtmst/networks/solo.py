"""The shipped model for one voice: `default`'s two networks, with ears for vibrato and rooms."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from dtmst.networks.base import cut_off, precise
from dtmst.networks.default import (
    BINS_PER_SEMITONE,
    INTERVAL_LAGS,
    SMOOTHING_REACH,
    BoundaryNetwork,
    HarmonicTemplates,
    OneVoiceNetwork,
    delay,
    likeliest_pitch,
    pitch_motion,
)

# These were set by hand.
PITCH_BINS = 217  # MIDI 33 to 105, which takes in whistling
HARMONICS = 8
ECHO_LAG, RISE_LAGS, FALL_LAG, SALIENCE_LAGS = 5, (2, 6), 6, (3, 8)  # frames
WIDEST_MOVE = 1.5  # semitones in a frame; more is a leap or an error, and counts as this much
STEP_FILTERS, STEP_FRAMES = 32, (24, 16)  # back and ahead: a cycle of vibrato is 9 to 14


class PitchNetwork(HarmonicTemplates):
    """A pitch for each frame, and whether it is a voice's and can be trusted."""

    def __init__(self, bins: int, templates: int, rank: int | None) -> None:
        super().__init__(bins, templates, PITCH_BINS, rank)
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


class SoloNetwork(OneVoiceNetwork):
    """Takes what `DefaultNetwork` takes. The step filters join before the last two `blocks`.

    The two ranks make its largest products small, as `data_gen.slimming` explains.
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
