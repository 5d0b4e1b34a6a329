"""The grid of frames, the cutting of samples into frames, and the level that a sound sustains."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dtmst.notes import Floats, Indices, Mask

Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]

QUICK_FFT_HOPS = 64  # a chunk is padded to a multiple of this

# These three were set by hand.
LEVEL_FLOOR_DB = -120.0
LEVEL_WINDOW_S = 0.0232
SUSTAIN_S = 0.1  # longer than the trace that a click leaves in the frames


@dataclass(frozen=True)
class FrameGrid:
    """Frame `n` is centred on sample `n * hop`. Frames become seconds, and back, only here."""

    sample_rate: int
    hop: int

    @property
    def frame_s(self) -> float:
        """The seconds from one frame to the next."""
        return self.hop / self.sample_rate

    @property
    def frame_rate(self) -> float:
        """The frames in a second."""
        return self.sample_rate / self.hop

    def seconds(self, frames: ArrayLike) -> Floats:
        """The time of each of `frames`, or the length of so many. They need not be whole."""
        return np.asarray(np.multiply(frames, self.hop) / self.sample_rate)

    def frames(self, seconds: ArrayLike) -> Floats:
        """The inverse of `seconds`. The result is not rounded."""
        return np.asarray(np.multiply(seconds, self.frame_rate))

    def whole_frames(self, seconds: float) -> int:
        """The whole number of frames that is nearest to `seconds`."""
        return round(float(self.frames(seconds)))

    def span(self, seconds: float) -> int:
        """The whole frames that a length of `seconds` takes, and at least one."""
        return max(round(seconds * self.frame_rate), 1)

    def times(self, count: int) -> Floats:
        """The seconds of the first `count` frames."""
        return self.seconds(np.arange(count))


def sliding_windows(values: Floats, size: int, step: int = 1) -> Floats:
    """A view of the 1-D `values`, with a row for each whole window of `size`, `step` apart.

    NumPy's `sliding_window_view` would take a stream longer than its arithmetic does.
    """
    values = np.ascontiguousarray(values)
    shape, item = ((len(values) - size) // step + 1, size), values.itemsize
    return np.ndarray(shape, values.dtype, values, strides=(step * item, item))


def centred_frames(samples: Floats, hop: int, window: int) -> Floats:
    """`1 + len(samples) // hop` rows, the nth centred on sample `n * hop`, with a peak of 1."""
    padded = np.pad(samples.astype(np.float32, copy=False), (window // 2, window - window // 2))
    padded /= max(padded.max(), -padded.min()) or 1  # squares of faint samples would underflow
    return sliding_windows(padded, window, hop)


def overlapping_chunks(
    blocks: Iterable[Floats], hop: int, window: int, context: tuple[int, int], chunk_frames: int
) -> Iterator[tuple[Floats, slice]]:
    """Yield samples, and the slice of their frames that has its full `context` on both sides.

    `blocks` are a recording's samples in order, and lie in endless silence. A chunk's frames are
    its `sliding_windows` of `window` samples, `hop` apart. `context` counts frames before and
    after. The slices follow each other and cover the rows of `centred_frames`; each but the last
    holds `chunk_frames`.
    """
    before, after = context
    lead, stride = before * hop + window // 2, chunk_frames * hop

    def size(frames: int) -> int:
        return (before + frames + after - 1) * hop + window

    pending = np.zeros(lead, dtype=np.float32)
    for block in blocks:
        pending = np.concatenate([pending, block])
        # With a long hop, a chunk ends before the next one's first frame is known to exist.
        while len(pending) >= max(size(chunk_frames), lead + stride):
            yield pending[: size(chunk_frames)], slice(before, before + chunk_frames)
            pending = pending[stride:]
    frames = (len(pending) - lead) // hop + 1
    last = pending[: size(frames)]
    yield np.pad(last, (0, size(frames) - len(last))), slice(before, before + frames)


def padded_chunks(
    blocks: Iterable[Floats], hop: int, context: tuple[int, int], chunk_frames: int
) -> Iterator[tuple[Floats, slice]]:
    """For filters that transform a whole chunk: its samples, and which hops begin at its frames."""
    for samples, frames in overlapping_chunks(blocks, hop, 2 * hop, context, chunk_frames):
        padding = -len(samples) % (QUICK_FFT_HOPS * hop)
        yield np.pad(samples, (0, padding)), slice(frames.start + 1, frames.stop + 1)


def runs(flags: Mask) -> Indices:
    """A row with the start and the stop of each stretch in which `flags` are set."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def sustained(levels: Floats, frames: int) -> Floats:
    """For each run of so many `frames`, the level that lasts throughout it."""
    return np.asarray(sliding_windows(levels, frames).min(axis=1))


def loudest_sustained(levels: Floats, frames: int) -> np.floating[Any]:
    """The highest of `levels` that lasts for `frames`, which no click can raise.

    `levels` has a value for each frame, in any unit. If they are too few, all of them count.
    """
    loudest: np.floating[Any] = sustained(levels, min(frames, len(levels))).max()
    return loudest


def frame_power(samples: Floats, hop: int, window: int) -> Floats:
    """Of each of `centred_frames`, about its mean, since a constant is no sound."""
    frames = centred_frames(samples, hop, window)
    return np.asarray(np.einsum("ij,ij->i", frames, frames) / window - frames.mean(axis=1) ** 2)


def relative_level_db(samples: Floats, grid: FrameGrid) -> Floats:
    """Each frame's power without its DC, where 0 dB is the most that the recording sustains."""
    power = frame_power(samples, grid.hop, round(LEVEL_WINDOW_S * grid.sample_rate))
    level = 10 * np.log10(np.maximum(power, 1e-20))
    loudest = loudest_sustained(level, 1 + grid.whole_frames(SUSTAIN_S))
    return np.where(level > LEVEL_FLOOR_DB, level - loudest, LEVEL_FLOOR_DB)
