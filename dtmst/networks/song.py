"""The shipped network for a voice with a band: which pitch is the voice's, and what it sings there.

It judges every pitch with the same weights, so a voice is known by the same marks at any pitch. A
second part then hears the likeliest pitch alone, as the network for one voice hears a recording.
"""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import max_pool2d, pad

from dtmst.networks.base import Network, cut_off, precise
from dtmst.networks.layers import (
    INTERVAL_LAGS,
    STEP_FRAMES,
    StepFilters,
    TemporalBlock,
    pitch_motion,
)
from dtmst.networks.pitches import BINS_PER_SEMITONE, LOWEST_PITCH, melody_pitches

EVENTS = ("onset", "offset", "active", "voicing")
# These were set by hand.
SEMITONES = 66  # up to MIDI 103, which takes in whistling
# What lies between a pitch's harmonics tells it from the octave above its source.
HARMONICS = (0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 9, 10, 11, 12)
WHITENING, WHITENING_REACH = 0.6, 12
FINE_CHANNELS, COMB_HARMONICS, TIMBRE_CHANNELS = 16, 24, (12, 16, 24, 24)


def whiten(spectrum: Tensor) -> Tensor:
    """Less a part of each bin's surroundings. A product is several times faster than pooling."""
    bins = torch.arange(spectrum.shape[2], device=spectrum.device)
    near = ((bins - bins[:, None]).abs() <= WHITENING_REACH).to(spectrum.dtype)
    same = (bins == bins[:, None]).to(spectrum.dtype)
    return spectrum @ (same - WHITENING * near / near.sum(dim=0))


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


def _harmonic_bins(pitches: Tensor, harmonics: Sequence[float]) -> Tensor:
    """Where in a spectrum each pitch has each harmonic: (pitches, harmonics)."""
    semitones = torch.tensor([12 * math.log2(harmonic) for harmonic in harmonics])
    return BINS_PER_SEMITONE * (pitches[:, None] - LOWEST_PITCH + semitones)


class PitchTracker(nn.Module):
    """A state for each frame and semitone, (batch, channels, frames, semitones)."""

    def __init__(
        self,
        spectra: int,
        channels: int,
        early: Sequence[Sequence[int]],
        late: Sequence[Sequence[int]],
    ) -> None:
        super().__init__()
        self.fine = nn.Conv2d(spectra * len(HARMONICS), FINE_CHANNELS, 1)
        self.coarse = layer(BINS_PER_SEMITONE * FINE_CHANNELS, channels, (3, 1))
        self.register = nn.Parameter(torch.zeros(1, channels, 1, SEMITONES))
        self.early, self.late = Residuals(channels, 3, early), Residuals(channels, 3, late)
        self.rivals = nn.Sequential(
            layer(channels, 2 * channels, (5, 1), (4, 1)), nn.Conv2d(2 * channels, channels, 1)
        )
        self.reach = 1 + 8 + sum(frames for frames, _ in (*early, *late))

    def forward(self, stack: Tensor) -> Tensor:
        """`stack` is (batch, frames, pitches, the spectra at their harmonics)."""
        fine = self.fine(stack.permute(0, 3, 1, 2)).relu_().permute(0, 2, 3, 1)
        folded = fine.reshape(*stack.shape[:2], SEMITONES, -1).permute(0, 3, 1, 2)
        state = self.early(self.coarse(folded) + self.register)
        late: Tensor = self.late(state + self.rivals(strongest(state)))
        return late


class VoiceTimbre(nn.Module):
    """Vowels and consonants, from the whole spectrum and from its part on the voice's harmonics."""

    combs: Tensor

    def __init__(self, bins: int, pitches: Tensor, width: int) -> None:
        super().__init__()
        places = _harmonic_bins(pitches, range(1, COMB_HARMONICS + 1))
        teeth = (1 - (torch.arange(bins) - places[..., None]).abs() / 2).relu()
        self.register_buffer("combs", teeth.amax(dim=1), persistent=False)
        self.layers = nn.Sequential()
        inputs, size, stride = 2, 5, BINS_PER_SEMITONE
        for outputs in TIMBRE_CHANNELS:
            self.layers.append(nn.Conv2d(inputs, outputs, (size, 3), (stride, 1), 1, bias=False))
            self.layers.extend([nn.BatchNorm2d(outputs), nn.ReLU(inplace=True)])
            inputs, size, stride, bins = outputs, 3, 2, (bins + 2 - size) // stride + 1
        self.layers.append(nn.Conv2d(inputs, width, (bins, 1)))

    def forward(self, spectrum: Tensor, likelihood: Tensor) -> Tensor:
        voice = (spectrum + 2) * (likelihood @ self.combs)  # the features' floor is -2
        timbre: Tensor = self.layers(torch.stack([spectrum, voice], dim=1).mT)
        return timbre


