"""How loud a recording is over time, and the velocities that follow for its notes."""

from array import array
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dtmst.notes import Floats, Note, median

STEP_S = 0.01

# These three were set by hand.
PEAK_STEPS = 5  # a note is as loud as its loudest run of so many steps
EDGE_S = 0.03  # the edges of a note carry its neighbours' sound
TYPICAL_VELOCITY = 80

DB_PER_DECADE = 40  # of velocity, on a General MIDI synthesiser


class LoudnessMeter:
    """Listens as a recording's `on_block`, and keeps only its energy in steps of 10 ms."""

    def __init__(self) -> None:
        self._energies = array("f")  # many small arrays would cut up the free memory
        self._waiting: Floats = np.zeros(0, dtype=np.float32)
        self._step_s = STEP_S
        self.heard_s = 0.0

    def __call__(self, block: Floats, rate: int) -> None:
        step = round(STEP_S * rate)
        samples = np.concatenate([self._waiting, block])
        whole = len(samples) - len(samples) % step
        steps = samples[:whole].reshape(-1, step)
        self._energies.extend(np.einsum("ij,ij->i", steps, steps).tolist())
        self._waiting, self._step_s = samples[whole:], step / rate
        self.heard_s += len(block) / rate

    def with_velocities(self, notes: Sequence[Note]) -> list[Note]:
        """Each from the note's loudest 50 ms, against the median note, so gain does not count."""
        if not notes:
            return []
        steps = np.append(self._energies, 0.0)
        energy = np.convolve(steps, np.ones(PEAK_STEPS))[PEAK_STEPS // 2 :]
        peaks = []
        for note in notes:
            margin_s = min(EDGE_S, (note.offset - note.onset) / 2)
            first = int((note.onset + margin_s) / self._step_s)
            last = int((note.offset - margin_s) / self._step_s)
            peaks.append(energy[first : last + 1].max(initial=1e-30))
        decibels = 10 * np.log10(peaks)
        velocities = TYPICAL_VELOCITY * 10 ** ((decibels - median(decibels)) / DB_PER_DECADE)
        return [
            replace(note, velocity=int(velocity))
            for note, velocity in zip(notes, velocities.round().clip(1, 127), strict=True)
        ]
