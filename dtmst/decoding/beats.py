"""A band's beats, from the probability of a beat in each frame. Times here are in frames."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from dtmst.features.framing import sliding_windows
from dtmst.notes import Floats, Indices

# These were set by hand, on `bands`, also in halls, and on `chords`, `lyrics` and `pop`.
FRAME_RATE = 50
PERIODS = np.arange(15, 76)  # 200 to 40 beats a minute
LEVELS = 3  # so many periods are tried
OFF_BEAT_SHARE = 0.7  # beats that are weaker than this, against the others, are no beats
SLOWEST_PLAIN_PERIOD = 52  # only a beat of three eighths lasts longer
# The spread of the period's logarithm within a song, and the most that a second may cost for it.
TEMPO_SPREAD, OTHER_TEMPO_COST = 0.05, 2.4
EVEN_ODDS, LEAST_ODDS = 0.12, 0.03  # the probabilities at which a beat is free, and at its dearest
DRIFT_COST, JUMP_COST = 1500.0, 50.0  # times the square of the period's relative change; at most
ROUNDING = 0.5  # frames of such a change, which are free
SMOOTHING_BEATS = 4
STEADY_WITHIN = 1.25  # frames; beats this near to one tempo were played to a click

IsCompound: TypeAlias = Callable[[Indices], bool]  # whether these beats are divided into three


def _gains(probability: Floats) -> Floats:
    return np.asarray(np.log((probability + LEAST_ODDS) / (EVEN_ODDS + LEAST_ODDS)))


def _period_costs(usual: float) -> Floats:
    per_second = np.minimum(0.5 * (np.log(PERIODS / usual) / TEMPO_SPREAD) ** 2, OTHER_TEMPO_COST)
    return np.asarray(PERIODS / FRAME_RATE * per_second)


def _likeliest_beats(probability: Floats, usual: float) -> Indices:
    """Viterbi over beats, whose state is a frame and the period that led to it."""
    count, shortest, longest = len(probability), PERIODS[0], PERIODS[-1]
    gains, period_costs = _gains(probability), _period_costs(usual)
    steps = (np.abs(PERIODS - PERIODS[:, None]) - ROUNDING).clip(0)
    changes = np.minimum(DRIFT_COST * steps**2 / (PERIODS * PERIODS[:, None]), JUMP_COST)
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


def _likely_periods(probability: Floats) -> Indices:
    """The highest peaks of the autocorrelation."""
    curve = np.pad(probability - probability.mean(), (0, PERIODS[-1] + 1))
    lags = range(PERIODS[0] - 1, PERIODS[-1] + 2)
    likeness = np.array([curve[:-lag] @ curve[lag:] for lag in lags])
    is_peak = (likeness[1:-1] >= likeness[:-2]) & (likeness[1:-1] >= likeness[2:])
    best = np.argsort(np.where(is_peak, -likeness[1:-1], np.inf))
    return PERIODS[best[: np.clip(is_peak.sum(), 1, LEVELS)]]


def _beats_at_one_level(probability: Floats, is_compound: IsCompound) -> Indices:
    """A free search would change between eighths and quarters, so each level is tried by itself."""
    levels = [_likeliest_beats(probability, period) for period in _likely_periods(probability)]
    fewest = len(probability) / SLOWEST_PLAIN_PERIOD
    levels = [each for each in levels if len(each) >= fewest or is_compound(each)] or levels
    least = OFF_BEAT_SHARE * max(probability[each].sum() / max(len(each), 1) for each in levels)
    return max(levels, key=lambda beats: float((probability[beats] - least).sum()))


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


def track_beats(
    probability: Floats, is_compound: IsCompound = lambda _: False
) -> tuple[Floats, Floats]:
    """Beats from the first frame to the last, through any pause, and the probability of each."""
    frames = _beats_at_one_level(probability, is_compound)
    around = sliding_windows(np.pad(probability, 2), 5)[frames] + 1e-9
    beats, strengths = (
        frames + around**2 @ np.arange(-2, 3) / (around**2).sum(axis=1),
        around.max(1),
    )
    return (_steadied(beats, strengths) if len(beats) > 1 else beats), strengths
