"""Training clips, read from disk as needed. Clip `n` depends on the seed and `n` alone."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator
from torch.utils.data import Dataset

from dtmst.errors import DataError, one_line
from dtmst.features.front_end import FrontEnd
from dtmst.notes import Floats
from dtmst.settings import check_range
from dtmst.training.corpus import CURVE_HOP_S, SAMPLE_RATE, SongFiles, list_songs
from dtmst.training.objectives import Labels, Objective

SHORTEST_CUT_NOTE_S = 0.06


@dataclass(frozen=True)
class Clipping:
    seconds: float = 3.0
    voiceless_share: float = 0.06  # clips that will hold noise alone
    cut_share: float = 0.08  # clips that start, and clips that stop, as abruptly as a file may

    def __post_init__(self) -> None:
        check_range(self, seconds=(0.5, 600), voiceless_share=(0, 1), cut_share=(0, 1))


def curve_at(curve: Floats, times: Floats) -> Floats:
    """Interpolate where both neighbours are voiced, and take the nearest elsewhere."""
    position = np.clip(times / CURVE_HOP_S, 0, len(curve) - 1)
    low, high = curve[np.floor(position).astype(int)], curve[np.ceil(position).astype(int)]
    between = low + (position % 1) * (high - low)
    nearest = curve[position.round().astype(int)]
    return np.asarray(np.where((low > 0) & (high > 0), between, nearest))


class Clips(Dataset[dict[str, Any]]):
    """`corpora` maps each corpus's folder to its share of the clips."""

    def __init__(
        self,
        corpora: Mapping[str, float],
        clipping: Clipping,
        front_end: FrontEnd,
        objective: Objective,
        seed: int,
    ) -> None:
        stems, lengths, weights = [], [], []
        for folder, share in corpora.items():
            songs = list_songs(Path(folder), "train")
            if not songs:
                raise DataError(f"the corpus in {folder} has no song to train on")
            total = sum(seconds for _, seconds in songs)
            stems += [os.fsencode(song.stem) for song, _ in songs]
            lengths += [seconds for _, seconds in songs]
            weights += [share * seconds / total for _, seconds in songs]
        # Workers share arrays, but end up with a copy each of Python's objects.
        self._stems, self._seconds = np.array(stems), np.array(lengths)
        self._bounds = np.cumsum(weights)[:-1] / sum(weights)
        self.clipping, self.objective, self.seed = clipping, objective, seed
        frames = round(clipping.seconds * SAMPLE_RATE / front_end.hop)
        self.length = (frames - 1) * front_end.hop + front_end.window
        self.times = front_end.seconds(np.arange(frames)) + front_end.window / 2 / SAMPLE_RATE

    def draw_song(self, rng: Generator) -> tuple[SongFiles, float]:
        """A song, and its length in seconds."""
        number = self._bounds.searchsorted(rng.random(), side="right")
        return SongFiles(Path(os.fsdecode(self._stems[number]))), self._seconds[number]

    def draw_cuts(self, share: float, rng: Generator) -> tuple[int, int]:
        """The range of samples that is heard."""
        cut_start, cut_end = rng.random(2) < share
        first = int(rng.uniform(0.1, 0.4) * self.length) if cut_start else 0
        return first, int(rng.uniform(0.6, 0.9) * self.length) if cut_end else self.length

    def heard_labels(self, notes: Floats, curve: Floats, cuts: tuple[int, int]) -> Labels:
        """Of labels on the clip's clock, the part that is heard."""
        first_s, last_s = (cut / SAMPLE_RATE for cut in cuts)
        if first_s > 0:
            notes[:, 0] = np.maximum(notes[:, 0], first_s)
        if last_s < self.length / SAMPLE_RATE:
            notes[:, 1] = np.minimum(notes[:, 1], last_s)
        near = (notes[:, 1] > 0) & (notes[:, 0] < self.length / SAMPLE_RATE)
        notes = notes[near & (notes[:, 1] - notes[:, 0] >= SHORTEST_CUT_NOTE_S)]
        heard = (first_s <= self.times) & (self.times < last_s)
        return Labels(self.times, notes, np.where(heard, curve, 0.0))

    def item(
        self, samples: Floats, labels: Labels, cuts: tuple[int, int], rng: Generator
    ) -> dict[str, Any]:
        return {
            "samples": samples,
            "heard": np.array(cuts),
            "seed": int(rng.integers(2**62)),
            **self.objective.targets(labels),
        }

    def __getitem__(self, index: int) -> dict[str, Any]:
        rng = np.random.default_rng([self.seed, index])
        song, seconds = self.draw_song(rng)
        start = int(rng.integers(max(int(seconds * SAMPLE_RATE) - 3 * self.length // 4, 1)))
        voiceless = rng.random() < self.clipping.voiceless_share
        # Noise that sets in at once, as at the start of a file, is the most like a note.
        cuts = self.draw_cuts(0.6 if voiceless else self.clipping.cut_share, rng)

        samples: Floats = np.zeros(self.length, dtype=np.float32)
        notes: Floats = np.zeros((0, 3))
        curve: Floats = np.zeros(len(self.times))
        if not voiceless:
            try:
                samples, notes = song.samples(start, self.length), song.notes()
                notes[:, :2] -= start / SAMPLE_RATE
                curve = curve_at(song.pitch_curve(), self.times + start / SAMPLE_RATE)
            except (OSError, ValueError, RuntimeError, EOFError) as error:
                raise DataError(f"the song {song.stem} is damaged: {one_line(error)}") from error
        return self.item(samples, self.heard_labels(notes, curve, cuts), cuts, rng)
