"""Geometry and the von Mises-Fisher density on the unit sphere. Leading dimensions are batches."""

import math
from functools import cache

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import normalize, pad

QUADRATURE_NODES = 32


def rotation(source: Tensor, target: Tensor) -> Tensor:
    """Equation 2: the matrix that turns `source` towards `target` in the plane that they span."""
    u, target = normalize(source, dim=-1), normalize(target, dim=-1)
    cos = (u * target).sum(-1, keepdim=True)
    v = normalize(target - cos * u, dim=-1)
    sin = (v * target).sum(-1, keepdim=True)

    def outer(left: Tensor, right: Tensor) -> Tensor:
        return left[..., :, None] * right[..., None, :]

    identity = torch.eye(u.shape[-1], dtype=u.dtype, device=u.device)
    return identity + outer((cos - 1) * u + sin * v, u) + outer((cos - 1) * v - sin * u, v)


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


@cache
def _gauss_legendre(dtype: torch.dtype, device: torch.device) -> tuple[Tensor, Tensor]:
    nodes, weights = np.polynomial.legendre.leggauss(QUADRATURE_NODES)
    rule = torch.tensor(np.stack([(nodes + 1) / 2, weights / 2]), dtype=dtype, device=device)
    return rule[0], rule[1]


def log_peak(concentration: Tensor, dimensions: int) -> Tensor:
    """The log of equation 5 at the mean direction.

    Its Bessel function overflows near a concentration of 700, and PyTorch has none above order
    1. So we integrate the density over the angle from the mean, as far out as it has any mass.
    """
    nodes, weights = _gauss_legendre(concentration.dtype, concentration.device)
    reach = ((math.sqrt(dimensions) + 7) * concentration.rsqrt()).clamp(max=math.pi)
    angle = reach[..., None] * nodes
    rings = (concentration[..., None] * (angle.cos() - 1)).exp() * angle.sin() ** (dimensions - 2)
    half = (dimensions - 1) / 2
    log_equator = math.log(2) + half * math.log(math.pi) - math.lgamma(half)
    return -(rings @ weights * reach).log() - log_equator


def log_density(points: Tensor, means: Tensor, concentrations: Tensor) -> Tensor:
    """Equation 5, for each of the means at each of the points: (..., means, points)."""
    at_right_angles = log_peak(concentrations, points.shape[-1]) - concentrations
    return ((concentrations[..., None] * means) @ points.mT).add_(at_right_angles[..., None])
