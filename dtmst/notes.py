"""The vocabulary of results: notes and pitch curves."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Frames: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

VOICES = ("soprano", "alto", "tenor", "bass")


@dataclass(frozen=True)
class Note:
    """Onset and offset in seconds, pitch as a MIDI number, confidence from 0 to 1.

    Velocity is MIDI's, from 1 to 127. It follows from loudness, and so is left out of `==`.
    In a choir, a note has one of `VOICES`.
    """

    onset: float
    offset: float
    pitch: float
    confidence: float = 1.0
    velocity: int = field(default=90, compare=False)
    voice: str | None = None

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
    """For each frame: its time in seconds, the best guess in Hz, and whether it is voiced.

    For a choir, `hz` and `voiced` have a column for each of `VOICES`.
    """

    times: Floats
    hz: Floats
    voiced: Mask
