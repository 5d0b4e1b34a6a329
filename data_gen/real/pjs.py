"""Note boundaries for PJS, from its phoneme times and its scores."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dtmst.formats import read_notes
from dtmst.notes import Floats, Note
from dtmst.text import read_text

SECONDS_PER_UNIT = 1e-7
NUCLEI = frozenset("aiueoN")  # the sounds that can carry a note
MAX_SCORE_LAG_S = 0.13


@dataclass(frozen=True)
class _Nucleus:
    start_s: float
    end_s: float
    follows_nucleus: bool


def _read_nuclei(path: Path) -> list[_Nucleus]:
    nuclei, previous = [], ""
    for start, end, name in (row.split() for row in read_text(path).splitlines() if row.strip()):
        if name in NUCLEI:
            times = int(start) * SECONDS_PER_UNIT, int(end) * SECONDS_PER_UNIT
            nuclei.append(_Nucleus(*times, follows_nucleus=previous in NUCLEI))
        previous = name
    return nuclei


def read_spans(recording: Path) -> Floats:
    """Rows of onset and offset. A note starts at each vowel, and at each slur of the score.

    Japanese gives "a-i" or "o-n" two notes even on one pitch. Other languages sing them as
    one, and nothing but the vowel marks the second, so here they are one.
    """
    stem = recording.with_name(recording.stem.removesuffix("_song"))
    score = read_notes(stem.with_suffix(".mid"))
    starts = np.array([note.onset for note in score])

    def nearest(time_s: float) -> Note:
        return score[int(np.abs(starts - time_s).argmin())]

    spans: list[list[float]] = []
    pitch = None
    for nucleus in _read_nuclei(stem.with_suffix(".lab")):
        note = nearest(nucleus.start_s)
        on_a_note = abs(note.onset - nucleus.start_s) < MAX_SCORE_LAG_S
        if not nucleus.follows_nucleus or (on_a_note and note.pitch != pitch):
            spans.append([nucleus.start_s, nucleus.end_s])
            pitch = note.pitch
        inside = nucleus.start_s + MAX_SCORE_LAG_S, nucleus.end_s - MAX_SCORE_LAG_S
        for slur in score:
            if inside[0] < slur.onset < inside[1] and slur.pitch != pitch:
                spans[-1][1], pitch = slur.onset, slur.pitch
                spans.append([slur.onset, nucleus.end_s])
        spans[-1][1] = nucleus.end_s
    return np.array(spans)
