"""The WORLD vocoder, at the corpus's sample rate and frame rate."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import soxr

from dtmst.notes import Floats, midi_to_hz
from dtmst.training.corpus import CURVE_HOP_S, SAMPLE_RATE

with warnings.catch_warnings(action="ignore"):  # it imports the deprecated pkg_resources
    import pyworld

FRAME_S = CURVE_HOP_S
# Half of the analysis's resolution: synthesis is twice as fast, and envelopes are smooth.
BIN_HZ = np.linspace(0, SAMPLE_RATE / 2, 257)
_VOWEL_BAND = (BIN_HZ >= 550) & (BIN_HZ <= 3200)


@dataclass(frozen=True)
class Analysis:
    """A recording as spectral envelopes (frames, bins) and pitch in Hz, 0 where unvoiced."""

    envelope_db: Floats
    hz: Floats
    samples: Floats

    @cached_property
    def vowel_level_db(self) -> Floats:
        return vowel_level_db(self.envelope_db)

    @cached_property
    def formant_scale(self) -> float:
        """Roughly how high the formants lie, against a woman's."""
        return 0.86 if np.median(self.hz[self.hz > 0]) < 165 else 1.0


def frames(seconds: float) -> int:
    return round(seconds / FRAME_S)


def level_db(envelope_db: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.sum(10 ** (envelope_db / 10), axis=-1)))


def vowel_level_db(envelope_db: Floats) -> Floats:
    """The level of the band in which vowels stand out from consonants."""
    return level_db(envelope_db[:, _VOWEL_BAND])


def interpolate(values: Floats, positions: Floats, axis: int) -> Floats:
    """`values` (frames, bins) at fractional `positions` along `axis`."""
    below = np.minimum(positions.astype(int), values.shape[axis] - 2)
    weight = np.minimum(positions - below, 1)
    low, high = (np.take_along_axis(values, below + step, axis) for step in (0, 1))
    return np.asarray(low + weight * (high - low))


def scale_formants(envelope_db: Floats, scale: Floats) -> Floats:
    """`scale` is (frames, 1), or (1, 1) for all frames."""
    return interpolate(envelope_db, np.arange(len(BIN_HZ)) / scale, axis=1)


def measure_aperiodicity(samples: Floats, hz: Floats) -> Floats:
    times = np.arange(len(hz)) * FRAME_S
    return np.asarray(pyworld.d4c(samples.astype(np.float64), hz, times, SAMPLE_RATE)[:, ::2])


def analyse(samples: Floats, sample_rate: int, max_hz: float = 800) -> Analysis:
    samples = soxr.resample(samples, sample_rate, SAMPLE_RATE).astype(np.float64)
    hz, times = pyworld.dio(
        samples,
        SAMPLE_RATE,
        f0_ceil=max_hz,
        frame_period=1000 * FRAME_S,
        speed=4,
        allowed_range=0.2,
    )
    power = pyworld.cheaptrick(samples, hz, times, SAMPLE_RATE)[:, ::2]
    return Analysis(
        (10 * np.log10(power + 1e-12)).astype(np.float32), hz, samples.astype(np.float32)
    )


def synthesise(pitch: Floats, envelope_db: Floats, aperiodicity: Floats) -> Floats:
    """`pitch` is in MIDI numbers, 0 where unvoiced. The result peaks at 0.7."""
    hz = np.where(pitch > 0, midi_to_hz(pitch), 0.0)
    power = np.ascontiguousarray(10 ** (envelope_db / 10), dtype=np.float64)
    noise = np.ascontiguousarray(aperiodicity, dtype=np.float64)
    samples = pyworld.synthesize(hz, power, noise, SAMPLE_RATE, 1000 * FRAME_S)
    return np.asarray(0.7 * samples / np.abs(samples).max(), dtype=np.float32)
