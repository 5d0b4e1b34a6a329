"""The families of measures. Each is a module with a scoring function and its `COLUMNS`."""

from collections.abc import Sequence

from dtmst.evaluation import alignment, frames, metrics, segmentation
from dtmst.evaluation.datasets import Example
from dtmst.evaluation.estimates import Estimate
from dtmst.notes import Note

# Under each heading of the printed table: a measure's name in reports, and its short label.
COLUMNS: dict[str, dict[str, str]] = (
    metrics.COLUMNS | segmentation.COLUMNS | alignment.COLUMNS | frames.COLUMNS
)


def score_transcription(
    ref_notes: Sequence[Note], est_notes: Sequence[Note], *, paper_scoring: bool = False
) -> dict[str, float]:
    """Every measure that compares notes with notes."""
    return (
        metrics.score_notes(ref_notes, est_notes, paper_scoring=paper_scoring)
        | segmentation.score_segmentation(ref_notes, est_notes)
        | alignment.score_alignment(ref_notes, est_notes)
    )


def score_estimate(
    example: Example, estimate: Estimate, *, paper_scoring: bool = False
) -> dict[str, float]:
    """Every measure for which the example has a reference."""
    scores: dict[str, float] = {}
    if example.notes and estimate.notes is not None:
        scores |= score_transcription(example.notes, estimate.notes, paper_scoring=paper_scoring)
    if example.curve:
        curve = estimate.curve or frames.curve_of_notes(estimate.notes or [], example.curve.times)
        scores |= frames.score_curve(example.curve, curve)
    return scores
