"""Section 2.4: where the harmonic structure changes, which changes begin a note, and its pitch.

Either of two detectors finds the changes. Times are frames within a stream.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from scipy.ndimage import maximum_filter1d, minimum_filter1d
from torch import Tensor
from torch.nn.functional import pad
from torch.nn.utils.rnn import pad_sequence

from dtmst.features.peaks import is_peak
from dtmst.notes import Floats, Indices, Mask
from dtmst.systems.hsc.harmonics import coefficients
from dtmst.systems.hsc.mixture import fit_mixtures
from dtmst.systems.hsc.settings import GRID, HscSettings

# Section 2.4.1, the first detector: the peaks of novelty in the self-similarity matrix.


def novelty(points: Tensor, lengths: Tensor, reach: int) -> Tensor:
    """Equation 12 for (streams, frames, dimensions), with a kernel of `reach` frames to each side.

    The similarity is the dot product: equation 11, as printed, would turn peaks into troughs.
    The checkerboard is the outer product of one taper with itself, so the double sum is the squared
    distance between the tapered means before and after, and needs no matrix.
    """
    offsets = np.arange(-reach, reach + 1)
    taper = np.sign(offsets) * np.exp(-2 * (offsets / reach) ** 2)
    taper /= taper[reach:].sum()
    count = points.shape[1]
    frames = torch.arange(-reach, count + reach, device=points.device).clamp(min=0)
    extended = points.take_along_dim(frames.minimum(lengths[:, None] - 1)[..., None], 1)
    change = torch.zeros_like(points)
    for shift, weight in enumerate(taper.tolist()):
        change.add_(extended[:, shift : shift + count], alpha=weight)
    return change.square().sum(2)


def novelty_peaks(
    points: Tensor, lengths: Tensor, *, reach: int, threshold: float
) -> list[Indices]:
    """For each stream, the local maxima of its novelty that exceed `threshold`."""
    curves = novelty(points, lengths, reach).cpu().numpy()
    peaks = is_peak(curves) & (curves[:, 1:-1] > threshold)
    return [
        1 + np.flatnonzero(row[: length - 2])
        for row, length in zip(peaks, lengths.tolist(), strict=True)
    ]


# Section 2.4.1 and figure 5, the second detector: a hidden Markov model. One transient state leads
# to each cluster's chain of one-way states, whose last may repeat and leads back to the transient
# state. A chain lasts at least as long as the shortest note.

FLOOR = 1e-12  # of an observation's probability, so that no path is impossible


def observations(memberships: Tensor) -> tuple[Tensor, Tensor]:
    """Equation 13: the probabilities of the sustain states, and that of the transient state."""
    change = pad(memberships.diff(dim=2).abs().sum(1), (1, 1))
    transient = (change[:, 1:] + change[:, :-1]) / 2
    return memberships * (memberships - 1).exp(), transient.clamp(max=1)


def _hold(before: Tensor, entries: Tensor, steps: Tensor) -> tuple[Tensor, Tensor]:
    """Solve score[n] = max(entries[n], score[n - 1] + steps[n]), and say where an entry wins."""
    total = steps.cumsum(-1)
    best = torch.cat([before, entries - total], -1).cummax(-1).values
    return best[..., 1:] + total, best[..., 1:] > best[..., :-1]


def _latest(flags: Tensor) -> Tensor:
    """For each frame, the last one up to it that is flagged, or 0."""
    return (flags * torch.arange(flags.shape[-1], device=flags.device)).cummax(-1).values


def viterbi(
    sustain: Tensor, transient: Tensor, used: Tensor, lengths: Tensor, *, stay: float, chain: int
) -> list[Indices]:
    """For each stream, the frames at which the best path leaves the transient state.

    `sustain` is (streams, clusters, frames), `transient` is (streams, frames), and `used` says
    which clusters a stream has. What enters a chain comes out `chain` frames later, so that many
    frames can be decoded at a time, and only the chains' last states need scores.
    """
    log_stay, log_leave = math.log(stay), math.log1p(-stay)
    log_clusters = used.sum(1).to(sustain.dtype).log()[:, None, None]
    allowed = used.to(sustain.dtype).log()[..., None]
    sustain, transient = sustain.clamp(min=FLOOR).log(), transient.clamp(min=FLOOR).log()[:, None]
    total = pad(sustain.cumsum(2), (chain, 0))
    through_chain = total[..., chain:] - total[..., :-chain] + allowed

    # The uniform prior adds the same to every path, so each state starts from 0.
    held, moving = allowed - log_stay, torch.full_like(log_clusters, -log_stay)
    entering = torch.full_like(transient[..., :chain], -math.inf)
    blocks = []
    for start in range(0, sustain.shape[2], chain):
        block = slice(start, start + chain)
        through = through_chain[..., block]
        arrivals = entering[..., : through.shape[2]] + through
        scores, arrived = _hold(held, arrivals, sustain[..., block] + log_stay)
        leaving = torch.cat([held, scores[..., :-1]], 2).amax(1, keepdim=True) + log_leave
        in_transit, left = _hold(
            moving, leaving + transient[..., block], transient[..., block] + log_stay
        )
        held, moving = scores[..., -1:], in_transit[..., -1:]
        entering = in_transit + log_leave - log_clusters
        blocks.append((scores.argmax(1), arrived, left[:, 0]))
    cluster, arrived, left = (torch.cat(parts, -1) for parts in zip(*blocks, strict=True))
    arrival = _latest(arrived).gather(1, cluster[:, None])[:, 0]
    return [
        _trace_back(arrivals, departures, length, chain)
        for arrivals, departures, length in zip(
            arrival.cpu().numpy(), _latest(left).cpu().numpy(), lengths.tolist(), strict=True
        )
    ]


def _trace_back(arrival: Indices, departure: Indices, length: int, chain: int) -> Indices:
    """Hop from the end of a stream to its start, a whole stay in a state at a time."""
    boundaries, frame = [], length - 1
    while frame >= 0 and arrival[frame]:
        boundaries.append(arrival[frame] - chain + 1)
        frame = departure[boundaries[-1] - 1] - 1
    return np.array(boundaries[::-1], dtype=np.intp)


# Either detector, on batches of streams.

BATCH_FRAMES = 2**14  # with padding; a longer stream is a batch of its own
CLUSTERS_PER_S, MAX_CLUSTERS = 5, 5  # section 2.3
# Windows overlap by four fifths, so EM learns little from the frames between. Set by hand.
FIT_STRIDE = 3


def _batches(lengths: Sequence[int]) -> Iterator[list[int]]:
    """The streams' indices, in groups of which at most half is padding."""
    batch: list[int] = []
    for index in sorted(range(len(lengths)), key=lengths.__getitem__):
        length = lengths[index]
        if batch and (length > 2 * lengths[batch[0]] or length * len(batch) >= BATCH_FRAMES):
            yield batch
            batch = []
        batch.append(index)
    yield batch


