"""Our addition: of what the HMM calls voiced, keep what bears the marks of a voice."""

import numpy as np

from dtmst.notes import Floats, Mask
from dtmst.systems.fusion.settings import FusionSettings
from dtmst.systems.fusion.track import FRAME_RATE

LAPSE_FRAMES = 2
MOVE_FRAMES, MOVE_CENTS = 5, 12.0
SURROUNDING_FRAMES = 3 * FRAME_RATE  # on each side


def _confirmed_phrases(voiced: Mask, confirmed: Mask, min_frames: int) -> Mask:
    """In noise an estimator may hold a pitch by chance, but two hardly hold the same."""
    frames = np.flatnonzero(voiced)
    phrases = np.cumsum(np.diff(frames, prepend=0) > LAPSE_FRAMES + 1)
    kept = voiced.copy()
    kept[frames] = np.bincount(phrases, confirmed[frames])[phrases] >= min_frames
    return kept


def _count_around(frames: Mask) -> Floats:
    window = np.ones(2 * SURROUNDING_FRAMES + 1)
    return np.convolve(frames, window)[SURROUNDING_FRAMES:-SURROUNDING_FRAMES]


def sung_frames(voiced: Mask, estimates: Floats, agrees: Mask, settings: FusionSettings) -> Mask:
    """`estimates` are cents as (frames, K), and `agrees` says which are near the HMM's pitch."""
    needed = min(2, estimates.shape[1])
    min_frames = round(settings.min_agreement_s * FRAME_RATE)
    voiced = _confirmed_phrases(voiced, agrees.sum(axis=1) >= needed, min_frames)

    # Section 2.1: a voice does not hold its pitch as an instrument does.
    before = np.maximum(np.arange(len(voiced)) - MOVE_FRAMES, 0)
    moves = agrees & agrees[before] & (np.abs(estimates - estimates[before]) > MOVE_CENTS)
    moving = voiced & (moves.sum(axis=1) >= needed)
    return voiced & (_count_around(moving) >= settings.min_moving_share * _count_around(voiced))
