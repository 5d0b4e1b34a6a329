"""Frames in the right voice: a note counts only in its own voice, and near that singer's pitch."""

from collections.abc import Sequence

import numpy as np
from mir_eval.util import f_measure

from dtmst.notes import VOICES, Floats, Note, PitchCurve, hz_to_midi
from dtmst.transcription import Transcription

WITHIN, FRAME_S = 0.7, 0.01  # semitones; the frames are those of references that are notes
COLUMNS = {
    "right voice": {"right_voice_precision": "P", "right_voice_recall": "R", "right_voice_f1": "F1"}
}


def _held(notes: Sequence[Note], times: Floats) -> dict[str, Floats]:
    """Each voice's pitch at `times`, or NaN, from the top down."""
    lines = {}
    for part in Transcription(list(notes)).parts:
        lines[part.name or ""] = pitch = np.full(len(times), np.nan)
        for note in part.notes:
            pitch[slice(*times.searchsorted([note.onset, note.offset]))] = note.pitch
    return lines


def has_named_voices(curve: PitchCurve | None) -> bool:
    """The columns of a plain list of the pitches that sound are nobody's in particular."""
    return curve is not None and curve.hz.ndim > 1 and curve.voices[0].startswith(VOICES)


def voices_of(notes: Sequence[Note], curve: PitchCurve | None) -> tuple[str, ...]:
    """Those that a reference tells apart, from the top down. For one singer there are none."""
    if curve and has_named_voices(curve):
        return curve.voices
    names = tuple(part.name or "" for part in Transcription(list(notes)).parts)
    return names if len(names) > 1 else ()


def score_voices(
    ref_notes: Sequence[Note], ref_curve: PitchCurve | None, est_notes: Sequence[Note]
) -> dict[str, float]:
    """Against each singer's pitch curve, or else against their notes.

    Voices are paired by name, or from the top down if the reference's names are not ours.
    """
    if ref_curve and has_named_voices(ref_curve):
        times, pitch = ref_curve.times, hz_to_midi(np.where(ref_curve.voiced, ref_curve.hz, np.nan))
        ref = dict(zip(ref_curve.voices, pitch.T, strict=True))
    else:
        times = np.arange(0, max(note.offset for note in (*ref_notes, *est_notes)), FRAME_S)
        ref = _held(ref_notes, times)
    est = _held(est_notes, times)
    paired = est
    if not all(name.startswith(VOICES) for name in ref):
        paired = dict(zip(ref, est.values(), strict=False))
    right = sum(np.sum(np.abs(paired[v] - ref[v]) <= WITHIN) for v in ref.keys() & paired.keys())
    precision, recall = (right / max(np.isfinite([*e.values()]).sum(), 1) for e in (est, ref))
    values = map(float, (precision, recall, f_measure(precision, recall)))
    return dict(zip(COLUMNS["right voice"], values, strict=True))
