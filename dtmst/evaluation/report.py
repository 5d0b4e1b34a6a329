"""Every measure of a data set, on screen, as CSV and as JSON."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import fmean

from dtmst.evaluation import chords, frames, metrics, note_errors, voices
from dtmst.evaluation.datasets import Example
from dtmst.evaluation.estimates import Estimate
from dtmst.evaluation.label_files import first_few
from dtmst.evaluation.metrics import bootstrap_interval
from dtmst.files import whole_file, write_json
from dtmst.formats.table import csv_bytes, guarded
from dtmst.notes import Note

# Under each heading of the printed table: a measure's name in reports, and its short label.
COLUMNS: dict[str, dict[str, str]] = (
    metrics.COLUMNS | note_errors.COLUMNS | frames.COLUMNS | voices.COLUMNS | chords.COLUMNS
)


def score_transcription(
    ref_notes: Sequence[Note], est_notes: Sequence[Note], *, paper_scoring: bool = False
) -> dict[str, float]:
    """Every measure that compares notes with notes."""
    return (
        metrics.score_notes(ref_notes, est_notes, paper_scoring=paper_scoring)
        | note_errors.score_segmentation(ref_notes, est_notes)
        | note_errors.score_alignment(ref_notes, est_notes)
    )


def score_estimate(
    example: Example, estimate: Estimate, *, paper_scoring: bool = False
) -> dict[str, float]:
    """Every measure for which the example has a reference."""
    scores: dict[str, float] = {}
    if example.notes and estimate.notes is not None:
        scores |= score_transcription(example.notes, estimate.notes, paper_scoring=paper_scoring)
    if example.curve and (estimate.curve or estimate.notes is not None):
        curve = estimate.curve or frames.curve_of_notes(estimate.notes or [], example.curve.times)
        scores |= frames.score_curve(example.curve, curve)
    if voices.voices_of(example.notes, example.curve) and estimate.notes is not None:
        scores |= voices.score_voices(example.notes, example.curve, estimate.notes)
    if example.chords and estimate.chords is not None:
        scores |= chords.score_chords(example.chords, estimate.chords)
    return scores


SCREEN_WIDTH, NAME_WIDTH, CELL_WIDTH = 100, 34, 7
SUMMARY_LABELS = ("mean", "95% interval, low", "95% interval, high")
NO_REFERENCE, FAILED = "no reference", "failed"
# What a spreadsheet would rewrite as a number or a date, which is all but plain counts, or trim.
_NOT_TEXT = re.compile(r"[\t\r].*|(?![1-9]\d{0,10}$)[ .]*\d[\d .,:/%eE+\-]*", re.DOTALL)


def _shorten(name: str, width: int) -> str:
    return name if len(name) <= width else f"{name[: width - 11]}...{name[-8:]}"


def _side_by_side(headings: Iterable[str]) -> Iterator[list[str]]:
    """As many headings to a table as the screen has room for."""
    table: list[str] = []
    for heading in headings:
        cells = sum(len(COLUMNS[each]) for each in (*table, heading))
        if NAME_WIDTH + cells * CELL_WIDTH > SCREEN_WIDTH:
            yield table
            table = []
        table.append(heading)
    yield table


def _table(headings: Sequence[str], rows: Mapping[str, Mapping[str, float]]) -> str:
    def line(name: str, cells: Iterable[str]) -> str:
        start = _shorten(name, NAME_WIDTH).ljust(NAME_WIDTH)
        return start + "".join(cell.rjust(CELL_WIDTH) for cell in cells)

    labels = {key: label for heading in headings for key, label in COLUMNS[heading].items()}
    lines = [
        line("", (heading.rjust(CELL_WIDTH * len(COLUMNS[heading])) for heading in headings)),
        line("", labels.values()),
        *(
            line(name, (f"{100 * row[key]:.1f}" if key in row else "-" for key in labels))
            for name, row in rows.items()
            if labels.keys() & row.keys()
        ),
    ]
    return "\n".join(lines)


@dataclass(frozen=True)
class Report:
    """Each file has the measures of those families for which it has a reference."""

    dataset: str
    scoring: str  # "hz" or "paper"
    files: dict[str, dict[str, float]]
    unlabelled: Sequence[str] = ()  # recordings without a reference
    failed: Sequence[str] = ()  # those of `files` that were scored as if no note was found
    mode: str | None = None  # in which the system ran, if it has modes

    @cached_property
    def summary(self) -> dict[str, dict[str, float]]:
        """The mean over the files that have a measure, and the ends of its 95% interval."""
        rows = list(self.files.values())
        keys = dict.fromkeys(key for scores in rows for key in scores)
        columns = {key: [scores[key] for scores in rows if key in scores] for key in keys}
        intervals = {key: bootstrap_interval(values) for key, values in columns.items()}
        return {
            "mean": {key: fmean(values) for key, values in columns.items()},
            "ci95_low": {key: low for key, (low, _) in intervals.items()},
            "ci95_high": {key: high for key, (_, high) in intervals.items()},
        }

    def table(self) -> str:
        """Each file's scores, then the means, which so stay on the screen."""
        scoring = (
            "pitch in Hz" if self.scoring == "hz" else "PAPER SCORING (forgives wrong pitches)"
        )
        measured = self.summary["mean"].keys()
        tables = list(_side_by_side(name for name in COLUMNS if COLUMNS[name].keys() <= measured))
        summary = dict(zip(SUMMARY_LABELS, self.summary.values(), strict=True))
        title = f"{_shorten(self.dataset, NAME_WIDTH)}: {len(self.files)} files, in percent"
        if measured - set(chords.MEASURES):
            title += f", {scoring}" + (f", mode {self.mode}" if self.mode else "")
        remarks = [
            *(f"{FAILED}, scored as no notes: {name}" for name in self.failed),
            *(f"{NO_REFERENCE}, not scored: {name}" for name in first_few(self.unlabelled)),
        ]
        parts = [title, *(_table(each, rows) for rows in (self.files, summary) for each in tables)]
        return "\n\n".join([*parts, "\n".join(remarks)] if remarks else parts)


