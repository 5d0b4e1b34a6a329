"""Train the scene model, which chooses the source: python -m data_gen.scenes OUTPUT

It hears what the shipped `default` model hears and finds, so train it again when that one changes.
"""

from pathlib import Path

import numpy as np
import soxr
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits, dropout
from tqdm import trange

from data_gen.small_models import descend, run_script
from dtmst.audio import Recording, find_recordings
from dtmst.evaluation.datasets import data_folder
from dtmst.features.front_end import compute_features
from dtmst.files import whole_file
from dtmst.networks.model import load_model, shipped_folder
from dtmst.networks.scene import (
    SCENES,
    STEP_FRAMES,
    STEPS_JOINED,
    WEIGHTS,
    WINDOW_FRAMES,
    clues,
    scene_logits,
)
from dtmst.notes import Floats
from dtmst.training import studio
from dtmst.training.augment import DIRECT_SAMPLES, Augmentation
from dtmst.training.corpus import SAMPLE_RATE, SongFiles, list_songs, read_manifest
from dtmst.training.mixing import Backings

VOICES = {"pjs": 25, "solo_makam": 15, "solo_csd": 12, "soloists": 6}
VOICES |= {"readers": 16, "amateurs": 14, "vocalises": 12}  # percent of the clips
LONE_INSTRUMENTS = ("sms-", "sorohan-")  # how the names of those recordings begin
LEAD_IN_FRAMES, CLIP_FRAMES = 32, 192
LENGTH = (LEAD_IN_FRAMES + CLIP_FRAMES + 4) * 256
CLIPS_IN_STEP, BATCH = 3, 128  # so many new clips are made for each step of the training
WIDTHS = (64, 64, 64)
# The band counts where it lies less than 13 dB under the voice, and not from 19 dB on.
BAND_DB, LEAKAGE_DB = (-13, 4), (-45, -19)
RUMBLE_SHARE, RUMBLE_DB = 0.2, (-15, 5)
HALL_SHARE, HALL_DB = 0.25, (-5, 3)
ROOMS = Augmentation(0.4, 0.7, 5.0, movement_share=0.2, real_room_share=0.55, real_noise_share=0.3)


