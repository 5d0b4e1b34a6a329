"""The extractor that section 6.4 proposes for high pitches, from the auditory spectrum's maxima."""

import numpy as np

from dtmst.notes import Floats
from dtmst.systems.auditory.ampex import Candidates, strongest
from dtmst.systems.auditory.ear import CHANNEL_HOP, CHANNEL_RATE, SHIFTS_HZ, Complexes

RANGE_HZ = (420.0, 4000.0)
HARMONICS = 5  # the channels resolve no higher ones
FAINTEST = 0.2  # of the highest maximum


def channel_frequencies(channels: Complexes) -> Floats:
    """The Hz at which each channel's phase turns, by channel and frame, over 20 ms."""
    turns = np.roll(channels, -1, axis=1) * channels.conj()
    by_hop = turns.reshape(len(channels), -1, CHANNEL_HOP).sum(axis=2)
    cycles = np.angle(by_hop + np.roll(by_hop, 1, axis=1)) / (2 * np.pi) % 1
    return np.asarray(SHIFTS_HZ[:, None] + CHANNEL_RATE * cycles)


def harmonic_sieve(spectrum: Floats, channel_hz: Floats) -> Candidates:
    """Each maximum as a fundamental. Its evidence is 1 if every channel holds a harmonic of it.

    A channel counts against it if it lies between the harmonics, or below the first.
    """
    level, hz = spectrum.T, channel_hz.T
    level = level / np.maximum(level.max(axis=1, keepdims=True), 1e-30)
    beside = np.pad(level, ((0, 0), (1, 1)))
    is_maximum = (level > beside[:, :-2]) & (level >= beside[:, 2:]) & (level > FAINTEST)
    frame, channel = np.nonzero(is_maximum & (hz > RANGE_HZ[0]) & (hz < RANGE_HZ[1]))

    harmonic = (hz[frame] / hz[frame, channel, None]).astype(np.float32)
    fit = np.where(harmonic > 0.5, np.cos(2 * np.pi * harmonic), -1)
    weight = level[frame] ** 2 * (harmonic < HARMONICS + 0.5)
    evidence = np.zeros_like(level)
    evidence[frame, channel] = (weight * fit).sum(axis=1) / weight.sum(axis=1)
    return strongest(1000 / hz.clip(*RANGE_HZ), evidence.clip(min=0))
