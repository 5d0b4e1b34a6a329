"""A recording's pitch and level, and its streams: the runs of voiced frames (section 2.1)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from dtmst.audio import Recording
from dtmst.features.pyin import PitchTrack, pyin
from dtmst.notes import Floats, Mask, PitchCurve
from dtmst.systems.hsc.settings import FRAME_S, HOP, SAMPLE_RATE, WINDOW, HscSettings

MEAN_THRESHOLD = 0.25  # of pYIN's prior
SYLLABLE_FRAMES = round(0.1 / FRAME_S)
PHRASE_FRAMES = round(4.0 / FRAME_S)
LOWEST_LEVEL = 0.2  # of the highest, so that the hum in a long pause is not taken for singing


@dataclass(frozen=True, eq=False)
class Voice:
    """The samples, whose peak is 1 unless all are 0, and the rest frame by frame."""

    samples: Floats
    track: PitchTrack
    level: Floats  # the RMS of the loudest syllables nearby
    audible: Mask

    @property
    def curve(self) -> PitchCurve:
        times = np.arange(len(self.audible)) * FRAME_S
        return PitchCurve(times, self.track.hz * self.audible, self.track.voiced & self.audible)

    def streams(self, min_frames: int) -> list[slice]:
        edges = np.flatnonzero(np.diff(self.curve.voiced, prepend=False, append=False))
        runs = edges.reshape(-1, 2).tolist()
        return [slice(start, stop) for start, stop in runs if stop - start >= min_frames]


def _rms(samples: Floats) -> Floats:
    """About each frame's mean, since a constant is no sound."""
    segments = sliding_window_view(np.pad(samples, WINDOW // 2), WINDOW)[::HOP]
    power = np.vecdot(segments, segments) / WINDOW - segments.mean(axis=1) ** 2
    return np.asarray(np.sqrt(power.clip(min=0)), dtype=float)


def _level(voiced_rms: Floats) -> Floats:
    """Not in the paper, whose thresholds assume a gain: ours count from this."""
    peaks = maximum_filter1d(uniform_filter1d(voiced_rms, SYLLABLE_FRAMES), PHRASE_FRAMES)
    level = uniform_filter1d(peaks, PHRASE_FRAMES)
    return np.asarray(level.clip(min=LOWEST_LEVEL * level.max() or 1))


def track_voice(recording: Recording, settings: HscSettings) -> Voice:
    """Of the settings, only `min_hz`, `max_hz` and `min_rms` count here."""
    samples = recording.samples(SAMPLE_RATE)
    samples /= np.abs(samples).max(initial=0) or 1
    track = pyin(
        samples,
        SAMPLE_RATE,
        hop=HOP,
        window=WINDOW,
        min_hz=settings.min_hz,
        max_hz=settings.max_hz,
        mean_threshold=MEAN_THRESHOLD,
    )
    rms = _rms(samples)
    level = _level(rms * track.voiced)
    return Voice(samples, track, level, audible=rms >= settings.min_rms * level)
