"""The singer's own tuning and tempo at each note, against which that note is judged."""

import numpy as np

from dtmst.comparison.route import within_octave
from dtmst.notes import Floats, Indices, median

# These were set by hand, and tried with the route's costs.
TUNING_NOTES, TEMPO_NOTES, BEAT_NOTES = 6, 6, 2  # on either side of a note
ON_TUNING = (0.8, 0.95)  # semitones off it, between which a note ceases to count
STIFFNESS = 40.0  # against a slope of the tuning
TEMPO_SPAN = 3  # notes, so that a rhythm that is sung too evenly does not pass for another tempo


def _windows(count: int, reach: int) -> Indices:
    """A row of neighbours for each note. Near an end, they are as many as elsewhere."""
    size = min(2 * reach + 1, count)
    return np.asarray((np.arange(count) - reach).clip(0, count - size)[:, None] + np.arange(size))


def local_tuning(above: Floats, rough: Floats) -> Floats:
    """A line through the neighbours near their median, which no wrong note or new key blurs.

    Args:
        above: The semitones by which each note was sung above the score, of shape (notes,).
        rough: The tuning at each note within about a semitone, in whichever octave.

    Returns:
        Semitones of the same shape, in the octave in which `rough` begins.
    """
    rough = np.unwrap(rough, period=12)
    windows = _windows(len(above), TUNING_NOTES)
    near = (rough + within_octave(above - rough))[windows]
    steps = windows - np.arange(len(above))[:, None]
    tuning, slope = median(near), np.zeros(len(above))
    for _ in range(2):
        misses = np.abs(near - tuning[:, None] - slope[:, None] * steps)
        weights = np.interp(misses, ON_TUNING, [1, 1e-6])
        weights /= (count := weights.sum(axis=1))[:, None]
        middle, mean = (weights * steps).sum(axis=1), (weights * near).sum(axis=1)
        spread = steps - middle[:, None]
        slope = (weights * spread * near).sum(axis=1)
        slope /= (weights * spread**2).sum(axis=1) + STIFFNESS / count
        tuning = mean - slope * middle
    return tuning


def local_pace(sung_s: Floats, written_s: Floats) -> Floats:
    """At each of these onsets, how many seconds the singer takes for one of the score's."""
    if len(sung_s) < 2:
        return np.ones(len(sung_s))
    span = min(TEMPO_SPAN, max(len(sung_s) // 3, 1))
    sung, written = ((each[span:] - each[:-span]).clip(min=0.01) for each in (sung_s, written_s))
    paces = median((sung / written)[_windows(len(sung), TEMPO_NOTES)])
    return np.asarray(paces[(np.arange(len(sung_s)) - span // 2).clip(0, len(paces) - 1)])


def off_the_beat(sung_s: Floats, written_s: Floats) -> Floats:
    """The seconds by which each onset lies after the time that its neighbours suggest."""
    windows = _windows(len(sung_s), BEAT_NOTES)
    others = windows[windows != np.arange(len(sung_s))[:, None]].reshape(len(sung_s), -1)
    ahead = local_pace(sung_s, written_s)[:, None] * (written_s[:, None] - written_s[others])
    return sung_s - median(sung_s[others] + ahead)


def lateness(sung_s: Floats, written_s: Floats) -> Floats:
    """In seconds, counted from whichever of the two notes before leaves less.

    So neither a late note nor a note that is held too long makes the next ones early or late.
    """
    late = np.diff(sung_s) - local_pace(sung_s, written_s)[1:] * np.diff(written_s)
    from_second = late + np.r_[0, late][:-1]
    return np.asarray(np.r_[0, median(np.c_[late, from_second, 0 * late])])
