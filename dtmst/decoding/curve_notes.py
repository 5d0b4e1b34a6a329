"""The steps from a pitch curve to notes that several systems share. Pitches are MIDI numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dtmst.features.framing import Complexes
from dtmst.notes import Floats, Indices, Mask, Note, PitchCurve, hz_to_midi

# These were set by hand.
SCOOP_FRAMES = 8
SPREAD = 1.0  # semitones around the median that count as the same pitch


class NotePitch(NamedTuple):
    centre: float
    steadiness: float  # the share of the note that is sung near its centre
    voiced_share: float


def staircase(costs: Floats, step_cost: float | Floats, min_frames: int = 1) -> Indices:
    """For each frame, its level on the cheapest staircase, by Viterbi.

    `costs` is (frames, levels): how badly each level fits each frame. Every change of level adds
    `step_cost`, which each frame may have its own of, and comes as early as it can. A stair lasts
    `min_frames` or more, so there must be that many frames, or none.
    """
    count = len(costs) - min_frames + 1  # of the frames at which a stair can start
    shortest = sum((costs[n : n + count] for n in range(1, min_frames)), start=costs[:count])
    totals, starts = np.zeros(costs.shape[1]), np.zeros(costs.shape[1], dtype=np.intp)
    # The cost, the last start and the last level of the best staircase that ends before each frame.
    best = [(np.inf, 0, 0)] * min_frames
    step_costs = np.broadcast_to(step_cost, len(costs)).tolist()
    for frame in range(count):
        stepping = best[frame][0] + step_costs[frame]
        starts[totals > stepping] = frame
        totals = np.minimum(totals, stepping)
        ending = totals + shortest[frame]
        level = int(ending.argmin())
        best.append((ending.item(level), starts.item(level), level))
        totals += costs[frame]
    levels, end = np.empty(len(costs), dtype=np.intp), len(costs)
    while end:
        _, start, level = best[end]
        levels[start:end], end = level, start
    return levels


def run_notes(
    labels: Floats | Mask, times: Floats, pitch: Floats, confidence: Floats, min_duration_s: float
) -> list[Note]:
    """A note, with its median pitch, for each stretch of one label other than 0.

    A stretch ends where the next begins. The last frame only closes the last stretch, so that
    no note outlasts the recording.
    """
    edges = np.flatnonzero(np.diff(labels[:-1], prepend=0, append=0))
    starts, ends = edges[:-1], edges[1:]
    durations = np.round(times[ends] - times[starts], 9)
    kept = (labels[starts] != 0) & (durations >= min_duration_s)
    return [
        Note(
            float(times[start]),
            float(times[end]),
            float(np.median(pitch[start:end])),
            float(confidence[start:end].mean()),
        )
        for start, end in zip(starts[kept], ends[kept], strict=True)
    ]


def semitone_notes(curve: PitchCurve, confidence: Floats, min_duration_s: float) -> list[Note]:
    """Section 4.2 of Schwabe et al. (2022): round to semitones, cut at each change and silence."""
    pitch = np.zeros(len(curve.hz))
    pitch[curve.voiced] = np.rint(hz_to_midi(curve.hz[curve.voiced]))
    return run_notes(pitch, curve.times, pitch, confidence, min_duration_s)


def _fades(since: Floats, lengths: Indices, scoop_frames: int) -> Floats:
    """The weights of frames that lie so far into notes of these lengths."""
    rising = np.minimum(since / scoop_frames, 1)
    return np.asarray(rising * np.minimum(2 * (lengths - since) / scoop_frames, 1))


def note_pitches(
    pitch: Floats,
    voicing: Floats,
    spans: Sequence[slice],
    scoop_frames: int = SCOOP_FRAMES,
    arrival_frames: int = 0,
) -> list[NotePitch]:
    """For each of `spans`, of which none is empty, the pitch on which its note dwells.

    A weighted median finds the place, whatever scoops, falls and octave errors do. The mean
    around it then centres on a vibrato, which the median alone would not. The weights rise over
    `scoop_frames`, and fall over half as many at the end. They go on rising gently for
    `arrival_frames`, which gives a slow slide the pitch at which it arrives.
    """
    if not spans:
        return []
    # All notes are measured at once, with their frames end to end.
    counts = np.array([len(pitch[span]) for span in spans])
    pitch, voicing = (np.concatenate([curve[span] for span in spans]) for curve in (pitch, voicing))
    firsts, note = counts.cumsum() - counts, np.arange(len(spans)).repeat(counts)
    since = np.arange(len(note)) - firsts[note] + 0.5
    weights = _fades(since, counts[note], scoop_frames) * (voicing + 1e-6)
    weights *= np.sqrt(np.minimum(since, arrival_frames + 0.5))
    order = np.lexsort((pitch, note))
    mass = np.add.reduceat(weights, firsts)
    # A hair under the half, or the rounding of the notes before would decide a tie.
    halves = mass.cumsum() - (0.5 + 1e-7) * mass
    middle = pitch[order[weights[order].cumsum().searchsorted(halves)]]
    near = weights * np.exp(-0.5 * ((pitch - middle[note]) / SPREAD) ** 2)
    near_mass, moment, voiced = (
        np.add.reduceat(each, firsts, dtype=float) for each in (near, near * pitch, voicing)
    )
    columns = moment / near_mass, near_mass / mass, voiced / counts
    return list(map(NotePitch, *(column.tolist() for column in columns)))


def note_pitch(pitch: Floats, voicing: Floats) -> tuple[float, float]:
    """The centre and the steadiness of one note."""
    return note_pitches(pitch, voicing, [slice(0, len(pitch))])[0][:2]


def tuning_votes(pitch: Floats, weights: Floats | Mask, *, unit: float = 1) -> Complexes:
    """The pitches as arrows on a circle of one semitone, weighted and summed over the last axis.

    Pitches count from any note of the standard tuning, in units of so many semitones: 12 for
    octaves. Votes can be added and smoothed. A positive real number is a vote for A4 at 440 Hz.
    """
    return np.asarray(np.sum(weights * np.exp(2j * np.pi * unit * pitch), axis=-1))


def mean_tuning(votes: ArrayLike, *, unit: float = 1) -> Floats:
    """The circular mean of `tuning_votes`, in their `unit`: within a quarter tone of 440 Hz."""
    tuning: Floats = np.angle(np.asarray(votes)) / (2 * np.pi * unit)
    return tuning
