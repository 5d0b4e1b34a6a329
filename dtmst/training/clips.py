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
from dtmst.training import studio
from dtmst.training.corpus import CURVE_HOP_S, SAMPLE_RATE, SongFiles, list_songs
from dtmst.training.objectives import ClipLabels, Objective

SHORTEST_CUT_NOTE_S = 0.06
SLOWEST_VIBRATO_HZ = 4.0  # a network cuts into notes any vibrato that is slower than it has heard


@dataclass(frozen=True)
class Clipping:
    seconds: float = 3.0
    voiceless_share: float = 0.06  # clips that will hold noise alone
    cut_share: float = 0.08  # clips that start, and clips that stop, as abruptly as a file may
    vibrato_share: float = 0.0  # clips that are played at a wavering speed
    soft_share: float = 0.0  # clips that go on softly from one of their notes

    def __post_init__(self) -> None:
        check_range(self, seconds=(0.5, 600), voiceless_share=(0, 1), cut_share=(0, 1))
        check_range(self, vibrato_share=(0, 1), soft_share=(0, 1))


def curve_at(curve: Floats, times: Floats) -> Floats:
    """Interpolate where both neighbours are voiced, and take the nearest elsewhere."""
    position = np.clip(times / CURVE_HOP_S, 0, len(curve) - 1)
    low, high = curve[np.floor(position).astype(int)], curve[np.ceil(position).astype(int)]
    between = low + (position % 1) * (high - low)
    nearest = curve[position.round().astype(int)]
    return np.asarray(np.where((low > 0) & (high > 0), between, nearest))


def _bends(song: SongFiles, start_s: float, shift: Floats, rng: Generator, tuned: bool) -> Floats:
    """Pitch correction, or else scoops and falls, to add to `shift`.

    They change the tape's speed, which moves the notes after them.
    """
    hop_s, steady = studio.CONTROL_HOP / SAMPLE_RATE, shift[:: studio.CONTROL_HOP]
    source_s = hop_s * np.arange(2 * len(steady))
    notes = song.notes() - [start_s, start_s, 0]
    notes = notes[(notes[:, 1] > 0) & (notes[:, 0] < source_s[-1])]
    if tuned:
        sung = curve_at(song.pitch_curve(), start_s + source_s)
        curve = studio.corrections(notes, sung, source_s, rng)
    else:
        curve = studio.bends(notes, source_s, rng)
    bends = np.zeros(len(steady))
    for _ in range(8):  # each round settles the next few notes
        bends = np.interp(hop_s * np.cumsum(np.exp2((steady + bends) / 12)), source_s, curve)
    return np.interp(np.arange(len(shift)) / studio.CONTROL_HOP, np.arange(len(bends)), bends)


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

    def heard_labels(self, notes: Floats, curve: Floats, cuts: tuple[int, int]) -> ClipLabels:
        """Of labels on the clip's clock, the part that is heard."""
        first_s, last_s = (cut / SAMPLE_RATE for cut in cuts)
        if first_s > 0:
            notes[:, 0] = np.maximum(notes[:, 0], first_s)
        if last_s < self.length / SAMPLE_RATE:
            notes[:, 1] = np.minimum(notes[:, 1], last_s)
        near = (notes[:, 1] > 0) & (notes[:, 0] < self.length / SAMPLE_RATE)
        notes = notes[near & (notes[:, 1] - notes[:, 0] >= SHORTEST_CUT_NOTE_S)]
        heard = (first_s <= self.times) & (self.times < last_s)
        return ClipLabels(self.times, notes, np.where(heard, curve, 0.0))

    def played(
        self,
        song: SongFiles,
        seconds: float,
        shift: Floats,
        rng: Generator,
        *,
        bent: bool = False,
        tuned: bool = False,
    ) -> tuple[Floats, ClipLabels]:
        """A stretch of the song, resampled so that each sample is `shift` semitones higher.

        Samples that `shift` has beyond the clip's length come before the clip. The notes keep
        their pitches. If it is `tuned`, the voice is pulled to them. Otherwise, if it is `bent`,
        they get scoops and falls.
        """
        lead_in = len(shift) - self.length
        clock = (np.arange(len(shift)) - lead_in) / SAMPLE_RATE
        positions = np.cumsum(np.exp2(shift / 12))
        count = int(positions[-1]) + 2
        start = int(rng.integers(max(int(seconds * SAMPLE_RATE) - 3 * count // 4, 1)))
        notes = song.notes()
        if bent or tuned:
            shift = shift + _bends(song, start / SAMPLE_RATE, shift, rng, tuned)
            positions = np.cumsum(np.exp2(shift / 12))
            count = max(count, int(positions[-1]) + 2)
        samples = studio.play_at(song.samples(start, count), positions)

        source_s = (start + positions) / SAMPLE_RATE
        frames = lead_in + np.round(self.times * SAMPLE_RATE).astype(int)
        curve = curve_at(song.pitch_curve(), source_s[frames])
        curve = np.where(curve > 0, curve + shift[frames], curve)
        notes = notes[(notes[:, 1] > source_s[0]) & (notes[:, 0] < source_s[-1])]
        # A note that began before the samples has no onset in them.
        edges = np.interp(notes[:, :2], source_s, clock, min(clock[0], -0.5), clock[-1] + 1)
        sung = (source_s[frames] < seconds) & (len(notes) > 0)
        return samples, ClipLabels(self.times, np.c_[edges, notes[:, 2]], np.where(sung, curve, 0))

    def _voice(
        self, song: SongFiles, seconds: float, start: int, rng: Generator
    ) -> tuple[Floats, ClipLabels]:
        share = self.clipping.vibrato_share
        if share and rng.random() < share:
            shift = studio.vibrato(self.length, rng, SLOWEST_VIBRATO_HZ)
            return self.played(song, seconds, shift, rng)
        notes = song.notes()
        notes[:, :2] -= start / SAMPLE_RATE
        curve = curve_at(song.pitch_curve(), self.times + start / SAMPLE_RATE)
        return song.samples(start, self.length), ClipLabels(self.times, notes, curve)

    def item(
        self, samples: Floats, labels: ClipLabels, cuts: tuple[int, int], rng: Generator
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
        labels = ClipLabels(self.times, np.zeros((0, 3)), np.zeros(len(self.times)))
        if not voiceless:
            try:
                samples, labels = self._voice(song, seconds, start, rng)
            except (OSError, ValueError, RuntimeError, EOFError) as error:
                raise DataError(f"the song {song.stem} is damaged: {one_line(error)}") from error
        labels = self.heard_labels(labels.notes, labels.pitch_curve, cuts)
        share = self.clipping.soft_share
        if share and len(labels.notes) > 1 and rng.random() < share:
            samples = studio.soften(samples, rng.choice(labels.notes[1:, 0]), rng)
        return self.item(samples, labels, cuts, rng)
