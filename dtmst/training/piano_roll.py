"""What Onsets and Frames is taught: a piano roll of onsets, and one of sounding notes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from dtmst.networks.pitches import PAPER_PITCHES, PITCH_COUNT
from dtmst.settings import check_range
from dtmst.training.objectives import ClipLabels


@dataclass(frozen=True)
class PianoRollObjective:
    onset_frames: int = 2  # how long an onset's label lasts
    onset_weight: float = 8.0  # of a cell with an onset, against the 400 or so without

    def __post_init__(self) -> None:
        check_range(self, onset_frames=(1, 99), onset_weight=(0.01, 1000))

    def targets(self, labels: ClipLabels) -> dict[str, NDArray[Any]]:
        hop_s, count = labels.times[1] - labels.times[0], len(labels.times)
        onset, frame = np.zeros((2, count, PITCH_COUNT), dtype=np.float32)
        for start_s, end_s, midi in labels.notes:
            row = round(midi) - PAPER_PITCHES[0]
            if 0 <= row < PITCH_COUNT:
                start, end = (round((s - labels.times[0]) / hop_s) for s in (start_s, end_s))
                onset[max(start, 0) : max(start + self.onset_frames, 0), row] = 1
                frame[max(start, 0) : max(end, 0), row] = 1
        return {"onset": onset, "frame": frame}

    def losses(
        self, logits: Mapping[str, Tensor], batch: Mapping[str, Tensor]
    ) -> dict[str, Tensor]:
        """Each is summed over pitches. The activations learn the frames' labels too."""
        weight = 1 + (self.onset_weight - 1) * batch["onset"]
        terms = {
            "onset": (batch["onset"], weight),
            "activation": (batch["frame"], None),
            "frame": (batch["frame"], None),
        }
        return {
            name: PITCH_COUNT * binary_cross_entropy_with_logits(logits[name].float(), *term)
            for name, term in terms.items()
        }
