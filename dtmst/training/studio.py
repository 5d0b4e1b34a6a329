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
CONTROL_HOP = 160  # samples between two values of a slow curve
GRAIN = 640  # samples, of the pitch shifter
MARGIN = 2 * GRAIN
INTERVALS = (-12, -9, -8, -7, -5, -4, -3, 3, 4, 5, 7, 12)  # of a second voice
MAX_CORRECTION = 1.5  # semitones; further from its note, the voice is on its way to another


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


def vibrato(length: int, rng: Generator, slowest_hz: float = 4.8) -> Floats:
    """In semitones, up to the widest in opera."""
    rate_hz = rng.uniform(slowest_hz, 7.2) * _wander(0.93, 1.07, length, rng)
    phase = (2 * np.pi / SAMPLE_RATE * np.cumsum(rate_hz)).astype(np.float32)
    return np.asarray(rng.uniform(0.2, 1.5) * _wander(0.4, 1.1, length, rng) * np.sin(phase))


def play_at(samples: Floats, positions: Floats) -> Floats:
    """`samples` at fractional `positions`."""
    dense = soxr.resample(samples, 1, OVERSAMPLING, "MQ")
    below = (OVERSAMPLING * positions).astype(int)
    weight = (OVERSAMPLING * positions - below).astype(np.float32)
    return np.asarray(dense[below] + weight * (dense[below + 1] - dense[below]))


def lead_guitar(riff: Floats, length: int, rng: Generator) -> Floats:
    """A riff, perhaps an octave higher, with a soloist's bends and vibrato.

    It must be three times as long as the result.
    """
    corners = np.sort(rng.uniform(0, length, 2 * (2 * length // SAMPLE_RATE + 1)))
    heights = rng.choice([0, 0, 0, 1, 2], len(corners) // 2).repeat(2)
    shift = rng.choice([0, 0, 12]) + np.interp(np.arange(length), corners, heights)
    shift += rng.choice([0, 0.5]) * vibrato(length, rng)
    return unit_power(play_at(riff, np.cumsum(np.exp2(shift / 12))))


def bends(notes: Floats, times: Floats, rng: Generator) -> Floats:
    """A pop singer's scoops into these notes and falls out of them, in semitones at `times`."""
    scoop_share, fall_share = rng.uniform(0.1, 0.6, 2)
    curve = np.zeros(len(times))
    next_onsets = np.append(notes[1:, 0], np.inf)
    for (onset, offset, _), following in zip(notes, next_onsets, strict=False):
        length_s = offset - onset
        if rng.random() < scoop_share:
            rise_s = min(rng.uniform(0.06, 0.25), 0.45 * length_s)
            shape = np.interp(times, [onset - 0.05, onset, onset + rise_s], [0, 1, 0])
            curve -= rng.uniform(0.5, 2.5) * np.sin(np.pi / 2 * shape) ** 2
        if following - offset > 0.1 and rng.random() < fall_share:
            fall_s = min(rng.uniform(0.08, 0.3), 0.35 * length_s)
            shape = np.interp(times, [offset - fall_s, offset, offset + 0.1], [0, 1, 0])
            curve -= rng.uniform(1, 4) * shape**2
    return curve


def corrections(notes: Floats, sung: Floats, times: Floats, rng: Generator) -> Floats:
    """What pitch correction adds to the curve `sung`, in semitones at `times`."""
    errors = np.zeros(len(times))
    for onset, offset, pitch in notes:
        inside = (onset <= times) & (times < offset) & (np.abs(sung - pitch) < MAX_CORRECTION)
        errors[inside] = pitch - sung[inside]
    window = np.hanning(rng.choice([3, 5, 9]))
    return np.asarray(rng.uniform(0.7, 1) * np.convolve(errors, window / window.sum(), "same"))


def _delayed(voice: Floats, *delays: Floats) -> Floats:
    """A row for each curve of delays, which are in samples and less than `MARGIN`."""
    positions = MARGIN + np.arange(len(voice)) - np.array(delays)
    return play_at(np.pad(voice, (MARGIN, MARGIN)), positions)


def second_take(voice: Floats, rng: Generator) -> Floats:
    """The singer once more: a little earlier or later, and so a little out of tune."""
    return np.asarray(_delayed(voice, _wander(-200, 400, len(voice), rng))[0])


def harmony(voice: Floats, rng: Generator, intervals: tuple[int, ...] = INTERVALS) -> Floats:
    """A second voice at a fixed interval, from two taps that slide along a delay in turn."""
    semitones = rng.choice(intervals)
    phase = (np.arange(len(voice)) * (1 - 2 ** (semitones / 12)) / GRAIN) % 1
    taps = _delayed(voice, GRAIN * (phase - 0.3), GRAIN * ((phase + 0.5) % 1 - 0.3))
    fade = np.abs(2 * phase - 1).astype(np.float32)
    return np.asarray(taps[0] + fade * (taps[1] - taps[0]))


def breathy(voice: Floats, rng: Generator) -> Floats:
    """With noise around its upper harmonics: wide for breath, narrow for a rasp."""
    hop = rng.choice([25, 50, 120])
    knots = rng.standard_normal(len(voice) // hop + 2)
    noise = np.interp(np.arange(len(voice)) / hop, np.arange(len(knots)), knots)
    treble = np.diff(voice, prepend=voice[0])
    level = gain(rng.uniform(-22, -6)) * voice.std() / max(treble.std(), 1e-9)
    return np.asarray(voice + level * treble * noise.astype(np.float32))


def compress(track: Floats, rng: Generator) -> Floats:
    """Even out its loudness and round its peaks, at the power that it had."""
    blocks = np.pad(track, (0, -len(track) % CONTROL_HOP)).reshape(-1, CONTROL_HOP)
    release = np.exp(-np.arange(40) / rng.uniform(2, 12))
    power = np.convolve(np.square(blocks).mean(axis=1), release)[: len(blocks)] + 1e-12
    over = np.maximum(power / power.max() / gain(-2 * rng.uniform(8, 26)), 1)
    gains = over ** -rng.uniform(0.25, 0.45)
    even = track * np.interp(np.arange(len(track)) / CONTROL_HOP, np.arange(len(gains)), gains)
    rounded = np.tanh(even / max(even.std(), 1e-9) / rng.uniform(1.5, 8))
    return np.asarray(rounded * (track.std() / max(rounded.std(), 1e-9)), dtype=np.float32)


def soften(voice: Floats, onset_s: float, rng: Generator) -> Floats:
    """Much softer from a note on, as when the singer turns away or a quiet verse begins."""
    corners = SAMPLE_RATE * np.array([onset_s - rng.uniform(0.05, 0.3), onset_s])
    gains = np.interp(np.arange(len(voice)), corners, [1, gain(rng.uniform(-22, -6))])
    return np.asarray(voice * gains, dtype=np.float32)


def echo(track: Floats, rng: Generator) -> Floats:
    """From a slap to a repeat a beat later."""
    lag, level = int(rng.uniform(0.08, 0.5) * SAMPLE_RATE), gain(rng.uniform(-20, -9))
    result = track.copy()
    for repeat in range(1, min(4, len(track) // lag + 1)):
        result[repeat * lag :] += level * 0.4 ** (repeat - 1) * track[: -repeat * lag]
    return result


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