def _detect(streams: list[Tensor], settings: HscSettings) -> list[Indices]:
    padded = pad_sequence(streams, batch_first=True)
    lengths = torch.tensor([len(stream) for stream in streams], device=padded.device)
    present = torch.arange(padded.shape[1], device=padded.device) < lengths[:, None]
    points = coefficients(padded, present)
    if settings.detector == "similarity":
        threshold = settings.peak_threshold
        return novelty_peaks(points, lengths, reach=settings.min_frames, threshold=threshold)

    mixtures = fit_mixtures(
        points[:, ::FIT_STRIDE],
        present[:, ::FIT_STRIDE],
        (CLUSTERS_PER_S * GRID.frame_s * lengths).ceil().clamp(max=MAX_CLUSTERS).long(),
        min_distance=settings.min_cluster_distance_rad,
        restarts=settings.restarts,
        seed=settings.seed,
    )
    return viterbi(
        *observations(mixtures.memberships(points)),
        mixtures.weights > 0,
        lengths,
        stay=settings.self_transition,
        chain=settings.min_frames,
    )


def find_transitions(streams: Sequence[Tensor], settings: HscSettings) -> list[Indices]:
    """Frames within each stream, from its log magnitudes: (frames, partials)."""
    found: dict[int, Indices] = {}
    for batch in _batches([len(stream) for stream in streams]):
        detected = _detect([streams[index] for index in batch], settings)
        found.update(zip(batch, detected, strict=True))
    return [found[index] for index in range(len(streams))]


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


def held_pitch(pitch: Floats) -> float:
    """The pitch at the start of the longest region that stays within tolerance of its start."""
    longest, too_long = 1, len(pitch) + 1
    while (length := (longest + too_long) // 2) > longest:
        longest, too_long = (length, too_long) if _stays(pitch, length).any() else (longest, length)
    start = _stays(pitch, longest).argmax()
    return float(pitch[start])


def pitch_steps(pitch: Floats, step_cost: float, min_frames: int) -> list[int]:
    """Not in the paper, which names the gap: the steps of the staircase that best fits `pitch`.

    A stair lasts at least `min_frames`. A step must save `step_cost`, in semitones times frames,
    which half a cycle of vibrato does not. The shared `staircase` has no shortest stair, and where
    a leap lets two places for a step cost the same, it can choose the other.
    """
    count = len(pitch)
    if count < 2 * min_frames:
        return []
    levels = np.unique(np.round(pitch / LEVEL_STEP)) * LEVEL_STEP
    errors = np.zeros((count + 1, len(levels)))  # of each level, over the frames before a row
    distances = np.abs(pitch[:, None] - levels).clip(max=MAX_ERROR)
    np.cumsum(np.rint(COST_UNITS * distances), axis=0, out=errors[1:])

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
        costs = entries + errors[ends] + round(COST_UNITS * step_cost)
        best[ends], last_step[ends] = costs.min(axis=1), since[ends - first, costs.argmin(axis=1)]
        entry, entered = entries[-1], since[-1]

    steps = [count]
    while step := int(last_step[steps[-1]]):
        steps.append(step)
    return steps[:0:-1]
