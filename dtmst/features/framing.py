"""The frames that the pitch trackers work on, and how loud each is."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dtmst.notes import Floats

LEVEL_FLOOR_DB = -120.0
LEVEL_WINDOW_S = 0.0232
SUSTAIN_S = 0.1  # longer than the trace that a click leaves in the frames


def centred_frames(samples: Floats, hop: int, window: int) -> Floats:
    """`1 + len(samples) // hop` rows, the nth centred on sample `n * hop`, with a peak of 1."""
    padded = np.pad(samples.astype(np.float32, copy=False), (window // 2, window - window // 2))
    padded /= max(padded.max(), -padded.min()) or 1  # squares of faint samples would underflow
    return sliding_window_view(padded, window)[::hop]


def streamed_frames(blocks: Iterable[Floats], hop: int, window: int) -> Iterator[Floats]:
    """The same frames at their own level, as they become complete. `hop` is at most `window`."""
    pending = np.zeros(window // 2, dtype=np.float32)
    for block in chain(blocks, [np.zeros(window - window // 2, dtype=np.float32)]):
        pending = np.concatenate([pending, block])
        if len(pending) >= window:
            frames = sliding_window_view(pending, window)[::hop]
            yield frames
            pending = pending[len(frames) * hop :]


def relative_level_db(samples: Floats, sample_rate: int, *, hop: int) -> Floats:
    """Each frame's power without its DC, where 0 dB is the most that the recording sustains."""
    window = round(LEVEL_WINDOW_S * sample_rate)
    frames = centred_frames(samples, hop, window)
    power = np.einsum("ij,ij->i", frames, frames) / window - frames.mean(axis=1) ** 2
    level = 10 * np.log10(np.maximum(power, 1e-20))
    span = min(1 + round(SUSTAIN_S * sample_rate / hop), len(level))
    loudest = sliding_window_view(level, span).min(axis=1).max()
    return np.where(level > LEVEL_FLOOR_DB, level - loudest, LEVEL_FLOOR_DB)
