"""YIN: de Cheveigné and Kawahara (2002). pYIN starts from the same troughs."""

from dataclasses import dataclass
from math import ceil, floor

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from dtmst.errors import UsageError
from dtmst.notes import Floats, Frames

BLOCK_FRAMES = 128  # few enough to stay in the processor's cache
ROUNDING = 1e-5  # a difference below this share of a frame's energy is the FFT's own error


@dataclass(frozen=True, eq=False)
class Troughs:
    """The periods that some threshold would pick: each lies lower than all the shorter ones.

    They come frame by frame, and within a frame from the shortest period to the longest.
    """

    frame_count: int
    frame: Frames
    hz: Floats
    aperiodicity: Floats  # the normalised difference: 0 if periodic, about 1 for noise


def check_pitch_range(sample_rate: int, window: int, min_hz: float, max_hz: float) -> None:
    if not 0 < min_hz < max_hz <= sample_rate / 4:
        raise UsageError(f"min_hz must be below max_hz, and that at most {sample_rate / 4:g}")
    if window < 1.5 * sample_rate / min_hz:
        needed = f"{1.5 / min_hz:.3f} s"
        raise UsageError(f"min_hz of {min_hz:g} needs a window of {needed}: one and a half periods")


def normalised_difference(frames: Floats, max_lag: int) -> Floats:
    """Equation 8 for the lags from 0 to `max_lag`, a row for each frame.

    A lag's difference is the mean over all pairs of samples in the frame, not the sum over a
    fixed first part, so that every lag describes the frame's centre.
    """
    window = frames.shape[1]
    size = fft.next_fast_len(window + max_lag, real=True)
    spectrum = fft.rfft(frames, size)
    correlation = fft.irfft(spectrum * spectrum.conj(), size)[:, : max_lag + 1]
    energy = correlation[:, :1]
    unpaired = np.cumsum(frames[:, :max_lag] ** 2 + frames[:, : -max_lag - 1 : -1] ** 2, axis=1)
    difference = 2 * (energy - correlation[:, 1:]) - unpaired
    lags = np.arange(1, max_lag + 1, dtype=np.float32)
    difference = np.maximum(difference, ROUNDING * energy + 1e-25) / (window - lags)
    normalised = np.ones_like(correlation)
    normalised[:, 1:] = difference * lags / np.cumsum(difference, axis=1)
    return normalised


def _falling_troughs(difference: Floats, min_lag: int) -> tuple[Frames, Floats, Floats]:
    """Rows, lags and heights, with the parabolic interpolation of step 5."""
    left, centre, right = (difference[:, min_lag - 1 :][:, part] for part in np.s_[:-2, 1:-1, 2:])
    found = np.nonzero((centre < left) & (centre <= right) & (centre < 0.999))
    fall, rise = left[found] - centre[found], right[found] - centre[found]
    shift = (fall - rise) / (fall + rise) / 2
    height = np.maximum(centre[found] - (fall - rise) * shift / 4, 0)
    # Heights are below 1, so taking 2 off each further row starts the running minimum afresh.
    lowest = np.minimum.accumulate(height - 2.0 * found[0])
    kept = np.diff(lowest, prepend=np.inf) < 0
    return found[0][kept], (min_lag + found[1] + shift)[kept], height[kept]


def find_troughs(
    samples: Floats, sample_rate: int, *, hop: int, window: int, min_hz: float, max_hz: float
) -> Troughs:
    """Frame n is centred on sample `n * hop`, and there are `1 + len(samples) // hop` frames."""
    check_pitch_range(sample_rate, window, min_hz, max_hz)
    padded = np.pad(samples.astype(np.float32, copy=False), (window // 2, window - window // 2))
    padded /= max(padded.max(), -padded.min()) or 1  # squares of faint samples would underflow
    frames = sliding_window_view(padded, window)[::hop]
    min_lag, max_lag = floor(sample_rate / max_hz), ceil(sample_rate / min_hz)
    blocks = []
    for start in range(0, len(frames), BLOCK_FRAMES):
        difference = normalised_difference(frames[start : start + BLOCK_FRAMES], max_lag + 1)
        rows, lags, heights = _falling_troughs(difference, min_lag)
        blocks.append((start + rows, np.clip(sample_rate / lags, min_hz, max_hz), heights))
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
