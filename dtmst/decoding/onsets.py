"""The frames at which notes begin: the network's peaks, and two kinds that it leaves unmarked.

The numbers here were tuned by hand on SSVD, on SingReal's development files and on synthetic
slides.
"""

import numpy as np

from dtmst.decoding.segmentation import (
    ATTACK_S,
    REACH_S,
    SILENT,
    SLACK_S,
    UNSURE,
    Frames,
    highest,
    lapses,
    surroundings,
)
from dtmst.features.framing import FrameGrid
from dtmst.notes import Floats, Indices, Mask

STRICTEST, USUAL, LOOSEST = 0.85, 0.33, 0.05  # an onset's height at the sensitivities 0, 0.5 and 1
PLAINLY_SOUNDING, SLOWEST_ENTRY_S = 0.9, 1.0
VIBRATO_MEANS_S = (0.208, 0.144)  # two means in a row leave a few percent of 4.5 to 7 Hz
PLATEAU_S, PLATEAU_WITHIN = 0.16, 0.13  # the slowest slide moves more semitones in that time
SMALLEST_SLIDE = 0.8  # semitones; a last note may sag by less
LONGEST_SLIDE_S = 1.28  # from the start of one plateau to that of the next
LOOK_BACK_S = LONGEST_SLIDE_S + SLOWEST_ENTRY_S + ATTACK_S  # in any curve


def _vibrato_filter(grid: FrameGrid) -> Floats:
    slow, fast = (np.ones(grid.span(each)) for each in VIBRATO_MEANS_S)
    weights = np.convolve(slow, fast)
    return np.asarray(weights / weights.sum())


def pitch_ahead(grid: FrameGrid) -> int:
    """How many frames of the pitch after an onset decide on it."""
    return grid.span(PLATEAU_S) + len(_vibrato_filter(grid)) // 2


def _none_within(frames: Indices, first: Indices, last: Indices) -> Mask:
    """For each span from `first` to `last`, both included, whether it holds none of `frames`."""
    return np.asarray(frames.searchsorted(first) == frames.searchsorted(last, side="right"))


def _all_within(holds: Mask, first: Indices, last: Indices) -> Mask:
    return _none_within(np.flatnonzero(~holds), first, last)


def pick_peaks(onset: Floats, grid: FrameGrid, threshold: float) -> Indices:
    """The peaks of `onset` that stand alone."""
    reach = grid.span(REACH_S)
    around = surroundings(onset, reach, reach)
    is_peak = (onset > highest(around[:, :reach])) & (onset >= highest(around[:, reach:]))
    return np.flatnonzero(is_peak & (onset >= threshold))


def pick_entries(onsets: Indices, frames: Frames, grid: FrameGrid) -> Indices:
    """Where the voice plainly sounds after a stop or a silence, and none of `onsets` says so."""
    reach, slowest = grid.span(REACH_S), grid.span(SLOWEST_ENTRY_S)
    plain = np.flatnonzero(-highest(surroundings(-frames["active"], 0, reach)) > PLAINLY_SOUNDING)
    falls = np.append(-slowest, np.flatnonzero(lapses(frames, grid)))
    last_falls = falls[falls.searchsorted(plain) - 1]
    is_first = np.diff(last_falls, prepend=-slowest) > 0
    is_new = _none_within(onsets, last_falls - grid.span(SLACK_S) + 1, plain)
    return np.compress(is_first & is_new & (plain - last_falls < slowest), plain)


def pick_arrivals(onsets: Indices, frames: Frames, grid: FrameGrid) -> Indices:
    """Where a slide from one held pitch comes to rest on another, without one of `onsets`."""
    weights, reach = _vibrato_filter(grid), grid.span(REACH_S)
    steady = np.convolve(frames["pitch"], weights)[len(weights) // 2 :][: len(frames["pitch"])]
    ahead, mirrored = (surroundings(each, 0, grid.span(PLATEAU_S)) for each in (steady, -steady))
    plateaus = np.flatnonzero(highest(ahead) + highest(mirrored) < PLATEAU_WITHIN)
    plateaus = plateaus[_all_within(frames["voicing"] > UNSURE, plateaus - reach, plateaus + reach)]
    left, reached = plateaus[:-1], plateaus[1:]
    # A plateau begins with the last of the slide, so its end has the pitch that is held.
    is_slide = np.abs(ahead[reached, -1] - steady[left]) > SMALLEST_SLIDE
    is_slide &= (reached - left < grid.span(LONGEST_SLIDE_S)) & _none_within(onsets, left, reached)
    is_slide &= _all_within(frames["active"] > UNSURE, left, reached + reach)
    # An onset that is about to come will mark the note.
    is_slide &= _all_within(frames["onset"] < SILENT, reached, reached + reach)
    return np.compress(is_slide, reached)


def pick_onsets(frames: Frames, grid: FrameGrid, sensitivity: float) -> Indices:
    """In order. Below the usual sensitivity of 0.5, only what the network marks starts a note."""
    threshold = float(np.interp(sensitivity, [0, 0.5, 1], [STRICTEST, USUAL, LOOSEST]))
    onsets = pick_peaks(frames["onset"], grid, threshold)
    if sensitivity >= 0.5:
        for pick in (pick_entries, pick_arrivals):
            onsets = np.sort(np.append(onsets, pick(onsets, frames, grid)))
    return onsets
