"""Pitch curves frame by frame: MIREX's melody and multi-pitch measures, through mir_eval."""

import warnings
from collections.abc import Sequence

import numpy as np
from mir_eval import melody, multipitch, util

from dtmst.notes import Floats, Note, PitchCurve, midi_to_hz

TOLERANCES_CENTS = (50, 20)
MELODY_MEASURES = {
    "voicing_recall": "Voicing Recall",
    "voicing_false_alarm": "Voicing False Alarm",
    "raw_pitch_accuracy": "Raw Pitch Accuracy",
    "raw_chroma_accuracy": "Raw Chroma Accuracy",
    "overall_accuracy": "Overall Accuracy",
}
COLUMNS = {
    "melody": dict(zip(MELODY_MEASURES, ("VR", "VFA", "RPA", "RCA", "OA"), strict=True)),
    **{
        f"pitches in {cents} cents": {
            f"multipitch_{cents}_precision": "P",
            f"multipitch_{cents}_recall": "R",
            f"multipitch_{cents}_f1": "F1",
        }
        for cents in TOLERANCES_CENTS
    },
}


def curve_of_notes(notes: Sequence[Note], times: Floats) -> PitchCurve:
    """For a tool that gives only notes. Those that sound together take a column each."""
    columns = [np.zeros(len(times))]
    for note in notes:
        span = slice(*np.searchsorted(times, (note.onset, note.offset)))
        if all(column[span].any() for column in columns):
            columns.append(np.zeros(len(times)))
        next(column for column in columns if not column[span].any())[span] = midi_to_hz(note.pitch)
    hz = np.column_stack(columns)
    return PitchCurve(times, hz, hz > 0)


def _signed_hz(curve: PitchCurve) -> Floats:
    """A column for each voice; negative where the pitch is only a guess."""
    return np.where(curve.voiced, curve.hz, -curve.hz).reshape(len(curve.times), -1)


def score_melody(ref: PitchCurve, est: PitchCurve) -> dict[str, float]:
    """Of several estimated voices, the highest counts as the melody."""
    ref_hz, est_hz = (_signed_hz(curve).max(axis=1) for curve in (ref, est))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about rounded times, and curves without a voiced frame
        scores = melody.evaluate(ref.times, ref_hz, est.times, est_hz)
    return {name: float(scores[key]) for name, key in MELODY_MEASURES.items()}


def score_multipitch(ref: PitchCurve, est: PitchCurve) -> dict[str, float]:
    """The steps of `multipitch.metrics` that precision and recall need, at each tolerance."""
    ref_hz, est_hz = ([row[row > 0] for row in _signed_hz(curve)] for curve in (ref, est))
    est_hz = multipitch.resample_multipitch(est.times, est_hz, ref.times)
    ref_midi, est_midi = map(multipitch.frequencies_to_midi, (ref_hz, est_hz))
    scores: dict[str, float] = {}
    for cents in TOLERANCES_CENTS:
        right = multipitch.compute_num_true_positives(ref_midi, est_midi, window=cents / 100).sum()
        precision, recall = (right / max(sum(map(len, each)), 1) for each in (est_hz, ref_hz))
        values = {"precision": precision, "recall": recall, "f1": util.f_measure(precision, recall)}
        scores |= {f"multipitch_{cents}_{name}": float(value) for name, value in values.items()}
    return scores


def score_curve(ref: PitchCurve, est: PitchCurve) -> dict[str, float]:
    """The reference decides between the melody and the multi-pitch measures."""
    if len(est.times) < 2:  # too few frames to resample
        est = curve_of_notes([], ref.times)
    return score_melody(ref, est) if ref.hz.ndim == 1 else score_multipitch(ref, est)
