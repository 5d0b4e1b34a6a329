"""A model's frames for samples that are still arriving."""

from dataclasses import dataclass, replace

import numpy as np

from dtmst.networks.model import Measure, Model
from dtmst.notes import Floats


@dataclass(frozen=True, eq=False)
class Window:
    """The latest frames of a take. `first` and `settled` count from the take's start."""

    frames: dict[str, Floats]
    first: int
    settled: int  # frames from here on lack some of their context, and may yet change
    is_last: bool


class FrameStream:
    """Runs the model on overlapping chunks, as `Model.frames` does, and keeps what has settled."""

    def __init__(self, model: Model, measure: Measure) -> None:
        self._model, self._measure = model, measure
        self._hop, self._window = model.settings.features.hop, model.settings.features.window
        self._before, self._after = model.context_frames
        # They begin with the context of the first unsettled frame. A take lies in silence.
        self._samples: Floats = np.zeros(self._before * self._hop + self._window // 2, np.float32)
        self._sample_count = 0
        self._frames: dict[str, Floats] = {}
        self._first = self._settled = 0

    @property
    def heard(self) -> int:
        """How many frames have all their samples."""
        return max((self._sample_count - self._window // 2) // self._hop + 1, 0)

    def push(self, samples: Floats) -> None:
        self._samples = np.concatenate([self._samples, samples])
        self._sample_count += len(samples)

    def _advance(self, stop: int, settled: int) -> dict[str, Floats]:
        keep = slice(self._before, self._before + stop - self._settled)
        fresh = self._model.chunk_frames(self._samples, keep, self._measure)
        for name, values in fresh.items():
            old = self._frames.get(name, values)[: self._settled - self._first]
            fresh[name] = np.concatenate([old, values])
        self._samples = self._samples[(settled - self._settled) * self._hop :]
        self._frames, self._settled = fresh, settled
        return fresh

    def advance(self) -> Window:
        frames = self._advance(self.heard, max(self.heard - self._after, 0))
        return Window(frames, self._first, self._settled, is_last=False)

    def finish(self) -> Window:
        count = self._sample_count // self._hop + 1
        silence = np.zeros(self._after * self._hop + self._window // 2, np.float32)
        self._samples = np.concatenate([self._samples, silence])
        return Window(self._advance(count, count), self._first, count, is_last=True)

    def forget_before(self, frame: int) -> None:
        count = max(frame - self._first, 0)
        self._frames = {name: values[count:] for name, values in self._frames.items()}
        self._first += count

    def glance(self, count: int) -> dict[str, Floats]:
        """The newest `count` frames, from a network that sees no others: quick, but rough."""
        model = replace(self._model, settings=replace(self._model.settings, context_frames=(0, 0)))
        before = model.context_frames[0]
        start = self.heard - count - before - (self._settled - self._before)
        samples = self._samples[max(start, 0) * self._hop :]
        keep = slice(before, before + count + min(start, 0))
        return model.chunk_frames(samples, keep, self._measure)
