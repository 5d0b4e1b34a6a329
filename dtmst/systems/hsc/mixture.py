"""Section 2.3: mixtures of von Mises-Fisher distributions, fitted to many streams at once.

Points are (streams, frames, dimensions), and `present` says which of them are not padding.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from scipy.special import ive
from torch import Tensor
from torch.nn.functional import normalize, pad
from torch.nn.utils.rnn import pad_sequence

from dtmst.notes import Floats
from dtmst.systems.hsc.settings import GRID, HscSettings

# Geometry and the density on the unit sphere. Leading dimensions are batches.


def to_angles(points: Tensor) -> Tensor:
    """Equation 6, as an arctangent, which is also defined at the poles."""
    rest = points.flip(-1).square().cumsum(-1).sqrt().flip(-1)
    return torch.atan2(torch.cat([rest[..., 1:-1], points[..., -1:]], -1), points[..., :-1])


def from_angles(angles: Tensor) -> Tensor:
    """Equation 9, corrected: coordinate i takes the sines before angle i, and its cosine."""
    return pad(angles.sin().cumprod(-1), (1, 0), value=1) * pad(angles.cos(), (0, 1), value=1)


def angular_mean(points: Tensor) -> Tensor:
    """Equations 6 to 9: the mean of (..., count, dimensions), angle by angle."""
    angles = to_angles(points)
    return from_angles(torch.atan2(angles.sin().mean(-2), angles.cos().mean(-2)))


def log_peak(concentration: Tensor, dimensions: int) -> Tensor:
    """The log of equation 5 at the mean direction. PyTorch has no Bessel function of its order."""
    order, kappa = dimensions / 2 - 1, concentration.cpu().double().numpy().clip(min=1e-3)
    peak = order * np.log(kappa) - (order + 1) * math.log(2 * math.pi) - np.log(ive(order, kappa))
    return torch.from_numpy(peak).to(concentration)


def log_density(points: Tensor, means: Tensor, concentrations: Tensor) -> Tensor:
    """Equation 5, for each of the means at each of the points: (..., means, points)."""
    at_right_angles = log_peak(concentrations, points.shape[-1]) - concentrations
    return ((concentrations[..., None] * means) @ points.mT).add_(at_right_angles[..., None])


# Expectation maximisation (EM), its restarts, and the merging of clusters.

CLUSTERS_PER_S, MAX_CLUSTERS, MAX_ITERATIONS = 5, 5, 100  # section 2.3
# Ours, set by hand.
TOLERANCE = 1e-3  # EM has converged when a point's mean log likelihood moves less than this
MAX_CONCENTRATION = 1e6  # equal points would have an infinite one
MIN_POINTS = 1.5  # a component that shrinks to one point would have the highest likelihood of all
SAMPLES_PER_START = 3
NEGLIGIBLE = -60.0  # a log probability; far lower ones make `exp` slow
FIT_STRIDE = 3  # windows overlap by four fifths, so EM learns little from the frames between
BATCH_FRAMES = 2**14  # with padding; a longer stream is a batch of its own


@dataclass(frozen=True)
class Mixtures:
    """A mixture for each stream. A component of weight 0 is not in use."""

    weights: Tensor  # (streams, components)
    means: Tensor  # (streams, components, dimensions)
    concentrations: Tensor  # (streams, components)

    def __getitem__(self, streams: Tensor) -> "Mixtures":
        return Mixtures(self.weights[streams], self.means[streams], self.concentrations[streams])

    def __setitem__(self, streams: Tensor, other: "Mixtures") -> None:
        self.weights[streams] = other.weights
        self.means[streams] = other.means
        self.concentrations[streams] = other.concentrations


def _concentration(resultant: Tensor, dimensions: int) -> Tensor:
    """The estimate of Banerjee et al. (2005), from the length of the points' mean."""
    spread = (1 - resultant**2).clamp(min=1 / MAX_CONCENTRATION**2)
    return (resultant * (dimensions - resultant**2) / spread).clamp(max=MAX_CONCENTRATION)


def _start(points: Tensor, present: Tensor, means: Tensor, used: Tensor) -> Mixtures:
    """Equal weights, and components as wide as the points lie around their nearest mean."""
    nearest = (means @ points.mT).masked_fill(~used[..., None], 0).amax(1).clamp(min=0)
    resultant = (nearest * present).sum(1, keepdim=True) / present.sum(1, keepdim=True)
    weights = normalize(used.to(points.dtype), p=1, dim=1)
    return Mixtures(weights, means, _concentration(resultant, points.shape[-1]) * used)


def _step(points: Tensor, present: Tensor, mixtures: Mixtures) -> tuple[Mixtures, Tensor]:
    """One round of EM: better mixtures, and a point's mean log likelihood under those given."""
    joint = log_density(points, mixtures.means, mixtures.concentrations)
    joint += mixtures.weights.log()[..., None]
    top = joint.amax(1, keepdim=True)
    shares = joint.sub_(top).clamp_(min=NEGLIGIBLE).exp_()
    total = shares.sum(1, keepdim=True)
    likelihood = ((top + total.log())[:, 0] * present).sum(1) / present.sum(1)
    shares *= present[:, None] / total

    counts, sums = shares.sum(2), shares @ points
    lengths = sums.norm(dim=2)
    alive = counts >= counts.amax(1, keepdim=True).clamp(max=MIN_POINTS)
    weights = normalize(counts * alive, p=1, dim=1)
    concentrations = _concentration(lengths / counts, points.shape[-1])
    return Mixtures(weights, sums / lengths[..., None], concentrations), likelihood


