"""A teacher errs differently at each tape speed, so the mean of its opinions labels better."""

from typing import Any

import numpy as np

from dtmst.audio import Recording
from dtmst.notes import Floats
from dtmst.systems.neural import NeuralSystem
from dtmst.training.corpus import SAMPLE_RATE


def heard_at(system: NeuralSystem[Any], samples: Floats, semitones: int) -> dict[str, Floats]:
    """The frames of `samples` played so much higher and faster, on the clock of the original."""
    rate = round(SAMPLE_RATE * 2 ** (semitones / 12))
    frames = system.frames(Recording(samples, rate))
    count = len(samples) // system.front_end.hop
    places = np.rint(np.arange(count) * SAMPLE_RATE / rate).astype(int)
    return {name: each.take(places, axis=0, mode="clip") for name, each in frames.items()}
