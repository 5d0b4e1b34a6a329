"""From samples to the pitches that may sound in each frame, by the paper's PLCA.

PLCA, or probabilistic latent component analysis, explains each spectrum by a fixed dictionary.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import torch
from numpy.typing import ArrayLike
from scipy.ndimage import convolve1d, gaussian_filter1d, maximum_filter1d, uniform_filter1d
from torch import Tensor
from torch.nn.functional import pad

from dtmst.features.filters import Kernels, constant_q_kernels, constant_q_power
from dtmst.features.framing import sliding_windows
from dtmst.notes import Floats, Indices, Mask, midi_to_hz
from dtmst.systems.msingers.settings import GRID, SAMPLE_RATE, WINDOW, MsingersSettings

# The variable-Q transform, and the grids of frequency and pitch that all steps share.

BINS_PER_SEMITONE = 5  # the paper's 60 in an octave
# Ours, set by hand. The dictionary and the forests must be rebuilt after a change.
BINS = 384  # up to 4.9 kHz
FIRST_BIN_PITCH = 34
PITCHES = range(36, 87)  # those of the paper's 88 that a voice can sing: C2 to D6
# A bin's main lobe is this share of its frequency, and so many Hz more.
RELATIVE_WIDTH, EXTRA_WIDTH_HZ = 2 ** (1 / 60) - 2 ** (-1 / 60), 30.0
COMPRESSION = 0.65
WHITENING, WHITENING_BINS = 0.4, 25
SPECTRUM_FLOOR = 1e-5  # of a frame's highest magnitude


def bin_to_pitch(bins: ArrayLike) -> Floats:
    return np.asarray(FIRST_BIN_PITCH + np.asarray(bins) / BINS_PER_SEMITONE)


def pitch_to_bin(pitch: ArrayLike) -> Floats:
    return np.asarray(BINS_PER_SEMITONE * (np.asarray(pitch, dtype=float) - FIRST_BIN_PITCH))


def bins_above(ratio: float) -> int:
    """How many bins lie between a frequency and `ratio` times that frequency."""
    return round(12 * BINS_PER_SEMITONE * float(np.log2(ratio)))


@cache
def _kernels() -> Kernels:
    hz = midi_to_hz(bin_to_pitch(np.arange(BINS)))
    lengths = 4 * SAMPLE_RATE / (RELATIVE_WIDTH * hz + EXTRA_WIDTH_HZ)  # Hann's lobe is 4 bins wide
    return constant_q_kernels(hz, lengths, WINDOW, SAMPLE_RATE)


def vqt(samples: Floats) -> Floats:
    """Magnitudes (frames, bins). Frame n is centred on sample `n * GRID.hop + WINDOW // 2`.

    librosa's VQT resamples a whole file octave by octave, so it cannot run by chunk.
    """
    peak = np.abs(samples).max() or 1  # squares of faint samples would underflow
    frames = sliding_windows((samples / peak).astype(np.float32), WINDOW, GRID.hop)
    return np.asarray(peak * np.sqrt(constant_q_power(frames, _kernels())), dtype=np.float32)


def normalised(spectra: Floats) -> Floats:
    """Each frame with a sum of 1. Digital silence becomes flat."""
    floored = spectra + np.maximum(SPECTRUM_FLOOR * spectra.max(axis=-1, keepdims=True), 1e-30)
    return np.asarray(floored / floored.sum(axis=-1, keepdims=True))


def whitened(spectra: Floats) -> Floats:
    """Without part of the colour that a room and a microphone give."""
    return np.asarray(spectra / gaussian_filter1d(spectra, WHITENING_BINS, axis=1) ** WHITENING)


def compressed(spectra: Floats) -> Floats:
    """What PLCA sees. The paper's plain magnitudes let one loud voice hide the others."""
    powers = spectra**COMPRESSION
    return np.asarray(powers / np.maximum(powers.sum(axis=-1, keepdims=True), 1e-30))


# Equations 1 to 8. A tuning deviation only shifts a template. So each pitch's templates are mixed
# first and shifted afterwards, which gives the sums over the paper's six dimensions for a fifth of
# the work.

REACH = BINS_PER_SEMITONE // 2  # of the tuning deviation, in bins
FRAMES_IN_BATCH = {"cpu": 32, "cuda": 1024}  # a CPU is fastest when a batch stays in its cache
TIMBRE_EVERY = 5  # iterations, set by hand. The paper updates the timbre in each
FLOOR = 1e-7  # keeps products of probabilities clear of the slow subnormal numbers


def _distribution(weights: Tensor, sparsity: float = 1.0) -> Tensor:
    """Along the last axis. A `sparsity` above 1 favours the largest weights."""
    if sparsity != 1:
        weights = _distribution(weights) ** sparsity
    return (weights / weights.sum(-1, keepdim=True).clamp(min=1e-30)).clamp(min=FLOOR)


def _ratio(spectra: Tensor, activation: Tensor, mixed: Tensor) -> Tensor:
    """The spectra over the model, as each tuning's templates meet it: (frames, tunings, bins).

    Equations 3 to 7 need only this, so equation 2's posterior is never stored.
    """
    bins, layers = spectra.shape[1], pad(activation @ mixed, (REACH, REACH))
    model = sum(layers[:, f, 2 * REACH - f :][:, :bins] for f in range(BINS_PER_SEMITONE))
    return pad(spectra / (model + 1e-12), (REACH, REACH)).unfold(1, bins, 1).contiguous()


