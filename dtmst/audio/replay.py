"""Hearing a recording several times, though it may come through a pipe."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from tempfile import TemporaryFile

import numpy as np

from dtmst.audio.recording import Recording
from dtmst.notes import Floats


@contextmanager
def replayable(recording: Recording) -> Iterator[tuple[Recording, Callable[[], Recording]]]:
    """What to hear first, and a function that gives it again, without its warnings or `on_block`.

    A pipe's samples are kept in a temporary file as they pass.
    """
    if second := recording.for_rereading():
        yield recording, lambda: replace(second, on_progress=recording.on_progress)
        return
    with TemporaryFile() as file:
        rates: set[int] = set()

        def keep(block: Floats, rate: int) -> None:
            file.write(block.tobytes())
            rates.add(rate)
            if recording.on_block:
                recording.on_block(block, rate)

        def again() -> Recording:
            file.flush()
            return Recording(np.memmap(file, np.float32, "r"), min(rates))

        yield replace(recording, on_block=keep), again
