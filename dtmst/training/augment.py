"""Rooms, noise and microphones, for a whole batch on its device."""

import math
from dataclasses import dataclass
from functools import cache

import torch
from torch import Tensor
from torch.fft import irfft, rfft
from torch.nn.functional import interpolate, pad

from dtmst.audio import Recording, find_recordings
from dtmst.errors import DataError
from dtmst.evaluation.datasets import data_folder
from dtmst.settings import check_range
from dtmst.training.corpus import SAMPLE_RATE

ROOM_SAMPLES = 8192
CLICK_SAMPLES = 1024
HUM_HARMONICS, BUZZ_HARMONICS = 12, 60
SPARE_NUMBERS = 4096
REAL_ROOM_SAMPLES = 32_768
DIRECT_SAMPLES = 40  # after an impulse response's peak, the sound is still the direct one
SOUND_SAMPLES = 5 * SAMPLE_RATE  # of each recorded room or noise


class _Dice:
    """Random numbers for a batch, in which each row follows from that clip's seed alone."""

    def __init__(self, seeds: Tensor, device: torch.device) -> None:
        self._generators = [torch.Generator(device).manual_seed(seed) for seed in seeds.tolist()]
        self._spare = torch.empty(len(seeds), 0, device=device)

    def uniform(self, low: float, high: float, count: int = 1) -> Tensor:
        if count > self._spare.shape[1]:
            # Each draw is a GPU kernel for each clip, so the many small ones share a large one.
            size, device = count + SPARE_NUMBERS, self._spare.device
            rows = [torch.rand(size, generator=g, device=device) for g in self._generators]
            self._spare = torch.cat([self._spare, torch.stack(rows)], dim=1)
        numbers, self._spare = self._spare[:, :count], self._spare[:, count:]
        return low + (high - low) * numbers

    def chance(self, share: float) -> Tensor:
        return self.uniform(0, 1) < share

    def curve(self, extent: float, knots: int, count: int) -> Tensor:
        points = self.uniform(-extent, extent, knots)[:, None]
        curve: Tensor = interpolate(points, count, mode="linear", align_corners=True)
        return curve[:, 0]


@cache
def _recorded_sounds(name: str, device: torch.device) -> Tensor:
    """The start of each recording of a set under DTMST_DATA, (recordings, samples)."""
    paths = find_recordings(data_folder(name))
    if not paths:
        raise DataError(f"{data_folder(name)} holds no recordings: see docs/research/training.md")
    sounds = torch.zeros(len(paths), SOUND_SAMPLES)
    for sound, path in zip(sounds, paths, strict=True):
        samples = torch.from_numpy(Recording(path).samples(SAMPLE_RATE)[:SOUND_SAMPLES])
        sound[: len(samples)] = samples
    return sounds.to(device)


def _draw_sounds(dice: _Dice, name: str, device: torch.device) -> Tensor:
    sounds = _recorded_sounds(name, device)
    chosen = dice.uniform(0, len(sounds)).long()[:, 0].clamp(max=len(sounds) - 1)
    return sounds.index_select(0, chosen)


def _gain(decibels: Tensor) -> Tensor:
    return torch.exp(decibels * (math.log(10) / 20))


def _rms(samples: Tensor) -> Tensor:
    return samples.square().mean(dim=1, keepdim=True).sqrt()


def _colour(dice: _Dice, extent_db: float, hz: Tensor) -> Tensor:
    """A random smooth frequency response, in dB."""
    position = (hz / hz[-1]).sqrt() * 255
    return dice.curve(extent_db, 12, 256).index_select(1, position.long())


