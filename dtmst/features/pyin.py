"""pYIN: Mauch and Dixon (2014).

`librosa.pyin` weighs every pair of states in every frame, which takes most of a minute for a song.
Here a step reaches only nearby pitches, and the only voiced states are the frame's candidates.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray

from dtmst.features.framing import FrameGrid
from dtmst.features.peaks import likeliest
from dtmst.features.yin import Troughs, find_troughs
from dtmst.notes import Floats, Indices, Mask

# pYIN's usual values.
BINS_PER_OCTAVE = 120
SWITCH_PROBABILITY = 0.01  # between voiced and unvoiced
FALLBACK_WEIGHT = 0.01  # of the lowest trough, for thresholds that no trough lies below
TRUST = 0.5  # in the candidates: even a perfectly periodic frame may be unvoiced
# Set by hand.
CANDIDATES = 5  # for each frame
MAX_REACH = (255 - CANDIDATES) // 2  # bins in a step, so that a back-pointer fits in a byte
MAX_OCTAVES_PER_S = 18.0


@dataclass(frozen=True, eq=False)
class PitchTrack:
    """A value for each frame. `hz` is positive everywhere: in an unvoiced frame it is a guess."""

    hz: Floats
    voiced: Mask
    voiced_probability: Floats


def _candidates(troughs: Troughs, mean_threshold: float) -> tuple[Floats, Floats]:
    """Stage 1: the Hz and probability of each frame's likeliest troughs, padded with zeros."""
    # Thresholds follow Beta(2, b), whose tail has a closed form: no grid of them is needed.
    b, height = 2 / mean_threshold - 2, troughs.aperiodicity.astype(float)
    above = (1 - height) ** b * (1 + b * height)
    is_first = np.diff(troughs.frame, prepend=-1) > 0
    probability = np.where(is_first, above, np.diff(above, prepend=0))
    is_lowest = np.roll(is_first, -1)
    probability[is_lowest] += FALLBACK_WEIGHT * (1 - above[is_lowest])
    return likeliest(troughs.frame, troughs.hz, probability, (troughs.frame_count, CANDIDATES))


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def _forward(
    bins: Indices,
    evidence: Floats,
    move: Floats,
    scores: Floats,
    pointers: NDArray[np.uint8],
) -> None:
    """Viterbi's forward pass, in logarithms, over a frame's candidates and then its unvoiced bins.

    `evidence` is each candidate's, over that of an unvoiced bin. Row 0 of `scores` holds the last
    frame and row 1 this one. A pointer is a candidate, or `CANDIDATES` plus an index into `move`.
    The caller makes all arrays, which halves the time to compile.
    """
    reach, count = len(move) // 2, scores.shape[1] - CANDIDATES
    switch = np.log(SWITCH_PROBABILITY / (1 - SWITCH_PROBABILITY))
    last, now = scores[0], scores[1]
    for frame in range(len(bins)):
        pointer = pointers[frame]
        for step in range(len(move)):
            low = CANDIDATES + (reach - step if step < reach else 0)
            source, target, back = last[low + step - reach :], now[low:], pointer[low:]
            weight = move[step]
            for state in range(count - abs(step - reach)):  # free of branches, to be vectorised
                score, best = source[state] + weight, target[state]
                back[state] = CANDIDATES + step if score > best else back[state]
                target[state] = score if score > best else best
        for state in range(CANDIDATES):
            now[state] = now[CANDIDATES + bins[frame, state]] + switch
            pointer[state] = pointer[CANDIDATES + bins[frame, state]]
        for candidate in range(CANDIDATES if frame else 0):
            for state in range(CANDIDATES + len(move) if last[candidate] > -np.inf else 0):
                origin = bins[frame - 1, candidate]
                voiced = state < CANDIDATES
                to_bin = bins[frame, state] if voiced else origin + state - CANDIDATES - reach
                if 0 <= to_bin < count and abs(to_bin - origin) <= reach:
                    to = state if voiced else CANDIDATES + to_bin
                    score = last[candidate] + move[reach + to_bin - origin]
                    score += 0.0 if voiced else switch
                    if score > now[to]:
                        now[to], pointer[to] = score, candidate
        for state in range(len(now)):
            last[state] = now[state] + (evidence[frame, state] if state < CANDIDATES else 0.0)
            now[state] = -np.inf


def _likeliest_states(bins: Indices, probability: Floats, bin_count: int, reach: int) -> Indices:
    """Stage 2: each frame's candidate, or `CANDIDATES` plus its bin if it is unvoiced."""
    unvoiced = (1 - TRUST * probability.sum(axis=1, keepdims=True)) / bin_count
    with np.errstate(divide="ignore"):
        evidence = np.log(TRUST * probability / unvoiced)
    move = np.log(1 - np.abs(np.arange(-reach, reach + 1)) / (reach + 1))
    scores = np.full((2, CANDIDATES + bin_count), -np.inf)
    scores[0, CANDIDATES:] = 0
    pointers = np.zeros((len(bins), scores.shape[1]), dtype=np.uint8)
    _forward(bins, evidence, move, scores, pointers)

    states, state = np.empty(len(bins), dtype=np.intp), int(scores[0].argmax())
    for frame in reversed(range(len(bins))):
        states[frame], pointer = state, pointers.item(frame, state)
        at_bin = bins.item(frame, state) if state < CANDIDATES else state - CANDIDATES
        state = pointer if pointer < CANDIDATES else at_bin + pointer - reach
    return states


def pyin(
    samples: Floats, grid: FrameGrid, window: int, min_hz: float, max_hz: float, threshold: float
) -> PitchTrack:
    """The pitch of mono `samples`, in each of `centred_frames`.

    A higher mean `threshold` takes breathier sounds for voiced: the paper tries 0.1 to 0.2.
    """
    hz, probability = _candidates(find_troughs(samples, grid, window, min_hz, max_hz), threshold)
    bins = np.rint(BINS_PER_OCTAVE * np.log2(np.maximum(hz / min_hz, 1))).astype(np.intp)
    bin_count = 1 + int(np.ceil(BINS_PER_OCTAVE * np.log2(max_hz / min_hz)))
    reach = int(np.ceil(BINS_PER_OCTAVE * MAX_OCTAVES_PER_S * grid.frame_s))
    states = _likeliest_states(bins, probability, bin_count, min(reach, MAX_REACH, bin_count - 1))

    voiced = states < CANDIDATES
    track = np.minimum(min_hz * 2 ** ((states - CANDIDATES) / BINS_PER_OCTAVE), max_hz)
    track[voiced] = hz[voiced, states[voiced]]
    return PitchTrack(track, voiced, np.minimum(probability.sum(axis=1), 1))
