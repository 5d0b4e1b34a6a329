"""A study's results as Markdown, with the paper's numbers beside ours, and all scores as CSV."""

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from dtmst.evaluation.metrics import MEASURES
from dtmst.files import whole_file
from experiments.config import Claim, Row, Study
from experiments.results import SCORINGS, Results, verdict

SCORING_NAMES = {"hz": "pitch in Hz", "paper": "paper scoring"}


def _triple(values: Iterable[float | None], decimals: int = 1) -> str:
    return " / ".join(f"{value:.{decimals}f}" for value in values if value is not None)


def _scorings(levels: Sequence[str]) -> Sequence[str]:
    return SCORINGS[:1] if set(levels) == {"onset"} else SCORINGS  # they differ only in pitch


def _our_cells(results: Results, row: str, scoring: str, levels: Sequence[str]) -> list[str]:
    means = [results.mean(row, scoring, f"{level}_f1") for level in levels]
    measures = [f"{level}_f1" for level in levels]
    if len(levels) == 1:
        measures = [f"{levels[0]}_precision", f"{levels[0]}_recall", *measures]
    return [
        *(f"{each.mean:.1f} ({each.low:.1f} to {each.high:.1f})" for each in means),
        _triple(results.points(row, scoring, each, every_file=True).mean() for each in measures),
    ]


def _paper_cell(row: Row, levels: Sequence[str]) -> str:
    printed = [row.paper[level] for level in levels if level in row.paper]
    values = printed[0] if len(printed) == len(levels) == 1 else [f1 for *_, f1 in printed]
    return _triple(values, decimals=2)


def _table(study: Study, rows: Mapping[str, Row], results: Results, scoring: str) -> str:
    levels = study.levels
    beside_paper = scoring == _scorings(levels)[-1] and any(row.paper for row in rows.values())
    header = [SCORING_NAMES[scoring] if len(_scorings(levels)) > 1 else "row"]
    header += [f"{level.replace('_', ' with ')} F1" for level in levels]
    header += ["all files" + (": P / R / F1" if len(levels) == 1 else ": F1"), "the paper"]
    lines = [header, ["---"] * len(header)]
    for name, row in rows.items():
        if name in results.rows:
            chosen = ", ".join(f"{key}={value}" for key, value in results.rows[name].chosen.items())
            label = f"{name} (`{chosen}`)" if chosen else name
            cells = [label, *_our_cells(results, name, scoring, levels)]
            lines.append([*cells, _paper_cell(row, levels)])
        elif beside_paper:
            lines.append([name, "not run", *[""] * len(levels), _paper_cell(row, levels)])
    return "\n".join(f"| {' | '.join(line if beside_paper else line[:-1])} |" for line in lines)


def _judgement(claim: Claim, results: Results) -> str:
    pairs = [pair for pair in claim.pairs if set(pair) <= set(results.rows)]
    if not pairs:
        return f"- {claim.says} **It was not tested.**"
    lines = [f"- {claim.says}"]
    for scoring in reversed(scorings := _scorings([claim.level])):
        differences = [results.difference(pair, scoring, f"{claim.level}_f1") for pair in pairs]
        figures = "; ".join(
            f"{first} over {second} {each.mean:+z.1f} ({each.low:+z.1f} to {each.high:+z.1f})"
            for (first, second), each in zip(pairs, differences, strict=True)
        )
        outcome = f"**{verdict(differences, claim.at_least, claim.at_most)}**"
        if len(scorings) > 1:
            outcome = f"- {outcome} with {SCORING_NAMES[scoring]}"
        lines.append(f"  {outcome}: {figures}.")
    return "\n".join(lines)


def study_section(
    study: Study, rows: Mapping[str, Row], results: Results, *, verdicts: bool
) -> Iterator[str]:
    """Its paragraphs."""
    yield f"### {study.title}"
    if study.remark:
        yield study.remark
    for figure in study.figures:
        yield f"![{figure}](figures/{figure}.png)"
    if rows:
        for scoring in reversed(_scorings(study.levels)):
            yield _table(study, rows, results, scoring)
    if study.claims and verdicts:
        yield "\n".join(_judgement(claim, results) for claim in study.claims)


def write_scores(studies: Mapping[str, Results], path: Path) -> None:
    with whole_file(path) as partial, partial.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["study", "row", "seed", "set", "file", "scoring", *MEASURES])
        for study, results in studies.items():
            writer.writerows(
                [study, row, seed, "test" if name in results.test_files else "dev", name, scoring]
                + [f"{scores[measure]:.4f}" for measure in MEASURES]
                for row, scored in results.rows.items()
                for seed, files in enumerate(scored.seeds)
                for name, scorings in files.items()
                for scoring, scores in scorings.items()
            )
