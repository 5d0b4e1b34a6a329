"""What the band network learns from: clips with beats and chords, and a voice over them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soxr
from numpy.random import Generator
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy

from dtmst.decoding.chords import chord_number
from dtmst.errors import DataError, one_line
from dtmst.music.band import GROOVES
from dtmst.music.harte import NO_CHORD, Harmony, transposed_chord
from dtmst.music.score import Chord
from dtmst.notes import Floats
from dtmst.settings import check_range
from dtmst.training import studio
from dtmst.training.clips import Clips
from dtmst.training.corpus import DOUBTFUL_BEAT, SAMPLE_RATE, SongFiles, read_manifest
from dtmst.training.mixing import Backings
from dtmst.training.objectives import UNLABELLED, BandLabels, ClipLabels, bumps

MOST_DETUNING = 0.3  # semitones


@dataclass(frozen=True)
class BandMixing:
    """A share is the chance that a clip gets it."""

    voices: tuple[str, ...]  # banks of real voices, which are brought to the band's key
    voice_share: float = 0.55
    min_voice_db: float = -12.0  # over the band
    max_voice_db: float = 5.0
    max_shift: int = 2  # semitones, by which the tape's speed may change
    detuning: float = 0.11  # its standard deviation, in semitones
    reverb_share: float = 0.3
    compression_share: float = 0.5

    @property
    def banks(self) -> tuple[str, ...]:
        return self.voices

    def clips(self, folders: Mapping[str, Path], *clips: Any) -> Clips:
        return BandClips(self, folders, *clips)

    def __post_init__(self) -> None:
        check_range(self, **{key: (0, 1) for key in vars(self) if key.endswith("_share")})
        check_range(self, max_voice_db=(-60, 60), min_voice_db=(-60, self.max_voice_db))
        check_range(self, max_shift=(0, 12), detuning=(0, 1))


class BandClips(Clips):
    """`folders` are those of the corpora, by name. A voiceless clip is one without the band."""

    def __init__(self, mixing: BandMixing, folders: Mapping[str, Path], *clips: Any) -> None:
        super().__init__(*clips)
        self.mixing, self.voices = mixing, [Backings(folders[name]) for name in mixing.voices]
        self._entries = {
            Path(folder, song["split"], song["name"]): song
            for folder in clips[0]
            for song in read_manifest(Path(folder))["songs"]
        }

    def _band(
        self, song: SongFiles, seconds: float, shift: float, rng: Generator
    ) -> tuple[Floats, BandLabels]:
        speed = 2 ** (shift / 12)
        count = math.ceil(self.length * speed) + 1
        start = int(rng.integers(max(int(seconds * SAMPLE_RATE) - count, 1)))
        samples = soxr.resample(song.samples(start, count), speed, 1, "LQ")[: self.length]

        def moved(time: Any) -> Any:
            return (time - start / SAMPLE_RATE) / speed

        chords = [
            Chord(moved(onset), moved(offset), transposed_chord(label, round(shift)))
            for onset, offset, label in song.chords()
        ]
        beats = song.beats()
        beats[:, 0] = moved(beats[:, 0])
        labels = BandLabels(beats, chords, self._entries[song.stem].get("groove"))
        return studio.unit_power(samples), labels

    def _mix(self, song: SongFiles, seconds: float, rng: Generator) -> tuple[Floats, BandLabels]:
        mixing, is_alone = self.mixing, rng.random() < self.clipping.voiceless_share
        shift = rng.integers(-mixing.max_shift, mixing.max_shift + 1) + float(
            np.clip(rng.normal(0, mixing.detuning), -MOST_DETUNING, MOST_DETUNING)
        )
        mix: Floats = np.zeros(self.length, np.float32)
        labels = BandLabels(chords=[Chord(0, math.inf, NO_CHORD)])
        if not is_alone:
            mix, labels = self._band(song, seconds, shift, rng)
        if self.voices and (is_alone or rng.random() < mixing.voice_share):
            bank, key = self.voices[rng.integers(len(self.voices))], self._entries[song.stem]["key"]
            level = studio.gain(rng.uniform(mixing.min_voice_db, mixing.max_voice_db))
            mix = mix + level * bank.draw(key + shift, self.length, rng, solo=False)
        mix = studio.produce(mix, rng, reverb=rng.random() < mixing.reverb_share)
        return studio.compress(mix, rng) if rng.random() < mixing.compression_share else mix, labels

    def __getitem__(self, index: int) -> dict[str, Any]:
        rng = np.random.default_rng([self.seed, index])
        song, seconds = self.draw_song(rng)
        try:
            mix, band = self._mix(song, seconds, rng)
        except (OSError, ValueError, RuntimeError, EOFError) as error:
            raise DataError(f"{song.stem} or its voice is damaged: {one_line(error)}") from error
        cuts = self.draw_cuts(self.clipping.cut_share, rng)
        band = band.between(*(cut / SAMPLE_RATE for cut in cuts))
        labels = ClipLabels(self.times, np.zeros((0, 3)), 0 * self.times, band)
        return self.item(0.1 * mix, labels, cuts, rng)


@dataclass(frozen=True)
class BandObjective:
    beat_width_s: float = 0.026
    downbeat_weight: float = 2.0
    groove_weight: float = 0.25
    chord_weight: float = 0.5
    bass_weight: float = 0.15

    def targets(self, labels: ClipLabels) -> dict[str, NDArray[Any]]:
        """What is unknown is NaN, or else `UNLABELLED`."""
        times, (beats, chords, groove) = labels.times, labels.band
        beat = bumps(times, beats[:, 0], self.beat_width_s)
        downbeat = np.full_like(beat, np.nan)
        if len(beats):
            numbers = beats[np.abs(times[:, None] - beats[:, 0]).argmin(axis=1), 1]
            downbeat[numbers > 0] = numbers[numbers > 0] == 1
            beat[numbers == DOUBTFUL_BEAT] = np.nan
        classes = np.full((len(times), 2), UNLABELLED)
        for onset, offset, label in chords:
            bass = UNLABELLED if label == NO_CHORD else Harmony.parse(label).bass_class
            classes[(onset <= times) & (times < offset)] = chord_number(label), bass
        grooves = np.where(beat > 0.5, GROOVES.index(groove) if groove else UNLABELLED, UNLABELLED)
        rhythm = {"beat": beat, "downbeat": downbeat, "groove": grooves}
        return rhythm | {"chord": classes[:, 0], "bass": classes[:, 1]}

    def losses(
        self, logits: Mapping[str, Tensor], batch: Mapping[str, Tensor]
    ) -> dict[str, Tensor]:
        def binary(name: str, weight: Tensor | float) -> Tensor:
            known = weight * batch[name].isfinite().float()
            target = batch[name].nan_to_num()
            return binary_cross_entropy_with_logits(logits[name].float(), target, weight=known)

        def choice(name: str) -> Tensor:
            scores, target = logits[name].float().flatten(0, 1), batch[name].flatten()
            total = cross_entropy(scores, target, ignore_index=UNLABELLED, reduction="sum")
            return total / (target != UNLABELLED).sum().clamp(min=1)

        return {
            "beat": binary("beat", 1.0),
            "downbeat": binary("downbeat", self.downbeat_weight * batch["beat"].nan_to_num()),
            "groove": self.groove_weight * choice("groove"),
            "chord": self.chord_weight * choice("chord"),
            "bass": self.bass_weight * choice("bass"),
        }
