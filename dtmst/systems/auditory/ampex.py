"""AMPEX, the pitch extractor that works on the timing of the nerve's pulses (section 5.1)."""

from typing import NamedTuple

import numpy as np

from dtmst.notes import Floats
from dtmst.systems.auditory.ear import CHANNEL_HOP, CHANNEL_RATE

PERIODS_MS = (1.8, 16.0)
STEP_MS = 0.125  # between the lags of the pseudo-autocorrelation
LAGS = round(PERIODS_MS[1] / STEP_MS) + 4
MASKING = 0.66  # how much a pulse between two others takes from their pair
FADE_MS = 50.0  # as in any short-time autocorrelation, R fades with the lag: to nothing at this one
CANDIDATES = 5
COINCIDENCE = 0.03  # periods within a semitone support each other
REACH_FRAMES = 2


class Candidates(NamedTuple):
    """A row for each frame. Where a frame has too few candidates, the rest have no evidence."""

    period_ms: Floats
    evidence: Floats


def _vertex(before: Floats, peak: Floats, after: Floats) -> Floats:
    """How far from a local maximum the top of the parabola through it and its neighbours lies."""
    return 0.5 * (after - before) / ((peak - before) + (peak - after))


def _pulses(ripple: Floats) -> tuple[Floats, Floats]:
    """The positive maxima of the channels laid end to end: their positions and heights."""
    row = ripple.ravel()
    peaks = 1 + np.flatnonzero((row[1:-1] > row[:-2].clip(min=0)) & (row[1:-1] >= row[2:]))
    return peaks + _vertex(row[peaks - 1], row[peaks], row[peaks + 1]), row[peaks]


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


def strongest(period_ms: Floats, evidence: Floats) -> Candidates:
    """The best few in each row."""
    order = np.argsort(-evidence, axis=1)[:, :CANDIDATES]
    kept = (np.take_along_axis(each, order, 1).astype(np.float32) for each in (period_ms, evidence))
    return Candidates(*kept)


def peaks(correlation: Floats) -> Candidates:
    """The highest peaks of R. As pulses jitter, a peak is the sum over some lags around it."""
    lags = np.arange(LAGS)
    spread = 1.5 + 0.02 * lags  # in lags: 0.2 ms, and 2% of the period
    blurred = correlation[:, 1:] @ np.exp(-0.5 * ((lags[1:, None] - lags) / spread) ** 2)
    before, middle, after = blurred[:, :-2], blurred[:, 1:-1], blurred[:, 2:]
    period_ms = np.tile(lags[1:-1] * STEP_MS, (len(blurred), 1))
    top = (middle > before) & (middle >= after) & (period_ms >= PERIODS_MS[0])
    period_ms[top] += STEP_MS * _vertex(before[top], middle[top], after[top])
    return strongest(period_ms, middle * top)


def continuity(candidates: Candidates, *, favour_long: bool) -> tuple[Floats, Floats]:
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

    merit = support * (0.5 + 0.1 * period) if favour_long else support
    best = np.arange(len(period)), np.argmax(merit * (candidates.evidence > 0), axis=1)
    hz = np.divide(1000 * support, moment, out=np.zeros_like(moment), where=moment > 0)
    return hz[best], merit[best] / span
