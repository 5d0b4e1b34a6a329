"""The frames that the pitch trackers work on, and how loud each is."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dtmst.notes import Floats

LEVEL_FLOOR_DB = -120.0
SUSTAIN_S = 0.15  # longer than the trace that a click leaves in the frames


def centred_frames(samples: Floats, hop: int, window: int) -> Floats:
    """`1 + len(samples) // hop` rows, the nth centred on sample `n * hop`, with a peak of 1."""
    padded = np.pad(samples.astype(np.float32, copy=False), (window // 2, window - window // 2))
    padded /= max(padded.max(), -padded.min()) or 1  # squares of faint samples would underflow
    return sliding_window_view(padded, window)[::hop]


def relative_level_db(samples: Floats, sample_rate: int, *, hop: int, window: int) -> Floats:
    """Each frame's power, where 0 dB is the most that the recording sustains."""
    frames = centred_frames(samples, hop, window)
    power = np.einsum("ij,ij->i", frames, frames).astype(float) / window
    level = 10 * np.log10(np.maximum(power, 10 ** (LEVEL_FLOOR_DB / 10)))
    span = min(round(SUSTAIN_S * sample_rate / hop), len(level))
    loudest = sliding_window_view(level, span).min(axis=1).max()
    return np.where(level > LEVEL_FLOOR_DB, level - loudest, LEVEL_FLOOR_DB)
