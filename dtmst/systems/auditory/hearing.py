"""From the firing of the nerve cells to loudness, pitch and voicing for every 10 ms.

Two extractors propose pitches: the paper's AMPEX, and a spectral one for high voices.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dtmst.features.framing import Complexes, loudest_sustained, padded_chunks
from dtmst.features.peaks import is_peak, vertex
from dtmst.notes import Floats
from dtmst.systems.auditory.ear import (
    CHANNEL_HOP,
    CHANNEL_RATE,
    GRID,
    SHIFTS_HZ,
    cochlea,
    hair_cells,
)

# Section 5.1: AMPEX, which works on the timing of the nerve's pulses.

REACH_FRAMES = 2  # on each side, in equations 1 and 2
# Ours, set by hand.
PERIODS_MS = (1.8, 16.0)
STEP_MS = 0.125  # between the lags of the pseudo-autocorrelation
LAGS = round(PERIODS_MS[1] / STEP_MS) + 4
MASKING = 0.66  # how much a pulse between two others takes from their pair
FADE_MS = 50.0  # as in any short-time autocorrelation, R fades with the lag: to nothing at this one
CANDIDATES = 5
COINCIDENCE = 0.03  # periods within a semitone support each other
JITTER_LAGS, JITTER_SHARE = 1.5, 0.02  # a pulse's jitter: 0.2 ms, and a share of the period
# The weight of a period's evidence, from the paper's second improvement.
BASE_WEIGHT, WEIGHT_PER_MS = 0.5, 0.1


class PeriodCandidates(NamedTuple):
    """A row for each frame. Where a frame has too few candidates, the rest have no evidence."""

    period_ms: Floats
    evidence: Floats


def _pulses(ripple: Floats) -> tuple[Floats, Floats]:
    """The positive maxima of the channels laid end to end: their positions and heights."""
    row = ripple.ravel()
    peaks = 1 + np.flatnonzero(is_peak(row) & (row[1:-1] > 0))
    return peaks + vertex(row[peaks - 1], row[peaks], row[peaks + 1]), row[peaks]


def pseudo_autocorrelation(ripple: Floats) -> Floats:
    """R, by frame and lag, summed over the channels.

    A pair of pulses adds the height of the lower, less a part of the highest pulse between them,
    to the three frames around its middle. At lag 0 that is each pulse's own height.
    """
    frames = ripple.shape[1] // CHANNEL_HOP
    position, height = _pulses(ripple)

    def tally(middle: Floats, lag: Floats, weight: Floats) -> Floats:
        cell = np.rint(middle / CHANNEL_HOP).astype(int) % frames * LAGS + lag.astype(int)
        upper = weight * (lag % 1)  # the two nearest lags share a pair
        lower = np.bincount(cell, weight - upper, frames * LAGS)
        return np.asarray(lower + np.bincount(cell + 1, upper, frames * LAGS), dtype=float)

    total = tally(position, np.zeros_like(position), height)
    between = np.zeros_like(height)
    for apart in range(1, len(position)):
        lag = (position[apart:] - position[:-apart]) * (1000 / CHANNEL_RATE / STEP_MS)
        if not (near := lag < LAGS - 1).any():
            break
        weight = np.minimum(height[apart:], height[:-apart]) - MASKING * between[:-1]
        first = np.flatnonzero(near & (weight > 0))
        total += tally((position[first] + position[first + apart]) / 2, lag[first], weight[first])
        between = np.maximum(between[:-1], height[apart:])
    by_frame: Floats = total.reshape(frames, LAGS) * (1 - np.arange(LAGS) * STEP_MS / FADE_MS)
    return (np.roll(by_frame, 1, axis=0) + by_frame + np.roll(by_frame, -1, axis=0)) / 3


def strongest(period_ms: Floats, evidence: Floats) -> PeriodCandidates:
    """The best few in each row."""
    order = np.argsort(-evidence, axis=1)[:, :CANDIDATES]
    kept = (np.take_along_axis(each, order, 1).astype(np.float32) for each in (period_ms, evidence))
    return PeriodCandidates(*kept)


def peaks(correlation: Floats) -> PeriodCandidates:
    """The highest peaks of R. As pulses jitter, a peak is the sum over some lags around it."""
    lags = np.arange(LAGS)
    spread = JITTER_LAGS + JITTER_SHARE * lags
    blurred = correlation[:, 1:] @ np.exp(-0.5 * ((lags[1:, None] - lags) / spread) ** 2)
    before, middle, after = blurred[:, :-2], blurred[:, 1:-1], blurred[:, 2:]
    period_ms = np.tile(lags[1:-1] * STEP_MS, (len(blurred), 1))
    top = is_peak(blurred) & (period_ms >= PERIODS_MS[0])
    period_ms[top] += STEP_MS * vertex(before[top], middle[top], after[top])
    return strongest(period_ms, middle * top)


def continuity(candidates: PeriodCandidates, *, favour_long: bool) -> tuple[Floats, Floats]:
    """Each frame's pitch in Hz (equation 2), and its evidence (equation 1) as a mean per frame.

    `favour_long` is the paper's second improvement, against taking a harmonic for the pitch.
    """
    period = candidates.period_ms
    support, moment = np.zeros_like(period), np.zeros_like(period)
    periods, evidences = (np.pad(each, ((REACH_FRAMES,), (0,))) for each in candidates)
    span = 2 * REACH_FRAMES + 1
    for shift, rank in np.ndindex(span, period.shape[1]):
        rows = slice(shift, shift + len(period))
        other = periods[rows, rank, None]
        coincides = np.abs(period - other) < COINCIDENCE * (period + other)
        evidence = evidences[rows, rank, None] * coincides
        support += evidence
        moment += evidence * other

    merit = support * (BASE_WEIGHT + WEIGHT_PER_MS * period) if favour_long else support
    best = np.arange(len(period)), np.argmax(merit * (candidates.evidence > 0), axis=1)
    hz = np.divide(1000 * support, moment, out=np.zeros_like(moment), where=moment > 0)
    return hz[best], merit[best] / span


# Section 6.4 proposes an extractor for high pitches, from the auditory spectrum's maxima.

# Ours, set by hand.
RANGE_HZ = (420.0, 4000.0)
HARMONICS = 5  # the channels resolve no higher ones
FAINTEST = 0.2  # of the highest maximum


def channel_frequencies(channels: Complexes) -> Floats:
    """The Hz at which each channel's phase turns, by channel and frame, over 20 ms."""
    turns = np.roll(channels, -1, axis=1) * channels.conj()
    by_hop = turns.reshape(len(channels), -1, CHANNEL_HOP).sum(axis=2)
    cycles = np.angle(by_hop + np.roll(by_hop, 1, axis=1)) / (2 * np.pi) % 1
    return np.asarray(SHIFTS_HZ[:, None] + CHANNEL_RATE * cycles)


