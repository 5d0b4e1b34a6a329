"""The network for two to four voices: which pitches are sung, by whom, and where notes begin.

Every pitch is judged with the same weights. Who sings a pitch depends on how many sing at all, so
the network answers for a duet, a trio and a quartet at once, and the system takes one answer.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from dtmst.networks.base import Network, cut_off, precise
from dtmst.networks.layers import INTERVAL_LAGS, TemporalBlock, pitch_motion
from dtmst.networks.pitches import (
    BINS_PER_SEMITONE,
    ENSEMBLE_LINES,
    ENSEMBLE_LOWEST,
    ENSEMBLE_SEMITONES,
    LOWEST_PITCH,
    ensemble_pitches,
)
from dtmst.networks.song import layer, strongest, whiten
from dtmst.notes import VOICES

EVENTS = ("onset", "offset", "active")
LINES = ENSEMBLE_LINES[len(VOICES)].stop
# These were set by hand. The fractions tell a voice from the overtone of a lower one.
HARMONICS = (1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 5 / 2, 3, 4, 5, 6, 7, 8, 9, 10, 12)
FINE_CHANNELS, INTERVAL_CHANNELS = 16, 16
USUAL_LOG_ODDS = -3.0  # that a bin is sung


class Intervals(nn.Module):
    """Each semitone hears all others, with a weight for each interval.

    As a convolution, so wide a kernel would be several times slower.
    """

    intervals: Tensor

    def __init__(self, channels: int) -> None:
        super().__init__()
        semitones = torch.arange(ENSEMBLE_SEMITONES)
        intervals = semitones[:, None] - semitones + ENSEMBLE_SEMITONES - 1
        self.register_buffer("intervals", intervals, persistent=False)
        self.weights = nn.Parameter(0.05 * torch.randn(INTERVAL_CHANNELS, 2 * len(semitones) - 1))
        self.gather = nn.Conv2d(channels, INTERVAL_CHANNELS, 1, bias=False)
        self.norm = nn.BatchNorm2d(INTERVAL_CHANNELS)
        self.spread = nn.Conv2d(INTERVAL_CHANNELS, channels, 1)

    def forward(self, state: Tensor) -> Tensor:
        gathered = self.norm(self.gather(state).contiguous()).relu_()
        heard = gathered @ self.weights[:, self.intervals]
        spread: Tensor = self.spread(heard.contiguous(memory_format=torch.channels_last))
        return spread


class Stage(nn.Module):
    """Residual blocks over (batch, channels, frames, semitones), one for each dilation."""

    def __init__(self, channels: int, dilations: Sequence[int]) -> None:
        super().__init__()
        self.intervals = nn.ModuleList(Intervals(channels) for _ in dilations)
        self.layers = nn.ModuleList(
            layer(channels, channels, (3, 1), (frames, 1)) for frames in dilations
        )

    def forward(self, state: Tensor) -> Tensor:
        for intervals, local in zip(self.intervals, self.layers, strict=True):
            state = state + local(state + intervals(state))
        return state


def _by_frame(state: Tensor) -> Tensor:
    """(batch, frames, semitones, channels), which is how it lies in memory."""
    return state.permute(0, 2, 3, 1)


class EnsembleNetwork(Network):
    """`bins` are those of spectrograms at three bins to the semitone.

    `early`, `late` and `temporal` are dilations in frames: of the blocks that find the pitches,
    of those that share them out, and of those that find each line's notes.
    """

    outputs = (*EVENTS, "voicing", "pitch", "salience", "semitones", "kinds")
    stack_bins: Tensor
    semitones: Tensor
    sums: Tensor

    def __init__(
        self,
        bins: Sequence[int],
        *,
        channels: int,
        early: Sequence[int],
        late: Sequence[int],
        width: int,
        temporal: Sequence[int],
    ) -> None:
        super().__init__()
        self.bins = list(bins)
        pitches = (
            torch.from_numpy(ensemble_pitches())[:, None] + 12 * torch.tensor(HARMONICS).log2()
        )
        places = (BINS_PER_SEMITONE * (pitches - LOWEST_PITCH)).round().long()
        # Each spectrum gets a zero at either end, which the harmonics outside it read.
        stack = [sum(bins[:n]) + 2 * n + 1 + places.clamp(-1, size) for n, size in enumerate(bins)]
        self.register_buffer("stack_bins", torch.cat(stack, dim=1).flatten(), persistent=False)
        semitones = torch.arange(float(ENSEMBLE_SEMITONES))
        self.register_buffer("semitones", ENSEMBLE_LOWEST + semitones, persistent=False)
        # For each semitone, how many voices are on it, above it and below it.
        above = (torch.from_numpy(ensemble_pitches())[:, None] - self.semitones).float()
        sums = torch.stack([above.abs() < 0.5, above > 0.8, above < -0.8], dim=2).flatten(1) / 2
        self.register_buffer("sums", sums, persistent=False)

        self.fine = nn.Conv2d(len(bins) * len(HARMONICS), FINE_CHANNELS, 1)
        self.coarse = layer(BINS_PER_SEMITONE * FINE_CHANNELS, channels, (3, 1))
        self.neighbours = layer(channels, channels, (3, 3))
        self.register = nn.Parameter(torch.zeros(1, channels, 1, ENSEMBLE_SEMITONES))
        self.early, self.late = Stage(channels, early), Stage(channels, late)
        self.first_guess = nn.Conv2d(channels, BINS_PER_SEMITONE, 1)
        self.from_counts = nn.Conv2d(3, channels, 1)
        self.answers = nn.Conv2d(channels, BINS_PER_SEMITONE + LINES + len(VOICES), 1)
        self.rests = nn.Linear(channels, LINES)

        clues = 3 * channels + 2 + 2 * len(INTERVAL_LAGS)
        self.events = nn.Sequential(
            nn.BatchNorm2d(clues),
            nn.Conv2d(clues, width, 1),
            *(TemporalBlock(width, frames, frames, dropout=0.0) for frames in temporal),
            nn.BatchNorm2d(width),
            nn.ReLU(),
            nn.Conv2d(width, len(EVENTS), 1),
        )
        self.to(memory_format=torch.channels_last)
        reach = 2 + sum(early) + sum(late) + sum(temporal)
        self.context_frames = (reach + max(INTERVAL_LAGS), reach)

    def _follow(self, shares: Tensor, states: Sequence[Tensor]) -> tuple[Tensor, Tensor]:
        """Each line's events and pitch, from what lies at its pitch and from the whole chord."""
        best = self.semitones[shares.argmax(dim=3, keepdim=True)]
        near = shares * ((self.semitones - best).abs() < 1.5)
        clarity = near.sum(dim=3)
        pitch = (near * self.semitones).sum(dim=3) / clarity
        motion = pitch_motion(pitch.mT.flatten(0, 1), clarity.mT.flatten(0, 1))
        clues = [
            *(shares @ _by_frame(state) for state in states),
            _by_frame(strongest(states[0])).expand(-1, -1, LINES, -1),
            motion.unflatten(0, (-1, LINES)).transpose(1, 2),
            (pitch[..., None] - 60) / 12,
        ]
        return self.events(torch.cat(clues, dim=3).permute(0, 3, 2, 1)), pitch

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        spectra = [pad(whiten(spectrum), (1, 1)) for spectrum in features.split(self.bins, dim=2)]
        stack = torch.cat(spectra, dim=2).flatten(0, 1).index_select(1, self.stack_bins)
        stack = stack.view(*features.shape[:2], BINS_PER_SEMITONE * ENSEMBLE_SEMITONES, -1)
        fine = _by_frame(self.fine(stack.permute(0, 3, 1, 2)).relu_())
        folded = fine.reshape(*stack.shape[:2], ENSEMBLE_SEMITONES, -1).permute(0, 3, 1, 2)
        local = self.coarse(folded)
        local = local + self.neighbours(local)
        early = self.early(local + self.register)
        guess = _by_frame(self.first_guess(early)).flatten(2) + USUAL_LOG_ODDS

        counts = cut_off(guess, self).clamp(min=-20).sigmoid() @ self.sums
        late = self.late(early + self.from_counts(counts.unflatten(2, (-1, 3)).permute(0, 3, 1, 2)))
        answers = _by_frame(self.answers(late))
        change, lines, kinds = answers.split([BINS_PER_SEMITONE, LINES, len(VOICES)], dim=3)
        salience = guess + change.flatten(2)
        rests = self.rests(strongest(late)[..., 0].mT)
        lines = precise(torch.cat([lines.mT, rests[..., None]], dim=3)).log_softmax(dim=3)

        # The floor keeps clear of denormal numbers, which are slow.
        shares = cut_off(lines, self)[..., :-1].clamp(min=-20).exp()
        events, pitch = self._follow(shares, (local, late))
        found = {"guess": guess, "salience": salience, "lines": lines, "kinds": kinds}
        return found | dict(zip(EVENTS, events.mT.unbind(dim=1), strict=True)) | {"pitch": pitch}

    def predict(self, features: Tensor) -> tuple[Tensor, ...]:
        """Probabilities, but for `pitch`. The first five are (batch, frames, lines).

        `salience` has a column for each of `ensemble_pitches`, and `semitones` has each line's
        chance of each semitone. `kinds` says for each semitone which of `VOICES` it sounds like.
        """
        found = self(features)
        lines = found["lines"].exp()
        return (
            *(found[name].sigmoid() for name in EVENTS),
            1 - lines[..., -1],
            found["pitch"],
            found["salience"].sigmoid(),
            lines[..., :-1],
            found["kinds"].softmax(dim=3),
        )
