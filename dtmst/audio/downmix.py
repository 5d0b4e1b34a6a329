"""Several channels become one, without losing a voice that a plain mean would lose."""

import numpy as np

from dtmst.notes import Floats

STEP_S = 0.02
MEMORY_STEPS = 150
FADE_BELOW = 0.1  # of the loudest channel's power
OPPOSITE_BELOW = -0.5  # correlation with the loudest channel


def _weights(covariance: Floats) -> Floats:
    """(steps, channels) from (steps, channels, channels); each row's sizes sum to 1."""
    power = np.maximum(np.diagonal(covariance, axis1=1, axis2=2), 1e-60)
    loudest = power.max(axis=1, keepdims=True)
    shared = covariance[np.arange(len(power)), power.argmax(axis=1)]
    signs = np.where(shared < OPPOSITE_BELOW * np.sqrt(power * loudest), -1, 1)
    sizes = np.minimum(power / (FADE_BELOW * loudest), 1)
    return np.asarray(signs * sizes / sizes.sum(axis=1, keepdims=True))


class Downmix:
    """The mean, with channels in opposite phase turned over and far quieter ones faded out.

    The weights follow the last three seconds in fixed steps, so chunking does not change them.
    """

    def __init__(self, rate: float, channels: int) -> None:
        self._step = round(STEP_S * rate)
        self._ramp = np.linspace(0, 1, self._step, dtype=np.float32)
        self._waiting: Floats = np.zeros((0, channels), dtype=np.float32)
        self._history: Floats = np.zeros((MEMORY_STEPS, channels, channels))
        self._last: Floats = np.full((1, channels), 1 / channels)

    def push(self, channels: Floats) -> Floats:
        samples = np.concatenate([self._waiting, channels])
        whole = len(samples) - len(samples) % self._step
        steps = samples[:whole].reshape(-1, self._step, samples.shape[1])
        self._waiting = samples[whole:]
        if not whole:
            return samples[:0, 0]

        history = np.concatenate([self._history, steps.mT @ steps])
        totals = history.cumsum(axis=0)
        fresh = _weights(totals[MEMORY_STEPS:] - totals[:-MEMORY_STEPS])
        weights = np.concatenate([self._last, fresh])
        # Which of two opposite channels is the louder may change; the mix must not flip with it.
        flips = np.where((weights[1:] * weights[:-1]).sum(axis=1) < 0, -1, 1)
        weights[1:] *= flips.cumprod()[:, None]
        self._history, self._last = history[-MEMORY_STEPS:], weights[-1:]

        start_and_change = np.stack([weights[:-1], np.diff(weights, axis=0)], axis=2)
        mixes = steps @ start_and_change.astype(np.float32)
        return np.asarray(mixes[..., 0] + mixes[..., 1] * self._ramp).ravel()

    def finish(self) -> Floats:
        count = len(self._waiting)
        return self.push(np.zeros((self._step - count, self._waiting.shape[1]), np.float32))[:count]
