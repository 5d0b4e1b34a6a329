"""Note boundaries from curves that say where a note starts, ends and sounds.

Each decision looks a few frames ahead and no more, so the same notes can be streamed.
"""

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np

from dtmst.features.framing import sliding_windows
from dtmst.notes import Floats, Indices, Mask, median

# Counts are frames. All were tuned by hand on SSVD and on SingReal's development files.
REACH = 4  # an onset is the highest peak this far to either side
SILENT, UNSURE, SOUNDING = 0.3, 0.5, 0.7  # levels of activity
UNBROKEN_FRAMES = 6  # of activity before an onset, which make it a slur
STEP_REACH, GLIDE_FRAMES = 12, 2  # a step is measured this far around an onset, without its glide
CLEAR_ONSET = 0.7
STRICTEST, LOOSEST = 0.85, 0.05  # the onset thresholds at the sensitivities 0 and 1
SMALLEST_STEP = 0.65  # semitones: an amateur's narrow minor second
SILENT_FRAMES = 3  # a shorter lapse of activity does not end a note
SHORTEST_FRAMES = 2  # from an onset to the first frame at which its note can stop
ON_PITCH = 0.5  # semitones
SLACK = 2  # how far a boundary may lie from its peak
SHARP_ONSET_AREA = 3.13  # under the Gaussian of height 1 that the network learns for an onset
SMALLEST_SLIDE, PASSING_TRAVEL = 0.4, 0.7  # semitones
SMALLEST_HELD_STEP = 0.8  # semitones; a last note may sag by less
SWING_FRAMES = 6  # half a cycle of the slowest vibrato
WEAK_ONSET, LONGEST_PASSING = 0.45, 20
ENTRY_SHARE, PLAINLY_SOUNDING = 0.15, 0.8  # of the onset threshold, and a level of activity
FAINT_OFFSET = 0.2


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


def threshold_at(sensitivity: float, usual: float) -> float:
    """How high an onset must be. At a sensitivity of 0.5, that is `usual`."""
    heights = max(STRICTEST, usual), usual, min(LOOSEST, usual)
    return float(np.interp(sensitivity, [0, 0.5, 1], heights))


def highest(windows: Floats) -> Floats:
    """Of each row. NumPy's `max` takes ten times as long over rows this short."""
    return np.asarray(reduce(np.maximum, windows.T))


def merged(*onsets: Indices) -> Indices:
    """In order, and each once. `np.union1d` would import NumPy's masked arrays."""
    return np.flatnonzero(np.bincount(np.concatenate(onsets)))


def pick_onsets(onset: Floats, active: Floats, threshold: float, apart: int = REACH) -> Indices:
    """Peaks of `onset` that stand alone. One that opens a silence needs only half the height."""
    around = surroundings(onset, apart, apart)
    peaks = (onset > highest(around[:, :apart])) & (onset >= highest(around[:, apart:]))
    activity = surroundings(active, REACH, REACH)
    opens = (activity[:, 0] < SILENT) & (activity[:, -1] > SOUNDING)
    return np.flatnonzero(peaks & (onset >= np.where(opens, threshold / 2, threshold)))


def _pitches_around(onsets: Indices, pitch: Floats) -> tuple[Floats, Floats]:
    """The pitch before each onset and after it, without the glide between them."""
    around = surroundings(pitch, STEP_REACH, STEP_REACH)[onsets]
    before, after = around[:, : STEP_REACH - GLIDE_FRAMES], around[:, GLIDE_FRAMES - STEP_REACH :]
    return median(before), median(after)


def _slurred_steps(onsets: Indices, active: Floats, pitch: Floats) -> tuple[Mask, Floats]:
    """Whether the voice runs unbroken into each onset, and the size of the pitch's step there."""
    unbroken = surroundings(active, UNBROKEN_FRAMES, 0)[onsets].min(axis=1) > UNSURE
    return unbroken, np.abs(np.subtract(*_pitches_around(onsets, pitch)))


def drop_doubtful_slurs(onsets: Indices, onset: Floats, active: Floats, pitch: Floats) -> Indices:
    """Where the voice runs on unbroken, an onset must be clear or bring a new pitch.

    Otherwise it is mostly a diphthong, or a phone that adjusts itself.
    """
    unbroken, step = _slurred_steps(onsets, active, pitch)
    keep = ~unbroken | (onset[onsets] >= CLEAR_ONSET) | (step >= SMALLEST_STEP)
    return np.compress(keep, onsets)


def pick_slides(onset: Floats, active: Floats, pitch: Floats, threshold: float) -> Indices:
    """A slide or a vibrato spreads a step's onset out, so its area counts and not its height."""
    peaks = pick_onsets(onset, active, threshold / SHARP_ONSET_AREA)
    area = surroundings(onset, REACH, REACH)[peaks].sum(axis=1)
    unbroken, step = _slurred_steps(peaks, active, pitch)
    return np.compress(
        unbroken & (step >= SMALLEST_SLIDE) & (area >= SHARP_ONSET_AREA * threshold), peaks
    )


