"""Decoded samples become what every system takes: mono, free of DC, at its own rate."""

import numpy as np
import soxr

from dtmst.audio.blocks import MAX_SAMPLE, check_channels, check_rate
from dtmst.errors import AudioError
from dtmst.notes import Floats

# These five were set by hand.
DC_WINDOW_S = 0.05
MIX_STEP_S = 0.02
MIX_MEMORY_STEPS = 150
FADE_BELOW = 0.1  # of the loudest channel's power
OPPOSITE_BELOW = -0.5  # correlation with the loudest channel

_NOTHING = np.zeros(0, dtype=np.float32)


def _weights(covariance: Floats) -> Floats:
    """(steps, channels) from (steps, channels, channels); each row's sizes sum to 1."""
    power = np.maximum(np.diagonal(covariance, axis1=1, axis2=2), 1e-60)
    loudest = power.max(axis=1, keepdims=True)
    shared = covariance[np.arange(len(power)), power.argmax(axis=1)]
    signs = np.where(shared < OPPOSITE_BELOW * np.sqrt(power * loudest), -1, 1)
    sizes = np.minimum(power / (FADE_BELOW * loudest), 1)
    return np.asarray(signs * sizes / sizes.sum(axis=1, keepdims=True))


class Downmix:
    """Several channels become one, without losing a voice that a plain mean would lose.

    It is the mean, with channels in opposite phase turned over and far quieter ones faded out.
    The weights follow the last three seconds in fixed steps, so chunking does not change them.
    """

    def __init__(self, rate: float, channels: int) -> None:
        self._step = round(MIX_STEP_S * rate)
        self._ramp = np.linspace(0, 1, self._step, dtype=np.float32)
        self._waiting: Floats = np.zeros((0, channels), dtype=np.float32)
        self._history: Floats = np.zeros((MIX_MEMORY_STEPS, channels, channels))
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
        fresh = _weights(totals[MIX_MEMORY_STEPS:] - totals[:-MIX_MEMORY_STEPS])
        weights = np.concatenate([self._last, fresh])
        # Which of two opposite channels is the louder may change; the mix must not flip with it.
        flips = np.where((weights[1:] * weights[:-1]).sum(axis=1) < 0, -1, 1)
        weights[1:] *= flips.cumprod()[:, None]
        self._history, self._last = history[-MIX_MEMORY_STEPS:], weights[-1:]

        start_and_change = np.stack([weights[:-1], np.diff(weights, axis=0)], axis=2)
        mixes = steps @ start_and_change.astype(np.float32)
        return np.asarray(mixes[..., 0] + mixes[..., 1] * self._ramp).ravel()

    def finish(self) -> Floats:
        count = len(self._waiting)
        return self.push(np.zeros((self._step - count, self._waiting.shape[1]), np.float32))[:count]


def _quality(rate: float) -> str:
    """At low and high rates, soxr's usual filter would delay a stream by up to 120 ms."""
    return "LQ" if rate < 16_000 else "HQ" if rate <= 48_000 else "MQ"


class Conditioner:
    """Gives the same samples however its input is cut into chunks."""

    def __init__(self, rate_in: float, rate_out: float, name: str) -> None:
        check_rate(name, rate_in)
        self._name, self._rate = name, rate_in
        self._resampler = soxr.ResampleStream(rate_in, rate_out, 1, quality=_quality(rate_in))
        self._opening: list[Floats] = []
        self._channel_count = 0
        self._offset: Floats | None = None
        self._downmix: Downmix | None = None

    def _check(self, channels: Floats) -> None:
        if not -MAX_SAMPLE <= channels.min() <= channels.max() <= MAX_SAMPLE:
            raise AudioError(f"{self._name} has samples that are NaN, infinite or absurdly large")
        count = channels.shape[1]
        check_channels(self._name, count)
        if self._channel_count not in (0, count):
            raise AudioError(f"{self._name} goes from {self._channel_count} channels to {count}")
        self._channel_count = count

    def measure_offset(self, opening: Floats) -> Floats:
        """A constant is inaudible, but would make a click at either end.

        `push` measures it by itself, unless the recording's `opening` is shown here first.
        """
        window = opening[: int(DC_WINDOW_S * self._rate)]
        self._check(window)
        self._offset = window.mean(axis=0, dtype=np.float64).astype(np.float32)
        if self._channel_count > 1:
            self._downmix = Downmix(self._rate, self._channel_count)
        return np.asarray(self._offset)

    def _begin(self) -> Floats:
        opening, self._opening = np.concatenate(self._opening), []
        return self._mono(opening - self.measure_offset(opening))

    def _mono(self, channels: Floats) -> Floats:
        return self._downmix.push(channels) if self._downmix else channels[:, 0]

    def _resample(self, mono: Floats, last: bool = False) -> Floats:
        return np.asarray(self._resampler.resample_chunk(np.ascontiguousarray(mono), last=last))

    def push(self, channels: Floats) -> Floats:
        """`channels` is float32, (samples, channels). A chunk that is refused changes nothing."""
        if not len(channels):
            return _NOTHING
        self._check(channels)
        if self._offset is not None:
            return self._resample(self._mono(channels - self._offset))
        self._opening = [np.concatenate([*self._opening, channels])]
        if len(self._opening[0]) < DC_WINDOW_S * self._rate:
            return _NOTHING
        return self._resample(self._begin())

    def finish(self) -> Floats:
        rest = [self._begin() if self._opening else _NOTHING]
        if self._downmix:
            rest.append(self._downmix.finish())
        return self._resample(np.concatenate(rest), last=True)
