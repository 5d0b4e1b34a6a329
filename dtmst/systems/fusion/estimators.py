"""The estimators, and one pass over a recording that runs them."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np

from dtmst.features.framing import FrameGrid, loudest_sustained, overlapping_chunks
from dtmst.notes import Floats, Mask
from dtmst.systems.fusion import correlogram, mismatch
from dtmst.systems.fusion.settings import FusionSettings
from dtmst.systems.fusion.track import HOP, SAMPLE_RATE, Track

# From some seconds at `SAMPLE_RATE` with a peak of 1, to a frame centred on every `HOP`th sample.
Estimator: TypeAlias = Callable[[Floats, FusionSettings], Track]
ESTIMATORS: dict[str, Estimator] = {
    "correlogram": correlogram.estimate,
    "mismatch": mismatch.estimate,
}
GRID = FrameGrid(SAMPLE_RATE, HOP)
CHUNK_WINDOW = 2 * HOP  # so that a chunk begins one hop before its first frame
CONTEXT_FRAMES = (31, 32)  # the narrow notches ring for long
CHUNK_FRAMES = 960  # 1024 hops with the context and the window
QUICK_FFT_SAMPLES = 64 * HOP  # the last chunk is padded to a multiple of this
SUSTAIN_FRAMES = 10


def _audible(power: Floats, silence_db: float) -> Mask:
    """The measure is the most that the recording sustains, which no click can raise."""
    loudest = loudest_sustained(np.pad(power, SUSTAIN_FRAMES), SUSTAIN_FRAMES)
    return np.asarray((power > loudest * 10 ** (silence_db / 10)) & (loudest > 0))


def run_estimators(blocks: Iterable[Floats], settings: FusionSettings) -> dict[str, Track]:
    """A track from each estimator that `settings` names, without a pitch where all is silent."""
    parts: dict[str, list[Floats]] = {name: [] for name in settings.estimators}
    powers = []
    for chunk, frames in overlapping_chunks(
        blocks, HOP, CHUNK_WINDOW, CONTEXT_FRAMES, CHUNK_FRAMES
    ):
        hop_power = chunk.reshape(-1, HOP).var(axis=1, dtype=float)
        powers.append((hop_power[:-1] + hop_power[1:])[frames])
        samples = np.pad(chunk, (0, -len(chunk) % QUICK_FFT_SAMPLES)) / (np.abs(chunk).max() or 1)
        for name, found in parts.items():
            found.append(np.array(ESTIMATORS[name](samples, settings))[:, 1:][:, frames])
    audible = _audible(np.concatenate(powers), settings.silence_db)
    return {name: Track(*np.hstack(found) * audible) for name, found in parts.items()}
