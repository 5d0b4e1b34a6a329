"""The band model: beats, bar lines and the groove, and chords with their bass.

Its harmony is computed alike for each of the twelve pitch classes, so what it learns of one chord
it knows in every key. The rhythm then hears where the chords change.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import avg_pool1d, avg_pool2d, interpolate, pad

from dtmst.music.band import GROOVES
from dtmst.networks.base import Network, precise
from dtmst.networks.layers import TemporalBlock, delay
from dtmst.networks.pitches import BINS_PER_SEMITONE, CHORD_FRAMES, CHORD_QUALITIES

# These were set by hand.
PARTIALS = (-19, -12, 0, 12, 19, 24, 28, 31)  # semitones from a pitch to the bins that it looks at
OCTAVES = 6  # of pitches, from the lowest bin on
BACKGROUND_BINS = 19  # a peak is measured against the mean of so many
RISE_LAGS = (2, 6)  # frames, for the short window and for the long one
CHANGE_SPANS = (2, 6, 12)  # chords are compared over so many of their frames to either side
ACCENTS = 8  # channels that the harmony hands to the rhythm


def _activation(channels: int) -> list[nn.Module]:
    return [nn.BatchNorm2d(channels), nn.ReLU(inplace=True)]


class PitchClasses(nn.Module):
    """A spectrum (batch, frames, bins) to (batch, width, frames, 12)."""

    def __init__(self, channels: int, width: int) -> None:
        super().__init__()
        self.partials = nn.Conv2d(2 * BINS_PER_SEMITONE * len(PARTIALS), channels, 1, bias=False)
        self.registers = nn.Parameter(torch.zeros(1, channels, OCTAVES + 1))
        self.notes = nn.Sequential(
            *_activation(channels),
            nn.Conv2d(channels, channels, 3, padding=1, bias=False),
            *_activation(channels),
        )
        self.classes = nn.Conv2d(2 * channels, width, 1)

    def forward(self, spectrum: Tensor) -> Tensor:
        background = avg_pool1d(
            spectrum, BACKGROUND_BINS, 1, BACKGROUND_BINS // 2, count_include_pad=False
        )
        heard = torch.stack([0.5 * (spectrum + 1), 2 * (spectrum - background).relu()], dim=3)
        semitones = heard.unflatten(2, (-1, BINS_PER_SEMITONE)).flatten(3)
        semitones = pad(semitones, (0, 0, -PARTIALS[0], PARTIALS[-1]))
        firsts = (partial - PARTIALS[0] for partial in PARTIALS)
        stacked = torch.cat([semitones[:, :, n : n + 12 * OCTAVES] for n in firsts], dim=3)
        registers = interpolate(self.registers, 12 * OCTAVES, mode="linear", align_corners=True)
        notes = self.notes(self.partials(stacked.permute(0, 3, 1, 2)) + 4 * registers[:, :, None])
        octaves = notes.permute(0, 2, 3, 1).unflatten(2, (OCTAVES, 12))
        folded = torch.cat([octaves.mean(dim=2), octaves.max(dim=2).values], dim=3)
        classes: Tensor = self.classes(folded.permute(0, 3, 1, 2))
        return classes


class _RoundTheOctave(nn.Module):
    def forward(self, state: Tensor) -> Tensor:
        return torch.cat([state, state[..., :-1]], dim=3)


class HarmonyBlock(nn.Module):
    """A residual convolution over three frames `dilation` apart, and then over all intervals."""

    def __init__(self, width: int, dilation: int, dropout: float) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            *_activation(width),
            nn.Conv2d(width, width, (3, 1), padding=(dilation, 0), dilation=(dilation, 1)),
            *_activation(width),
            nn.Dropout2d(dropout),
            _RoundTheOctave(),
            nn.Conv2d(width, width, (1, 12)),
        )

    def forward(self, state: Tensor) -> Tensor:
        change: Tensor = self.layers(state)
        return state + change


def changes(chances: Tensor) -> Tensor:
    """How much these, (batch, frames, classes), differ before and after each frame."""
    differences = []
    for span in CHANGE_SPANS:
        means = avg_pool1d(pad(chances.mT, (span, span)), span, 1)
        differences.append((means[..., span + 1 :] - means[..., : -span - 1]).abs().sum(dim=1))
    return torch.stack(differences, dim=2)


class BandNetwork(Network):
    """`bins` are those of a short-window mel spectrogram, and of whole octaves from a C on."""

    outputs = ("beat", "downbeat", "groove", "chord", "bass")

    def __init__(
        self,
        bins: Sequence[int],
        *,
        note_channels: int,
        harmony_width: int,
        harmony_dilations: Sequence[int],
        rhythm_width: int,
        rhythm_dilations: Sequence[int],
        dropout: float,
    ) -> None:
        super().__init__()
        self.bins = list(bins)
        self.harmony = nn.Sequential(
            PitchClasses(note_channels, harmony_width),
            *(HarmonyBlock(harmony_width, dilation, dropout) for dilation in harmony_dilations),
            *_activation(harmony_width),
        )
        self.sizes = [len(CHORD_QUALITIES), 1, 1, ACCENTS]
        self.harmony_head = nn.Linear(harmony_width, sum(self.sizes))
        octaves = bins[1] // (12 * BINS_PER_SEMITONE)
        clues = 2 * bins[0] + octaves + 2 * len(CHANGE_SPANS) + ACCENTS
        self.rhythm = nn.Sequential(
            nn.BatchNorm2d(clues),
            nn.Conv2d(clues, rhythm_width, 1),
            *(TemporalBlock(rhythm_width, each, each, dropout) for each in rhythm_dilations),
            *_activation(rhythm_width),
        )
        self.rhythm_head = nn.Linear(rhythm_width, 2 + len(GROOVES))
        self.to(memory_format=torch.channels_last)
        # In whole frames of the harmony, so that every chunk pools the same frames.
        reach = sum(harmony_dilations) + max(CHANGE_SPANS) + sum(rhythm_dilations) // CHORD_FRAMES
        self.context_frames = (CHORD_FRAMES * (reach + 3),) * 2

    def _chords(self, spectrum: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The logits of the chord and of the bass, and what they tell about the bars."""
        pooled = avg_pool2d(pad(spectrum, (0, 0, 0, CHORD_FRAMES))[:, None], (CHORD_FRAMES, 1))
        state = self.harmony(pooled[:, 0]).permute(0, 2, 3, 1)
        chord, silence, bass, accents = precise(self.harmony_head(state)).split(self.sizes, dim=3)
        chord, bass = torch.cat([chord.flatten(2), silence.mean(dim=2)], dim=2), bass[..., 0]
        roots = chord.detach().softmax(dim=2)[..., :-1].unflatten(2, (12, -1)).sum(dim=3)
        clues = [changes(roots), changes(bass.detach().softmax(dim=2)), accents.amax(dim=2)]
        return chord, bass, torch.cat(clues, dim=2)

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        mel, spectrum = spectra = features.split(self.bins, dim=2)
        places = torch.arange(features.shape[1], device=features.device) // CHORD_FRAMES
        chord, bass, harmony = (each.index_select(1, places) for each in self._chords(spectrum))
        strokes, notes = (
            (each - delay(each, lag)).relu() for each, lag in zip(spectra, RISE_LAGS, strict=True)
        )
        notes = notes.unflatten(2, (-1, 12 * BINS_PER_SEMITONE)).mean(dim=3)
        clues = torch.cat([mel, strokes, notes, harmony], dim=2)
        logits = self.rhythm_head(self.rhythm(clues[:, None].permute(0, 3, 1, 2))[:, :, 0].mT)
        rhythm = {"beat": logits[..., 0], "downbeat": logits[..., 1], "groove": logits[..., 2:]}
        return rhythm | {"chord": chord, "bass": bass}

    def predict(self, features: Tensor) -> tuple[Tensor, ...]:
        """Probabilities. `downbeat` is that with which a beat here would open a bar."""
        logits = self(features)
        return tuple(
            each.sigmoid() if each.ndim == 2 else each.softmax(2) for each in logits.values()
        )
