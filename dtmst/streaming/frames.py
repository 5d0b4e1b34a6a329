"""A model's frames for samples that are still arriving."""

from dataclasses import dataclass

import numpy as np

from dtmst.networks.model import Measure, Model
from dtmst.notes import Floats
from dtmst.streaming.features import FeatureStream


@dataclass(frozen=True, eq=False)
class Window:
    """The latest frames of a take. `first` and `settled` count from the take's start."""

    frames: dict[str, Floats]
    first: int
    settled: int  # frames from here on lack some of their context, and may yet change
    is_last: bool


class FrameStream:
    """Runs the network on overlapping chunks, as `Model.frames` does, and keeps what settles."""

    def __init__(self, model: Model, measure: Measure) -> None:
        self._model, self._measure = model, measure
        self._before, self._after = model.settings.context_frames[0], model.context_frames[1]
        self._features = FeatureStream(model.settings.features, self._before)
        self._frames: dict[str, Floats] = {}
        self._first = self._settled = 0

    @property
    def heard(self) -> int:
        return self._features.heard

    def push(self, samples: Floats) -> None:
        self._features.push(samples)

    def advance(self) -> Window:
        """The frames that are not forgotten, up to the newest."""
        features = self._features.since(self._settled - self._before)
        keep = slice(self._before, len(features.energy_db))
        frames = self._model.chunk_frames(features, keep, self._measure)
        for name, old in self._frames.items():
            frames[name] = np.concatenate([old[: self._settled - self._first], frames[name]])
        self._frames, self._settled = frames, max(self.heard - self._after, 0)
        self._features.forget_before(self._settled - self._before)
        return Window(frames, self._first, self._settled, is_last=False)

    def finish(self) -> Window:
        """Silence follows, just enough of it to settle the take's last frame."""
        front_end = self._model.settings.features
        self.push(np.zeros(self._after * front_end.hop + front_end.window // 2, np.float32))
        window = self.advance()
        frames = {name: each[: self._settled - self._first] for name, each in window.frames.items()}
        return Window(frames, self._first, self._settled, is_last=True)

    def forget_before(self, frame: int) -> None:
        count = max(frame - self._first, 0)
        self._frames = {name: values[count:] for name, values in self._frames.items()}
        self._first += count

    def glance(self, count: int) -> dict[str, Floats]:
        """The newest `count` frames, from a network that sees no others: quick, but rough."""
        features = self._features.since(max(self.heard - count, self._settled - self._before))
        return {**self._model.runner(features.network_input), **self._measure(features)}
