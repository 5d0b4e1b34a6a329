"""What training needs and a note file lacks: a pitch curve, and where the voice stops.

Both come from what a model heard, as far as the notes agree with it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from dtmst.decoding.note_pitch import note_pitch
from dtmst.notes import Floats, Note, PitchCurve, hz_to_midi
from dtmst.training.corpus import CURVE_HOP_S

AGREEMENT = 1.5  # semitones between a note and the voice; amateurs miss by one
SHORTEST_REST_S = 0.03


@dataclass(frozen=True, eq=False)
class SungLabels:
    notes: list[Note]
    pitch_curve: Floats  # as in a corpus: a MIDI number every 10 ms, 0 unvoiced, NaN unknown
    fit: bool  # whether most notes are at the pitch of the voice


def _on_grid(heard: PitchCurve) -> Floats:
    """MIDI numbers every 10 ms, and NaN where unvoiced."""
    pitch = np.where(heard.voiced, hz_to_midi(np.maximum(heard.hz, 1)), np.nan)
    times = np.arange(int(heard.times[-1] / CURVE_HOP_S) + 1) * CURVE_HOP_S
    return np.asarray(np.interp(times, heard.times, pitch))


def _span(note: Note) -> slice:
    return slice(round(note.onset / CURVE_HOP_S), round(note.offset / CURVE_HOP_S))


def _error(note: Note, pitch: Floats) -> float:
    """How far the note lies above the voice, in semitones."""
    voiced = pitch[np.isfinite(pitch)]
    return note.pitch - note_pitch(voiced, np.ones_like(voiced))[0] if len(voiced) else np.nan


def _without_rests(notes: Sequence[Note], pitch: Floats) -> list[Note]:
    """A written note may be held until the next. The decoder joins notes by itself."""
    shortened = list(notes)
    for number, (note, following) in enumerate(pairwise(notes)):
        voiced = np.flatnonzero(np.isfinite(pitch[_span(note)]))
        if len(voiced) and following.onset - note.offset < SHORTEST_REST_S:
            end_s = note.onset + CURVE_HOP_S * float(voiced[-1] + 1)
            if note.offset - end_s >= SHORTEST_REST_S:
                shortened[number] = replace(note, offset=end_s)
    return shortened


def sung_labels(notes: Sequence[Note], heard: PitchCurve) -> SungLabels:
    """Whole pitches are taken for what the singer meant, and any others for what was sung."""
    meant = all(note.pitch % 1 == 0 for note in notes)
    pitch = _on_grid(heard)
    notes = _without_rests(notes, pitch) if meant else notes
    errors = np.array([_error(note, pitch[_span(note)]) for note in notes])
    fit = bool(np.mean(np.abs(errors) < AGREEMENT) > 0.5)

    curve = np.where(np.isfinite(pitch), np.nan, 0.0)
    for note, error in zip(notes, errors, strict=True):
        # Where the rest of a file fits, a note that is an octave off is the model's mistake.
        octaves = 12 * np.round(error / 12) if fit else 0
        # Finer corrections would teach the labels' bias, and detune the model for all else.
        shift = octaves if abs(error - octaves) < AGREEMENT else np.nan
        curve[_span(note)] = pitch[_span(note)] + shift
    return SungLabels(list(notes), curve, fit)
