"""Faint sound in the pauses: a band's leakage, a buzz, or a radio next door.

The networks hear everything at the local level, so in a pause they take such sound for singing.
Its notes are told from the singer's by how far they lie below the voice.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dtmst.notes import Floats, Note

# These were tuned on SSVD and SingReal's development files, with `benchmarks/conditions.py`.
LOUDNESS_FRAMES = 25  # 0.4 s, the window of momentary loudness in EBU R 128
BAND_DB = 2.0  # notes of about one level are counted together, so the memory stays flat
QUIET_NOTES_DB = 10.0  # notes this far below the mean do not count in the level, as in EBU R 128
PHRASE_GAP_S, PHRASE_RANGE_DB = 1.0, 18.0  # how soon and how softly a phrase can go on


class HeardNote(NamedTuple):
    note: Note
    level_db: float


def with_level(note: Note, energy_db: Floats) -> HeardNote:
    """From the upper quartile of the note's frames, which its neighbours do not reach.

    A short note counts as softer, as it does to the ear. That tells the peaks of speech or of
    plucked strings from a soft voice that is held.
    """
    held_db = float(np.sort(energy_db)[3 * (len(energy_db) - 1) // 4])
    return HeardNote(note, held_db + 10 * math.log10(min(len(energy_db) / LOUDNESS_FRAMES, 1)))


class FaintGate:
    """Compares each note with the singing before it, so a stream can do the same."""

    def __init__(self, faint_db: float) -> None:
        self._faint_db = faint_db
        self._energy: dict[int, float] = defaultdict(float)  # of the notes in each band of levels
        self._seconds: dict[int, float] = defaultdict(float)
        self._last_clear: HeardNote | None = None
        self.threshold_db = -math.inf

    def _mean_db(self, above_db: float) -> float:
        energy = seconds = 0.0
        for band in self._energy:
            if (band + 1) * BAND_DB > above_db:
                energy, seconds = energy + self._energy[band], seconds + self._seconds[band]
        return 10 * math.log10(energy / seconds)

    def passes(self, heard: HeardNote) -> bool:
        """A soft phrase may sink below the threshold, once one of its notes has cleared it."""
        last = self._last_clear
        if last is None or heard.level_db >= self.threshold_db:
            return True
        follows = heard.note.onset - last.note.offset <= PHRASE_GAP_S
        return follows and heard.level_db >= last.level_db - PHRASE_RANGE_DB

    def hear(self, notes: Iterable[HeardNote]) -> list[HeardNote]:
        """The next notes, without the faint ones."""
        kept = []
        for heard in filter(self.passes, notes):
            kept.append(heard)
            if heard.level_db >= self.threshold_db:
                band, seconds = int(heard.level_db // BAND_DB), heard.note.offset - heard.note.onset
                self._energy[band] += seconds * 10 ** (heard.level_db / 10)
                self._seconds[band] += seconds
                voice_db = self._mean_db(self._mean_db(-math.inf) - QUIET_NOTES_DB)
                self._last_clear, self.threshold_db = heard, voice_db - self._faint_db
        return kept

    def whole_take(self, notes: Iterable[HeardNote]) -> list[Note]:
        """What comes before the first singing can only be judged once the voice is known."""
        kept = self.hear(notes)
        first = next((n for n, each in enumerate(kept) if each.level_db >= self.threshold_db), 0)
        return [each.note for each in kept[first:]]
