"""Section 3.3.2: how reliable an estimator takes itself to be when it is right, and when not."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from dtmst.errors import ModelError
from dtmst.files import read_versioned_json, write_json
from dtmst.notes import Floats, Frames, PitchCurve
from dtmst.systems.fusion.track import FRAME_RATE, NEAR_CENTS, Track, cents

HISTOGRAMS_PATH = Path(__file__).with_name("histograms.json")
FORMAT_VERSION = 1
UNVOICED, RIGHT, WRONG = range(3)  # the rows: P1, P2 and P3 of equation 3
BINS = 20


def _bins(reliability: Floats, count: int) -> Frames:
    return np.minimum((reliability * count).astype(np.intp), count - 1)


def count_histograms(track: Track, reference: PitchCurve) -> Floats:
    """Counts of frames as (3, `BINS`). Those of several recordings add up."""
    frames = np.rint(reference.times * FRAME_RATE).astype(np.intp).clip(max=len(track.hz) - 1)
    is_near = np.abs(cents(track.hz[frames]) - cents(reference.hz)) <= NEAR_CENTS
    kinds = np.where(reference.voiced, np.where(is_near, RIGHT, WRONG), UNVOICED)
    counts = np.zeros((3, BINS))
    np.add.at(counts, (kinds, _bins(track.reliability[frames], BINS)), track.hz[frames] > 0)
    return counts


def log_likelihoods(track: Track, counts: Floats) -> Floats:
    """Of each frame's reliability under each histogram, as (frames, 3)."""
    shares = (counts + 1) / (counts + 1).sum(axis=1, keepdims=True)
    return np.asarray(np.log(shares).T[_bins(track.reliability, counts.shape[1])])


def chance_of_being_right(track: Track, counts: Floats) -> Floats:
    """For each frame, the share of counted frames with its reliability that were right."""
    shares = (counts[RIGHT] + 1) / (counts.sum(axis=0) + 3)
    return np.asarray(shares[_bins(track.reliability, counts.shape[1])])


def save_histograms(histograms: Mapping[str, Floats], path: Path = HISTOGRAMS_PATH) -> None:
    arrays = {name: counts.astype(int).tolist() for name, counts in histograms.items()}
    write_json(path, {"format_version": FORMAT_VERSION, "counts": arrays})


@cache
def shipped_histograms() -> dict[str, Floats]:
    content = read_versioned_json(HISTOGRAMS_PATH, FORMAT_VERSION, ModelError)
    return {name: np.array(counts, dtype=float) for name, counts in content["counts"].items()}
