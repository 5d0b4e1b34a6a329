"""Chunks of singing in, finished notes out."""

import os
from collections.abc import Mapping
from threading import Lock
from typing import Any

from numpy.typing import ArrayLike

from dtmst.audio import ChunkReader, Conditioner
from dtmst.errors import UsageError
from dtmst.networks.model import CHUNK_SAMPLES
from dtmst.notes import Floats, Note
from dtmst.streaming.default import DefaultFollower
from dtmst.streaming.follower import Follower, Progress
from dtmst.streaming.frames import FrameStream, Window
from dtmst.streaming.paper import PaperFollower
from dtmst.systems import ALL_SYSTEMS, load_system
from dtmst.systems.base import NeuralSystem

FOLLOWERS: dict[str, type[Any]] = {"default": DefaultFollower, "paper": PaperFollower}


def _check_streams(name: str) -> None:
    if name not in FOLLOWERS:
        raise UsageError(f"the {name} system cannot stream; these can: {', '.join(FOLLOWERS)}")


class Stream:
    """Transcribes while the singer sings, at a cost that does not grow with the take.

    However the take is cut into chunks, the notes are those of `transcribe`: for the default
    system, those of `performed` mode. The properties may be read from any thread.

    Args:
        sample_rate: Of the chunks, in Hz. The other arguments are those of `transcribe`.

    Raises:
        DtmstError: If the rate, the model or an option cannot be used.
    """

    def __init__(
        self,
        sample_rate: int,
        *,
        system: str | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        device: str = "cpu",
        sensitivity: float | None = None,
        min_duration: float | None = None,
        min_pitch: float | None = None,
        max_pitch: float | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        if system is not None and system in ALL_SYSTEMS:
            _check_streams(system)
        chosen = load_system(
            system=system,
            checkpoint=checkpoint,
            device=device,
            sensitivity=sensitivity,
            min_duration=min_duration,
            min_pitch=min_pitch,
            max_pitch=max_pitch,
            settings=settings,
        )
        assert isinstance(chosen, NeuralSystem)
        _check_streams(name := chosen.model.settings.system)
        if (settings or {}).get("mode") == "score":
            raise UsageError("a stream gives performed notes: score mode needs the whole take")
        self._read_chunk = ChunkReader()
        self._conditioner = Conditioner(sample_rate, chosen.front_end.sample_rate, "the stream")
        self._follower: Follower = FOLLOWERS[name](chosen)
        self._frames = FrameStream(chosen.model, self._follower.measure)
        frame_s = float(chosen.front_end.seconds(1))
        self._refresh_frames = max(round(self._follower.refresh_s / frame_s), 1)
        self._due = self._refresh_frames
        self._progress = Progress()
        self._pitch: float | None = None
        self._pitch_heard = 0
        self._is_finished = False
        self._lock = Lock()

    def _follow(self, window: Window) -> list[Note]:
        self._progress = progress = self._follower.follow(window)
        self._frames.forget_before(progress.needs_from)
        heard = self._frames.heard
        self._due = heard + min(progress.due_in or self._refresh_frames, self._refresh_frames)
        self._pitch = None if window.is_last else self._follower.pitch(window.frames)
        self._pitch_heard = heard
        return progress.final

    def _hear(self, samples: Floats) -> list[Note]:
        notes = []
        for start in range(0, len(samples), CHUNK_SAMPLES):
            self._frames.push(samples[start : start + CHUNK_SAMPLES])
            if self._frames.heard >= self._due:
                notes += self._follow(self._frames.advance())
        return notes

    def push(self, chunk: ArrayLike) -> list[Note]:
        """Hear the next samples, mono or with channels, and return the notes that are now final.

        A chunk that is refused with a `DtmstError` leaves the stream as it was.
        """
        with self._lock:
            if self._is_finished:
                raise UsageError("the stream is finished: make a new one for another take")
            return self._hear(self._conditioner.push(self._read_chunk(chunk)))

    def finish(self) -> list[Note]:
        """End the take, and return the notes that `push` has not."""
        with self._lock:
            if self._is_finished:
                return []
            self._is_finished = True
            return self._hear(self._conditioner.finish()) + self._follow(self._frames.finish())

    @property
    def pending_notes(self) -> list[Note]:
        """The notes that have been heard but are not final. They may yet change or vanish."""
        return list(self._progress.pending)

    @property
    def current_note(self) -> Note | None:
        """The pending note that still sounds, as far as it has come."""
        progress = self._progress
        return progress.pending[-1] if progress.is_sounding else None

    @property
    def current_pitch(self) -> float | None:
        """The MIDI number that is being sung."""
        with self._lock:
            if self._pitch_heard < self._frames.heard:
                self._pitch = self._follower.pitch(self._frames.glance(self._follower.pitch_frames))
                self._pitch_heard = self._frames.heard
            return self._pitch
