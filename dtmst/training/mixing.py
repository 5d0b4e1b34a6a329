"""Clips of a voice with a band, mixed as they are needed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soxr
from numpy.random import Generator

from dtmst.decoding.curve_notes import mean_tuning, tuning_votes
from dtmst.errors import DataError, one_line
from dtmst.notes import Floats
from dtmst.settings import check_range
from dtmst.training import studio
from dtmst.training.clips import Clips
from dtmst.training.corpus import SAMPLE_RATE, SongFiles, read_manifest
from dtmst.training.objectives import ClipLabels

MAJOR = np.array([1.2, 0, 1, 0, 1.1, 1, 0, 1.1, 0, 1.1, 0, 0.9])  # the tonic's chord breaks ties
MAX_TRANSPOSITION = 2.5  # semitones, by which a backing's tape speed may change
LEAD_IN = 8000  # samples before a clip, whose reverberation reaches into it


@dataclass(frozen=True)
class Mixing:
    """A share is the chance that a clip gets it. Pitch is changed by resampling, with the speed."""

    corpus: str  # the bank of generated backings
    min_voice_db: float = -5.0  # over the backing
    max_voice_db: float = 10.0
    unaccompanied_share: float = 0.04
    in_key_share: float = 0.85  # the band is brought to the voice's key and tuning
    solo_share: float = 0.3  # of the clips with a voice; most of the others have a solo
    doubling_share: float = 0.2  # a synthesiser plays the melody too
    vibrato_share: float = 0.3
    reverb_share: float = 0.65  # for the voice and for the band, each by itself
    max_shift: float = 3.0  # semitones, by which the voice's tape speed may change
    recorded: str | None = None  # a second bank, of real music
    recorded_share: float = 0.0
    guitars: str | None = None  # a bank of real electric guitars, which are the most like a voice
    guitar_share: float = 0.0  # of the solos
    layer_share: float = 0.0  # two bands at once
    bend_share: float = 0.0  # a pop singer's scoops and falls
    breath_share: float = 0.0  # a breathy or rough voice
    compression_share: float = 0.0
    second_take_share: float = 0.0
    harmony_share: float = 0.0  # a second voice at a fixed interval
    echo_share: float = 0.0
    finished: tuple[str, ...] = ()  # corpora whose songs already have their band
    tuned_share: float = 0.0  # pitch correction
    alone: tuple[str, ...] = ()  # corpora that are heard as they are, without a band or effects

    @property
    def banks(self) -> list[str]:
        return [name for name in (self.corpus, self.recorded, self.guitars) if name]

    def clips(self, folders: Mapping[str, Path], *clips: Any) -> Clips:
        return MixedClips(self, folders, *clips)

    def __post_init__(self) -> None:
        check_range(self, **{key: (0, 1) for key in vars(self) if key.endswith("_share")})
        check_range(self, max_voice_db=(-60, 60), min_voice_db=(-60, self.max_voice_db))
        check_range(self, max_shift=(0, 12))


def likeliest_key(notes: Floats) -> float:
    """The tonic of the major scale that suits the notes, as a pitch class with their tuning."""
    lengths, pitches = notes[:, 1] - notes[:, 0], notes[:, 2]
    tuning = mean_tuning(tuning_votes(pitches, lengths))
    classes = np.round(pitches - tuning).astype(int)
    return float(np.argmax(MAJOR[(classes - np.arange(12)[:, None]) % 12] @ lengths) + tuning)


def _gets(share: float, rng: Generator) -> bool:
    """An effect that is switched off draws no number, so the other draws stay as they are."""
    return share > 0 and rng.random() < share


class Backings:
    """The bank that `data_gen.backing` makes."""

    def __init__(self, folder: Path) -> None:
        songs = read_manifest(folder).get("songs", [])
        songs = [song for song in songs if song["split"] == "train"]
        if not songs or not all("ensemble" in song for song in songs):
            raise DataError(f"{folder} is not a finished bank of backings")
        self._folder = folder / "train"
        self._names, self._keys, self._seconds, ensembles = (
            np.array([song[column] for song in songs])
            for column in ("name", "key", "seconds", "ensemble")
        )
        self._solo = ensembles == "solo"

    def draw(self, key: float, length: int, rng: Generator, *, solo: bool) -> Floats:
        """A stretch of a solo or of an ensemble, brought to `key` and to unit power."""
        shifts = (key - self._keys + 6) % 12 - 6
        far = np.maximum(np.abs(shifts), MAX_TRANSPOSITION) + 12 * (self._solo != solo)
        number = rng.choice(np.flatnonzero(far == far.min()))
        speed = 2 ** (shifts[number] / 12)
        count = math.ceil(length * speed) + 1
        start = int(rng.integers(max(self._seconds[number] * SAMPLE_RATE - count, 1)))
        samples = SongFiles(self._folder / self._names[number]).samples(start, count)
        return studio.unit_power(soxr.resample(samples, speed, 1, "LQ")[:length])


class MixedClips(Clips):
    """`folders` are those of the corpora, by name."""

    def __init__(self, mixing: Mixing, folders: Mapping[str, Path], *clips: Any) -> None:
        super().__init__(*clips)
        self.mixing, self.banks = mixing, {name: Backings(folders[name]) for name in mixing.banks}
        self._finished, self._alone = (
            {folders[name] / "train" for name in names if name in folders}
            for names in (mixing.finished, mixing.alone)
        )

    def _shifted_voice(
        self, song: SongFiles, seconds: float, rng: Generator
    ) -> tuple[Floats, ClipLabels]:
        """Played at a tape speed that may waver, which gives any voice an operatic vibrato."""
        shift = np.full(LEAD_IN + self.length, rng.uniform(-1, 1) * self.mixing.max_shift)
        steady, is_plain = shift[0], song.stem.parent in self._alone
        tuned = _gets(self.mixing.tuned_share, rng)
        if rng.random() < self.mixing.vibrato_share and not (tuned or is_plain):
            shift += studio.vibrato(len(shift), rng)
        bent = _gets(self.mixing.bend_share, rng) and not is_plain
        samples, labels = self.played(song, seconds, shift, rng, bent=bent, tuned=tuned)
        labels.notes[:, 2] += steady
        return samples, labels

    def _on_a_record(self, lead: Floats, rng: Generator) -> Floats:
        """What a producer does to the lead, be it a voice or an instrument."""
        mixing, dry = self.mixing, lead
        if _gets(mixing.second_take_share, rng):
            lead = lead + studio.gain(rng.uniform(-12, -1)) * studio.second_take(dry, rng)
        if _gets(mixing.harmony_share, rng):
            lead = lead + studio.gain(rng.uniform(-16, -5)) * studio.harmony(dry, rng)
        if _gets(mixing.compression_share, rng):
            lead = studio.compress(lead, rng)
        return studio.echo(lead, rng) if _gets(mixing.echo_share, rng) else lead

    def _band(self, key: float, length: int, rng: Generator) -> Floats:
        recorded = _gets(self.mixing.recorded_share, rng) and self.mixing.recorded
        return self.banks[recorded or self.mixing.corpus].draw(key, length, rng, solo=False)

    def _solo(self, key: float, length: int, rng: Generator) -> Floats:
        if self.mixing.guitars and _gets(self.mixing.guitar_share, rng):
            riff = self.banks[self.mixing.guitars].draw(key, 3 * length, rng, solo=False)
            return studio.lead_guitar(riff, length, rng)
        return self.banks[self.mixing.corpus].draw(key, length, rng, solo=True)

    def _mix(self, voice: Floats, notes: Floats, rng: Generator) -> Floats:
        mixing, length, sung = self.mixing, len(voice), len(notes) > 0
        in_key = sung and rng.random() < mixing.in_key_share
        key = likeliest_key(notes) if in_key else rng.uniform(0, 12)
        lead = studio.at_unit_level(voice) if sung else np.zeros_like(voice)
        if sung and _gets(mixing.breath_share, rng):
            lead = studio.breathy(lead, rng)
        if rng.random() < (mixing.solo_share if sung else 0.7 - mixing.recorded_share / 2):
            # A solo shares the voice's effects and takes its level, so neither gives it away.
            level = studio.gain(rng.uniform(-14, 0) if sung else 0)
            lead += level * self._solo(key, length, rng)
        lead = self._on_a_record(lead, rng)
        lead = studio.produce(lead, rng, reverb=rng.random() < mixing.reverb_share)
        if rng.random() < mixing.unaccompanied_share:
            return lead

        band = self._band(key, length, rng)
        if _gets(mixing.layer_share, rng):
            band = studio.unit_power(band + self._band(key, length, rng))
        if sung and rng.random() < mixing.doubling_share:
            played = notes + np.array([LEAD_IN, LEAD_IN, 0]) / SAMPLE_RATE
            band += studio.gain(rng.uniform(-12, -2)) * studio.double(played, key % 1, length, rng)
        band = studio.produce(band, rng, reverb=rng.random() < mixing.reverb_share)
        voice_db = rng.uniform(mixing.min_voice_db, mixing.max_voice_db)
        mix = lead + studio.gain(-voice_db) * band
        return studio.compress(mix, rng) if _gets(mixing.compression_share / 3, rng) else mix

    def _finished_song(
        self, song: SongFiles, seconds: float, rng: Generator
    ) -> tuple[Floats, ClipLabels]:
        """Harder than the teacher had it, or there would be nothing to learn from its labels."""
        shift = rng.uniform(-1, 1) * self.mixing.max_shift
        samples, labels = self.played(song, seconds, np.full(LEAD_IN + self.length, shift), rng)
        labels.notes[:, 2] += shift
        key = likeliest_key(labels.notes) if len(labels.notes) else rng.uniform(0, 12)
        band = studio.gain(rng.uniform(-20, -2)) * self._band(key, len(samples), rng)
        mix = studio.produce(studio.unit_power(samples), rng, reverb=rng.random() < 0.2)
        return mix + band, labels

    def __getitem__(self, index: int) -> dict[str, Any]:
        rng = np.random.default_rng([self.seed, index])
        song, seconds = self.draw_song(rng)
        voice: Floats = np.zeros(LEAD_IN + self.length, dtype=np.float32)
        labels = ClipLabels(self.times, np.zeros((0, 3)), np.zeros(len(self.times)))
        try:
            if song.stem.parent in self._finished:
                mix, labels = self._finished_song(song, seconds, rng)
            elif song.stem.parent in self._alone:
                voice, labels = self._shifted_voice(song, seconds, rng)
                mix = studio.at_unit_level(voice)
            else:
                if rng.random() >= self.clipping.voiceless_share:
                    voice, labels = self._shifted_voice(song, seconds, rng)
                mix = self._mix(voice, labels.notes, rng)
        except (OSError, ValueError, RuntimeError, EOFError) as error:
            raise DataError(f"{song.stem} or its backing is damaged: {one_line(error)}") from error
        cuts = self.draw_cuts(self.clipping.cut_share, rng)
        labels = self.heard_labels(labels.notes, labels.pitch_curve, cuts)
        return self.item(0.1 * mix[LEAD_IN:], labels, cuts, rng)
