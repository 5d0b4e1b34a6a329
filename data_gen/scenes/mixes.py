"""Clips of a solo, a song, a choir or speech. All shares and levels were set by hand."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np
import soxr
from numpy.random import Generator

from data_gen.backing.recorded import held_out
from dtmst.audio import Recording, find_recordings
from dtmst.evaluation.datasets import data_folder
from dtmst.notes import VOICES, Floats, Mask
from dtmst.training import studio
from dtmst.training.augment import DIRECT_SAMPLES
from dtmst.training.corpus import SAMPLE_RATE, SongFiles, list_songs, read_manifest
from dtmst.training.mixing import Backings

LENGTH = 228 * 256  # samples
LAST_ONSET_S = 3.5
KINDS = {"solo": 28, "chorister": 6, "instrument": 3, "song": 33, "band": 3, "choir": 19}
KINDS |= {"speech": 6, "silence": 2}  # percent of the clips
LABELLED = {"pjs": 21, "amateurs": 12, "vocalises": 8, "legato": 5, "readers": 14}  # of the voices
UNLABELLED = {"makam": 14, "csd": 12, "soloists": 6, "parts": 8}
ENSEMBLES = {"real": 0.33, "arranged": 0.33, "harmonised": 0.24, "unrelated": 0.1}
LONE_INSTRUMENTS = ("sms-", "sorohan-")  # how the names of those recordings begin
# A band counts where it lies less than 13 dB under the voice, and not from 19 dB on.
BAND_DB, LEAKAGE_DB = (-13, 4), (-45, -19)
# A further singer counts down to 7 dB under the loudest, and not from 13 dB on.
SINGER_DB, NEIGHBOUR_DB = (-7, 0), (-22, -13)
VOICE_COUNTS = (2, 2, 2, 2, 2, 2, 2, 3, 3, 4, 4, 4, 8)
CLOSE_INTERVALS = (-9, -8, -7, -5, -4, -4, -3, -3, 3, 3, 4, 4, 5, 7)
RUMBLE_SHARE, RUMBLE_DB = 0.2, (-15, 5)
HALL_SHARE, HALL_DB = 0.25, (-5, 3)


@cache
def _recordings(name: str) -> list[Floats]:
    """At unit power, but for the speakers on whom `benchmarks/sources.py` measures."""
    unheard = held_out(name) if name == "speech" else []
    paths = (path for path in find_recordings(data_folder(name)) if path not in unheard)
    return [studio.unit_power(Recording(path).samples(SAMPLE_RATE)) for path in paths]


def _is_loud(samples: Floats) -> Mask:
    """For each block of a recording at unit power: whether it holds more than leakage."""
    blocks = np.resize(samples, (LENGTH // studio.LEVEL_BLOCK, studio.LEVEL_BLOCK))
    return np.asarray(blocks.std(axis=1) > 0.3)


def _sing_together(one: Floats, other: Floats) -> bool:
    return bool(np.mean(_is_loud(one) & _is_loud(other)) > 0.55)


def _wavering(voice: Floats, depth: float, rng: Generator) -> Floats:
    positions = np.cumsum(np.exp2(depth * studio.vibrato(LENGTH, rng) / 12))
    return studio.play_at(np.pad(voice, (0, LENGTH // 8)), positions)


def staccato(voice: Floats, onsets: Floats, rng: Generator) -> Floats:
    """The beginnings of its notes, which `onsets` gives in samples, as short notes in time."""
    beat, usual = np.exp(rng.uniform(np.log(0.17), np.log(0.65))), rng.uniform(0.07, 0.26)
    lead_s, release_s = rng.uniform(0, 0.05), rng.uniform(0.01, 0.08)
    times = np.cumsum(beat * rng.choice([1, 1, 1, 1, 2], int(LENGTH / SAMPLE_RATE / beat))) - beat
    result = np.zeros(2 * len(times) * SAMPLE_RATE, np.float32)
    for time, onset in zip(times, np.resize(onsets, len(times)), strict=True):
        length_s = lead_s + min(usual * rng.uniform(0.8, 1.2), 0.7 * beat)
        note = voice[max(int(onset - lead_s * SAMPLE_RATE), 0) :][: int(length_s * SAMPLE_RATE)]
        seconds = np.arange(len(note)) / SAMPLE_RATE
        envelope = np.minimum(seconds / 0.012, seconds[::-1] / release_s).clip(max=1)
        result[int(time * SAMPLE_RATE) :][: len(note)] += envelope * note
    return studio.at_unit_level(result[:LENGTH])


class Scenes:
    """Each method of `KINDS` makes a clip, and says which of `SCENES` it holds."""

    def __init__(self, banks: Mapping[str, str], rng: Generator) -> None:
        self._rng = rng
        self._labelled = {name: list_songs(Path(banks[name]), "train") for name in LABELLED}
        self._generated = Backings(Path(banks["backing"]))
        self._arranged = list_songs(Path(banks["parts"]), "train")
        self._music: list[tuple[SongFiles, float]] = []
        self._lone: list[tuple[SongFiles, float]] = []
        for entry in read_manifest(folder := Path(banks["instrumental"]))["songs"]:
            if entry["split"] == "train":
                kind = (
                    self._lone if entry["recording"].startswith(LONE_INSTRUMENTS) else self._music
                )
                kind.append((SongFiles(folder / "train" / entry["name"]), entry["seconds"]))

    def _gain(self, range_db: tuple[float, float]) -> float:
        return studio.gain(self._rng.uniform(*range_db))

    def _at_any_speed(self, samples: Floats, semitones: float) -> Floats:
        speed = 2 ** (self._rng.uniform(-semitones, semitones) / 12)
        count = int(LENGTH * speed) + 2
        part = samples[self._rng.integers(max(len(samples) - count, 1)) :][:count]
        return np.resize(soxr.resample(part, speed, 1, "MQ"), LENGTH)

    def _recorded(self, name: str, semitones: float) -> Floats:
        recordings = _recordings(name)
        return self._at_any_speed(recordings[self._rng.integers(len(recordings))], semitones)

    def _place(self, songs: list[tuple[SongFiles, float]], length: int) -> tuple[SongFiles, int]:
        song, seconds = songs[self._rng.integers(len(songs))]
        return song, int(self._rng.integers(max(int(seconds * SAMPLE_RATE) - length, 1)))

    def _played(self, songs: list[tuple[SongFiles, float]], semitones: float) -> Floats:
        length = int(LENGTH * 2 ** (semitones / 12)) + 3
        song, start = self._place(songs, length)
        return studio.at_unit_level(self._at_any_speed(song.samples(start, length), semitones))

    def _sung(self, name: str) -> tuple[Floats, Floats]:
        """Samples and their notes, in seconds from the first sample."""
        song, start = self._place(self._labelled[name], LENGTH)
        notes = song.notes() - np.array([start, start, 0]) / SAMPLE_RATE
        return song.samples(start, LENGTH), notes[(notes[:, 1] > 0) & (notes[:, 0] < LAST_ONSET_S)]

    def _real_parts(self, count: int, *, in_unison: bool = False) -> list[Floats]:
        """Of the set `csd`, where the first two sing."""
        rng, singers = self._rng, _recordings("csd")
        while True:
            start = rng.integers(min(map(len, singers)) - 2 * LENGTH)
            sections = rng.permuted(rng.permutation(np.arange(len(singers)).reshape(4, -1)), axis=1)
            chosen = (sections if in_unison else sections.T).ravel()[:count]
            speed = 2 ** (rng.uniform(-4, 4) / 12)
            parts = [singers[n][start:][: int(LENGTH * speed) + 2] for n in chosen]
            if _sing_together(*parts[:2]):
                return [soxr.resample(each, speed, 1, "MQ")[:LENGTH] for each in parts]

    def _arranged_parts(self, count: int) -> list[Floats]:
        """Of a song that has a channel for each voice, where the first two sing."""
        while True:
            song, start = self._place(self._arranged, LENGTH)
            channels = self._rng.permutation(song.samples(start, LENGTH).T)
            if _sing_together(*channels[:2] / max(channels.std(), 1e-3)):
                return [*channels[:count]]

    def _unlabelled(self, name: str) -> Floats:
        if name == "parts":
            return studio.unit_power(self._arranged_parts(1)[0])
        return self._recorded(name, 4)

    def _voice(self, staccato_share: float = 0.0) -> Floats:
        rng, voices = self._rng, LABELLED | UNLABELLED
        name = rng.choice([*voices], p=np.array([*voices.values()]) / 100)
        while True:  # until someone sings
            if name in LABELLED:
                voice, notes = self._sung(name)
                onsets = notes[:, 0].clip(0) * SAMPLE_RATE
                sings = np.diff(notes[:, :2].clip(0, LAST_ONSET_S)).sum() > 1.2
            else:
                loud = _is_loud(voice := self._unlabelled(name))
                onsets = studio.LEVEL_BLOCK * rng.permutation(np.flatnonzero(loud[:-4] & loud[4:]))
                sings = len(onsets) > 0.35 * len(loud)
            if sings:
                is_staccato = rng.random() < staccato_share
                return staccato(voice, onsets, rng) if is_staccato else studio.at_unit_level(voice)

    def _in_harmony(self, voice: Floats) -> Floats:
        """A like voice that sings the same words, with a colour and perhaps a vibrato of hers."""
        rng = self._rng
        other = studio.harmony(voice, rng, CLOSE_INTERVALS)
        if rng.random() < 0.6:
            other = _wavering(other, rng.uniform(0.1, 0.5), rng)
        return studio.produce(other, rng, reverb=False) if rng.random() < 0.5 else other

    def _parts(self, count: int) -> list[Floats]:
        """Of one of the `ENSEMBLES`. Only real voices come in more than four."""
        kind = self._rng.choice([*ENSEMBLES], p=[*ENSEMBLES.values()])
        if kind == "real" or count > len(VOICES):
            parts = self._real_parts(count)
        elif kind == "arranged":
            parts = self._arranged_parts(count)
        else:
            parts = [first := self._voice(staccato_share=0.06)]
            for _ in range(count - 1):
                parts.append(self._in_harmony(first) if kind == "harmonised" else self._voice())
        return [*map(studio.at_unit_level, parts)]

    def _lead(self) -> Floats:
        rng, voice = self._rng, self._voice(staccato_share=0.12)
        if rng.random() < 0.17:  # in a hall, a wide vibrato fills the gaps between the harmonics
            voice = _wavering(voice, 1, rng)
        if rng.random() < 0.03:
            voice = studio.at_unit_level(np.sum(self._real_parts(2, in_unison=True), axis=0))
        elif rng.random() < 0.13:
            voice = (voice + self._gain((-10, 0)) * studio.second_take(voice, rng)) / 1.2
        if rng.random() < 0.3:  # with the room's own, a church
            voice = studio.produce(voice, rng, reverb=True)
        if rng.random() < 0.12:  # the echo wraps around, as that of earlier notes would be there
            lag, level = int(rng.uniform(0.08, 0.55) * SAMPLE_RATE), self._gain((-15, -5))
            voice = voice + level * (np.roll(voice, lag) + level * np.roll(voice, 2 * lag))
        return self._coloured(voice)

    def _coloured(self, voice: Floats) -> Floats:
        for effect in (studio.breathy, studio.compress):
            voice = effect(voice, self._rng) if self._rng.random() < 0.2 else voice
        return voice

    def _voices(self) -> Floats:
        rng, parts = self._rng, self._parts(self._rng.choice(VOICE_COUNTS))
        gains = [1, *(max(self._gain(SINGER_DB), self._gain(SINGER_DB)) for _ in parts[1:])]
        mix = studio.at_unit_level(rng.permutation(gains) @ np.array(parts))
        return self._coloured(studio.produce(mix, rng, reverb=True) if rng.random() < 0.3 else mix)

    def _band(self) -> Floats:
        if self._rng.random() < 0.5:
            return self._played(self._music, 3)
        band = self._generated.draw(self._rng.uniform(0, 12), LENGTH, self._rng, solo=False)
        return studio.produce(band, self._rng, reverb=self._rng.random() < 0.5)

    def _with_leakage(self, lead: Floats) -> Floats:
        if self._rng.random() < 0.7:
            return lead
        other = self._band() if self._rng.random() < 0.8 else self._recorded("speech", 2)
        return lead + self._gain(LEAKAGE_DB) * other

    def _rumble(self) -> Floats:
        """Traffic, wind or an air conditioner: low, uneven and with resonances, like a bass."""
        rng, hz = self._rng, np.fft.rfftfreq(LENGTH, 1 / SAMPLE_RATE)
        resonances = np.interp(np.log2(hz + 1), np.arange(4, 14, 0.2), rng.normal(0, 6, 50))
        low_pass = 1 / np.sqrt(1 + (hz / rng.uniform(50, 400)) ** rng.uniform(2, 8))
        noise = np.fft.irfft(
            np.fft.rfft(rng.normal(size=LENGTH)) * low_pass * 10 ** (resonances / 20)
        )
        swell = np.interp(np.arange(LENGTH), np.linspace(0, LENGTH, 12), rng.normal(0, 3, 12))
        return studio.unit_power(noise * 10 ** (swell / 20))

    def _in_hall(self, samples: Floats) -> Floats:
        """A measured room with its whole tail, in which the last notes ring on as a chord."""
        room = (rooms := _recordings("rooms"))[self._rng.integers(len(rooms))]
        tail = np.pad(room[np.abs(room).argmax() + DIRECT_SAMPLES :], (DIRECT_SAMPLES, 0))
        # The tail wraps around to the start, as that of earlier notes would be there.
        wet = np.fft.irfft(np.fft.rfft(samples) * np.fft.rfft(tail / np.linalg.norm(tail), LENGTH))
        return samples + self._gain(HALL_DB) * wet

    def solo(self) -> tuple[Floats, str]:
        return self._with_leakage(self._lead()), "solo"

    def chorister(self) -> tuple[Floats, str]:
        """One singer's own microphone, which the neighbours reach through the room."""
        own, *others = self._parts(self._rng.choice([2, 3, 4, 4]))
        leakage = np.sum([self._gain(NEIGHBOUR_DB) * each for each in others], axis=0)
        return own + studio.produce(leakage, self._rng, reverb=self._rng.random() < 0.5), "solo"

    def instrument(self) -> tuple[Floats, str]:
        if self._lone and self._rng.random() < 0.15:
            return self._played(self._lone, 9), "solo"
        return self._generated.draw(self._rng.uniform(0, 12), LENGTH, self._rng, solo=True), "solo"

    def song(self) -> tuple[Floats, str]:
        if self._rng.random() < 0.12:
            return studio.at_unit_level(self._recorded("songs", 3)), "band"
        lead = self._voices() if self._rng.random() < 0.1 else self._lead()
        level = min(self._gain(BAND_DB), self._gain(BAND_DB))  # a loud band is easily heard
        return lead + level * self._band(), "band"

    def band(self) -> tuple[Floats, str]:
        return self._band(), "band"

    def choir(self) -> tuple[Floats, str]:
        return self._voices(), "choir"

    def speech(self) -> tuple[Floats, str]:
        return self._with_leakage(studio.at_unit_level(self._recorded("speech", 3))), "speech"

    def silence(self) -> tuple[Floats, str]:
        return np.zeros(LENGTH), ""

    def draw(self) -> tuple[Floats, str]:
        kind = self._rng.choice([*KINDS], p=np.array([*KINDS.values()]) / 100)
        samples, scene = getattr(self, kind)()
        if self._rng.random() < RUMBLE_SHARE:
            samples = samples + self._gain(RUMBLE_DB) * self._rumble()
        if self._rng.random() < HALL_SHARE:
            samples = self._in_hall(samples)
        return samples, scene
