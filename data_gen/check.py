"""Labels against the finished audio, by methods that had no part in making either."""

from collections.abc import Sequence

import librosa
import numpy as np
from scipy.ndimage import gaussian_filter1d

from dtmst.notes import Floats, Note, hz_to_midi, midi_to_hz
from dtmst.training.corpus import SAMPLE_RATE

TRACKER_HOP_S = 0.02
TRACKER_RANGE = (33, 100)
ONSET_SEARCH_MS = 100


def track_pitch(samples: Floats, hop_s: float) -> Floats:
    """YIN's MIDI number for each frame, voiced or not."""
    lowest, highest = midi_to_hz(TRACKER_RANGE)
    hop = round(hop_s * SAMPLE_RATE)
    return hz_to_midi(
        librosa.yin(
            samples, fmin=lowest, fmax=highest, sr=SAMPLE_RATE, frame_length=768, hop_length=hop
        )
    )


def compile_tracker() -> None:
    """Call this before workers start: if several fill numba's cache at once, they spoil it."""
    track_pitch(np.zeros(SAMPLE_RATE, dtype=np.float32), TRACKER_HOP_S)


def pitch_errors_cents(samples: Floats, notes: Sequence[Note]) -> Floats:
    """For each note, YIN's median over its middle, less its label."""
    pitch = track_pitch(samples, TRACKER_HOP_S)
    errors = []
    for note in notes:
        span = note.onset + np.array([0.3, 0.8]) * (note.offset - note.onset)
        first, last = (span / TRACKER_HOP_S).round().astype(int)
        errors.append(100 * (np.median(pitch[first : last + 1]) - note.pitch))
    return np.array(errors)


def onset_errors_ms(samples: Floats, onsets_s: Sequence[float]) -> list[int]:
    """For each onset after a consonant, its label less the steepest rise in amplitude nearby.

    The labels come from a threshold on one band of the source's envelope. This looks at the
    slope of the whole finished waveform instead.
    """
    per_ms = SAMPLE_RATE // 1000
    power = np.square(samples[: len(samples) // per_ms * per_ms]).reshape(-1, per_ms).mean(axis=1)
    rise = np.gradient(np.sqrt(gaussian_filter1d(power, 8.0)))
    rise = np.pad(rise, ONSET_SEARCH_MS, constant_values=-np.inf)
    windows = (rise[round(1000 * onset) :][: 2 * ONSET_SEARCH_MS + 1] for onset in onsets_s)
    return [ONSET_SEARCH_MS - int(np.argmax(window)) for window in windows]
