"""Transitions between clusters, by a hidden Markov model (section 2.4.1 and figure 5).

One transient state leads to each cluster's chain of one-way states, whose last may repeat
and leads back to the transient state. A chain lasts at least as long as the shortest note.
"""

import math

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from dtmst.notes import Frames

FLOOR = 1e-12  # of an observation's probability, so that no path is impossible


def observations(memberships: Tensor) -> tuple[Tensor, Tensor]:
    """Equation 13: the probabilities of the sustain states, and that of the transient state."""
    change = pad(memberships.diff(dim=2).abs().sum(1), (1, 1))
    transient = (change[:, 1:] + change[:, :-1]) / 2
    return memberships * (memberships - 1).exp(), transient.clamp(max=1)


def _hold(before: Tensor, entries: Tensor, steps: Tensor) -> tuple[Tensor, Tensor]:
    """Solve score[n] = max(entries[n], score[n - 1] + steps[n]), and say where an entry wins."""
    total = steps.cumsum(-1)
    best = torch.cat([before, entries - total], -1).cummax(-1).values
    return best[..., 1:] + total, best[..., 1:] > best[..., :-1]


def _latest(flags: Tensor) -> Tensor:
    """For each frame, the last one up to it that is flagged, or 0."""
    return (flags * torch.arange(flags.shape[-1], device=flags.device)).cummax(-1).values


def viterbi(
    sustain: Tensor, transient: Tensor, used: Tensor, lengths: Tensor, *, stay: float, chain: int
) -> list[Frames]:
    """For each stream, the frames at which the best path leaves the transient state.

    `sustain` is (streams, clusters, frames), `transient` is (streams, frames), and `used` says
    which clusters a stream has. What enters a chain comes out `chain` frames later, so that many
    frames can be decoded at a time, and only the chains' last states need scores.
    """
    log_stay, log_leave = math.log(stay), math.log1p(-stay)
    log_clusters = used.sum(1).to(sustain.dtype).log()[:, None, None]
    allowed = used.to(sustain.dtype).log()[..., None]
    sustain, transient = sustain.clamp(min=FLOOR).log(), transient.clamp(min=FLOOR).log()[:, None]
    total = pad(sustain.cumsum(2), (chain, 0))
    through_chain = total[..., chain:] - total[..., :-chain] + allowed

    # The uniform prior adds the same to every path, so each state starts from 0.
    held, moving = allowed - log_stay, torch.full_like(log_clusters, -log_stay)
    entering = torch.full_like(transient[..., :chain], -math.inf)
    blocks = []
    for start in range(0, sustain.shape[2], chain):
        block = slice(start, start + chain)
        through = through_chain[..., block]
        arrivals = entering[..., : through.shape[2]] + through
        scores, arrived = _hold(held, arrivals, sustain[..., block] + log_stay)
        leaving = torch.cat([held, scores[..., :-1]], 2).amax(1, keepdim=True) + log_leave
        in_transit, left = _hold(
            moving, leaving + transient[..., block], transient[..., block] + log_stay
        )
        held, moving = scores[..., -1:], in_transit[..., -1:]
        entering = in_transit + log_leave - log_clusters
        blocks.append((scores.argmax(1), arrived, left[:, 0]))
    cluster, arrived, left = (torch.cat(parts, -1) for parts in zip(*blocks, strict=True))
    arrival = _latest(arrived).gather(1, cluster[:, None])[:, 0]
    return [
        _trace_back(arrivals, departures, length, chain)
        for arrivals, departures, length in zip(
            arrival.cpu().numpy(), _latest(left).cpu().numpy(), lengths.tolist(), strict=True
        )
    ]


def _trace_back(arrival: Frames, departure: Frames, length: int, chain: int) -> Frames:
    """Hop from the end of a stream to its start, a whole stay in a state at a time."""
    boundaries, frame = [], length - 1
    while frame >= 0 and arrival[frame]:
        boundaries.append(arrival[frame] - chain + 1)
        frame = departure[boundaries[-1] - 1] - 1
    return np.array(boundaries[::-1], dtype=np.intp)
