"""The pitch at which a note is held, without its scoop and its fall."""

import numpy as np

from dtmst.notes import Floats

# These were set by hand.
STRETCH_SHARES = np.linspace(0.4, 1, 7)  # of a note's voiced frames
HEIGHT_WEIGHT = 0.4  # against the deviation


def held_pitch(pitches: Floats) -> float:
    """The mean of the steadiest stretch, which leaves out a scoop and a closing fall.

    That stretch has the least standard deviation for its length. So a vibrato counts with its
    whole cycles, and not with one turning point. Among stretches that are about as steady, the
    higher wins, since the bottom of a scoop may stand still for as long as a short note does.

    Args:
        pitches: The MIDI numbers of a note's voiced frames, of shape (frames,).

    Returns:
        A MIDI number, or NaN if there are no frames.
    """
    if not len(pitches):
        return np.nan
    sums = np.pad(np.cumsum([pitches, pitches**2], axis=1), ((0, 0), (1, 0)))

    def steadiest(length: int) -> tuple[float, float]:
        means, squares = (sums[:, length:] - sums[:, :-length]) / length
        deviations = np.sqrt(np.maximum(squares - means**2, 0))
        costs = deviations * len(pitches) / length - HEIGHT_WEIGHT * means
        return costs.min(), float(means[costs.argmin()])

    lengths = np.ceil(STRETCH_SHARES * len(pitches)).clip(min(3, len(pitches)), len(pitches))
    return min(map(steadiest, lengths.astype(int)))[1]