class SongNetwork(SalienceNetwork):
    """`bins` are those of spectrograms at three bins to the semitone.

    Each of `early` and `late` is a block's dilation in frames and in semitones; between the two,
    each pitch learns what the strongest others are like. `temporal` are the dilations of the stack
    that finds the events. The step filters join after the first of those.
    """

    pitches: Tensor
    stack_bins: Tensor

    def __init__(
        self,
        bins: Sequence[int],
        *,
        channels: int,
        early: Sequence[Sequence[int]],
        late: Sequence[Sequence[int]],
        width: int,
        temporal: Sequence[int],
        dropout: float,
    ) -> None:
        super().__init__()
        self.bins = list(bins)
        pitches = torch.from_numpy(melody_pitches(SEMITONES * BINS_PER_SEMITONE)).float()
        self.register_buffer("pitches", pitches, persistent=False)
        # A harmonic outside its spectrum reads a zero, which stands after them all.
        places, stack, first = _harmonic_bins(pitches, HARMONICS).round().long(), [], 0
        for count in bins:
            stack.append((first + places).where((places >= 0) & (places < count), sum(bins)))
            first += count
        self.register_buffer("stack_bins", torch.cat(stack, dim=1).flatten(), persistent=False)

        self.tracker = PitchTracker(len(bins), channels, early, late)
        self.salience = nn.Conv2d(channels, BINS_PER_SEMITONE, 1)
        self.timbre, self.steps = VoiceTimbre(bins[0], pitches, width), StepFilters(width)
        clues = 2 * channels + len(bins) * len(HARMONICS) + 2 + 2 * len(INTERVAL_LAGS)
        self.from_clues = nn.Sequential(nn.BatchNorm2d(clues), nn.Conv2d(clues, width, 1))
        self.temporal = nn.Sequential(*(TemporalBlock(width, d, d, dropout) for d in temporal))
        self.head = nn.Sequential(
            nn.BatchNorm2d(width), nn.ReLU(), nn.Conv2d(width, len(EVENTS), 1)
        )
        self.to(memory_format=torch.channels_last)
        reach = self.tracker.reach + sum(temporal)
        self.context_frames = (reach + STEP_FRAMES[0] + 1, reach + STEP_FRAMES[1])

    def _likeliest(self, likelihood: Tensor) -> tuple[Tensor, Tensor]:
        """The centre of mass around each frame's likeliest pitch, and that mass."""
        best = self.pitches[likelihood.argmax(dim=2, keepdim=True)]
        near = likelihood * ((self.pitches - best).abs() < 0.8)
        mass = near.sum(dim=2)
        # Autocast would take a matrix product in 16 bits, which round a pitch by a quarter tone.
        return (near * self.pitches).sum(dim=2) / mass, mass

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        spectra = features.split(self.bins, dim=2)
        whitened = pad(torch.cat([whiten(spectrum) for spectrum in spectra], dim=2), (0, 1))
        stack = whitened.flatten(0, 1).index_select(1, self.stack_bins)
        stack = stack.view(*features.shape[:2], len(self.pitches), -1)
        state = self.tracker(stack)
        salience = self.salience(state).permute(0, 2, 3, 1).flatten(2)

        # The floor keeps clear of denormal numbers, which are slow.
        likelihood = precise(cut_off(salience, self)).log_softmax(dim=2).clamp(min=-20).exp()
        pitch, clarity = self._likeliest(likelihood)
        by_semitone = likelihood.unflatten(2, (SEMITONES, -1)).sum(dim=3)
        clues = [
            (by_semitone[..., None] * state.permute(0, 2, 3, 1)).sum(dim=2),
            strongest(state)[..., 0].mT,
            (likelihood[:, :, None] @ stack)[:, :, 0],
            pitch_motion(pitch, clarity),
            (pitch[..., None] - 60) / 12,
        ]
        heard = self.from_clues(torch.cat(clues, dim=2)[:, None].permute(0, 3, 1, 2))
        heard = self.temporal[:1](heard + self.timbre(spectra[0], likelihood))
        events = self.head(self.temporal[1:](heard + self.steps(pitch, clarity)))[:, :, 0]
        return dict(zip(EVENTS, events.unbind(dim=1), strict=True)) | {"pitch_bins": salience}
