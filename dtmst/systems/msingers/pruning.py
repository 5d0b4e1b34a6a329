"""Which candidates are sung: the paper's forest and its refinement, and our wider forest.

`detect_pitches`, at the end, puts these steps together for each variant.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from dtmst.features.peaks import is_peak, likeliest, ranks, vertex
from dtmst.notes import Floats
from dtmst.systems.msingers.plca import (
    BINS,
    Evidence,
    PitchCandidates,
    bin_to_pitch,
    bins_above,
    compressed,
    find_candidates,
)
from dtmst.systems.msingers.settings import MsingersSettings

# What a forest is told about each candidate: the paper's table 1, and our additions.

SUMMED_OVERTONES, LASTING_OVERTONES, LASTING_FRAMES = 10, 4, 7  # the paper's r1, r2 and w
# The rest were set by hand. The forests must be grown again after a change.
CONTEXT_FRAMES = 25  # no feature looks farther back or ahead
WIDE_OVERTONES, WIDE_BINS = 3, 7  # the lowest overtones are read over more bins than the others
NEAR_BINS, NEAR_FRAMES = 3, 3  # what is read at one place is first spread over so many
# Frequencies, as ratios to the candidate's.
PARTIALS = (1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3, 4, 5, 6, 7)
PARTIAL_SUMS = ((1, 2, 3), (1, 3, 5, 7), (2, 4, 6, 8), (1 / 2, 3 / 2, 5 / 2))
RELATIVES = (1 / 5, 1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 4, 3 / 2, 2, 3)
RELIEF_BINS, RELIEF_FRAMES = 25, 7  # a partial stands out from the mean of so many
RIVAL_BINS = (13, 121)  # and is compared with the highest among so many
NEIGHBOUR_BINS, NEIGHBOUR_DISTANCE = 9, 8  # the pitches from about one to two semitones away
APART_BINS = 4  # from here on, activation counts as below or above the candidate
STEADY_FRAMES = 5
MEAN_FRAMES = (3, 7, 21)
GLANCES = (-8, -4, -2, 2, 4, 8)  # frames before and after, at which the share is read
SLOPES = ((-2, 2), (-5, 0), (0, 4))  # pairs of frames, between which the level is compared
CREST_FRAMES = 9
FAINTEST_LEVEL, FAINTEST_SHARE = 1e-4, 1e-3


def _read(image: Floats, found: PitchCandidates, bins: int = 0, frames: int = 0) -> Floats:
    """`image` so many bins above and frames after each candidate, and 0 beyond its bins."""
    rows, columns = np.clip(found.frame + frames, 0, len(image) - 1), found.bin + bins
    return np.where((columns >= 0) & (columns < BINS), image[rows, columns % BINS], 0)


def paper_features(evidence: Evidence, found: PitchCandidates) -> Floats:
    """F1 to F8, as (candidates, 8)."""
    wide = uniform_filter1d(evidence.spectra, WIDE_BINS, axis=1)
    narrow = uniform_filter1d(evidence.spectra, NEAR_BINS, axis=1)

    def overtones(count: int, ago: int = 0) -> list[Floats]:
        return [
            _read(wide if k <= WIDE_OVERTONES else narrow, found, bins_above(k + 1), -ago)
            for k in range(1, count + 1)
        ]

    fundamental, heard = _read(evidence.spectra, found), overtones(SUMMED_OVERTONES)
    lasting = [overtones(LASTING_OVERTONES, ago) for ago in range(LASTING_FRAMES + 1)]
    sums = [np.sum(heard, axis=0), np.sum(lasting, axis=(0, 1))]
    return np.column_stack([found.bin, fundamental, *(np.array(heard[:4] + sums) / fundamental)])


def _partials(evidence: Evidence, found: PitchCandidates) -> Iterator[Floats]:
    """How far the candidate's partials, and those of pitches below it, stand out."""
    logs = np.log(evidence.spectra)
    peaks = maximum_filter1d(logs, NEAR_BINS, axis=1)
    relief = peaks - uniform_filter1d(logs, RELIEF_BINS, axis=1)
    yield from (_read(relief, found, bins_above(ratio)) for ratio in PARTIALS)
    for image in (relief, uniform_filter1d(relief, RELIEF_FRAMES, axis=0)):
        for ratios in PARTIAL_SUMS:
            yield np.sum([_read(image, found, bins_above(ratio)) for ratio in ratios], axis=0)
    for ratio in (1 / 2, 2):
        yield _read(peaks, found, bins_above(ratio)) - _read(peaks, found)
    yield from (_read(peaks - maximum_filter1d(logs, size, axis=1), found) for size in RIVAL_BINS)


def _other_pitches(evidence: Evidence, found: PitchCandidates) -> Iterator[Floats]:
    """What else sounds: pitches whose partials could pass for the candidate, and all the rest."""
    shares = maximum_filter1d(evidence.shares, NEAR_BINS, axis=1)
    shares = uniform_filter1d(shares, NEAR_FRAMES, axis=0)
    yield from (_read(shares, found, bins_above(ratio)) for ratio in RELATIVES)
    neighbours = maximum_filter1d(shares, NEIGHBOUR_BINS, axis=1)
    lower, higher = (_read(neighbours, found, side * NEIGHBOUR_DISTANCE) for side in (-1, 1))
    yield np.maximum(lower, higher) / found.share
    below = np.cumsum(uniform_filter1d(evidence.activation, STEADY_FRAMES, axis=0), axis=1)
    yield _read(below, found, -APART_BINS)
    yield 1 - _read(below, found, APART_BINS)
    yield found.share / shares.max(axis=1)[found.frame]
    yield (shares**2).sum(axis=1)[found.frame]
    yield ranks(found.frame).astype(float)


