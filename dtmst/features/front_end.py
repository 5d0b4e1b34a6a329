"""The one definition of the networks' input, and its NumPy implementation.

Training computes the same in `torch_front_end`; a test holds the two equal.
"""

import math
from dataclasses import dataclass
from functools import cache, reduce
from typing import Literal

import numpy as np

from dtmst.errors import UsageError
from dtmst.features.filters import (
    Kernels,
    constant_q_kernels,
    constant_q_power,
    mel_filters,
    semitone_filters,
)
from dtmst.features.framing import Complexes, FrameGrid, sliding_windows, sustained
from dtmst.notes import Floats
from dtmst.settings import check_range

POWER_FLOOR = 1e-20
SILENCE_DB = -140.0  # no level counts as lower, so digital silence is not amplified
DECADE_DB = {"linear": 20, "power": 10}  # an amplitude or a power grows tenfold over so many dB
# Set by hand. Every model was trained with these two, so they cannot change.
DB_PER_UNIT = 20.0
HEADROOM_DB = 20.0  # about how far a band can stand above the mean of all
# These two affect only the speed. Small products stay in the cache, and keep BLAS from starting
# threads, which would compete with ours.
BANDS_IN_GROUP, FRAMES_IN_BLOCK = 16, 96


@dataclass(frozen=True)
class Spectrogram:
    """Power in bands. The defaults are section 3.1 of Schwabe et al. (2022).

    `mel` and `semitone` filter one FFT. With `cqt`, `window` is that of the lowest bin.
    """

    scale: Literal["mel", "semitone", "cqt"] = "mel"
    window: int = 2048
    bins: int = 229
    min_hz: float = 55.0
    max_hz: float = 8000.0

    def __post_init__(self) -> None:
        check_range(self, window=(16, 2**15), bins=(2, 2**11), min_hz=(1, self.max_hz - 1))
        if self.window % 2:
            raise UsageError(f"window must be even, not {self.window}")


@dataclass(frozen=True)
class FrontEnd(FrameGrid):
    """Spectrograms side by side, relative to the local level: in dB, amplitudes or powers.

    The paper's code divides by the file's peak, which cannot stream and which one click ruins.
    Here the level is that of the loudest sound nearby that lasts for `sustain_frames`.
    """

    sample_rate: int = 16_000
    hop: int = 512
    spectrograms: tuple[Spectrogram, ...] = (Spectrogram(),)
    range_db: float = 80.0
    sustain_frames: int = 6
    level_past_frames: int = 48
    level_ahead_frames: int = 10
    magnitude: Literal["log", "linear", "power"] = "log"

    def __post_init__(self) -> None:
        check_range(self, sample_rate=(4000, 96_000), hop=(16, 2**13), range_db=(10, 200))
        check_range(
            self, sustain_frames=(1, 99), level_past_frames=(0, 999), level_ahead_frames=(0, 999)
        )
        if not self.spectrograms:
            raise UsageError("the features need at least one spectrogram")
        for each in self.spectrograms:
            if each.scale == "cqt" and each.max_hz > self.sample_rate / 2:
                raise UsageError(f"a CQT must end below half the sample rate, not at {each.max_hz}")

    @property
    def window(self) -> int:
        return max(spectrogram.window for spectrogram in self.spectrograms)

    @property
    def bins(self) -> tuple[int, ...]:
        return tuple(spectrogram.bins for spectrogram in self.spectrograms)

    @property
    def context_frames(self) -> tuple[int, int]:
        """How many frames before and after one affect its level."""
        return self.level_past_frames + self.sustain_frames - 1, self.level_ahead_frames


@dataclass(frozen=True, eq=False)
class Features:
    decibels: Floats  # (frames, bins), relative to full scale
    energy_db: Floats  # of each frame
    level_db: Floats  # of its surroundings
    network_input: Floats  # (frames, bins), about one in size
    samples: Floats  # from which all this was computed

    def headroom_db(self, quiet_db: float) -> Floats:
        """How far each frame lies above silence, which begins `quiet_db` below the local level."""
        return np.asarray(self.energy_db - np.maximum(self.level_db - quiet_db, SILENCE_DB))


@cache
def filter_bank(spectrogram: Spectrogram, sample_rate: int) -> Floats:
    """Weights (FFT bins, bands)."""
    design = mel_filters if spectrogram.scale == "mel" else semitone_filters
    fft_hz = np.fft.rfftfreq(spectrogram.window, 1 / sample_rate)
    weights = design(fft_hz, spectrogram.bins, spectrogram.min_hz, spectrogram.max_hz)
    return weights.astype(np.float32)


