"""What a forest is told about each candidate: the paper's table 1, and our additions."""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from dtmst.notes import Floats
from dtmst.systems.msingers.candidates import Candidates, Evidence
from dtmst.systems.msingers.spectrogram import BINS, bins_above

CONTEXT_FRAMES = 25  # no feature looks farther back or ahead
SUMMED_OVERTONES, LASTING_OVERTONES, LASTING_FRAMES = 10, 4, 7  # r1, r2 and w
PARTIALS = (1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3, 4, 5, 6, 7)
RELATIVES = (1 / 5, 1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 4, 3 / 2, 2, 3)


def _read(image: Floats, found: Candidates, bins: int = 0, frames: int = 0) -> Floats:
    """`image` so many bins above and frames after each candidate, and 0 beyond its bins."""
    rows, columns = np.clip(found.frame + frames, 0, len(image) - 1), found.bin + bins
    return np.where((columns >= 0) & (columns < BINS), image[rows, columns % BINS], 0)


def paper_features(evidence: Evidence, found: Candidates) -> Floats:
    """F1 to F8, as (candidates, 8)."""
    wide, narrow = (uniform_filter1d(evidence.spectra, size, axis=1) for size in (7, 3))

    def overtones(count: int, ago: int = 0) -> list[Floats]:
        return [
            _read(wide if k <= 3 else narrow, found, bins_above(k + 1), -ago)
            for k in range(1, count + 1)
        ]

    fundamental, heard = _read(evidence.spectra, found), overtones(SUMMED_OVERTONES)
    lasting = [overtones(LASTING_OVERTONES, ago) for ago in range(LASTING_FRAMES + 1)]
    sums = [np.sum(heard, axis=0), np.sum(lasting, axis=(0, 1))]
    return np.column_stack([found.bin, fundamental, *(np.array(heard[:4] + sums) / fundamental)])


def _partials(evidence: Evidence, found: Candidates) -> Iterator[Floats]:
    """How far the candidate's partials, and those of pitches below it, stand out."""
    logs = np.log(evidence.spectra)
    peaks = maximum_filter1d(logs, 3, axis=1)
    relief = peaks - uniform_filter1d(logs, 25, axis=1)
    yield from (_read(relief, found, bins_above(ratio)) for ratio in PARTIALS)
    for image in (relief, uniform_filter1d(relief, 7, axis=0)):
        for ratios in ((1, 2, 3), (1, 3, 5, 7), (2, 4, 6, 8), (1 / 2, 3 / 2, 5 / 2)):
            yield np.sum([_read(image, found, bins_above(ratio)) for ratio in ratios], axis=0)
    for ratio in (1 / 2, 2):
        yield _read(peaks, found, bins_above(ratio)) - _read(peaks, found)
    yield _read(peaks - maximum_filter1d(logs, 13, axis=1), found)
    yield _read(peaks - maximum_filter1d(logs, 121, axis=1), found)


def _other_pitches(evidence: Evidence, found: Candidates) -> Iterator[Floats]:
    """What else sounds: pitches whose partials could pass for the candidate, and all the rest."""
    shares = uniform_filter1d(maximum_filter1d(evidence.shares, 3, axis=1), 3, axis=0)
    yield from (_read(shares, found, bins_above(ratio)) for ratio in RELATIVES)
    neighbours = maximum_filter1d(shares, 9, axis=1)
    yield np.maximum(_read(neighbours, found, -8), _read(neighbours, found, 8)) / found.share
    below = np.cumsum(uniform_filter1d(evidence.activation, 5, axis=0), axis=1)
    yield _read(below, found, -4)
    yield 1 - _read(below, found, 4)
    yield found.share / shares.max(axis=1)[found.frame]
    yield (shares**2).sum(axis=1)[found.frame]
    yield np.arange(len(found.frame), dtype=float) - np.searchsorted(found.frame, found.frame)


def _course(evidence: Evidence, found: Candidates) -> Iterator[Floats]:
    """Whether the candidate lasts, grows, or dies away like an echo."""
    shares = maximum_filter1d(evidence.shares, 3, axis=1)
    yield from (_read(uniform_filter1d(shares, size, axis=0), found) for size in (3, 7, 21))
    yield _read(minimum_filter1d(shares, 5, axis=0), found)
    smooth = uniform_filter1d(shares, 3, axis=0)
    yield from (_read(smooth, found, frames=step) for step in (-8, -4, -2, 2, 4, 8))

    faintest = 1e-4 * maximum_filter1d(evidence.level, 2 * CONTEXT_FRAMES - 9) + 1e-30
    sounding = np.log(evidence.level[:, None] * (smooth.clip(min=0) + 1e-3) + faintest[:, None])
    for earlier, later in ((-2, 2), (-5, 0), (0, 4)):
        yield _read(sounding, found, frames=later) - _read(sounding, found, frames=earlier)
    yield _read(sounding - maximum_filter1d(sounding, 9, axis=0), found)
    yield (evidence.level / faintest)[found.frame]


def all_features(evidence: Evidence, found: Candidates) -> Floats:
    """F1 to F8, and then ours. Only F1 says which pitch the candidate has."""
    ours = (
        *_partials(evidence, found),
        *_other_pitches(evidence, found),
        *_course(evidence, found),
    )
    return np.column_stack([paper_features(evidence, found), found.share, *ours]).astype(np.float32)