def drop_last_swings(onsets: Indices, onset: Floats, active: Floats, pitch: Floats) -> Indices:
    """A last swing or waver before a leap may pass for a note, since the leap lends it a step."""
    ends = np.append(onsets[1:], len(pitch) + STEP_REACH)[: len(onsets)]
    is_brief = (ends - onsets <= SWING_FRAMES + GLIDE_FRAMES) & (onset[onsets] < CLEAR_ONSET)
    own = median(surroundings(pitch, 0, REACH)[onsets])
    before = surroundings(pitch, 3 * SWING_FRAMES, 0)[onsets].mean(axis=1)
    is_swing = _slurred_steps(onsets, active, pitch)[0] & (
        np.abs(own - before) < SMALLEST_HELD_STEP
    )
    return np.compress(~(is_brief & is_swing), onsets)


def pick_entries(onset: Floats, active: Floats, threshold: float) -> Indices:
    """Where a voice plainly sets in, a mere trace of an onset is enough."""
    peaks = pick_onsets(onset, active, ENTRY_SHARE * threshold)
    activity = surroundings(active, REACH, REACH)[peaks]
    was_silent = (activity[:, : REACH + 1] < SILENT).sum(axis=1) >= SILENT_FRAMES
    return np.compress(was_silent & (activity[:, -1] > PLAINLY_SOUNDING), peaks)


def is_passing(peak: int, span: slice, frames: Mapping[str, Floats]) -> bool:
    """Whether a segment only leads to the next note, as a voiced consonant or a part of a slide."""
    if frames["onset"][peak] >= WEAK_ONSET or span.stop - span.start > LONGEST_PASSING:
        return False
    if frames["active"][span].max() < SOUNDING:
        return True
    around = frames["active"][max(span.start - UNBROKEN_FRAMES, 0) : span.stop + SLACK]
    pitch = frames["pitch"][span.start : span.stop + 1]
    return bool(around.min() > UNSURE and abs(pitch[-1] - pitch[0]) > PASSING_TRAVEL)


def _to_centres(curve: Floats, peaks: Indices, reach: int = SLACK) -> Floats:
    """The frames from each peak to the centre of mass of `curve` around it."""
    weights = surroundings(curve, reach, reach)[peaks] ** 2 + 1e-12
    return np.asarray((weights * np.arange(-reach, reach + 1)).sum(axis=1) / weights.sum(axis=1))


def _to_arrivals(onsets: Indices, pitch: Floats, voicing: Floats) -> Floats:
    """The frames from each onset to where the voice reaches the note's pitch, within `REACH`.

    That is later after a scoop, and earlier if a voiced consonant already has the pitch.
    """
    misses = surroundings(pitch, REACH, REACH)[onsets] - _pitches_around(onsets, pitch)[1][:, None]
    arrived = surroundings(voicing, REACH, REACH)[onsets] * np.exp(-0.5 * (misses / ON_PITCH) ** 2)
    return np.asarray(REACH + 0.5 - arrived.sum(axis=1))


def lapses(active: Floats, offset: Floats | None = None, stop_below: float = UNSURE) -> Mask:
    """The frames at which a note would stop.

    A shallow dip of the activity counts only near a trace of an offset. Without one, it is
    mostly a waver within a held note.
    """
    level = highest(surroundings(active, 0, SILENT_FRAMES - 1))
    if offset is None or stop_below <= UNSURE:
        return level < stop_below
    is_marked = highest(surroundings(offset, REACH, REACH)) > FAINT_OFFSET
    return np.asarray(level < np.where(is_marked, stop_below, SILENT))


def find_stops(onsets: Indices, lapsed: Mask) -> Indices:
    """The frame at which each note's activity falls, and at the latest the next onset."""
    falls = np.append(np.flatnonzero(lapsed), len(lapsed) - 1)
    limits = np.append(onsets[1:], len(lapsed) - 1)[: len(onsets)]
    following = np.searchsorted(falls[:-1], onsets + SHORTEST_FRAMES)
    return np.asarray(np.minimum(falls[following], limits))


def segments(
    onsets: Indices,
    frames: Mapping[str, Floats],
    first: int = 0,
    *,
    onset_reach: int = SLACK,
    pitch_pull: float = 0.0,
    stop_below: float = UNSURE,
) -> list[Segment]:
    """One for each onset. `frames` begin at frame `first` of the take, from which results count.

    A segment starts at the centre of the onset curve within `onset_reach` of its peak, and then
    goes the share `pitch_pull` of the way to where its pitch arrives.
    """
    offset = frames["offset"]
    stops = find_stops(onsets, lapses(frames["active"], offset, stop_below))
    # Activity says roughly where the voice stops; the offset curve's peak says exactly.
    # In a fast run, the end of the note before lies within reach too.
    is_own = np.arange(-REACH, SLACK + 1) >= (onsets + SHORTEST_FRAMES - stops)[:, None]
    releases = stops - REACH + (surroundings(offset, REACH, SLACK)[stops] - ~is_own).argmax(axis=1)
    releases = np.clip(releases, 0, len(offset) - 1)
    moves = _to_centres(frames["onset"], onsets, onset_reach)
    if pitch_pull:
        moves += pitch_pull * _to_arrivals(onsets, frames["pitch"], frames["voicing"])
    starts = np.maximum(first + onsets + moves.clip(-SLACK, SLACK), 0)
    ends = first + releases + _to_centres(offset, releases)
    ends[:-1] = np.minimum(ends[:-1], starts[1:])
    columns = (first + onsets, starts, first + stops, ends)
    return list(map(Segment, *(column.tolist() for column in columns)))
