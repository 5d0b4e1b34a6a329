"""Notes for which the network marks no onset, although the voice plainly sings them.

Each `pick_` function takes the `onsets` that are known, and gives further ones. Counts are
frames, tuned by hand on SSVD, on SingReal's development files and on synthetic slides.
"""

from collections.abc import Mapping
from functools import reduce

import numpy as np

from dtmst.decoding.curve_notes import VIBRATO_FILTER
from dtmst.decoding.segmentation import (
    REACH,
    SHORTEST_FRAMES,
    SILENT,
    SMALLEST_HELD_STEP,
    STEP_REACH,
    UNSURE,
    highest,
    pick_onsets,
    surroundings,
)
from dtmst.notes import Floats, Indices, Mask

# At 20 ms a frame, means over these two lengths leave a few percent of a vibrato of 4.5 to 7 Hz.
VIBRATO_FRAMES, HELD_FRAMES, HELD_WITHIN = (10, 8), 14, 0.35
SLIGHTEST_VIBRATO = 0.2  # semitones from its centre, half of the time
PLATEAU_FRAMES, PLATEAU_WITHIN = 10, 0.17  # the slowest slide moves more semitones in that time
LONGEST_SLIDE = 80  # from the start of one plateau to that of the next
RETURN_LEVEL, SLOWEST_RETURN = 0.9, 24
# How far `pick_arrivals` and `pick_returns` see the pitch ahead, and any curve back.
PITCH_AHEAD = PLATEAU_FRAMES + len(VIBRATO_FILTER) // 2
LOOK_BACK = LONGEST_SLIDE + SLOWEST_RETURN + STEP_REACH


def none_within(onsets: Indices, first: Indices, last: Indices) -> Mask:
    """For each span from `first` to `last`, both included, whether it holds no onset."""
    return np.asarray(onsets.searchsorted(first) == onsets.searchsorted(last, side="right"))


def _all_within(holds: Mask, first: Indices, last: Indices) -> Mask:
    return none_within(np.flatnonzero(~holds), first, last)


def pick_returns(onsets: Indices, active: Floats, lapsed: Mask) -> Indices:
    """Where a note has stopped and the voice then plainly sounds again."""
    plain = np.flatnonzero(highest(surroundings(1 - active, 0, REACH)) < 1 - RETURN_LEVEL)
    falls = np.append(-SLOWEST_RETURN, np.flatnonzero(lapsed))
    last_falls = falls[falls.searchsorted(plain) - 1]
    is_first = np.diff(last_falls, prepend=-SLOWEST_RETURN) > 0
    is_new = none_within(onsets, last_falls - SHORTEST_FRAMES + 1, plain)
    return np.compress(is_first & is_new & (plain - last_falls < SLOWEST_RETURN), plain)


def pick_arrivals(onsets: Indices, frames: Mapping[str, Floats]) -> Indices:
    """Where a slide from one held pitch comes to rest on another."""
    side = len(VIBRATO_FILTER) // 2
    steady = np.convolve(frames["pitch"], VIBRATO_FILTER / VIBRATO_FILTER.sum())[side:-side]
    ahead = surroundings(steady, 0, PLATEAU_FRAMES)
    plateaus = np.flatnonzero(highest(ahead) + highest(-ahead) < PLATEAU_WITHIN)
    plateaus = plateaus[_all_within(frames["voicing"] > UNSURE, plateaus - REACH, plateaus + REACH)]
    left, reached = plateaus[:-1], plateaus[1:]
    # A plateau begins with the last of the slide, so its end has the pitch that is held.
    is_slide = np.abs(ahead[reached, -1] - steady[left]) > SMALLEST_HELD_STEP
    is_slide &= (reached - left < LONGEST_SLIDE) & none_within(onsets, left, reached)
    is_slide &= _all_within(frames["active"] > UNSURE, left, reached + REACH)
    # An onset that is about to come will mark the note.
    is_slide &= _all_within(frames["onset"] < SILENT, reached, reached + REACH)
    return np.compress(is_slide, reached)


def pick_held_steps(onsets: Indices, pitch: Floats, voiced: Mask) -> Indices:
    """Steps from one held pitch to another that a vibrato has hidden from `onsets`."""
    cycles = reduce(np.convolve, [np.full(frames, 1 / frames) for frames in VIBRATO_FRAMES])
    steady = surroundings(pitch, len(cycles) // 2, len(cycles) // 2) @ cycles
    around = surroundings(steady, HELD_FRAMES, HELD_FRAMES)
    sides = around[:, : HELD_FRAMES - len(cycles) // 2], around[:, len(cycles) // 2 - HELD_FRAMES :]
    step = np.abs(sides[1].mean(axis=1) - sides[0].mean(axis=1))
    is_held = np.maximum(*(np.ptp(side, axis=1) for side in sides)) < HELD_WITHIN
    swings = surroundings(
        1.0 * (np.abs(pitch - steady) > SLIGHTEST_VIBRATO), HELD_FRAMES, HELD_FRAMES
    )
    is_held &= swings.mean(axis=1) > 0.5
    is_held &= surroundings(1.0 * voiced, HELD_FRAMES, HELD_FRAMES).all(axis=1)
    peaks = pick_onsets(
        np.abs(np.gradient(steady)) * is_held * (step > SMALLEST_HELD_STEP), step, 1e-6, HELD_FRAMES
    )
    return np.compress(none_within(onsets, peaks - STEP_REACH, peaks + STEP_REACH - 1), peaks)
