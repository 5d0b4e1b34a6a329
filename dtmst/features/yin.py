"""YIN: de Cheveigné and Kawahara (2002). pYIN starts from the same troughs."""

from dataclasses import dataclass
from math import ceil, floor

import numpy as np
from scipy import fft

from dtmst.errors import UsageError
from dtmst.features.framing import FrameGrid, centred_frames
from dtmst.features.peaks import is_peak, vertex
from dtmst.notes import Floats, Indices

BLOCK_FRAMES = 128  # few enough to stay in the processor's cache
# These were set by hand.
MIN_PERIODS = 1.5  # in a window
HIGHEST_TROUGH = 0.999  # of the normalised difference, which is about 1 for noise
ROUNDING = 1e-5  # a difference below this share of a frame's energy is the FFT's own error


@dataclass(frozen=True, eq=False)
class Troughs:
    """The periods that some threshold would pick: each lies lower than all the shorter ones.

    They come frame by frame, and within a frame from the shortest period to the longest.
    """

    frame_count: int
    frame: Indices
    hz: Floats
    aperiodicity: Floats  # the normalised difference: 0 if periodic, about 1 for noise


def check_window(window_s: float, min_hz: float) -> None:
    if window_s * min_hz < MIN_PERIODS:
        needed_s = ceil(1000 * MIN_PERIODS / min_hz) / 1000
        raise UsageError(f"min_hz of {min_hz:g} needs a window of at least {needed_s:g} s")


def difference_function(frames: Floats, max_lag: int) -> Floats:
    """Step 2 for the lags from 1 to `max_lag`, a row for each frame.

    A lag's difference is the mean over all pairs of samples in the frame, not the sum over a
    fixed first part, so that every lag describes the frame's centre.
    """
    window = frames.shape[1]
    size = fft.next_fast_len(window + max_lag, real=True)
    spectrum = fft.rfft(frames, size)
    correlation = fft.irfft(spectrum * spectrum.conj(), size)[:, : max_lag + 1]
    energy = correlation[:, :1]
    unpaired = np.cumsum(frames[:, :max_lag] ** 2 + frames[:, : -max_lag - 1 : -1] ** 2, axis=1)
    total = np.maximum(2 * (energy - correlation[:, 1:]) - unpaired, ROUNDING * energy + 1e-25)
    return np.asarray(total / (window - np.arange(1, max_lag + 1, dtype=np.float32)))


def _bottom(curves: Floats, rows: Indices, columns: Indices) -> tuple[Floats, Floats]:
    """The shift and height of the lowest point of a parabola through three neighbours."""
    left, centre, right = (curves[rows, columns + step] for step in (-1, 0, 1))
    shift = vertex(-left, -centre, -right)
    return shift, np.maximum(centre - (left - right) * shift / 4, 0)


def _falling_troughs(difference: Floats, min_lag: int) -> tuple[Indices, Floats, Floats]:
    """Steps 3 and 5: rows, lags and heights. The lags come from the unbiased, raw function."""
    lags = np.arange(1, difference.shape[1] + 1, dtype=np.float32)
    normalised = difference * lags / np.cumsum(difference, axis=1)
    allowed = normalised[:, min_lag - 2 :]
    rows, columns = np.nonzero(is_peak(-allowed) & (allowed[:, 1:-1] < HIGHEST_TROUGH))
    columns += min_lag - 1
    _, heights = _bottom(normalised, rows, columns)
    # Heights are below 1, so taking 2 off each further row starts the running minimum afresh.
    kept = np.diff(np.minimum.accumulate(heights - 2.0 * rows), prepend=np.inf) < 0
    shifts, _ = _bottom(difference, rows[kept], columns[kept])
    return rows[kept], lags[columns[kept]] + shifts, heights[kept]


def find_troughs(
    samples: Floats, grid: FrameGrid, window: int, min_hz: float, max_hz: float
) -> Troughs:
    """For each of `centred_frames`, whose `window` must pass `check_window`."""
    frames, rate = centred_frames(samples, grid.hop, window), grid.sample_rate
    min_lag, max_lag = floor(rate / max_hz), ceil(rate / min_hz)
    blocks = []
    for start in range(0, len(frames), BLOCK_FRAMES):
        difference = difference_function(frames[start : start + BLOCK_FRAMES], max_lag + 1)
        rows, lags, heights = _falling_troughs(difference, min_lag)
        blocks.append((start + rows, np.clip(rate / lags, min_hz, max_hz), heights))
    return Troughs(len(frames), *map(np.concatenate, zip(*blocks, strict=True)))


def pick_first_below(troughs: Troughs, threshold: float) -> tuple[Floats, Floats]:
    """Step 4: the Hz and aperiodicity of each frame's first trough below `threshold`.

    A frame with no such trough takes its lowest, and one with no trough at all 0 Hz and 1.
    """
    is_lowest = np.diff(troughs.frame, append=troughs.frame_count) > 0
    eligible = np.flatnonzero((troughs.aperiodicity < threshold) | is_lowest)
    frames, first = np.unique(troughs.frame[eligible], return_index=True)
    hz, aperiodicity = np.zeros(troughs.frame_count), np.ones(troughs.frame_count)
    hz[frames] = troughs.hz[eligible[first]]
    aperiodicity[frames] = troughs.aperiodicity[eligible[first]]
    return hz, aperiodicity
