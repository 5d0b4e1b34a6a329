"""Which transitions of a stream begin a note (section 2.4.2)."""

import numpy as np

from dtmst.notes import Floats, Frames
from dtmst.systems.hsc.settings import HscSettings

SLOPE_REACH = 2  # frames to each side


def _around(values: Floats, frames: Frames, first: int, last: int) -> Floats:
    """For each frame, the values from `first` to `last` frames on; the ends repeat."""
    return values.take(frames[:, None] + np.arange(first, last + 1), axis=0, mode="clip")


def mean_heights(log_magnitudes: Floats, frames: Frames, reach: int) -> Floats:
    """Equation 14: how far the partials rise at `frames`, as from a consonant to a vowel."""
    after = _around(log_magnitudes, frames, 0, reach).max(axis=1)
    before = _around(log_magnitudes, frames, -reach, 0).min(axis=1)
    return np.asarray((after - before).mean(axis=1))


def snap_to_rise(log_magnitudes: Floats, frames: Frames, reach: int) -> Frames:
    """Not in the paper: move each frame to where the partials rise fastest within `reach`.

    Clusters change wherever their densities cross, and a short consonant has no chain of its own.
    """
    mean = np.pad(log_magnitudes.mean(axis=1), SLOPE_REACH, mode="edge")
    slope = mean[2 * SLOPE_REACH :] - mean[: -2 * SLOPE_REACH]
    steepest = frames - reach + _around(slope, frames, -reach, reach).argmax(axis=1)
    return np.unique(steepest.clip(min=0))


def select_onsets(log_magnitudes: Floats, transitions: Frames, settings: HscSettings) -> list[int]:
    """At least one frame, in order. Of two that are closer than a note can be, the higher stays."""
    gap, count = settings.min_frames, len(log_magnitudes)
    if settings.snap:
        transitions = snap_to_rise(log_magnitudes, transitions, gap)
    transitions = transitions[transitions <= count - settings.min_last_frames]
    heights = mean_heights(log_magnitudes, transitions, gap // 2)
    ranked = transitions[np.argsort(-heights)[: np.sum(heights > settings.note_threshold)]]

    onsets, taken = [], np.zeros(count, dtype=bool)
    # The stream's start comes last: what lies just before a vowel is a voiced consonant.
    for frame in [*ranked.tolist(), 0]:
        if not taken[frame]:
            onsets.append(frame)
            taken[max(frame - gap + 1, 0) : frame + gap] = True
    return sorted(onsets)
