"""The pitches that may sound in each frame: the peaks of PLCA's activation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d, uniform_filter1d

from dtmst.notes import Floats, Frames, Mask
from dtmst.systems.msingers import spectrogram
from dtmst.systems.msingers.plca import pitch_activation
from dtmst.systems.msingers.settings import MsingersSettings

CANDIDATES = 10  # in a frame
LEAST_SHARE = 0.015
SEMITONE = np.array([0.5, 1, 1, 1, 0.5])  # the weights of the bins that make up a peak
MIN_CONTRAST = 0.3  # white and pink noise stay below it


@dataclass(frozen=True, eq=False)
class Evidence:
    """What is known of some frames. Each array is (frames, bins), unless it says otherwise."""

    level: Floats  # (frames,): the sum of a frame's magnitudes
    spectra: Floats  # with a sum of 1 in each frame
    activation: Floats

    @cached_property
    def shares(self) -> Floats:
        """The activation within half a semitone of each bin."""
        return np.asarray(convolve1d(self.activation, SEMITONE, axis=1))

    @cached_property
    def tonal(self) -> Mask:
        """(frames,): whether peaks and valleys last for 0.18 s, which those of noise do not."""
        lasting = np.log(uniform_filter1d(self.spectra, 9, axis=0).clip(min=1e-9))
        relief = np.abs(lasting - uniform_filter1d(lasting, 31, axis=1))[:, 80:300]
        return np.asarray(relief.mean(axis=1) > MIN_CONTRAST)


@dataclass(frozen=True, eq=False)
class Candidates:
    """A value for each candidate, in order of frame."""

    frame: Frames
    bin: Frames
    pitch: Floats  # the centre of the peak, as a MIDI number
    share: Floats


@dataclass(frozen=True, eq=False)
class Pitches:
    """(frames, places), the likeliest first. An empty place has a pitch of NaN."""

    pitch: Floats
    probability: Floats


def gather_evidence(
    samples: Floats, dictionary: Floats, settings: MsingersSettings, device: str = "cpu"
) -> Evidence:
    magnitudes = spectrogram.vqt(samples)
    level, spectra = magnitudes.sum(axis=1), spectrogram.normalised(magnitudes)
    activation = np.zeros_like(spectra)
    if level.any():
        activation[level > 0] = pitch_activation(
            spectrogram.compressed(spectrogram.whitened(spectra[level > 0])),
            dictionary,
            iterations=settings.iterations,
            sparsity=settings.sparsity,
            device=device,
        )
    return Evidence(level, spectra, activation)


def find_candidates(evidence: Evidence) -> Candidates:
    shares = evidence.shares
    peaks = shares * (shares == maximum_filter1d(shares, 7, axis=1))
    strongest = np.argsort(-peaks, axis=1)[:, :CANDIDATES]
    frames, ranks = np.nonzero(np.take_along_axis(peaks, strongest, axis=1) >= LEAST_SHARE)
    bins = strongest[frames, ranks]
    offsets = np.arange(len(SEMITONE)) - len(SEMITONE) // 2
    weights = evidence.activation[frames[:, None], bins[:, None] + offsets] * SEMITONE
    centres = bins + weights @ offsets / weights.sum(axis=1)
    return Candidates(frames, bins, spectrogram.bin_to_pitch(centres), shares[frames, bins])


def likeliest(frame: Frames, pitch: Floats, probability: Floats, shape: tuple[int, int]) -> Pitches:
    """A table of `shape` with each frame's likeliest pitches, of those that have any chance."""
    order = np.lexsort((-probability, frame))
    frame, pitch, probability = frame[order], pitch[order], probability[order]
    rank = np.arange(len(frame)) - np.searchsorted(frame, frame)
    kept = (rank < shape[1]) & (probability > 0)
    table = Pitches(np.full(shape, np.nan), np.zeros(shape))
    table.pitch[frame[kept], rank[kept]] = pitch[kept]
    table.probability[frame[kept], rank[kept]] = probability[kept]
    return table
