"""The share of the time with the right chord, and how well the changes fit, through mir_eval."""

import warnings
from collections.abc import Sequence

import numpy as np
from mir_eval import chord

from dtmst.evaluation.chord_files import SLACK_S
from dtmst.music.harte import NO_CHORD
from dtmst.music.score import Chord
from dtmst.notes import Floats

COLUMNS = {
    "chords": {
        "chord_root": "root",
        "chord_majmin": "majmin",
        "chord_sevenths": "7ths",
        "chord_mirex": "mirex",
    },
    "inversions": {"chord_majmin_inv": "majmin", "chord_sevenths_inv": "7ths"},
    "segmentation": {"chord_overseg": "over", "chord_underseg": "under", "chord_seg": "least"},
}
MEASURES = tuple(measure for labels in COLUMNS.values() for measure in labels)


def _covering(chords: Sequence[Chord], start_s: float, end_s: float) -> tuple[Floats, list[str]]:
    """Intervals and labels. mir_eval refuses any overlap, and takes a gap for a held chord."""
    labels, reached_s = {start_s: NO_CHORD}, start_s
    for onset, offset, label in sorted(chords):
        if onset < end_s and offset > start_s:
            if onset > reached_s + SLACK_S:
                labels[reached_s] = NO_CHORD
            labels[max(onset, start_s)], reached_s = label, offset
    if reached_s < end_s:
        labels[reached_s] = NO_CHORD
    return np.c_[[*labels], [*labels, end_s][1:]], [*labels.values()]


def score_chords(ref: Sequence[Chord], est: Sequence[Chord]) -> dict[str, float]:
    """Each of `MEASURES`, from 0 to 1, over the time that the reference covers.

    Args:
        ref: At least one chord, with times in seconds and a label in Harte's syntax.
        est: The same, and it may be empty. In both, a gap counts as no chord.
    """
    span = min(each.onset for each in ref), max(each.offset for each in ref)
    with warnings.catch_warnings(action="ignore"):  # about a measure that knows none of the chords
        scores = chord.evaluate(*_covering(ref, *span), *_covering(est, *span))
    return {measure: float(scores[measure.removeprefix("chord_")]) for measure in MEASURES}
