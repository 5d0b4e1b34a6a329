"""Faint sound in the pauses: a band's leakage, a buzz, or a radio next door.

The networks hear everything at the local level, so in a pause they take such sound for singing.
A note that lies far below the voice is therefore kept only where the notes around it are plainly
sung. Speech holds no pitch for long, a band's pitch is in doubt, and an instrument's is too even.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from dtmst.decoding.segmentation import ON_PITCH, Frames
from dtmst.notes import Floats, Mask, Note

# These were tuned on SSVD, SingReal's development files, `speech` and `instrumental`.
# `benchmarks/conditions.py` measures them.
LOUDNESS_S = 0.4  # the window of momentary loudness in EBU R 128
BAND_DB = 2.0  # notes of about one level are counted together, so the memory stays flat
QUIET_NOTES_DB = 10.0  # notes this far below the mean do not count in the level, as in EBU R 128
SHOUT_DB, LASTING_S = 6.0, 1.0  # no note counts as more than this above singing of this length
PHRASE_GAP_S, PHRASE_RANGE_DB = 1.0, 18.0  # how soon and how softly a phrase can go on
SOFT_DB = (-20.0, 8.0)  # from the threshold, the levels at which a note may be soft singing
SURE = 0.95  # of the voicing and of the activity
LEAST_WAVER = 0.05  # semitones from a note's pitch, half of the time
# The proof of soft singing, in seconds of it. A spoken syllable brings less than a note costs.
PROOF_S, MOST_PROOF_S, NOTE_COST_S = 0.3, 0.6, 0.08
REST_COST = 0.03  # for each second between two notes
GLIDE_S = 0.15  # the pitch curve of a note is voiced this far around it


class HeardNote(NamedTuple):
    note: Note
    level_db: float
    sung_s: float  # how long it surely holds its pitch, and wavers as a voice does


def heard_note(note: Note, frames: Frames, span: slice, frame_s: float) -> HeardNote:
    """The level is the upper quartile of the note's frames, which its neighbours do not reach.

    A short note counts as softer, as it does to the ear. That tells the peaks of speech or of
    plucked strings from a soft voice that is held.
    """
    energy_db, misses = frames["energy_db"][span], np.abs(frames["pitch"][span] - note.pitch)
    count = len(energy_db)
    held_db = float(np.sort(energy_db)[3 * (count - 1) // 4])
    level_db = held_db + 10 * math.log10(min(count * frame_s / LOUDNESS_S, 1))
    wavers = np.count_nonzero(misses > LEAST_WAVER) > count / 2
    is_sure = np.minimum(frames["voicing"][span], frames["active"][span]) > SURE
    held = np.count_nonzero(is_sure & (misses < ON_PITCH))
    return HeardNote(note, level_db, float(held * frame_s) if wavers else 0.0)


class FaintGate:
    """Compares each note with the singing before it, so a stream can do the same."""

    def __init__(self, faint_db: float) -> None:
        self._faint_db = faint_db
        self._energy: dict[int, float] = defaultdict(float)  # of the notes in each band of levels
        self._seconds: dict[int, float] = defaultdict(float)
        self._threshold_db = -math.inf
        self._begin()

    def _begin(self) -> None:
        self._last_sure: HeardNote | None = None
        self._waiting: list[HeardNote] = []  # faint notes that the next ones may yet prove
        self._proof_s = self._heard_until_s = 0.0

    def _lasting_db(self) -> float:
        seconds = 0.0
        for band in sorted(self._seconds, reverse=True):
            seconds += self._seconds[band]
            if seconds >= LASTING_S:
                return (band + 1) * BAND_DB
        return math.inf

    def _mean_db(self, above_db: float, most_db: float) -> float:
        energy, seconds, most = 0.0, 0.0, 10 ** (most_db / 10)
        for band, own_s in self._seconds.items():
            if (band + 1) * BAND_DB > above_db:
                energy, seconds = energy + min(self._energy[band], own_s * most), seconds + own_s
        return 10 * math.log10(energy / seconds)

    def _count_in_level(self, heard: HeardNote) -> None:
        band, seconds = int(heard.level_db // BAND_DB), heard.note.offset - heard.note.onset
        self._energy[band] += seconds * 10 ** (heard.level_db / 10)
        self._seconds[band] += seconds
        most_db = self._lasting_db() + SHOUT_DB
        voice_db = self._mean_db(self._mean_db(-math.inf, most_db) - QUIET_NOTES_DB, most_db)
        self._threshold_db = voice_db - self._faint_db

    def _weigh(self, heard: HeardNote) -> None:
        """Page's cumulative sum. Where it runs out, the notes that wait were not sung."""
        is_soft = SOFT_DB[0] < heard.level_db - self._threshold_db < SOFT_DB[1]
        self._proof_s -= REST_COST * (heard.note.onset - self._heard_until_s)
        if self._proof_s < 0:
            self._proof_s, self._waiting = 0.0, []
        self._proof_s = min(self._proof_s + is_soft * heard.sung_s - NOTE_COST_S, MOST_PROOF_S)
        self._heard_until_s = heard.note.offset

    def passes(self, time_s: float, level_db: float) -> bool:
        """Whether a sound needs no proof. A phrase may sink below the threshold as it goes on."""
        if level_db >= self._threshold_db:
            return True
        last = self._last_sure
        return bool(
            last
            and time_s - last.note.offset <= PHRASE_GAP_S
            and level_db >= last.level_db - PHRASE_RANGE_DB
        )

    def hear(self, notes: Iterable[HeardNote]) -> list[HeardNote]:
        """The next notes that are sung. The first of a soft passage come late, with its proof."""
        kept = []
        for heard in notes:
            self._weigh(heard)
            if self._proof_s >= PROOF_S:
                kept += self._waiting
                self._last_sure = heard
            if self.passes(heard.note.onset, heard.level_db):
                kept.append(heard)
                self._waiting = []
            else:
                self._waiting.append(heard)
            if heard.level_db >= self._threshold_db:
                self._last_sure = heard
                self._count_in_level(heard)
        return kept

    def whole_take(self, notes: Iterable[HeardNote]) -> list[Note]:
        """What comes before the first loud singing is heard again, once the voice is known."""
        kept = self.hear(notes)
        first = next((n for n, each in enumerate(kept) if each.level_db >= self._threshold_db), 0)
        self._begin()
        return [each.note for each in self.hear(kept[:first]) + kept[first:]]

    def is_sung(self, times: Floats, energy_db: Floats, kept: Sequence[Note]) -> Mask:
        """For each frame of a whole take, whether it is plainly loud or belongs to a note."""
        sung = energy_db > self._threshold_db + SOFT_DB[1]
        spans = [(note.onset - GLIDE_S, note.offset + GLIDE_S) for note in kept]
        for first, stop in times.searchsorted(spans).tolist():
            sung[first:stop] = True
        return sung
