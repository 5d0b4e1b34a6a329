"""The vocabulary of results: notes and pitch curves."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Frames: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True)
class Note:
    """Onset and offset in seconds, pitch as a MIDI number, confidence from 0 to 1.

    Velocity is MIDI's, from 1 to 127. It follows from loudness, and so is left out of `==`.
    """

    onset: float
    offset: float
    pitch: float
    confidence: float = 1.0
    velocity: int = field(default=90, compare=False)

    @property
    def semitone(self) -> int:
        """The nearest whole MIDI number to the pitch as our files give it, in whole cents."""
        return round(round(float(self.pitch), 2))


def midi_to_hz(pitch: ArrayLike) -> Floats:
    return np.asarray(440.0 * 2.0 ** ((np.asarray(pitch, dtype=float) - 69.0) / 12.0))


def hz_to_midi(hz: ArrayLike) -> Floats:
    return np.asarray(69.0 + 12.0 * np.log2(np.asarray(hz, dtype=float) / 440.0))


@dataclass(frozen=True, eq=False)
class PitchCurve:
    """For each frame: its time in seconds, the best guess in Hz, and whether it is voiced."""

    times: Floats
    hz: Floats
    voiced: Mask
