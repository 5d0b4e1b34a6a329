"""Whether a band halves its beats, swings them, or divides them into three."""

import numpy as np

from dtmst.music.band import GROOVES, Groove
from dtmst.notes import Floats, Indices

PLACES = np.array([1 / 3, 1 / 2, 2 / 3])  # in the beat
# How strokes at each of them speak for each groove; set by hand. 6/8 may have sixteenths.
VOTES = 2 * np.array([(-1, 1, -1), (-1, -1, 1), (1, 0, 1)])


def likeliest_groove(chances: Floats, strokes: Floats, beats: Floats | Indices) -> Groove:
    """The network knows the styles but may count other beats, so the strokes between these vote.

    Args:
        chances: The network's, of shape (frames, grooves).
        strokes: How sharply the sound rises in each frame.
        beats: In frames.
    """
    if len(beats) < 2:
        return GROOVES[0]
    between = beats[:-1, None] + np.diff(beats)[:, None] * PLACES
    heard = np.interp(between, np.arange(len(strokes)), strokes).mean(axis=0)
    shares = chances[np.rint(beats).astype(int).clip(0, len(chances) - 1)].mean(axis=0)
    odds = np.log(shares + 1e-6) + VOTES @ np.log((heard + 1e-6) / (strokes.mean() + 1e-6))
    return GROOVES[int(odds.argmax())]
