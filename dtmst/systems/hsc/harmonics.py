"""From a recording to its harmonic structure coefficients, which are points on a sphere."""

from dataclasses import dataclass

import numpy as np
import torch
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from torch import Tensor
from torch.nn.functional import normalize, pad

from dtmst.audio import Recording
from dtmst.features.framing import frame_power, runs
from dtmst.features.pyin import PitchTrack, pyin
from dtmst.notes import Floats, Mask, PitchCurve
from dtmst.systems.hsc.settings import GRID, SAMPLE_RATE, WINDOW, HscSettings

# Section 2.1: the pitch and the level, and the streams, which are runs of voiced frames.

# Ours, set by hand.
MEAN_THRESHOLD = 0.25  # of pYIN's prior
SYLLABLE_FRAMES = GRID.whole_frames(0.1)
PHRASE_FRAMES = GRID.whole_frames(4.0)
LOWEST_LEVEL = 0.2  # of the highest, so that the hum in a long pause is not taken for singing


@dataclass(frozen=True, eq=False)
class TrackedSinging:
    """The samples, whose peak is 1 unless all are 0, and the rest frame by frame."""

    samples: Floats
    track: PitchTrack
    level: Floats  # the RMS of the loudest syllables nearby
    audible: Mask

    @property
    def curve(self) -> PitchCurve:
        times = GRID.times(len(self.audible))
        return PitchCurve(times, self.track.hz * self.audible, self.track.voiced & self.audible)

    def streams(self, min_frames: int) -> list[slice]:
        voiced = runs(self.curve.voiced).tolist()
        return [slice(start, stop) for start, stop in voiced if stop - start >= min_frames]


def _level(voiced_rms: Floats) -> Floats:
    """Not in the paper, whose thresholds assume a gain: ours count from this."""
    peaks = maximum_filter1d(uniform_filter1d(voiced_rms, SYLLABLE_FRAMES), PHRASE_FRAMES)
    level = uniform_filter1d(peaks, PHRASE_FRAMES)
    return np.asarray(level.clip(min=LOWEST_LEVEL * level.max() or 1))


def track_singing(recording: Recording, settings: HscSettings) -> TrackedSinging:
    """Of the settings, only `min_hz`, `max_hz` and `min_rms` count here."""
    samples = recording.samples(SAMPLE_RATE)
    samples /= np.abs(samples).max(initial=0) or 1
    track = pyin(samples, GRID, WINDOW, settings.min_hz, settings.max_hz, MEAN_THRESHOLD)
    rms = np.sqrt(frame_power(samples, GRID.hop, WINDOW).clip(min=0)).astype(float)
    level = _level(rms * track.voiced)
    return TrackedSinging(samples, track, level, audible=rms >= settings.min_rms * level)


# Section 2.2: the partials of each frame, and their coefficients.

# Ours, set by hand.
FFT_SIZE = 1024
BLOCK_FRAMES = 256  # transformed at a time, which bounds the memory
REFERENCE_RMS = 0.05  # equation 1 depends on gain: it sees the singing at this level


def filter_bank(spectra: Tensor, hz: Tensor, partials: int) -> Tensor:
    """Each spectrum through triangles of height 1 that peak at the multiples of its pitch.

    Neighbouring triangles sum to 1, so each bin is simply shared between two partials.
    """
    bin_hz = torch.linspace(0, SAMPLE_RATE / 2, spectra.shape[1], device=spectra.device)
    position = (bin_hz / hz[:, None]).clamp_(max=partials + 1)
    below, upper_share = position.long(), spectra * position.frac()
    sums = spectra.new_zeros(len(spectra), partials + 3)
    sums.scatter_add_(1, below, spectra - upper_share)
    sums[:, 1:].scatter_add_(1, below, upper_share)
    return sums[:, 1 : partials + 1]


def log_partials(
    singing: TrackedSinging, streams: list[slice], partials: int, device: str
) -> list[Tensor]:
    """Equation 1: (frames, partials) for each stream."""
    samples = torch.as_tensor(singing.samples, device=device)
    hz = torch.as_tensor(singing.track.hz, dtype=samples.dtype, device=device)
    gain = torch.as_tensor(REFERENCE_RMS / singing.level, device=device)
    segments = pad(samples, (WINDOW // 2, WINDOW // 2)).unfold(0, WINDOW, GRID.hop)
    window = torch.blackman_window(WINDOW, dtype=samples.dtype, device=device)
    frames = [torch.arange(stream.start, stream.stop, device=device) for stream in streams]
    blocks = []
    for block in torch.cat(frames).split(BLOCK_FRAMES):
        spectra = torch.fft.rfft(segments[block] * window, FFT_SIZE).abs()
        blocks.append(filter_bank(spectra, hz[block], partials) * gain[block, None])
    return list((torch.cat(blocks) + 1).log10().split([len(each) for each in frames]))


def rotation(source: Tensor, target: Tensor) -> Tensor:
    """Equation 2: the matrix that turns `source` towards `target` in the plane that they span."""
    u, target = normalize(source, dim=0), normalize(target, dim=0)
    v = normalize(target - (u @ target) * u, dim=0)
    cos, sin = u @ target, v @ target
    identity = torch.eye(len(u), dtype=u.dtype, device=u.device)
    return identity + ((cos - 1) * u + sin * v).outer(u) + ((cos - 1) * v - sin * u).outer(v)


def coefficients(log_magnitudes: Tensor) -> Tensor:
    """Equations 3 and 4, for a stream's (frames, partials)."""
    mean = log_magnitudes.mean(0)
    centred = log_magnitudes - mean
    least = torch.linalg.eigh(centred.T @ centred).eigenvectors[:, 0]
    # The paper leaves the eigenvector's sign open. We take the one that needs the smaller turn.
    least = -least if least @ mean < 0 else least
    return normalize(centred @ rotation(least, mean).T + mean, dim=1)