def harmonic_sieve(spectrum: Floats, channel_hz: Floats) -> PeriodCandidates:
    """Each maximum as a fundamental. Its evidence is 1 if every channel holds a harmonic of it.

    A channel counts against it if it lies between the harmonics, or below the first.
    """
    level, hz = spectrum.T, channel_hz.T
    level = level / np.maximum(level.max(axis=1, keepdims=True), 1e-30)
    is_maximum = is_peak(np.pad(level, ((0, 0), (1, 1)))) & (level > FAINTEST)
    frame, channel = np.nonzero(is_maximum & (hz > RANGE_HZ[0]) & (hz < RANGE_HZ[1]))

    harmonic = (hz[frame] / hz[frame, channel, None]).astype(np.float32)
    fit = np.where(harmonic > 0.5, np.cos(2 * np.pi * harmonic), -1)
    weight = level[frame] ** 2 * (harmonic < HARMONICS + 0.5)
    evidence = np.zeros_like(level)
    evidence[frame, channel] = (weight * fit).sum(axis=1) / weight.sum(axis=1)
    return strongest(1000 / hz.clip(*RANGE_HZ), evidence.clip(min=0))


# The model as a whole, chunk by chunk.

CONTEXT_FRAMES = (47, 16)  # for the hair cells to settle, and for the filters to look ahead
CHUNK_FRAMES = 448  # 512 hops with the context and the window
# Ours, set by hand.
SUSTAIN_FRAMES = 10
EVIDENCE_BIAS = 0.02  # the paper's epsilon times M, as a share of the highest sustained R(0)
# The spectral extractor's evidence must pass this much, and this many times that of AMPEX.
SPECTRAL_EVIDENCE, SPECTRAL_LEAD = 0.3, 1.75


class Percept(NamedTuple):
    """A value for each frame."""

    loudness: Floats  # in no fixed unit
    hz: Floats  # the best guess, or 0
    evidence: Floats  # of voicing: about 0.1 in noise, and 0.4 to 1 in a vowel


def sustained_maximum(values: Floats) -> float:
    """The most that lasts for a tenth of a second, which a click does not. Never quite zero."""
    return max(float(loudest_sustained(values, SUSTAIN_FRAMES)), 1e-12)


def _analyse(samples: Floats, hops: slice) -> tuple[Floats, ...]:
    """Loudness, R(0), and the candidates of both extractors."""
    channels = cochlea(samples)
    firing = hair_cells(channels)
    spectrum = firing.spectrum[:, hops]
    correlation = pseudo_autocorrelation(firing.ripple)[hops]
    return (
        spectrum.sum(axis=0),
        correlation[:, 0].astype(np.float32),
        *peaks(correlation),
        *harmonic_sieve(spectrum, channel_frequencies(channels)[:, hops]),
    )


def listen(blocks: Iterable[Floats], *, high_pitches: bool = True) -> Percept:
    """`blocks` are at `ear.SAMPLE_RATE`. Without `high_pitches`, AMPEX alone finds the pitch."""
    chunks = padded_chunks(blocks, GRID.hop, CONTEXT_FRAMES, CHUNK_FRAMES)
    columns = zip(*(_analyse(*chunk) for chunk in chunks), strict=True)
    loudness, total, period_ms, peak, *sieved = map(np.concatenate, columns)

    # The paper's first improvement: evidence hardly depends on the level.
    share = peak / (total[:, None] + EVIDENCE_BIAS * sustained_maximum(total))
    hz, evidence = continuity(PeriodCandidates(period_ms, share), favour_long=True)
    if high_pitches:
        high_hz, high_evidence = continuity(PeriodCandidates(*sieved), favour_long=False)
        high = high_evidence > np.maximum(SPECTRAL_EVIDENCE, SPECTRAL_LEAD * evidence)
        hz, evidence = np.where(high, high_hz, hz), np.where(high, high_evidence, evidence)
    return Percept(loudness.astype(float), hz.astype(float), evidence.astype(float))
