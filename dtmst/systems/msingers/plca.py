"""Probabilistic latent component analysis with a fixed dictionary: equations 1 to 8.

A tuning deviation only shifts a template. So each pitch's templates are mixed first and shifted
afterwards, which gives the sums over the paper's six dimensions for a fifth of the work.
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from dtmst.notes import Floats
from dtmst.systems.msingers.spectrogram import BINS, BINS_PER_SEMITONE, PITCHES, pitch_to_bin

REACH = BINS_PER_SEMITONE // 2  # of the tuning deviation, in bins
FRAMES_IN_BATCH = {"cpu": 32, "cuda": 1024}  # a CPU is fastest when a batch stays in its cache
TIMBRE_EVERY = 5  # iterations. The paper updates singer, vowel and voice type in each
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
