"""A note's pitch (section 2.4.3), and steps of pitch on one vowel. Pitches are MIDI numbers."""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from dtmst.notes import Floats, Mask

TOLERANCE = 0.5  # semitones
GRID = 0.25  # semitones between the levels that a step can join
MAX_ERROR = 1.0  # semitones, so that a slip of an octave costs no more than a scoop


def _stays(pitch: Floats, length: int) -> Mask:
    """For each frame, whether the `length` frames from it on stay within tolerance of it."""
    ahead = {"size": length, "origin": -(length // 2), "mode": "constant", "cval": np.inf}
    above = maximum_filter1d(pitch, **ahead) - pitch
    return np.asarray(np.maximum(above, pitch - minimum_filter1d(pitch, **ahead)) < TOLERANCE)


def note_pitch(pitch: Floats) -> float:
    """The pitch at the start of the longest region that stays within tolerance of its start."""
    longest, too_long = 1, len(pitch) + 1
    while (length := (longest + too_long) // 2) > longest:
        longest, too_long = (length, too_long) if _stays(pitch, length).any() else (longest, length)
    start = _stays(pitch, longest).argmax()
    return float(pitch[start])


def pitch_steps(pitch: Floats, step_cost: float, min_frames: int) -> list[int]:
    """Not in the paper, which names the gap: the steps of the staircase that best fits `pitch`.

    A stair lasts at least `min_frames`. A step must save `step_cost`, in semitones times frames,
    which half a cycle of vibrato does not.
    """
    count = len(pitch)
    if count < 2 * min_frames:
        return []
    levels = np.unique(np.round(pitch / GRID)) * GRID
    errors = np.zeros((count + 1, len(levels)))  # of each level, over the frames before a row
    np.cumsum(np.abs(pitch[:, None] - levels).clip(max=MAX_ERROR), axis=0, out=errors[1:])

    best = np.full(count + 1, np.inf)  # the cheapest staircase that ends before each frame
    last_step = np.zeros(count + 1, dtype=np.intp)
    best[0], entry, entered = 0, np.full(len(levels), np.inf), np.zeros(len(levels), dtype=np.intp)
    # A stair begins `min_frames` or more before its end, so that many ends can be tried at once.
    for first in range(min_frames, count + 1, min_frames):
        ends = np.arange(first, min(first + min_frames, count + 1))
        begins = ends - min_frames
        offers = best[begins, None] - errors[begins]
        entries = np.minimum.accumulate(np.minimum(offers, entry))
        since = np.maximum.accumulate(np.where(offers == entries, begins[:, None], entered))
        costs = entries + errors[ends] + step_cost
        best[ends], last_step[ends] = costs.min(axis=1), since[ends - first, costs.argmin(axis=1)]
        entry, entered = entries[-1], since[-1]

    steps = [count]
    while step := int(last_step[steps[-1]]):
        steps.append(step)
    return steps[:0:-1]
