"""The report in Markdown: each study's scores beside the paper's, and its verdicts."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from dtmst.files import whole_file
from dtmst.text import counted
from experiments.config import Claim, Plan, Row, Study
from experiments.figures import draw
from experiments.results import Results, ScoreInterval, verdict
from experiments.scores import Scores

NOT_RUN = "not run"
View = tuple[str, str]  # a test set and a scoring


def _markdown(header: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(each)} |" for each in (header, ["---"] * len(header), *lines))


def _triple(values: Iterable[float | None], decimals: int = 1) -> str:
    return " / ".join(f"{value:.{decimals}f}" for value in values if value is not None)


def _with_interval(each: ScoreInterval, sign: str = "") -> str:
    return "{} ({} to {})".format(*(f"{n:{sign}z.1f}" for n in (each.mean, each.low, each.high)))


def _in_words(level: str) -> str:
    return {"onset": "onsets", "note": "notes", "note_offset": "notes with offsets"}[level]


def _views(plan: Plan, study: Study) -> dict[str, View]:
    """By heading. The two scorings differ only in pitch, and the paper has only the first set."""
    views = {f"`{name}`": (name, "hz") for name in plan.test_sets}
    if set(study.levels) != {"onset"}:
        views[f"`{plan.test_sets[0]}`, paper scoring"] = plan.test_sets[0], "paper"
    return views


def _cells(
    results: Results, data_sets: Sequence[str], scoring: str, measures: Sequence[str]
) -> dict[str, str]:
    """By row. A single score has room for its interval."""
    first, *others = columns = [results.column(data_sets, scoring, each) for each in measures]
    if not others:
        return {row: _with_interval(first.mean(row)) for row in first.points}
    return {row: _triple(each.points[row].mean() for each in columns) for row in first.points}


def _paper_cell(row: Row, levels: Sequence[str]) -> str:
    printed = [row.paper[level] for level in levels if level in row.paper]
    values = printed[0] if len(printed) == len(levels) == 1 else [f1 for *_, f1 in printed]
    return _triple(values, decimals=2)


def _table(results: Results, study: Study) -> Iterator[str]:
    plan, levels = results.plan, study.levels
    rows, f1s = plan.rows(study), [f"{level}_f1" for level in levels]
    columns = {
        heading: _cells(results, [name], scoring, f1s)
        for heading, (name, scoring) in _views(plan, study).items()
    }
    caption = f"F1 for {' / '.join(map(_in_words, levels))}."
    if any(row.paper for row in rows.values()):
        if len(levels) == 1:
            f1s = [f"{levels[0]}_{each}" for each in ("precision", "recall", "f1")]
            caption += " The last two columns have precision / recall / F1."
        columns["as the paper scores"] = _cells(results, plan.papers_sets, "paper", f1s)
        columns["the paper"] = {name: _paper_cell(row, levels) for name, row in rows.items()}

    def label(name: str) -> str:
        scored = results.rows.get(name)
        chosen = [f"`{key}={value}`" for key, value in scored.chosen.items()] if scored else []
        return f"{name} ({', '.join(chosen)})" if chosen else name

    lines = (
        [label(name), *(each.get(name, NOT_RUN) for each in columns.values())] for name in rows
    )
    yield caption
    yield _markdown(["row", *columns], lines)


def _judgement(results: Results, claim: Claim, views: Iterable[View]) -> Iterator[list[str]]:
    """A line with the claim and its verdicts, and one for each difference that it rests on."""
    columns = [results.column([name], scoring, f"{claim.level}_f1") for name, scoring in views]
    differences = [
        {pair: each.difference(pair) for pair in claim.pairs if set(pair) <= set(each.points)}
        for each in columns
    ]
    verdicts = (
        f"**{verdict([*each.values()], claim.at_least, claim.at_most)}**" if each else "not tested"
        for each in differences
    )
    yield [f"*{claim.says}*", *verdicts]
    for pair in differences[0]:
        cells = (_with_interval(each[pair], "+") if pair in each else "" for each in differences)
        yield [" over ".join(pair), *cells]


def _section(results: Results, study: Study) -> Iterator[str]:
    plan = results.plan
    yield f"## {study.title}"
    if study.remark:
        yield study.remark
    for figure in study.figures:
        title = draw(figure, results, Path(plan.output_dir, "figures", f"{figure}.png"))
        yield f"![{title}](figures/{figure}.png)"
    if plan.rows(study):
        yield from _table(results, study)
    if study.claims and plan.budget.verdicts:
        views = _views(plan, study)
        lines = (
            line for each in study.claims for line in _judgement(results, each, views.values())
        )
        yield _markdown(["claim", *views], lines)


def _preface(plan: Plan, scores: Scores) -> Iterator[str]:
    def named(data_set: str) -> str:
        return f"`{data_set}` ({counted(len(scores.sets[data_set].names), 'file')})"

    if not plan.budget.verdicts:
        yield "**This budget only tries the steps. Its scores mean nothing: it judges no claim.**"
    sentences = [
        "`reproduce.py` wrote this page.",
        f"Scores are in percent, on {' and '.join(map(named, plan.test_sets))}, "
        "with 95% intervals in brackets.",
    ]
    if seeds := {len(plan.seeds(name)) for name in plan.needed_trainings}:
        or_more = " or more" if len(seeds) > 1 else ""
        sentences.append(f"A trained row is the mean of {counted(min(seeds), 'seed')}{or_more}.")
    files = counted(sum(map(len, scores.distinct(plan.papers_sets).values())), "file")
    papers_sets = " and ".join(f"`{name}`" for name in plan.papers_sets)
    sentences += [
        f"A setting beside a row's name was chosen on {named(plan.dev_set)}.",
        f'"As the paper scores" means paper scoring, on the {files} of {papers_sets}.',
    ]
    yield " ".join(sentences)


def write_report(plan: Plan, scores: Scores) -> Path:
    """With its figures. Returns its path."""
    paragraphs = ["# The paper's tables and figures", *_preface(plan, scores)]
    for name, study in plan.study.items():
        paragraphs += _section(Results(plan, scores, name), study)
    report = Path(plan.output_dir, "report.md")
    with whole_file(report) as partial:
        partial.write_text("\n\n".join(paragraphs) + "\n", encoding="utf-8")
    return report