@dataclass(frozen=True)
class Augmentation:
    """A share is the chance that a clip gets the effect."""

    room_share: float = 0.65
    noise_share: float = 0.9
    min_snr_db: float = 8.0
    hum_share: float = 0.25
    buzz_share: float = 0.0
    click_share: float = 0.3
    microphone_share: float = 0.85
    overload_share: float = 0.1
    movement_share: float = 0.0
    real_room_share: float = 0.0  # these take the place of the simulated room
    real_noise_share: float = 0.0
    rooms: str = "rooms"  # impulse responses and noises, as folders under DTMST_DATA
    noises: str = "noise"

    def __post_init__(self) -> None:
        check_range(self, **{key: (0, 1) for key in vars(self) if key.endswith("_share")})

    def check_sounds(self) -> None:
        """Read the recorded rooms and noises now, so that none fails in the middle of a run."""
        for share, name in (
            (self.real_room_share, self.rooms),
            (self.real_noise_share, self.noises),
        ):
            if share:
                _recorded_sounds(name, torch.device("cpu"))

    def _real_room(self, dice: _Dice, seconds: Tensor) -> Tensor:
        """A measured room at another size, damping and distance. The direct sound comes at once."""
        measured = _draw_sounds(dice, self.rooms, seconds.device)
        after = torch.arange(len(seconds), device=seconds.device) * 2 ** dice.uniform(-0.4, 0.4)
        places = measured[:, : SAMPLE_RATE // 10].abs().argmax(dim=1, keepdim=True) + after.long()
        tail = measured.gather(1, places) * (after > DIRECT_SAMPLES)
        tail *= _gain(-60 * dice.uniform(0, 1) ** 3 * seconds) * (1 - seconds / seconds[-1]).sqrt()
        tail *= _gain(dice.uniform(-11, 4)) / tail.norm(dim=1, keepdim=True).clamp(min=1e-9)
        return tail + (seconds == 0)

    def _real_noise(self, dice: _Dice, index: Tensor) -> Tensor:
        places = (index + dice.uniform(0, SOUND_SAMPLES).long()) % SOUND_SAMPLES
        noise = _draw_sounds(dice, self.noises, index.device).gather(1, places)
        return noise / _rms(noise).clamp(min=1e-4)

    def _room(self, dice: _Dice, seconds: Tensor) -> Tensor:
        """An impulse response: the direct sound, and noise that decays."""
        seconds = seconds[:ROOM_SAMPLES]
        decay = _gain(-60 * seconds / dice.uniform(0.12, 0.9)) * (seconds > 0.003)
        tail = dice.uniform(-1, 1, len(seconds)) ** 3 * decay
        tail *= _gain(dice.uniform(-24, -1)) / tail.norm(dim=1, keepdim=True)
        return tail * dice.chance(self.room_share) + (seconds == 0)

    def _noise(self, dice: _Dice, hz: Tensor, size: int) -> Tensor:
        """Anything from hiss to rumble, more or less steady, with unit power."""
        slope_db = dice.uniform(-8, 0.5) * torch.log2(hz.clamp(min=60))
        white = torch.view_as_complex(dice.uniform(-1, 1, 2 * len(hz)).unflatten(1, (-1, 2)))
        # The CPU ignores an imaginary part at 0 Hz and at Nyquist, but CUDA may not.
        white.imag[:, :: len(hz) - 1] = 0
        noise: Tensor = irfft(white * _gain(slope_db + _colour(dice, 7, hz)), size)
        noise *= _gain(dice.curve(12, 16, size) * dice.uniform(0, 1) ** 3)
        return noise / _rms(noise)

    def _hum(self, dice: _Dice, seconds: Tensor) -> Tensor:
        """The mains at 50 or 60 Hz, with its harmonics."""
        levels = dice.uniform(0, 1, HUM_HARMONICS + 1) ** 3
        levels *= dice.uniform(0.3, 1) ** torch.arange(HUM_HARMONICS + 1, device=seconds.device)
        levels[:, 0] = 0
        cycle: Tensor = irfft(
            levels * torch.exp(1j * dice.uniform(0, 6.3, HUM_HARMONICS + 1)), 2048
        )
        hz = torch.where(dice.chance(0.5), 50.0, 60.0)
        return (cycle / _rms(cycle)).gather(1, (seconds * hz * 2048).long() & 2047)

    def _buzz(self, dice: _Dice, seconds: Tensor) -> Tensor:
        """A lamp or a rectifier, at twice the mains. It is as rich as a voice, but never moves."""
        numbers = torch.arange(1, BUZZ_HARMONICS + 1, device=seconds.device)
        levels = numbers ** dice.uniform(-2, -0.3) * _gain(dice.uniform(-9, 9, BUZZ_HARMONICS))
        phases = dice.uniform(0, 1) * dice.uniform(0, 6.3, BUZZ_HARMONICS)
        cycle: Tensor = irfft(pad(levels * torch.exp(1j * phases), (1, 0)), 8192)
        hz = torch.where(dice.chance(0.5), 100.0, 120.0)
        return (cycle / _rms(cycle)).gather(1, (seconds * hz * 8192).long() & 8191)

    def _click(self, dice: _Dice, seconds: Tensor) -> Tensor:
        """A tap or a knock somewhere in the clip."""
        burst = dice.uniform(-1, 1, CLICK_SAMPLES)
        burst = torch.where(dice.chance(0.5), burst, burst.cumsum(dim=1) / 8)
        burst *= torch.exp(-seconds[:CLICK_SAMPLES] / (0.015 * dice.uniform(0.1, 1) ** 2))
        start = dice.uniform(0, len(seconds) - CLICK_SAMPLES).long()
        places = start + torch.arange(CLICK_SAMPLES, device=seconds.device)
        return burst.new_zeros(len(burst), len(seconds)).scatter(1, places, burst)

    def _microphone(self, dice: _Dice, hz: Tensor) -> Tensor:
        """An uneven response that lacks bass, and sometimes treble."""
        low_hz = 40 * 10 ** dice.uniform(0, 1)
        high_hz = torch.where(dice.chance(0.3), dice.uniform(3200, 7800), 16_000)
        band = ((1 + (low_hz / (hz + 1)) ** 4) * (1 + (hz / high_hz).pow(40))).rsqrt()
        response = band * _gain(_colour(dice, 6, hz))
        return torch.where(dice.chance(self.microphone_share), response, 1.0)

    def _move(self, dice: _Dice, voice: Tensor, spectrum: Tensor, hz: Tensor) -> Tensor:
        """Colour and level that change in mid-note, as a phone moves or adjusts itself."""
        length = voice.shape[1]
        tilt_db = dice.uniform(-5, 3) * torch.log2(hz.clamp(min=500) / 500)
        colour_db = tilt_db + _colour(dice, 9, hz) + dice.uniform(-5, 5)
        other = irfft(spectrum * _gain(colour_db))[:, :length]
        abruptness = 10 ** dice.uniform(0, 1.4)
        blend = (0.5 + abruptness * dice.curve(0.5, 3 * length // SAMPLE_RATE + 2, length)).clamp(
            0, 1
        )
        return voice.lerp(other, blend * dice.chance(self.movement_share))

    @torch.no_grad()
    def __call__(self, samples: Tensor, heard: Tensor, seeds: Tensor) -> Tensor:
        """`samples` is (batch, time). Outside the `heard` range of each, all is zero."""
        dice, length = _Dice(seeds, samples.device), samples.shape[1]
        size = ROOM_SAMPLES * math.ceil(length / ROOM_SAMPLES + 1)
        index = torch.arange(length, device=samples.device)
        seconds = index / SAMPLE_RATE
        hz = torch.fft.rfftfreq(size, 1 / SAMPLE_RATE, device=samples.device)

        room = self._room(dice, seconds)
        if self.real_room_share:
            # Its tail wraps around to the clip's start, as that of an earlier note would be there.
            real = self._real_room(dice, seconds[:REAL_ROOM_SAMPLES])
            room = pad(room, (0, real.shape[1] - room.shape[1]))
            room = torch.where(dice.chance(self.real_room_share), real, room)
        response = rfft(room, size) * self._microphone(dice, hz)
        spectrum = rfft(samples, size) * response
        voice = irfft(spectrum, size)[:, :length]
        if self.movement_share:
            voice = self._move(dice, voice, spectrum, hz)
        others = [
            (self._noise(dice, hz, size)[:, :length], self.noise_share, -55, -self.min_snr_db),
            (self._hum(dice, seconds), self.hum_share, -45, -self.min_snr_db - 4),
            (self._click(dice, seconds), self.click_share, -15, 22),
        ]
        if self.real_noise_share:
            others.append((self._real_noise(dice, index), self.real_noise_share, -40, -10))
        if self.buzz_share:
            others.append((self._buzz(dice, seconds), self.buzz_share, -45, -14))
        mix: Tensor = voice / _rms(voice).clamp(min=0.003)
        for sound, share, low_db, high_db in others:
            mix += sound * (_gain(dice.uniform(low_db, high_db)) * dice.chance(share))
        ceiling = torch.where(dice.chance(self.overload_share), dice.uniform(1, 3), torch.inf)
        return (
            0.05 * mix.clamp(-ceiling, ceiling) * ((heard[:, :1] <= index) & (index < heard[:, 1:]))
        )
