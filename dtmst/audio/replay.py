"""Hearing a recording several times."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from dtmst.audio.recording import Recording


@contextmanager
def replayable(recording: Recording) -> Iterator[tuple[Recording, Callable[[], Recording]]]:
    yield recording, recording.again
