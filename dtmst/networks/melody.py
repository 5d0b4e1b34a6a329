"""The melody model: which pitch, of all that sound, is a voice's."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import max_pool2d, pad

from dtmst.networks.base import Network, cut_off
from dtmst.networks.pitches import BINS_PER_SEMITONE, melody_pitches

MELODY_SEMITONES = 50
MELODY_PITCHES = melody_pitches(MELODY_SEMITONES * BINS_PER_SEMITONE)
SPECTRUM_START = 33  # the MIDI number of each spectrogram's first bin
# What lies between a pitch's harmonics tells it from the octave above its source.
HARMONICS = (0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 9, 10, 11, 12)
WHITENING, WHITENING_REACH = 0.6, 12
FINE_CHANNELS = 16
EVENTS = ("onset", "offset", "active", "voicing")


def whiten(spectrum: Tensor) -> Tensor:
    """Less a part of each bin's surroundings. A product is several times faster than pooling."""
    bins = torch.arange(spectrum.shape[2], device=spectrum.device)
    near = ((bins - bins[:, None]).abs() <= WHITENING_REACH).to(spectrum.dtype)
    same = (bins == bins[:, None]).to(spectrum.dtype)
    return spectrum @ (same - WHITENING * near / near.sum(dim=0))


def harmonic_stack(spectra: Sequence[Tensor]) -> Tensor:
    """For each pitch, each spectrum at its harmonics: (batch, channels, frames, pitches)."""
    count, layers = len(MELODY_PITCHES), []
    lowest = float(MELODY_PITCHES[0]) - SPECTRUM_START
    for spectrum in spectra:
        padded = pad(whiten(spectrum), (count, count))
        for harmonic in HARMONICS:
            first = count + round(BINS_PER_SEMITONE * (lowest + 12 * math.log2(harmonic)))
            layers.append(padded[..., first : first + count])
    return torch.stack(layers, dim=1)


def layer(
    inputs: int, outputs: int, size: tuple[int, int], dilation: tuple[int, int] = (1, 1)
) -> nn.Sequential:
    """`size` and `dilation` are in frames and in pitches."""
    padding = (size[0] // 2 * dilation[0], size[1] // 2 * dilation[1])
    convolution = nn.Conv2d(inputs, outputs, size, 1, padding, dilation, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class Residuals(nn.Module):
    def __init__(self, width: int, pitches: int, dilations: Sequence[Sequence[int]]) -> None:
        super().__init__()
        self.layers = nn.ModuleList(
            layer(width, width, (3, pitches), (frames, semitones))
            for frames, semitones in dilations
        )

    def forward(self, state: Tensor) -> Tensor:
        for each in self.layers:
            state = state + each(state)
        return state


def strongest(state: Tensor) -> Tensor:
    """Each channel's highest value over the semitones."""
    return max_pool2d(state, (1, int(state.shape[3])))


class SalienceNetwork(Network):
    """Gives what the decoder of the `melody` system needs."""

    outputs = (*EVENTS, "salience")

    def predict(self, features: Tensor) -> tuple[Tensor, ...]:
        """Four probabilities, and the log probability of each pitch."""
        logits = self(features)
        return (*(logits[name].sigmoid() for name in EVENTS), logits["pitch_bins"].log_softmax(2))


class MelodyNetwork(SalienceNetwork):
    """Convolutions over time and pitch, so a voice is known by the same marks at any pitch.

    `bins` are those of spectrograms at three bins to the semitone. Each of `early` and `late` is
    a block's dilation in frames and in semitones; between the two, each pitch learns what the
    strongest others are like. `temporal` are the dilations of the stack that finds the events.
    """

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
