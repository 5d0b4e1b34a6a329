"""What training needs and a user's labels lack, from what a model heard.

A note file has no pitch curve, and may not say where the voice stops. A pitch curve does not say
where one note follows another.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from dtmst.decoding.curve_notes import note_pitch
from dtmst.evaluation.datasets import mode_of
from dtmst.notes import Floats, Note, PitchCurve, hz_to_midi
from dtmst.training.clips import SHORTEST_CUT_NOTE_S
from dtmst.training.corpus import CURVE_HOP_S

# These two are set by hand.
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
    meant = mode_of(notes) == "score"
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


def _cut_into_notes(pitch: Floats, heard: Sequence[Note]) -> list[Note]:
    """Each voiced stretch, cut where a heard note starts well inside it."""
    edges = CURVE_HOP_S * np.flatnonzero(np.diff(np.isfinite(pitch), prepend=False, append=False))
    notes = []
    for start_s, end_s in edges.reshape(-1, 2).tolist():
        first_s, last_s = start_s + SHORTEST_CUT_NOTE_S, end_s - SHORTEST_CUT_NOTE_S
        cuts = [note.onset for note in heard if first_s < note.onset < last_s]
        for onset, offset in pairwise([start_s, *cuts, end_s]):
            if offset - onset >= SHORTEST_CUT_NOTE_S:
                sung = pitch[_span(Note(onset, offset, 0))]
                notes.append(Note(onset, offset, note_pitch(sung, np.ones_like(sung))[0]))
    return notes


def labels_with_curve(
    notes: Sequence[Note], curve: PitchCurve, heard: Sequence[Note]
) -> SungLabels:
    """The user's own curve is taken as it is. `heard` counts only if there are no `notes`."""
    pitch = np.append(_on_grid(curve), np.nan)  # the voice is silent once the curve has ended
    if not notes:
        return SungLabels(_cut_into_notes(pitch, heard), np.nan_to_num(pitch), fit=True)
    labels = sung_labels(notes, curve)
    return replace(labels, pitch_curve=np.nan_to_num(pitch))
