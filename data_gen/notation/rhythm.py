"""Teach the rhythm model where songs put their next note."""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import nll_loss
from torch.nn.utils.rnn import pad_sequence
from tqdm import trange

from data_gen.notation.singing import Lesson, Singers
from data_gen.small_models import descend
from dtmst.networks.rhythm import RhythmNetwork
from dtmst.notation.clues import (
    BEAT_STEPS,
    BEFORE_START,
    TARGETS,
    find_repeats,
    melody_clues,
    reading_clues,
)
from dtmst.training.objectives import UNLABELLED

WIDTH, TUNES_IN_BATCH, BATCHES_SEEN = 64, 64, 5  # each batch is seen so many times


def _lesson(example: Lesson) -> tuple[Tensor, Tensor]:
    """The clues for the step to each note, and the number of its target."""
    (lags, likeness), bar = find_repeats(example.tune), example.feel.beats * BEAT_STEPS
    positions = np.r_[BEFORE_START, BEFORE_START, example.positions]
    pairs = np.arange(len(lags))[:, None] + np.arange(2)
    earlier = positions[pairs + 1 - lags[:, None]] * (likeness[:, None] > 0)
    readings = reading_clues(np.tile(example.feel, (len(lags), 1)), positions[pairs], earlier)
    reached = positions[2:] - positions[1:-1] // BEAT_STEPS * BEAT_STEPS
    reached += bar * ((TARGETS[-1] - reached) // bar).clip(max=0)  # a long wait loses whole bars
    clues = np.hstack([readings, melody_clues(example.tune, likeness)])
    return torch.tensor(clues), torch.tensor(TARGETS.searchsorted(reached))


def _batches(singers: Singers, count: int) -> list[tuple[Tensor, Tensor]]:
    """Each holds tunes of about one length."""
    drawn = trange(count * TUNES_IN_BATCH, desc="singing", mininterval=5)
    lessons = sorted((_lesson(singers.draw()) for _ in drawn), key=lambda each: len(each[1]))
    batches = []
    for first in range(0, len(lessons), TUNES_IN_BATCH):
        clues, targets = map(list, zip(*lessons[first : first + TUNES_IN_BATCH], strict=True))
        batches.append((pad_sequence(clues, True, 1), pad_sequence(targets, True, UNLABELLED)))
    return batches


def _surprise(network: RhythmNetwork, clues: Tensor, targets: Tensor) -> Tensor:
    return nll_loss(network(clues)["log_chances"].mT, targets, ignore_index=UNLABELLED)


def train_network(singers: Singers, held_out: Singers, steps: int) -> RhythmNetwork:
    batches, rng = _batches(singers, 1 + steps // BATCHES_SEEN), np.random.default_rng(0)
    network = RhythmNetwork(
        batches[0][0].shape[2:], targets=TARGETS.tolist(), beat_steps=BEAT_STEPS, width=WIDTH
    )
    order = rng.permutation(steps) % len(batches)
    descend(network, lambda n: _surprise(network, *batches[order[n]]), steps, learning_rate=6e-3)
    with torch.no_grad():
        losses = [_surprise(network.eval(), *each) for each in _batches(held_out, 1 + steps // 300)]
    print(f"in songs that were held out, a note costs {np.mean(losses):.3f} nats")
    return network
