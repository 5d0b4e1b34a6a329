"""The front end for samples that are still arriving."""

import numpy as np

from dtmst.features.front_end import (
    Features,
    FrontEnd,
    compute_features,
    local_level,
    network_input,
)
from dtmst.notes import Floats


class FeatureStream:
    """Each frame's spectra are computed once. Frames count from the start of the take.

    The take lies in silence, of which `past_frames` can be asked for.
    """

    def __init__(self, front_end: FrontEnd, past_frames: int) -> None:
        self._front_end = front_end
        self._level_frames = front_end.context_frames[0]
        self._first = -past_frames - self._level_frames  # of the three arrays below
        lead = -self._first * front_end.hop + front_end.window // 2
        self._samples: Floats = np.zeros(lead, np.float32)
        self._decibels: Floats = np.zeros((0, sum(front_end.bins)), np.float32)
        self._energy_db: Floats = np.zeros(0, np.float32)

    @property
    def heard(self) -> int:
        """How many frames have all their samples."""
        whole = (len(self._samples) - self._front_end.window) // self._front_end.hop + 1
        return self._first + whole

    def push(self, samples: Floats) -> None:
        self._samples = np.concatenate([self._samples, samples])

    def since(self, frame: int) -> Features:
        """From `frame` to the newest. Where the level looks ahead, that of the last may change."""
        front_end, known = self._front_end, len(self._energy_db)
        if self._first + known < self.heard:
            fresh = compute_features(self._samples[known * front_end.hop :], front_end)
            self._decibels = np.concatenate([self._decibels, fresh.decibels])
            self._energy_db = np.concatenate([self._energy_db, fresh.energy_db])
        row = frame - self._first
        level_db = local_level(self._energy_db[row - self._level_frames :], front_end)
        decibels, level_db = self._decibels[row:], level_db[self._level_frames :]
        relative = network_input(decibels, level_db, front_end)
        samples = self._samples[row * front_end.hop :]
        return Features(decibels, self._energy_db[row:], level_db, relative, samples)

    def forget_before(self, frame: int) -> None:
        count = frame - self._level_frames - self._first
        self._samples = self._samples[count * self._front_end.hop :]
        self._decibels, self._energy_db = self._decibels[count:], self._energy_db[count:]
        self._first += count