@cache
def _filter_groups(spectrogram: Spectrogram, sample_rate: int) -> Kernels:
    """Neighbouring bands with the FFT bins that they cover: most of a filter bank is zero."""
    bank, groups = filter_bank(spectrogram, sample_rate), []
    for first in range(0, spectrogram.bins, BANDS_IN_GROUP):
        weights = bank[:, first : first + BANDS_IN_GROUP]
        used = np.flatnonzero(weights.any(axis=1))
        rows = slice(used.min(initial=len(bank)), used.max(initial=0) + 1)
        groups.append((rows, np.ascontiguousarray(weights[rows])))
    return groups


@cache
def cqt_kernels(spectrogram: Spectrogram, sample_rate: int) -> Kernels:
    """The lowest bin's window fills the frame, and every bin's holds as many periods."""
    hz = np.geomspace(spectrogram.min_hz, spectrogram.max_hz, spectrogram.bins)
    lengths = spectrogram.window * spectrogram.min_hz / hz
    return constant_q_kernels(hz, lengths, spectrogram.window, sample_rate)


@cache
def _hann(window: int) -> Floats:
    return np.hanning(window + 1)[:-1].astype(np.float32)


def _frames(samples: Floats, window: int, front_end: FrontEnd) -> Floats:
    margin = (front_end.window - window) // 2
    return sliding_windows(samples[margin : len(samples) - margin], window, front_end.hop)


def _spectra(frames: Floats) -> Complexes:
    # With its default norm, NumPy takes three times as long over float32.
    return np.fft.rfft(frames * _hann(frames.shape[1]), norm="ortho")


def stft(samples: Floats, window: int, front_end: FrontEnd) -> Complexes:
    """Spectra that are centred on the front end's frames."""
    return _spectra(_frames(samples, window, front_end))


def _band_power(samples: Floats, spectrogram: Spectrogram, front_end: FrontEnd) -> Floats:
    frames, rate = _frames(samples, spectrogram.window, front_end), front_end.sample_rate
    if spectrogram.scale == "cqt":
        return constant_q_power(frames, cqt_kernels(spectrogram, rate))
    blocks = math.ceil(len(frames) / FRAMES_IN_BLOCK)
    size = math.ceil(len(frames) / blocks)
    power = np.zeros((blocks, size, spectrogram.window // 2 + 1), frames.dtype)
    for block, first in zip(power, range(0, len(frames), size), strict=True):
        spectra = _spectra(frames[first : first + size])
        np.square(np.abs(spectra), out=block[: len(spectra)])
    # One call takes all blocks, since each call may make another thread wait for Python's lock.
    bands = [power[..., rows] @ weights for rows, weights in _filter_groups(spectrogram, rate)]
    return np.dstack(bands).reshape(blocks * size, -1)[: len(frames)]


def local_level(energy_db: Floats, front_end: FrontEnd) -> Floats:
    before, after = (np.full(n, SILENCE_DB, energy_db.dtype) for n in front_end.context_frames)
    padded = np.concatenate([before, energy_db, after])
    span = front_end.level_past_frames + 1 + front_end.level_ahead_frames
    nearby = sliding_windows(sustained(padded, front_end.sustain_frames), span).max(axis=1)
    return np.asarray(reduce(np.maximum, (nearby, energy_db, np.float32(SILENCE_DB))))


def network_input(decibels: Floats, level_db: Floats, front_end: FrontEnd) -> Floats:
    if decade_db := DECADE_DB.get(front_end.magnitude):
        return np.asarray(10 ** ((decibels - level_db[:, None]) / decade_db))
    half = front_end.range_db / 2  # the range counts down from the headroom
    relative = decibels - (level_db + (HEADROOM_DB - half))[:, None]
    relative.clip(-half, np.inf, out=relative)  # twice as fast as `maximum`
    relative /= DB_PER_UNIT
    return relative


def _to_decibels(power: Floats) -> Floats:
    """In place. NumPy's `log` takes a third of the time of its `log10`."""
    power += POWER_FLOOR
    np.log(power, out=power)
    power *= 10 / math.log(10)
    return power


def compute_features(samples: Floats, front_end: FrontEnd) -> Features:
    """One frame for each whole window in `samples`; nothing is padded."""
    powers = [_band_power(samples, each, front_end) for each in front_end.spectrograms]
    decibels = _to_decibels(np.concatenate(powers, axis=1))
    energy_db = _to_decibels(powers[0].mean(axis=1))
    level_db = local_level(energy_db, front_end)
    relative = network_input(decibels, level_db, front_end)
    return Features(decibels, energy_db, level_db, relative, samples)
