"""One pitch for a segment, in spite of octave errors (section 5.4)."""

import numpy as np

from dtmst.notes import Floats, Mask, hz_to_midi

EDGE_FRAMES = 2
ROUNDS = 20  # two are usually enough
FEWEST = 0.5  # if no larger a share of the frames is near the first mean, the histogram decides


def segmental_pitch(hz: Floats, deviation: float) -> tuple[float, float]:
    """The mean Hz of the central frames that lie near that mean, and their share of them all."""
    centre = hz[EDGE_FRAMES:-EDGE_FRAMES] if len(hz) > 2 * EDGE_FRAMES else hz

    def near(pitch: float) -> Mask:
        return np.asarray(np.abs(centre - pitch) <= deviation * pitch)

    kept = near(centre.mean())
    if kept.mean() <= FEWEST:
        semitones = np.rint(hz_to_midi(centre)).astype(int)
        # Bins of three semitones overlap, so that no edge of one divides a note.
        counts = np.convolve(np.bincount(semitones), np.ones(3), mode="same")
        kept = np.abs(semitones - counts.argmax()) <= 1
    for _ in range(ROUNDS):
        nearer = near(centre[kept].mean())
        if not nearer.any() or np.array_equal(nearer, kept):
            break
        kept = nearer
    return float(centre[kept].mean()), float(kept.mean())