class Scenes:
    """Each public method makes a clip, and says which of `SCENES` it holds."""

    def __init__(self, corpora: Path) -> None:
        def read(name: str) -> list[Floats]:
            return [Recording(p).samples(SAMPLE_RATE) for p in find_recordings(data_folder(name))]

        self._rng: Generator = np.random.default_rng(0)
        self._voices = [list_songs(corpora / name, "train") for name in VOICES]
        self._bank = Backings(corpora / "song_backing")
        self._speech, self._singers, self._songs = read("speech"), read("csd"), read("songs")
        self._rooms = read("rooms")
        self._music: list[Floats] = []
        self._lone: list[Floats] = []
        for entry in read_manifest(corpora / "instrumental")["songs"]:
            if entry["split"] == "train":
                song = SongFiles(corpora / "instrumental/train" / entry["name"])
                kind = (
                    self._lone if entry["recording"].startswith(LONE_INSTRUMENTS) else self._music
                )
                kind.append(song.samples(0, int(entry["seconds"] * SAMPLE_RATE)))

    def _stretch(self, recordings: list[Floats], semitones: float) -> Floats:
        samples = recordings[self._rng.integers(len(recordings))]
        speed = 2 ** (self._rng.uniform(-semitones, semitones) / 12)
        count = int(LENGTH * speed) + 2
        part = samples[self._rng.integers(max(len(samples) - count, 1)) :][:count]
        return studio.at_unit_level(np.resize(soxr.resample(part, speed, 1, "MQ"), LENGTH))

    def _voice(self) -> Floats:
        rng = self._rng
        songs = self._voices[rng.choice(len(VOICES), p=np.array([*VOICES.values()]) / 100)]
        while True:  # until someone sings
            song, seconds = songs[rng.integers(len(songs))]
            start = int(rng.integers(max(int(seconds * SAMPLE_RATE) - LENGTH, 1)))
            spans = (song.notes()[:, :2] * SAMPLE_RATE - start).clip(0, LENGTH)
            if np.diff(spans).sum() > 0.4 * LENGTH:
                return studio.at_unit_level(song.samples(start, LENGTH))

    def _lead(self) -> Floats:
        rng, voice = self._rng, self._voice()
        if rng.random() < 0.2:  # in a hall, a wide vibrato fills the gaps between the harmonics
            positions = np.cumsum(np.exp2(studio.vibrato(LENGTH, rng) / 12))
            voice = studio.play_at(np.pad(voice, (0, LENGTH // 8)), positions)
        if rng.random() < 0.3:  # with the room's own, a church
            voice = studio.produce(voice, rng, reverb=True)
        if rng.random() < 0.1:
            voice = voice + studio.gain(rng.uniform(-14, -4)) * studio.second_take(voice, rng)
        for share, effect in ((0.25, studio.breathy), (0.25, studio.compress), (0.12, studio.echo)):
            voice = effect(voice, rng) if rng.random() < share else voice
        return voice

    def _band(self) -> Floats:
        if self._rng.random() < 0.45:
            return self._stretch(self._music, 3)
        band = self._bank.draw(self._rng.uniform(0, 12), LENGTH, self._rng, solo=False)
        return studio.produce(band, self._rng, reverb=self._rng.random() < 0.5)

    def _with_leakage(self, lead: Floats) -> Floats:
        if self._rng.random() < 0.7:
            return lead
        other = self._band() if self._rng.random() < 0.8 else self._stretch(self._speech, 2)
        return lead + studio.gain(self._rng.uniform(*LEAKAGE_DB)) * other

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
        room = self._rooms[self._rng.integers(len(self._rooms))]
        tail = np.pad(room[np.abs(room).argmax() + DIRECT_SAMPLES :], (DIRECT_SAMPLES, 0))
        # The tail wraps around to the start, as that of earlier notes would be there.
        wet = np.fft.irfft(np.fft.rfft(samples) * np.fft.rfft(tail / np.linalg.norm(tail), LENGTH))
        return samples + studio.gain(self._rng.uniform(*HALL_DB)) * wet

    def solo(self) -> tuple[Floats, str]:
        return self._with_leakage(self._lead()), "solo"

    def instrument(self) -> tuple[Floats, str]:
        if self._lone and self._rng.random() < 0.15:
            return self._stretch(self._lone, 9), "solo"
        return self._bank.draw(self._rng.uniform(0, 12), LENGTH, self._rng, solo=True), "solo"

    def song(self) -> tuple[Floats, str]:
        if self._rng.random() < 0.1:
            return self._stretch(self._songs, 3), "band"
        return self._lead() + studio.gain(self._rng.uniform(*BAND_DB)) * self._band(), "band"

    def band(self) -> tuple[Floats, str]:
        return self._band(), "band"

    def choir(self) -> tuple[Floats, str]:
        """The parts of one piece at one time, or else singers who have nothing in common."""
        rng, count = self._rng, self._rng.choice([2, 3, 4, 4, 4, 8])
        if rng.random() < 0.35:
            return sum((self._voice() for _ in range(min(count, 3))), np.zeros(LENGTH)), "choir"
        while True:  # until two parts or more are singing
            start = rng.integers(min(map(len, self._singers)) - 2 * LENGTH)
            sections = np.arange(len(self._singers)).reshape(4, -1)
            chosen = rng.permuted(rng.permutation(sections), axis=1).T.ravel()[:count]
            parts = [
                self._singers[n][start:][: 2 * LENGTH] / self._singers[n].std() for n in chosen
            ]
            if sum(part[:LENGTH].std() > 0.5 for part in parts[:4]) >= 2:
                mix = np.sum(parts, axis=0)
                return self._stretch([mix[: int(1.3 * LENGTH)]], 4), "choir"

    def speech(self) -> tuple[Floats, str]:
        return self._with_leakage(self._stretch(self._speech, 3)), "speech"

    def silence(self) -> tuple[Floats, str]:
        return np.zeros(LENGTH), ""

    def draw(self) -> tuple[Floats, str]:
        kinds = (
            self.solo,
            self.instrument,
            self.song,
            self.band,
            self.choir,
            self.speech,
            self.silence,
        )
        shares = [0.38, 0.05, 0.34, 0.05, 0.08, 0.07, 0.03]
        samples, scene = kinds[self._rng.choice(len(kinds), p=shares)]()
        if self._rng.random() < RUMBLE_SHARE:
            samples = samples + studio.gain(self._rng.uniform(*RUMBLE_DB)) * self._rumble()
        if self._rng.random() < HALL_SHARE:
            samples = self._in_hall(samples)
        return samples, scene


def _examples(scenes: Scenes, count: int) -> tuple[Tensor, Tensor]:
    """Clues, (clips, steps, clues), and the targets."""
    model, inputs, targets = load_model(shipped_folder("default")), [], []
    for seed in trange(count, desc="scenes", mininterval=5):
        samples, scene = scenes.draw()
        clip = torch.tensor(0.1 * samples[None]).float()
        heard = ROOMS(clip, torch.tensor([[0, LENGTH]]), torch.tensor([seed]))[0].numpy()
        features = compute_features(heard, model.settings.features).network_input
        frames = {name: each[LEAD_IN_FRAMES:] for name, each in model.runner(features).items()}
        steps = np.concatenate(clues(features[LEAD_IN_FRAMES:], frames))
        inputs.append(torch.from_numpy(steps[: CLIP_FRAMES // STEP_FRAMES]).half())
        targets.append([float(scene == each) for each in SCENES])
    return torch.stack(inputs), torch.tensor(targets)


def _first_weights(inputs: int) -> nn.ParameterDict:
    weights = {}
    for number, (steps, width) in enumerate(zip(STEPS_JOINED, WIDTHS, strict=True)):
        weights[f"weight{number}"] = torch.randn(steps * inputs, width) / (steps * inputs) ** 0.5
        weights[f"bias{number}"], inputs = torch.zeros(width), width
    head = {"weight": 0.1 * torch.randn(inputs, len(SCENES)), "bias": torch.zeros(len(SCENES))}
    return nn.ParameterDict(weights | head)


def train(output: Path, corpora: Path, steps: int) -> None:
    ROOMS.check_sounds()
    inputs, targets = _examples(Scenes(corpora), CLIPS_IN_STEP * steps)
    weights, size = _first_weights(inputs.shape[2]), WINDOW_FRAMES // STEP_FRAMES

    def loss(_: int) -> Tensor:
        clips = torch.randint(len(inputs), (BATCH,))
        window = torch.randint(inputs.shape[1] - size + 1, (BATCH, 1)) + torch.arange(size)
        # A clue is dropped for a whole window, or the next step would stand in for it.
        kept = dropout(torch.ones(BATCH, 1, inputs.shape[2]), 0.1)
        logits = scene_logits(dict(weights), kept * inputs[clips[:, None], window])
        return binary_cross_entropy_with_logits(logits, targets[clips])

    descend(weights, loss, steps, learning_rate=3e-3)
    with whole_file(output / WEIGHTS) as path, path.open("wb") as file:
        np.savez(file, **{name: each.detach().numpy() for name, each in weights.items()})


if __name__ == "__main__":
    run_script(train, __doc__, steps=8500)
