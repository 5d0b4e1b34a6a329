"""Networks that no recipe trains. PyTorch needs them for the model folders that users stored."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from dtmst.networks.base import cut_off
from dtmst.networks.default import PITCH_BINS, OneVoiceNetwork, likeliest_pitch
from dtmst.networks.layers import INTERVAL_LAGS, delay, pitch_motion
from dtmst.networks.pitches import BINS_PER_SEMITONE, LOWEST_PITCH, melody_pitches
from dtmst.networks.solo import SMOOTHING_REACH, BoundaryNetwork, HarmonicTemplates
from dtmst.networks.song import (
    EVENTS,
    FINE_CHANNELS,
    HARMONICS,
    Residuals,
    SalienceNetwork,
    layer,
    strongest,
    whiten,
)

MELODY_SEMITONES = 50
MELODY_PITCHES = melody_pitches(MELODY_SEMITONES * BINS_PER_SEMITONE)


class FirstPitchNetwork(HarmonicTemplates):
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


class FirstSoloNetwork(OneVoiceNetwork):
    """Its arguments are those of `SoloNetwork`."""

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
        self.pitch = FirstPitchNetwork(semitone_bins, templates)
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
        state = self.boundaries.embed(features[..., : self.mel_bins], clues)
        logits = self.boundaries.head(self.boundaries.temporal(state))
        onset, offset, active = logits[:, :, 0].unbind(dim=1)
        events = {"onset": onset, "offset": offset, "active": active, "voicing": voicing}
        return {**events, "pitch": pitch, "pitch_bins": pitch_bins}


def harmonic_stack(spectra: Sequence[Tensor]) -> Tensor:
    """For each pitch, each spectrum at its harmonics: (batch, channels, frames, pitches)."""
    count, layers = len(MELODY_PITCHES), []
    lowest = float(MELODY_PITCHES[0]) - LOWEST_PITCH
    for spectrum in spectra:
        padded = pad(whiten(spectrum), (count, count))
        for harmonic in HARMONICS:
            first = count + round(BINS_PER_SEMITONE * (lowest + 12 * math.log2(harmonic)))
            layers.append(padded[..., first : first + count])
    return torch.stack(layers, dim=1)


class FirstSongNetwork(SalienceNetwork):
    """Its arguments are those of `SongNetwork`."""

    def __init__(
        self,
        bins: Sequence[int],
        *,
        channels: int,
        early: Sequence[Sequence[int]],
        late: Sequence[Sequence[int]],
        width: int,
        temporal: Sequence[int],
    ) -> None:
        super().__init__()
        self.bins = list(bins)
        self.fine = layer(len(bins) * len(HARMONICS), FINE_CHANNELS, (3, 1))
        self.coarse = layer(BINS_PER_SEMITONE * FINE_CHANNELS, channels, (1, 3))
        self.register = nn.Parameter(torch.zeros(1, channels, 1, MELODY_SEMITONES))
        self.early, self.late = Residuals(channels, 3, early), Residuals(channels, 3, late)
        self.rivals = nn.Sequential(
            layer(channels, width, (5, 1), (4, 1)), nn.Conv2d(width, channels, 1)
        )
        self.salience = nn.Conv2d(channels, BINS_PER_SEMITONE, 1)
        self.events = nn.Sequential(
            layer(2 * channels, width, (3, 1)),
            Residuals(width, 1, [(frames, 1) for frames in temporal]),
            nn.Conv2d(width, len(EVENTS), 1),
        )
        self.to(memory_format=torch.channels_last)
        reach = 1 + 8 + 1 + sum(frames for frames, _ in (*early, *late)) + sum(temporal)
        self.context_frames = (reach, reach)

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        stack = harmonic_stack(features.split(self.bins, dim=2))
        fine = self.fine(stack.contiguous(memory_format=torch.channels_last))
        # A semitone's three bins become channels, which makes all that follows a third as dear.
        folded = fine.permute(0, 2, 3, 1).reshape(*features.shape[:2], MELODY_SEMITONES, -1)
        state = self.coarse(folded.permute(0, 3, 1, 2))
        state = self.early(state + self.register.to(state.dtype))
        state = self.late(state + self.rivals(strongest(state)))
        salience = self.salience(state).permute(0, 2, 3, 1)

        attention = cut_off(salience, self).flatten(2).softmax(dim=2).view_as(salience).sum(dim=3)
        chosen = (attention[:, :, None] @ state.permute(0, 2, 3, 1)).permute(0, 3, 1, 2)
        events = self.events(torch.cat([chosen, strongest(state)], dim=1))[..., 0]
        return dict(zip(EVENTS, events.unbind(dim=1), strict=True)) | {
            "pitch_bins": salience.flatten(2)
        }
