"""The ladder of `neural`, climbed while the samples are still arriving."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from dtmst.decoding.streaming import LatestFrames, NotesSoFar
from dtmst.features.front_end import (
    Features,
    FrontEnd,
    compute_features,
    local_level,
    network_input,
)
from dtmst.notes import Floats, Note
from dtmst.systems.neural import CHUNK_SAMPLES, Frames, Measure, NeuralSystem


class FeatureStream:
    """Each frame's spectra are computed once. Frames count from the start of the take.

    The take lies in silence, of which `past_frames` can be asked for.
    """

    def __init__(self, front_end: FrontEnd, past_frames: int) -> None:
        self._front_end = front_end
        self._level_frames = front_end.context_frames[0]
        self._first = -past_frames - self._level_frames  # of the three arrays below
        lead = -self._first * front_end.hop + front_end.window // 2
        self._samples: Floats = np.zeros(lead, np.float32)
        self._decibels: Floats = np.zeros((0, sum(front_end.bins)), np.float32)
        self._energy_db: Floats = np.zeros(0, np.float32)

    @property
    def heard(self) -> int:
        """How many frames have all their samples."""
        whole = (len(self._samples) - self._front_end.window) // self._front_end.hop + 1
        return self._first + whole

    def push(self, samples: Floats) -> None:
        self._samples = np.concatenate([self._samples, samples])

    def since(self, frame: int) -> Features:
        """From `frame` to the newest. Where the level looks ahead, that of the last may change."""
        front_end, known = self._front_end, len(self._energy_db)
        if self._first + known < self.heard:
            fresh = compute_features(self._samples[known * front_end.hop :], front_end)
            self._decibels = np.concatenate([self._decibels, fresh.decibels])
            self._energy_db = np.concatenate([self._energy_db, fresh.energy_db])
        row = frame - self._first
        level_db = local_level(self._energy_db[row - self._level_frames :], front_end)
        decibels, level_db = self._decibels[row:], level_db[self._level_frames :]
        relative = network_input(decibels, level_db, front_end)
        samples = self._samples[row * front_end.hop :]
        return Features(decibels, self._energy_db[row:], level_db, relative, samples)

    def forget_before(self, frame: int) -> None:
        count = frame - self._level_frames - self._first
        self._samples = self._samples[count * self._front_end.hop :]
        self._decibels, self._energy_db = self._decibels[count:], self._energy_db[count:]
        self._first += count


class FrameStream:
    """Runs the network on overlapping chunks, as for a whole recording, and keeps what settles."""

    def __init__(self, system: NeuralSystem[Any], measure: Measure) -> None:
        self._system, self._measure = system, measure
        self._before, self._after = system.model.settings.context_frames[0], system.context[1]
        self._features = FeatureStream(system.front_end, self._before)
        self._frames: dict[str, Floats] = {}
        self._first = self._settled = 0

    @property
    def heard(self) -> int:
        return self._features.heard

    def push(self, samples: Floats) -> None:
        self._features.push(samples)

    def advance(self) -> LatestFrames:
        """The frames that are not forgotten, up to the newest."""
        features = self._features.since(self._settled - self._before)
        keep = slice(self._before, len(features.energy_db))
        frames = self._system.chunk_frames(features, keep, self._measure)
        for name, old in self._frames.items():
            frames[name] = np.concatenate([old[: self._settled - self._first], frames[name]])
        self._frames, self._settled = frames, max(self.heard - self._after, 0)
        self._features.forget_before(self._settled - self._before)
        return LatestFrames(frames, self._first, self._settled, is_last=False)

    def finish(self) -> LatestFrames:
        """Silence follows, just enough of it to settle the take's last frame."""
        front_end = self._system.front_end
        self.push(np.zeros(self._after * front_end.hop + front_end.window // 2, np.float32))
        latest = self.advance()
        frames = {name: each[: self._settled - self._first] for name, each in latest.frames.items()}
        return LatestFrames(frames, self._first, self._settled, is_last=True)

    def forget_before(self, frame: int) -> None:
        count = max(frame - self._first, 0)
        self._frames = {name: values[count:] for name, values in self._frames.items()}
        self._first += count

    def glance(self, count: int) -> dict[str, Floats]:
        """The newest `count` frames, from a network that sees no others: quick, but rough."""
        features = self._features.since(max(self.heard - count, self._settled - self._before))
        return {**self._system.model.runner(features.network_input), **self._measure(features)}


class Follower(ABC):
    """A neural system's `Listener`. A subclass says which of its decoder's notes are final."""

    refresh_s: float  # the network runs this often, and also whenever a note is due
    pitch_frames: int  # how many of the newest frames `newest_pitch` needs

    def __init__(self, system: NeuralSystem[Any], measure: Measure) -> None:
        self.sample_rate = system.front_end.sample_rate
        self._frames = FrameStream(system, measure)
        self._refresh_frames = system.front_end.span(self.refresh_s)
        self._due = self._refresh_frames
        self._so_far = NotesSoFar()
        self._pitch: float | None = None
        self._pitch_heard = 0

    @abstractmethod
    def follow(self, latest: LatestFrames) -> NotesSoFar:
        """The frames come in order, and each final note is reported once."""

    @abstractmethod
    def newest_pitch(self, frames: Frames) -> float | None:
        """The MIDI number that sounds at the end of `frames`."""

    def _take_in(self, latest: LatestFrames) -> list[Note]:
        self._so_far = notes = self.follow(latest)
        self._frames.forget_before(notes.needs_from)
        heard = self._frames.heard
        self._due = heard + min(notes.due_in or self._refresh_frames, self._refresh_frames)
        self._pitch = None if latest.is_last else self.newest_pitch(latest.frames)
        self._pitch_heard = heard
        return notes.final

    def hear(self, samples: Floats) -> list[Note]:
        notes = []
        for start in range(0, len(samples), CHUNK_SAMPLES):
            self._frames.push(samples[start : start + CHUNK_SAMPLES])
            if self._frames.heard >= self._due:
                notes += self._take_in(self._frames.advance())
        return notes

    def finish(self) -> list[Note]:
        return self._take_in(self._frames.finish())

    def pending(self) -> tuple[list[Note], bool]:
        notes = self._so_far
        return list(notes.pending), notes.is_sounding

    def pitch(self) -> float | None:
        if self._pitch_heard < self._frames.heard:
            self._pitch = self.newest_pitch(self._frames.glance(self.pitch_frames))
            self._pitch_heard = self._frames.heard
        return self._pitch
