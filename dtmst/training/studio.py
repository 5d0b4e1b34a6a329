"""What is done to one track before it is mixed."""

import numpy as np
import soxr
from numpy.random import Generator

from dtmst.notes import Floats, midi_to_hz
from dtmst.training.corpus import SAMPLE_RATE

OVERSAMPLING = 4
TAIL_SAMPLES = 16_000
TABLE_SIZE = 1024
LEVEL_BLOCK = 800


def gain(decibels: float) -> float:
    return float(10 ** (decibels / 20))


def unit_power(samples: Floats) -> Floats:
    return samples / max(float(samples.std()), 1e-3)


def at_unit_level(voice: Floats) -> Floats:
    """Unit power where it sings, however long it rests."""
    power = np.square(voice[len(voice) % LEVEL_BLOCK :]).reshape(-1, LEVEL_BLOCK).mean(axis=1)
    return voice / max(float(power[power >= power.max() / 100].mean()) ** 0.5, 1e-3)


def _wander(low: float, high: float, length: int, rng: Generator) -> Floats:
    """A random line with two corners a second."""
    corners = rng.uniform(low, high, 2 * length // SAMPLE_RATE + 2)
    return np.asarray(np.interp(np.arange(length), np.linspace(0, length, len(corners)), corners))


def vibrato(length: int, rng: Generator) -> Floats:
    """In semitones, up to the widest in opera."""
    rate_hz = rng.uniform(4.8, 7.2) * _wander(0.93, 1.07, length, rng)
    phase = (2 * np.pi / SAMPLE_RATE * np.cumsum(rate_hz)).astype(np.float32)
    return np.asarray(rng.uniform(0.2, 1.5) * _wander(0.4, 1.1, length, rng) * np.sin(phase))


def play_at(samples: Floats, positions: Floats) -> Floats:
    """`samples` at fractional `positions`."""
    dense = soxr.resample(samples, 1, OVERSAMPLING, "MQ")
    below = (OVERSAMPLING * positions).astype(int)
    weight = (OVERSAMPLING * positions - below).astype(np.float32)
    return np.asarray(dense[below] + weight * (dense[below + 1] - dense[below]))


def double(notes: Floats, tuning: float, length: int, rng: Generator) -> Floats:
    """The melody on a synthesiser of random timbre, in unison or an octave away."""
    octave, decay_s = rng.choice([-12, 0, 0, 12]), 10 ** rng.uniform(-0.6, 0.7)
    harmonics = np.arange(1, 21)
    levels = rng.lognormal(0, 0.7, len(harmonics)) * harmonics ** -rng.uniform(0.7, 2)
    track = np.zeros(length, dtype=np.float32)
    for onset, offset, pitch in notes:
        hz = midi_to_hz(round(pitch - tuning) + tuning + octave)
        cycle = np.fft.irfft(np.append(0, levels * (harmonics * hz < SAMPLE_RATE / 2)), TABLE_SIZE)
        span = np.array([onset + rng.normal(0, 0.03), offset + rng.uniform(0, 0.2)])
        first, last = np.clip(span * SAMPLE_RATE, 0, length).astype(int)
        times = np.arange(last - first) / SAMPLE_RATE
        envelope = np.exp(-times / decay_s) * np.minimum(np.minimum(times, times[::-1]) / 0.01, 1)
        track[first:last] += envelope * cycle[(times * hz * TABLE_SIZE).astype(int) % TABLE_SIZE]
    return unit_power(track)


def _hall(rng: Generator) -> Floats:
    """An impulse response: the direct sound, a tail, and sometimes an echo."""
    seconds = np.arange(TAIL_SAMPLES, dtype=np.float32) / SAMPLE_RATE
    tail = rng.standard_normal(TAIL_SAMPLES, np.float32) * (seconds > rng.uniform(0.008, 0.05))
    tail *= np.exp(-6.9 * seconds / rng.uniform(0.4, 2.4))
    tail *= gain(rng.uniform(-20, -3)) / np.linalg.norm(tail)
    if rng.random() < 0.2:
        tail[int(rng.uniform(0.08, 0.4) * SAMPLE_RATE)] = gain(rng.uniform(-20, -9))
    tail[0] = 1
    return np.asarray(tail)


def produce(track: Floats, rng: Generator, *, reverb: bool) -> Floats:
    """Through a random equaliser and perhaps a hall, at the power that it had."""
    size = 8192 * ((len(track) + TAIL_SAMPLES) // 8192 + 1)
    corners_hz = np.geomspace(60, SAMPLE_RATE / 2, 12)
    corners_db = rng.uniform(-6, 6, 12) + rng.uniform(-6, 14) * np.linspace(0, 1, 12)
    response = np.interp(
        np.fft.rfftfreq(size, 1 / SAMPLE_RATE), corners_hz, 10 ** (corners_db / 20)
    )
    spectrum = np.fft.rfft(track, size, norm="ortho") * response.astype(np.float32)
    if reverb:
        spectrum *= np.fft.rfft(_hall(rng), size, norm="ortho")
    result = np.fft.irfft(spectrum, size, norm="ortho")[: len(track)]
    return np.asarray(result * (track.std() / max(result.std(), 1e-12)))
