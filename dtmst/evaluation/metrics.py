"""Precision, recall and F1 at the paper's three levels, through mir_eval with its defaults."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np
from mir_eval import transcription
from numpy.typing import ArrayLike

from dtmst.notes import Floats, Note, midi_to_hz

LEVELS = ("onset", "note", "note_offset")
COLUMNS = {
    level.replace("_", " with "): {
        f"{level}_precision": "P",
        f"{level}_recall": "R",
        f"{level}_f1": "F1",
    }
    for level in LEVELS
}
MEASURES = tuple(measure for labels in COLUMNS.values() for measure in labels)
RESAMPLES = 10_000
PASSAGE_NOTES = 200  # set by hand; it changes the speed, and no score
PASSAGE_GAP_S = 0.11  # no estimate is within 50 ms of both of two onsets this far apart


def note_arrays(notes: Sequence[Note], paper_scoring: bool = False) -> tuple[Floats, Floats]:
    """Intervals and pitches, as mir_eval takes them."""
    pitches = np.array([note.pitch for note in notes])
    intervals = np.array([(note.onset, note.offset) for note in notes])
    return intervals, pitches.clip(min=1) if paper_scoring else midi_to_hz(pitches)


def _passages(
    ref_notes: Sequence[Note], est_notes: Sequence[Note]
) -> Iterator[tuple[list[Note], list[Note]]]:
    """Both in pieces that no match crosses, since mir_eval compares every note with every other."""
    onset = attrgetter("onset")
    refs, ests = sorted(ref_notes, key=onset), sorted(est_notes, key=onset)
    ref_start = est_start = 0
    for ref_end, note in enumerate(refs):
        long_enough = ref_end - ref_start >= PASSAGE_NOTES
        if long_enough and note.onset - refs[ref_end - 1].onset > PASSAGE_GAP_S:
            est_end = bisect_left(ests, note.onset - PASSAGE_GAP_S / 2, key=onset)
            yield refs[ref_start:ref_end], ests[est_start:est_end]
            ref_start, est_start = ref_end, est_end
    yield refs[ref_start:], ests[est_start:]


def count_right(
    ref_notes: Sequence[Note], est_notes: Sequence[Note], *, paper_scoring: bool = False
) -> list[int]:
    """How many of `est_notes` match a reference, at each of `LEVELS`.

    Paper scoring hands mir_eval MIDI numbers where it expects Hz, as the paper's authors did.
    That forgives a semitone or two, so it serves only for comparison with their tables.
    """
    matches = np.zeros(len(LEVELS), dtype=int)
    for refs, ests in _passages(ref_notes, est_notes):
        if refs and ests:
            ref, est = note_arrays(refs, paper_scoring), note_arrays(ests, paper_scoring)
            matches += (
                len(transcription.match_note_onsets(ref[0], est[0])),
                len(transcription.match_notes(*ref, *est, offset_ratio=None)),
                len(transcription.match_notes(*ref, *est)),
            )
    return list(map(int, matches))


def measures(right: ArrayLike, found: ArrayLike, labelled: ArrayLike) -> dict[str, Floats]:
    """Each of `MEASURES`, from 0 to 1, from numbers of notes. `right` has a row for each level."""
    totals = found, labelled, np.add(found, labelled) / 2
    values = (level / np.maximum(total, 1) for level in np.asarray(right) for total in totals)
    return dict(zip(MEASURES, values, strict=True))


def score_notes(
    ref_notes: Sequence[Note], est_notes: Sequence[Note], *, paper_scoring: bool = False
) -> dict[str, float]:
    """Each of `MEASURES`, from 0 to 1. `count_right` explains `paper_scoring`."""
    right = count_right(ref_notes, est_notes, paper_scoring=paper_scoring)
    scores = measures(right, len(est_notes), len(ref_notes))
    return {name: float(value) for name, value in scores.items()}


def bootstrap_interval(values: ArrayLike, extra_variance: float = 0.0) -> tuple[float, float]:
    """The 95% percentile interval of the mean, from seeded resamples of the files.

    Args:
        values: A score for each file, shape (files,).
        extra_variance: That of the mean from another cause, which is added as normal noise.
    """
    scores, rng = np.asarray(values), np.random.default_rng(0)
    means = rng.choice(scores, (RESAMPLES, len(scores))).mean(axis=1)
    means += rng.normal(0, np.sqrt(extra_variance), RESAMPLES)
    low, high = np.percentile(means, [2.5, 97.5])
    return float(low), float(high)
