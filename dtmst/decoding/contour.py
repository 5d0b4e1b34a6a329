"""Notes as stretches of a pitch contour."""

import numpy as np

from dtmst.notes import Floats, Mask, Note, PitchCurve, hz_to_midi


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
