"""A band's beats, from the probability of a beat in each frame. Times here are in frames."""

import numpy as np

from dtmst.features.framing import sliding_windows
from dtmst.notes import Floats, Indices

# These were set by hand, on generated accompaniments and on the six songs of `bands`.
FRAME_RATE = 50
PERIODS = np.arange(15, 76)  # 200 to 40 beats a minute
USUAL_PERIOD = 29
# The spreads of the period's logarithm, among songs and within one. They count for each second.
SPREAD_AMONG, SPREAD_WITHIN, OTHER_TEMPO_COST = 1.2, 0.07, 2.4
EVEN_ODDS, LEAST_ODDS = 0.12, 0.03  # the probabilities at which a beat is free, and at its dearest
DRIFT_COST, JUMP_COST = 250.0, 25.0  # times the square of the period's relative change; at most
OFF_BEAT_SHARE = 0.72  # if every other beat is weaker than this, those are no beats
SLOWEST_BALLAD_PERIOD = 52
SMOOTHING_BEATS = 4
STEADY_WITHIN = 1.25  # frames; beats this near to one tempo were played to a click


def _gains(probability: Floats) -> Floats:
    return np.asarray(np.log((probability + LEAST_ODDS) / (EVEN_ODDS + LEAST_ODDS)))


def _period_costs(usual: float, spread: float) -> Floats:
    per_second = np.minimum(0.5 * (np.log(PERIODS / usual) / spread) ** 2, OTHER_TEMPO_COST)
    return np.asarray(PERIODS / FRAME_RATE * per_second)


def _likeliest_beats(probability: Floats, usual: float, spread: float) -> Indices:
    """Viterbi over beats, whose state is a frame and the period that led to it."""
    count, shortest, longest = len(probability), PERIODS[0], PERIODS[-1]
    gains, period_costs = _gains(probability), _period_costs(usual, spread)
    changes = np.minimum(DRIFT_COST * np.log(PERIODS / PERIODS[:, None]) ** 2, JUMP_COST)
    # For a beat at each of the latest frames, the best score with which each period can follow.
    leaving, states = np.zeros((longest, len(PERIODS))), np.arange(len(PERIODS))
    origins = np.zeros((count, len(PERIODS)), dtype=np.int8)
    for first in range(0, count, shortest):  # no beat of a block can follow another of it
        frames = np.arange(first, min(first + shortest, count))
        scores = leaving[longest + (frames - first)[:, None] - PERIODS, states]
        paths = (scores + gains[frames, None] - period_costs)[:, None] - changes
        origins[frames] = paths.argmax(axis=2)
        leaving = np.concatenate([leaving[len(frames) :], paths.max(axis=2)])

    overshoots = np.arange(longest)[:, None] + PERIODS >= longest
    place, state = np.unravel_index(np.where(overshoots, leaving, -np.inf).argmax(), leaving.shape)
    beats, frame = [], count - longest + place
    while frame >= 0:
        beats.append(frame)
        state = origins[frame, state]
        frame -= PERIODS[state]
    return np.array(beats[::-1], dtype=np.intp)


def _beats_at_one_level(probability: Floats) -> Indices:
    """A first search may change between eighths and quarters, so its periods are tried singly."""
    first = _likeliest_beats(probability, USUAL_PERIOD, SPREAD_AMONG)
    if len(first) < 3:
        return first
    periods, weights = np.diff(first), probability[first[1:]] + 1e-9
    tried = np.quantile(
        periods, (0.15, 0.5, 0.85), weights=weights * periods, method="inverted_cdf"
    )
    tried = tried[np.diff(tried, prepend=0) > 1]
    searches = (_likeliest_beats(probability, period, SPREAD_WITHIN) for period in tried)
    frames = max(searches, key=lambda each: float(_gains(probability[each]).sum()))

    # A ballad's eighths pass for beats, but every other one is weak.
    pairs = probability[frames[: len(frames) // 8 * 8]].reshape(-1, 4, 2).sum(axis=1)
    if pairs.min(axis=1).sum() < OFF_BEAT_SHARE * pairs.max(axis=1).sum():
        period = 2 * float(np.median(np.diff(frames)))
        if period <= SLOWEST_BALLAD_PERIOD:
            return _likeliest_beats(probability, period, SPREAD_WITHIN)
    return frames


def _line(numbers: Floats, beats: Floats, weights: Floats) -> Floats:
    return np.asarray(np.polyval(np.polyfit(numbers, beats, 1, w=weights), numbers))


def _steadied(beats: Floats, strengths: Floats) -> Floats:
    """One tempo if that fits, and otherwise a tempo that changes smoothly."""
    numbers, weights = np.arange(len(beats), dtype=float), strengths + 0.01
    smooth = beats.copy()
    for number in range(len(beats)):
        first = max(number - SMOOTHING_BEATS, 0)
        near = slice(first, number + SMOOTHING_BEATS + 1)
        closeness = 1 - np.abs(numbers[near] - number) / (SMOOTHING_BEATS + 1)
        fit = _line(numbers[near], beats[near], weights[near] * closeness)[number - first]
        smooth[number] += np.clip(fit - beats[number], -2, 2)
    steady = _line(numbers, beats, weights)
    strays = np.abs(steady - smooth) > STEADY_WITHIN
    return steady if np.average(strays, weights=weights**2) < 0.02 else smooth


def track_beats(probability: Floats) -> tuple[Floats, Floats]:
    """Beats from the first frame to the last, through any pause, and the probability of each."""
    frames = _beats_at_one_level(probability)
    around = sliding_windows(np.pad(probability, 2), 5)[frames] + 1e-9
    beats, strengths = (
        frames + around**2 @ np.arange(-2, 3) / (around**2).sum(axis=1),
        around.max(1),
    )
    return (_steadied(beats, strengths) if len(beats) > 1 else beats), strengths
