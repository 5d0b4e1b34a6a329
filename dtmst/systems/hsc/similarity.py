"""Transitions at the peaks of novelty in the self-similarity matrix (section 2.4.1)."""

import numpy as np
import torch
from torch import Tensor

from dtmst.notes import Frames


def novelty(points: Tensor, lengths: Tensor, reach: int) -> Tensor:
    """Equation 12 for (streams, frames, dimensions), with a kernel of `reach` frames to each side.

    The similarity is the dot product: equation 11, as printed, would turn peaks into troughs.
    The checkerboard is the outer product of one taper with itself, so the double sum is the squared
    distance between the tapered means before and after, and needs no matrix.
    """
    offsets = np.arange(-reach, reach + 1)
    taper = np.sign(offsets) * np.exp(-2 * (offsets / reach) ** 2)
    taper /= taper[reach:].sum()
    count = points.shape[1]
    frames = torch.arange(-reach, count + reach, device=points.device).clamp(min=0)
    extended = points.take_along_dim(frames.minimum(lengths[:, None] - 1)[..., None], 1)
    change = torch.zeros_like(points)
    for shift, weight in enumerate(taper.tolist()):
        change.add_(extended[:, shift : shift + count], alpha=weight)
    return change.square().sum(2)


def novelty_peaks(points: Tensor, lengths: Tensor, *, reach: int, threshold: float) -> list[Frames]:
    """For each stream, the local maxima of its novelty that exceed `threshold`."""
    curves = novelty(points, lengths, reach)
    inner = curves[:, 1:-1]
    peaks = ((inner > curves[:, :-2]) & (inner >= curves[:, 2:]) & (inner > threshold)).cpu()
    return [
        1 + np.flatnonzero(row[: length - 2])
        for row, length in zip(peaks.numpy(), lengths.tolist(), strict=True)
    ]
