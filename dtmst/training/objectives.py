"""What a network is taught: targets from a clip's labels, and the loss against them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy

from dtmst.music.band import Groove
from dtmst.music.harte import NO_CHORD
from dtmst.music.score import Chord
from dtmst.networks.default import pitch_grid
from dtmst.networks.pitches import PAPER_PITCHES, PITCH_COUNT, melody_pitches
from dtmst.notes import Floats

UNLABELLED = -100


class BandLabels(NamedTuple):
    """Where `chords` have a gap, the chord is unknown."""

    beats: Floats = np.zeros((0, 2))  # as `SongFiles.write_beats` takes them
    chords: Sequence[Chord] = ()
    groove: Groove | None = None

    def between(self, first_s: float, last_s: float) -> "BandLabels":
        """With silence before and after."""
        beats = self.beats[(first_s <= self.beats[:, 0]) & (self.beats[:, 0] < last_s)]
        silences = Chord(-np.inf, first_s, NO_CHORD), Chord(last_s, np.inf, NO_CHORD)
        return BandLabels(beats, [*self.chords, *silences], self.groove)


@dataclass(frozen=True, eq=False)
class ClipLabels:
    times: Floats  # of the frames, in seconds
    notes: Floats  # rows of onset, offset and MIDI pitch
    pitch_curve: Floats  # a MIDI number for each frame: 0 if unvoiced, NaN if unknown
    band: BandLabels = field(default_factory=BandLabels)


class Loss(Protocol):
    def losses(
        self, logits: Mapping[str, Tensor], batch: Mapping[str, Tensor]
    ) -> dict[str, Tensor]:
        """The terms whose sum is minimised."""


class Objective(Loss, Protocol):
    def targets(self, labels: ClipLabels) -> dict[str, NDArray[Any]]: ...


@dataclass(frozen=True)
class PaperObjective:
    """Sections 3.2, 3.3 and 3.6 of Schwabe et al. (2022); the weights are those of equation 6."""

    onset_weight: float = 1.0
    pitch_weight: float = 1.0
    attack_s: float = 0.1

    def targets(self, labels: ClipLabels) -> dict[str, NDArray[Any]]:
        hop_s = labels.times[1] - labels.times[0]
        onset = np.zeros(len(labels.times), dtype=np.float32)
        pitch = np.full(len(labels.times), UNLABELLED)
        for start_s, end_s, midi in labels.notes:
            after = np.arange(len(onset)) - round((start_s - labels.times[0]) / hop_s)
            onset[np.abs(after) <= 1] = 1
            if 0 <= round(midi) - PAPER_PITCHES[0] < PITCH_COUNT:
                attack = (after >= 0) & (after * hop_s <= min(self.attack_s, end_s - start_s))
                pitch[attack] = round(midi) - PAPER_PITCHES[0]
        return {"onset": onset, "pitch": pitch}

    def losses(
        self, logits: Mapping[str, Tensor], batch: Mapping[str, Tensor]
    ) -> dict[str, Tensor]:
        onset = binary_cross_entropy_with_logits(logits["onset"].float(), batch["onset"])
        # As in equation 6, a frame without a pitch label adds nothing but still counts.
        pitch = cross_entropy(
            logits["pitch"].float().mT, batch["pitch"], ignore_index=UNLABELLED, reduction="none"
        )
        return {"onset": self.onset_weight * onset, "pitch": self.pitch_weight * torch.mean(pitch)}


def bumps(times: Floats, events_s: Floats, width_s: float) -> Floats:
    """A Gaussian of height 1 at each event, which lets a decoder place it between frames."""
    bumps = np.exp(-0.5 * ((times[:, None] - events_s) / width_s) ** 2)
    return np.asarray(bumps.max(axis=1, initial=0), dtype=np.float32)


@dataclass(frozen=True)
class DefaultObjective:
    onset_width_s: float = 0.02
    offset_width_s: float = 0.028
    pitch_width: float = 0.25  # semitones
    onset_weight: float = 4.0
    # If given, a frame counts as voiced only where the network's pitch is within so many semitones.
    voiced_within: float | None = None

    def targets(self, labels: ClipLabels) -> dict[str, NDArray[Any]]:
        onsets, offsets, _ = labels.notes.T
        times = labels.times[:, None]
        return {
            "onset": bumps(labels.times, onsets, self.onset_width_s),
            "offset": bumps(labels.times, offsets, self.offset_width_s),
            "active": ((onsets <= times) & (times < offsets)).any(axis=1).astype(np.float32),
            "pitch": labels.pitch_curve.astype(np.float32),
        }

    def losses(
        self, logits: Mapping[str, Tensor], batch: Mapping[str, Tensor]
    ) -> dict[str, Tensor]:
        losses = {
            name: binary_cross_entropy_with_logits(logits[name].float(), batch[name])
            for name in ("onset", "offset", "active")
        }
        losses["onset"] = self.onset_weight * losses["onset"]

        known, pitch = batch["pitch"].isfinite(), batch["pitch"].nan_to_num()
        voiced = (pitch > 0).float()
        if self.voiced_within is not None:
            voiced = voiced * ((logits["pitch"] - pitch).abs() < self.voiced_within)
        losses["voicing"] = binary_cross_entropy_with_logits(
            logits["voicing"].float(), voiced, weight=known.float()
        )
        losses["pitch"] = self.pitch_loss(logits["pitch_bins"].float(), pitch)
        return losses

    def surprise(self, logits: Tensor, pitch: Tensor, grid: Tensor) -> Tensor:
        """Each frame's cross entropy with a Gaussian around `pitch`."""
        distance = (grid - pitch[..., None]) / self.pitch_width
        # The clamp keeps the tails clear of denormal numbers, which are slow.
        target = (-0.5 * distance.square().clamp(max=60)).softmax(dim=2)
        return -(target * logits.log_softmax(dim=2)).sum(dim=2)

    def pitch_loss(self, logits: Tensor, pitch: Tensor) -> Tensor:
        surprise = self.surprise(logits, pitch, pitch_grid(logits))
        return 0.25 * ((pitch > 0).float() * surprise).mean()


@dataclass(frozen=True)
class MelodyObjective(DefaultObjective):
    """The same targets, on the melody network's pitches. With a band, those are the hard part."""

    def pitch_loss(self, logits: Tensor, pitch: Tensor) -> Tensor:
        grid = pitch.new_tensor(melody_pitches(logits.shape[2]))
        within = (grid[0] <= pitch) & (pitch <= grid[-1])
        return (within * self.surprise(logits, pitch, grid)).mean()
