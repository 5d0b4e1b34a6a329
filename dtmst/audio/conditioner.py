"""Decoded samples become what every system takes: mono, free of DC, at its own rate."""

import numpy as np
import soxr

from dtmst.audio.downmix import Downmix
from dtmst.audio.limits import MAX_SAMPLE, check_channels, check_rate
from dtmst.errors import AudioError
from dtmst.notes import Floats

DC_WINDOW_S = 0.05
_NOTHING = np.zeros(0, dtype=np.float32)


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

    def _begin(self) -> Floats:
        opening, self._opening = np.concatenate(self._opening), []
        # A constant is inaudible, but would make a click at either end.
        window = opening[: int(DC_WINDOW_S * self._rate)]
        self._offset = window.mean(axis=0, dtype=np.float64).astype(np.float32)
        if self._channel_count > 1:
            self._downmix = Downmix(self._rate, self._channel_count)
        return self._mono(opening - self._offset)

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