def as_text(cell: str) -> str:
    """Keep a file's name as it is in a spreadsheet."""
    return guarded(f"'{cell}" if _NOT_TEXT.fullmatch(cell) else cell)


def _csv_rows(report: Report, measures: Iterable[str]) -> Iterator[list[str]]:
    def row(name: str, scores: Mapping[str, float], remark: str = "") -> list[str]:
        cells = (f"{scores[key]:.4f}" if key in scores else "" for key in measures)
        head = (as_text(report.dataset), report.scoring, as_text(name))
        return [*head, *cells, report.mode or "", remark]

    for name, scores in report.files.items():
        yield row(name, scores, FAILED if name in report.failed else "")
    yield from (row(name, scores) for name, scores in report.summary.items())
    yield from (row(name, {}, NO_REFERENCE) for name in report.unlabelled)


def write_reports(reports: Sequence[Report], path: Path) -> None:
    """JSON if the suffix says so, and otherwise CSV. Scores are fractions, not percentages."""
    if path.suffix.lower() == ".json":
        content = [
            {"dataset": each.dataset, "scoring": each.scoring, **each.summary, "files": each.files}
            | {"failed": each.failed, "unlabelled": each.unlabelled, "mode": each.mode}
            for each in reports
        ]
        write_json(path, content)
        return
    measures = dict.fromkeys(key for report in reports for key in report.summary["mean"])
    header = ["dataset", "scoring", "file", *measures, "mode", "remark"]
    rows = (row for report in reports for row in _csv_rows(report, measures))
    with whole_file(path) as partial:
        partial.write_bytes(csv_bytes([header, *rows]))
