"""Section 2.4: where the harmonic structure changes, which changes begin a note, and its pitch.

Either of two detectors finds the changes. Times are frames within a stream.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import correlate1d, maximum_filter1d, minimum_filter1d
from torch import Tensor

from dtmst.decoding.curve_notes import staircase
from dtmst.features.peaks import is_peak
from dtmst.notes import Floats, Indices, Mask
from dtmst.systems.hsc.mixture import memberships
from dtmst.systems.hsc.settings import GRID, HscSettings

# Section 2.4.1: the transitions, by self-similarity or by a hidden Markov model.

FLOOR = 1e-12  # of an observation's probability, so that no path is impossible


def novelty(points: Floats, reach: int) -> Floats:
    """Equation 12 for (frames, dimensions), with a kernel of `reach` frames to each side.

    The similarity is the dot product: equation 11, as printed, would turn peaks into troughs.
    The checkerboard is the outer product of one taper with itself, so the double sum is the squared
    distance between the tapered means before and after, and needs no matrix.
    """
    offsets = np.arange(-reach, reach + 1)
    taper = np.sign(offsets) * np.exp(-2 * (offsets / reach) ** 2)
    change = correlate1d(points, taper / taper[reach:].sum(), axis=0, mode="nearest")
    return np.asarray(np.square(change).sum(axis=1))


def observations(shares: Floats) -> tuple[Floats, Floats]:
    """Equation 13: from the clusters' `shares`, the log probabilities of sustain and transient."""
    change = np.pad(np.abs(np.diff(shares)).sum(axis=0), 1)
    sustain, transient = shares * np.exp(shares - 1), (change[1:] + change[:-1]) / 2
    return np.log(sustain.clip(FLOOR, 1)), np.log(transient.clip(FLOOR, 1))


def viterbi(sustain: Floats, transient: Floats, stay: float, chain: int) -> Indices:
    """Figure 5: the frames at which the best path leaves the transient state.

    That state leads to each cluster's `chain` of one-way states, whose last may repeat and leads
    back. What enters a chain comes out so many frames later, so only its last state needs a score.
    """
    log_stay, log_leave = math.log(stay), math.log1p(-stay)
    totals = np.pad(sustain.cumsum(axis=1), ((0, 0), (chain, 0)))
    chains = totals[:, chain:] - totals[:, :-chain] + log_leave - math.log(len(sustain))
    # The best path to a state is its score, and the frame at which it last entered a chain.
    held = [(score, 0) for score in sustain[:, 0].tolist()]
    in_transit = [(transient.item(0), 0)]  # for each frame
    for frame in range(1, len(transient)):
        (leaving, left), (staying, stayed) = max(held), in_transit[-1]
        score, entered = max((leaving + log_leave, left), (staying + log_stay, stayed))
        in_transit.append((score + transient.item(frame), entered))
        first = frame - chain + 1
        before = in_transit[first - 1][0] if first > 0 else -math.inf
        for cluster, (score, entered) in enumerate(held):
            repeating = score + log_stay + sustain.item(cluster, frame)
            held[cluster] = max((repeating, entered), (before + chains.item(cluster, frame), first))

    transitions = [max(held)[1]]
    while transitions[-1]:
        transitions.append(in_transit[transitions[-1] - 1][1])
    return np.array(transitions[-2::-1], dtype=np.intp)


def find_transitions(streams: Sequence[Tensor], settings: HscSettings) -> list[Indices]:
    """Frames within each stream, from its coefficients."""
    shortest = settings.min_frames
    if settings.detector == "similarity":
        curves = (novelty(points.cpu().numpy(), shortest) for points in streams)
        peaks = (is_peak(curve) & (curve[1:-1] > settings.peak_threshold) for curve in curves)
        return [1 + np.flatnonzero(each) for each in peaks]
    observed = map(observations, memberships(streams, settings))
    return [viterbi(*each, settings.self_transition, shortest) for each in observed]


# Section 2.4.2: which transitions begin a note.

SLOPE_REACH = 2  # frames to each side; set by hand


def _around(values: Floats, frames: Indices, first: int, last: int) -> Floats:
    """For each frame, the values from `first` to `last` frames on; the ends repeat."""
    return values.take(frames[:, None] + np.arange(first, last + 1), axis=0, mode="clip")


def mean_heights(log_magnitudes: Floats, frames: Indices, reach: int) -> Floats:
    """Equation 14: how far the partials rise at `frames`, as from a consonant to a vowel."""
    after = _around(log_magnitudes, frames, 0, reach).max(axis=1)
    before = _around(log_magnitudes, frames, -reach, 0).min(axis=1)
    return np.asarray((after - before).mean(axis=1))


def snap_to_rise(log_magnitudes: Floats, frames: Indices, reach: int) -> Indices:
    """Not in the paper: move each frame to where the partials rise fastest within `reach`.

    Clusters change wherever their densities cross, and a short consonant has no chain of its own.
    """
    mean = np.pad(log_magnitudes.mean(axis=1), SLOPE_REACH, mode="edge")
    slope = mean[2 * SLOPE_REACH :] - mean[: -2 * SLOPE_REACH]
    steepest = frames - reach + _around(slope, frames, -reach, reach).argmax(axis=1)
    return np.unique(steepest.clip(min=0))


def select_onsets(log_magnitudes: Floats, transitions: Indices, settings: HscSettings) -> list[int]:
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


# Section 2.4.3: a note's pitch, as a MIDI number. Steps of pitch on one vowel are ours.

TOLERANCE = 0.5  # semitones, from section 2.4.3
# Ours, set by hand.
LEVEL_STEP = 0.25  # semitones between the levels that a step can join
MAX_ERROR = 1.0  # semitones, so that a slip of an octave costs no more than a scoop
COST_UNITS = 2**20  # in a semitone; whole costs add up exactly, so that no rounding decides a tie


def _stays(pitch: Floats, length: int) -> Mask:
    """For each frame, whether the `length` frames from it on stay within tolerance of it."""
    ahead = {"size": length, "origin": -(length // 2), "mode": "constant", "cval": np.inf}
    above = maximum_filter1d(pitch, **ahead) - pitch
    return np.asarray(np.maximum(above, pitch - minimum_filter1d(pitch, **ahead)) < TOLERANCE)


def held_pitch(pitch: Floats) -> tuple[float, Mask]:
    """The pitch that starts the longest region within tolerance of it, and all frames so near."""
    longest, too_long = 1, len(pitch) + 1
    while (length := (longest + too_long) // 2) > longest:
        longest, too_long = (length, too_long) if _stays(pitch, length).any() else (longest, length)
    held = float(pitch[_stays(pitch, longest).argmax()])
    return held, np.abs(pitch - held) < TOLERANCE


def pitch_steps(pitch: Floats, settings: HscSettings) -> list[int]:
    """Not in the paper, which names the gap: the steps of the staircase that best fits `pitch`.

    A step must save `pitch_step_cost`, which half a cycle of vibrato does not.
    """
    step_cost, min_frames = settings.pitch_step_cost, settings.min_frames
    if step_cost is None or len(pitch) < 2 * min_frames:
        return []
    levels = np.unique(np.round(pitch / LEVEL_STEP)) * LEVEL_STEP
    costs = np.rint(COST_UNITS * np.abs(pitch[:, None] - levels).clip(max=MAX_ERROR))
    # Backwards, so that a glide between two stairs stays with the first.
    stairs = staircase(costs[::-1], round(COST_UNITS * step_cost * GRID.frame_rate), min_frames)
    return (1 + np.flatnonzero(np.diff(stairs[::-1]))).tolist()