def _course(evidence: Evidence, found: PitchCandidates) -> Iterator[Floats]:
    """Whether the candidate lasts, grows, or dies away like an echo."""
    shares = maximum_filter1d(evidence.shares, NEAR_BINS, axis=1)
    yield from (_read(uniform_filter1d(shares, size, axis=0), found) for size in MEAN_FRAMES)
    yield _read(minimum_filter1d(shares, STEADY_FRAMES, axis=0), found)
    smooth = uniform_filter1d(shares, NEAR_FRAMES, axis=0)
    yield from (_read(smooth, found, frames=step) for step in GLANCES)

    loudest = maximum_filter1d(evidence.level, 2 * CONTEXT_FRAMES - CREST_FRAMES)
    faintest = FAINTEST_LEVEL * loudest + 1e-30
    own_level = evidence.level[:, None] * (smooth.clip(min=0) + FAINTEST_SHARE)
    sounding = np.log(own_level + faintest[:, None])
    for earlier, later in SLOPES:
        yield _read(sounding, found, frames=later) - _read(sounding, found, frames=earlier)
    yield _read(sounding - maximum_filter1d(sounding, CREST_FRAMES, axis=0), found)
    yield (evidence.level / faintest)[found.frame]


def all_features(evidence: Evidence, found: PitchCandidates) -> Floats:
    """F1 to F8, and then ours. Only F1 says which pitch the candidate has."""
    ours = (
        *_partials(evidence, found),
        *_other_pitches(evidence, found),
        *_course(evidence, found),
    )
    return np.column_stack([paper_features(evidence, found), found.share, *ours]).astype(np.float32)


# A random forest as plain arrays. scikit-learn grows it, but is not needed to ask it.

LEAF = -1


@dataclass(frozen=True, eq=False)
class Forest:
    """Each tree's nodes stand in depth-first order, so a node's left child is the next one."""

    roots: NDArray[np.integer[Any]]
    feature: NDArray[np.integer[Any]]  # or LEAF
    value: Floats  # the most that goes left, or a leaf's share of true pitches
    right: NDArray[np.integer[Any]]  # how many nodes later the right child stands

    def probability(self, features: Floats) -> Floats:
        """For each row of `features`, the mean of the leaves that it reaches."""
        nodes = np.tile(self.roots.astype(np.intp), len(features))
        walking = np.arange(len(nodes))
        while len(walking := walking[self.feature[nodes[walking]] != LEAF]):
            at = nodes[walking]
            left = features[walking // len(self.roots), self.feature[at]] <= self.value[at]
            nodes[walking] = at + np.where(left, 1, self.right[at])
        return np.asarray(self.value[nodes].reshape(-1, len(self.roots)).mean(axis=1, dtype=float))


# The dictionary and the forests on disk. `python -m data_gen.choir` makes them.

SHIPPED = Path(__file__).parent / "arrays"


@cache
def load_dictionary(folder: Path = SHIPPED) -> Floats:
    """(pitches, voice types, singers, vowels, bins), `compressed`. The file has square roots."""
    with np.load(folder / "dictionary.npz") as arrays:
        return compressed(arrays["roots"].astype(np.float32) ** 2)


@cache
def load_forest(name: str) -> Forest:
    with np.load(SHIPPED / f"{name}.npz") as arrays:
        return Forest(**arrays)


# The paper's three ways from an activation to pitches, and ours.

FULL_SHARE = 0.25  # of each of four even voices
PLACES = 6  # the pitches of a frame that the voices choose from; set by hand


class Pitches(NamedTuple):
    """(frames, places), the likeliest first. An empty place has a pitch of NaN."""

    pitch: Floats
    probability: Floats


def refine(pitches: Pitches, spectra: Floats, reach_cents: float, held_cents: float) -> Pitches:
    """Equation 9: the peaks within `reach_cents` of a pitch, or `held_cents` of one just before."""
    frames, bins = np.nonzero(is_peak(spectra))
    peaks, probability = bin_to_pitch(bins + 1), np.zeros(len(bins))
    for rows, cents in ((frames, reach_cents), (np.maximum(frames - 1, 0), held_cents)):
        near = np.rint(100 * np.abs(pitches.pitch[rows] - peaks[:, None])) <= cents
        probability = np.maximum(probability, (near * pitches.probability[rows]).max(axis=1))
    # The paper stops at the bin, which is up to 10 cents off. A parabola finds the top.
    shift = vertex(*(spectra[frames, bins + step].astype(float) for step in range(3)))
    tops = bin_to_pitch(bins + 1 + shift)
    return Pitches(*likeliest(frames, tops, probability, pitches.pitch.shape, np.nan))


def detect_pitches(evidence: Evidence, settings: MsingersSettings) -> Pitches:
    found, shape = find_candidates(evidence), (len(evidence.level), PLACES)
    tonal = evidence.tonal[found.frame]
    if settings.variant == "tracked":
        probability = load_forest("full_forest").probability(all_features(evidence, found))
        return Pitches(*likeliest(found.frame, found.pitch, tonal * probability, shape, np.nan))

    kept = tonal & (found.share >= settings.min_share)
    if settings.variant == "pruned":
        probability = load_forest("paper_forest").probability(paper_features(evidence, found))
        kept &= probability >= settings.min_probability
    confidence = kept * np.minimum(found.share / FULL_SHARE, 1)
    pitches = Pitches(*likeliest(found.frame, bin_to_pitch(found.bin), confidence, shape, np.nan))
    if settings.variant == "plca":
        return pitches
    reaches = settings.peak_reach_cents, settings.held_peak_reach_cents
    return refine(pitches, evidence.spectra, *reaches)
