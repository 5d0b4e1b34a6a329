"""Where notes start and end, from one voice's curves and the peaks of its onsets.

Each decision looks only a little ahead, so the same notes can be streamed.
"""

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from dtmst.features.framing import FrameGrid, sliding_windows
from dtmst.notes import Floats, Indices, Mask, median

Frames: TypeAlias = Mapping[str, Floats]  # curves by name, each with a row for every frame

# These were tuned by hand on SSVD, on SingReal's development files and on `pop`.
REACH_S = 0.064  # how far from an event its marks in the curves may lie
SLACK_S = 0.032  # how far a boundary may lie from its peak
LAPSE_S = 0.048  # a shorter lapse of activity does not end a note
ATTACK_S = 0.192  # a note shows its pitch within this time of its onset
SILENT, UNSURE, SOUNDING = 0.3, 0.5, 0.7  # levels of activity
FAINT_OFFSET = 0.2
ON_PITCH = 0.5  # semitones


class Segment(NamedTuple):
    """A stretch that may be a note. `start` and `end` are fractional frames."""

    peak: int  # of the onset curve
    start: float
    stop: int  # where activity falls, or else the next peak
    end: float


def local_maxima(curve: Floats) -> Indices:
    """Frames that are above the one before and not below the one after."""
    padded = np.pad(curve, 1, constant_values=-np.inf)
    return np.flatnonzero((curve > padded[:-2]) & (curve >= padded[2:]))


def rising_edges(probability: Floats, threshold: float) -> Indices:
    """The first frame of each run at or above `threshold`."""
    return np.flatnonzero(np.diff((probability >= threshold).astype(np.int8), prepend=0) > 0)


def surroundings(curve: Floats, before: int, after: int) -> Floats:
    """Each frame's surroundings. `np.pad` is too slow for a stream."""
    padded = np.zeros(before + len(curve) + after, curve.dtype)
    padded[before : before + len(curve)] = curve
    return sliding_windows(padded, before + 1 + after)


def highest(windows: Floats) -> Floats:
    """Of each row. NumPy's `max` takes ten times as long over rows this short."""
    return np.asarray(reduce(np.maximum, windows.T))


def lasting_activity(frames: Frames, grid: FrameGrid) -> Floats:
    """The activity without its briefest dips."""
    return highest(surroundings(frames["active"], 0, grid.span(LAPSE_S) - 1))


def lapses(frames: Frames, grid: FrameGrid) -> Mask:
    """The frames at which a note would stop.

    A shallow dip of the activity counts near a trace of an offset, which cuts off a room's echo.
    Without one, it is mostly a waver within a held note.
    """
    reach = grid.span(REACH_S)
    is_marked = highest(surroundings(frames["offset"], reach, reach)) > FAINT_OFFSET
    return np.asarray(lasting_activity(frames, grid) < np.where(is_marked, SOUNDING, SILENT))


def find_stops(onsets: Indices, lapsed: Mask, grid: FrameGrid) -> Indices:
    """The frame at which each note's activity falls, and at the latest the next onset."""
    falls = np.append(np.flatnonzero(lapsed), len(lapsed) - 1)
    limits = np.append(onsets[1:], len(lapsed) - 1)[: len(onsets)]
    following = np.searchsorted(falls[:-1], onsets + grid.span(SLACK_S))
    return np.asarray(np.minimum(falls[following], limits))


def to_centres(curve: Floats, peaks: Indices, reach: int) -> Floats:
    """The frames from each peak to the centre of mass of `curve` around it."""
    weights = surroundings(curve, reach, reach)[peaks] ** 2 + 1e-12
    return np.asarray((weights * np.arange(-reach, reach + 1)).sum(axis=1) / weights.sum(axis=1))


def _to_pitches(onsets: Indices, frames: Frames, grid: FrameGrid) -> Floats:
    """The frames from each onset to where the voice reaches the note's pitch.

    That is later after a scoop, and earlier if a voiced consonant already has the pitch.
    """
    reach, glide, attack = (grid.span(each) for each in (REACH_S, SLACK_S, ATTACK_S))
    pitch = surroundings(frames["pitch"], reach, attack)[onsets]
    misses = pitch[:, : 2 * reach + 1] - median(pitch[:, reach + glide + 1 :])[:, None]
    voicing = surroundings(frames["voicing"], reach, reach)[onsets]
    return np.asarray(reach + 0.5 - (voicing * np.exp(-0.5 * (misses / ON_PITCH) ** 2)).sum(axis=1))


def segments(
    onsets: Indices, frames: Frames, grid: FrameGrid, pitch_pull: float, first: int = 0
) -> list[Segment]:
    """One for each onset. `frames` begin at frame `first` of the take, from which results count.

    A segment starts at the centre of the onset curve around its peak, and then goes the share
    `pitch_pull` of the way to where its pitch arrives.
    """
    reach, slack = grid.span(REACH_S), grid.span(SLACK_S)
    offset, stops = frames["offset"], find_stops(onsets, lapses(frames, grid), grid)
    # Activity says roughly where the voice stops; the offset curve's peak says exactly.
    # In a fast run, the end of the note before lies within reach too.
    is_own = np.arange(-reach, slack + 1) >= (onsets + slack - stops)[:, None]
    releases = stops - reach + (surroundings(offset, reach, slack)[stops] - ~is_own).argmax(axis=1)
    releases = np.clip(releases, 0, len(offset) - 1)
    moves = to_centres(frames["onset"], onsets, reach)
    moves += pitch_pull * _to_pitches(onsets, frames, grid)
    starts = np.maximum(first + onsets + moves.clip(-slack, slack), 0)
    ends = first + releases + to_centres(offset, releases, slack)
    ends[:-1] = np.minimum(ends[:-1], starts[1:])
    columns = (first + onsets, starts, first + stops, ends)
    return list(map(Segment, *(column.tolist() for column in columns)))