def _factorise(spectra: Tensor, templates: Tensor, iterations: int, sparsity: float) -> Tensor:
    """P_t(f|p) P_t(p) as (frames, tunings, pitches), from an even start."""
    frames, (pitches, *kinds, _) = len(spectra), templates.shape
    atoms = templates.flatten(1, 3)
    voice, singer, vowel = (spectra.new_full((pitches, frames, n), 1 / n) for n in kinds)
    activation = spectra.new_ones(frames, BINS_PER_SEMITONE, pitches)
    for done in range(0, iterations, TIMBRE_EVERY):
        timbre = voice[..., None, None] * singer[..., None, :, None] * vowel[..., None, None, :]
        mixed = (timbre.flatten(2) @ atoms).transpose(0, 1).contiguous()
        for _ in range(min(TIMBRE_EVERY, iterations - done)):
            before, ratio = activation, _ratio(spectra, activation, mixed)
            activation = (before * (mixed @ ratio.mT).mT).clamp(min=FLOOR)
        if done + TIMBRE_EVERY < iterations:
            wanted = (before.mT @ ratio).transpose(0, 1)
            shares = timbre * (wanted @ atoms.mT).view_as(timbre)
            by_singer = shares.sum(4)
            voice = _distribution(by_singer.sum(3), sparsity)
            singer = _distribution(by_singer.sum(2))
            vowel = _distribution(shares.sum((2, 3)), sparsity)
    return activation


def pitch_activation(
    spectra: Floats, dictionary: Floats, *, iterations: int, sparsity: float, device: str = "cpu"
) -> Floats:
    """Equation 8: each pitch's share of each frame, on the spectrogram's own bins.

    `spectra` are (frames, bins) and `dictionary` is (pitches, voice types, singers, vowels, bins).
    Both sum to 1 over their bins, but for the templates that a voice type cannot reach.
    """
    templates = torch.tensor(dictionary, dtype=torch.float32, device=device)
    frames = torch.tensor(spectra, dtype=torch.float32, device=device)
    with torch.inference_mode():
        batches = frames.split(FRAMES_IN_BATCH[device])
        found = torch.cat([_factorise(each, templates, iterations, sparsity) for each in batches])
    stacked = found.mT.flatten(1).cpu().numpy()
    first = int(pitch_to_bin(PITCHES[0])) - REACH
    return np.pad(stacked, ((0, 0), (first, BINS - first - stacked.shape[1])))


# The candidates are the peaks of PLCA's activation.

# Ours, set by hand.
CANDIDATES = 10  # in a frame
LEAST_SHARE = 0.015  # of a frame's activation
PEAK_BINS = 7  # a candidate is the highest among so many
SEMITONE = np.array([0.5, 1, 1, 1, 0.5])  # the weights of the bins that make up a peak
MIN_CONTRAST = 0.3  # white and pink noise stay below it
CONTRAST_FRAMES, CONTRAST_BINS = 9, 31  # for how long the contrast must last, and against what
CONTRAST_BAND = slice(80, 300)  # from 147 Hz to 1.9 kHz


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
        lasting = np.log(uniform_filter1d(self.spectra, CONTRAST_FRAMES, axis=0).clip(min=1e-9))
        relief = np.abs(lasting - uniform_filter1d(lasting, CONTRAST_BINS, axis=1))
        return np.asarray(relief[:, CONTRAST_BAND].mean(axis=1) > MIN_CONTRAST)


@dataclass(frozen=True, eq=False)
class PitchCandidates:
    """A value for each candidate, in order of frame."""

    frame: Indices
    bin: Indices
    pitch: Floats  # the centre of the peak, as a MIDI number
    share: Floats


def gather_evidence(
    samples: Floats, dictionary: Floats, settings: MsingersSettings, device: str = "cpu"
) -> Evidence:
    magnitudes = vqt(samples)
    level, spectra = magnitudes.sum(axis=1), normalised(magnitudes)
    activation = np.zeros_like(spectra)
    if level.any():
        activation[level > 0] = pitch_activation(
            compressed(whitened(spectra[level > 0])),
            dictionary,
            iterations=settings.iterations,
            sparsity=settings.sparsity,
            device=device,
        )
    return Evidence(level, spectra, activation)


def find_candidates(evidence: Evidence) -> PitchCandidates:
    shares = evidence.shares
    peaks = shares * (shares == maximum_filter1d(shares, PEAK_BINS, axis=1))
    strongest = np.argsort(-peaks, axis=1)[:, :CANDIDATES]
    frames, places = np.nonzero(np.take_along_axis(peaks, strongest, axis=1) >= LEAST_SHARE)
    bins = strongest[frames, places]
    offsets = np.arange(len(SEMITONE)) - len(SEMITONE) // 2
    weights = evidence.activation[frames[:, None], bins[:, None] + offsets] * SEMITONE
    centres = bins + weights @ offsets / weights.sum(axis=1)
    return PitchCandidates(frames, bins, bin_to_pitch(centres), shares[frames, bins])