def expectation_maximisation(
    points: Tensor, present: Tensor, means: Tensor, used: Tensor
) -> tuple[Mixtures, Tensor]:
    """The mixtures that EM reaches from the `used` means, and a point's mean log likelihood.

    That is minus infinity where EM has not converged within `MAX_ITERATIONS`.
    """
    fitted = _start(points, present, means.clone(), used)
    likelihood = points.new_full((len(points),), -math.inf)
    running = torch.arange(len(points), device=points.device)
    for _ in range(MAX_ITERATIONS):
        fitted[running], reached = _step(points, present, fitted[running])
        moving = (reached - likelihood[running]).abs() > TOLERANCE
        likelihood[running] = reached
        if not moving.all():
            running, points, present = running[moving], points[moving], present[moving]
        if not len(running):
            break
    return fitted, likelihood.index_fill(0, running, -math.inf)


def best_of_restarts(points: Tensor, present: Tensor, sizes: Tensor, draws: Tensor) -> Mixtures:
    """The likeliest mixtures of `sizes` components, or of fewer where no restart converges.

    `draws` is (restarts, components, samples): from 0 to 1, where in a stream each start lies.
    """
    restarts, components, _ = draws.shape
    streams = torch.arange(len(points), device=points.device)
    each = streams.repeat_interleave(restarts)
    frames = (draws * present.sum(1)[:, None, None, None]).long().flatten(0, 1)
    means = angular_mean(points[each[:, None, None], frames])
    used = torch.arange(components, device=points.device) < sizes[each, None]
    fitted, likelihood = expectation_maximisation(points[each], present[each], means, used)

    highest, restart = likelihood.view(-1, restarts).max(1)
    best = fitted[streams * restarts + restart]
    if (failed := highest.isinf() & (sizes > 1)).any():
        best[failed] = best_of_restarts(points[failed], present[failed], sizes[failed] - 1, draws)
    return best


def merge_close(points: Tensor, present: Tensor, mixtures: Mixtures, min_distance: float) -> None:
    """Figure 4: while two means are under `min_distance` radians apart, join them and refit."""
    components = mixtures.weights.shape[1]
    for _ in range(components - 1):
        used = mixtures.weights > 0
        pairs = (used[:, :, None] & used[:, None]).triu(1)
        cosines = (mixtures.means @ mixtures.means.mT).masked_fill(~pairs, -math.inf)
        cosine, pair = cosines.flatten(1).max(1)
        close = (cosine > math.cos(min_distance)).nonzero()[:, 0]
        if not len(close):
            return
        kept, dropped = pair[close] // components, pair[close] % components
        means = mixtures.means
        means[close, kept] = angular_mean(
            torch.stack([means[close, kept], means[close, dropped]], 1)
        )
        used[close, dropped] = False
        mixtures[close], _ = expectation_maximisation(
            points[close], present[close], means[close], used[close]
        )


def fit_mixtures(points: Tensor, present: Tensor, sizes: Tensor, settings: HscSettings) -> Mixtures:
    """Mixtures of at most `sizes` components, of which none are close."""
    # All streams share the draws, so a stream's result depends on neither its batch nor the device.
    generator = torch.Generator().manual_seed(settings.seed)
    shape = (int(sizes.max()), settings.restarts, SAMPLES_PER_START)
    draws = torch.rand(shape, generator=generator, device="cpu").transpose(0, 1).to(points)
    mixtures = best_of_restarts(points, present, sizes, draws)
    merge_close(points, present, mixtures, settings.min_cluster_distance_rad)
    return mixtures


def _batches(lengths: Sequence[int]) -> Iterator[list[int]]:
    """The streams' indices, in groups of which at most half is padding."""
    batch: list[int] = []
    for index in sorted(range(len(lengths)), key=lengths.__getitem__):
        length = lengths[index]
        if batch and (length > 2 * lengths[batch[0]] or length * len(batch) >= BATCH_FRAMES):
            yield batch
            batch = []
        batch.append(index)
    yield batch


def memberships(streams: Sequence[Tensor], settings: HscSettings) -> list[Floats]:
    """For each stream's points, each cluster's density over the sum of all: (clusters, frames)."""
    found = {}
    for batch in _batches([len(stream) for stream in streams]):
        points = pad_sequence([streams[index][::FIT_STRIDE] for index in batch], batch_first=True)
        lengths = points.new_tensor([len(streams[index]) for index in batch])
        sizes = (CLUSTERS_PER_S * GRID.frame_s * lengths).ceil().clamp(max=MAX_CLUSTERS).long()
        fitted = fit_mixtures(points, points.any(2), sizes, settings)
        for row, index in enumerate(batch):
            densities = log_density(streams[index], fitted.means[row], fitted.concentrations[row])
            found[index] = densities[fitted.weights[row] > 0].softmax(0).cpu().numpy()
    return [found[index] for index in range(len(streams))]
