"""The paper's figures 1, 2, 7 and 8."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dtmst.files import whole_file
from experiments.results import Results
from experiments.scores import Drawn

OURS, OTHER, FURTHER = "#0072b2", "#d55e00", "#009e73"


def _pitches(axes: Axes, drawn: Drawn, source: str) -> str:
    """Figures 1 and 2, on one scale so that they can be compared."""
    semitones, notes = drawn["semitones"], np.array(drawn["notes"])
    axes.bar(semitones, 100 * notes / notes.sum(), color=OURS)
    axes.set(xlabel="MIDI pitch", ylabel="% of the notes")
    axes.set_xlim(min(semitones[0], 40) - 2, max(semitones[-1], 88) + 2)
    return f"The pitches of the {notes.sum():,.0f} notes of {source}"


def _onset_curves(axes: Axes, drawn: Drawn) -> str:
    times = drawn["times"]
    axes.vlines(drawn["onsets"], 0, 1.05, colors="0.4", linestyles=":", label="reference onsets")
    axes.plot(times, drawn["flux"], OTHER, lw=1, label="super flux")
    axes.plot(times, drawn["network"], OURS, label="OnsetNN")
    axes.set(xlabel="seconds", ylabel="strength", xlim=(times[0], times[-1]))
    return "The first notes of the first development recording"


def _onset_scores(axes: Axes, results: Results) -> str:
    rows, data_sets = results.plan.study[results.name].rows, results.plan.test_sets
    places, step = np.arange(len(rows)), 0.4 / len(data_sets)
    for number, name in enumerate(data_sets):
        means = [*map(results.column([name], "hz", "onset_f1").mean, rows)]
        errors = np.abs([(each.mean - each.low, each.high - each.mean) for each in means]).T
        ours, colour = [each.mean for each in means], FURTHER if number else OURS
        axes.errorbar(places + (number * step - 0.2), ours, errors, fmt="o", c=colour, label=name)
    printed = [row.paper.get("onset", [None])[-1] for row in rows.values()]
    axes.plot(places + 0.2, np.array(printed, dtype=float), "D", c=OTHER, label="the paper")
    axes.set_xticks(places, list(rows))
    axes.set_xlim(-0.5, len(rows) - 0.5)
    axes.grid(axis="y", color="0.9")
    return "Onset F1 in percent, with its 95% interval"


def draw(name: str, results: Results, path: Path) -> str:
    """Returns the figure's title."""
    figure = Figure(figsize=(8 if name == "figure7" else 6, 2.6), dpi=90, layout="constrained")
    axes, drawn = figure.add_subplot(), results.scores.figures
    if name == "figure8":
        title = _onset_scores(axes, results)
    elif name == "figure7":
        title = _onset_curves(axes, drawn[name])
    else:
        source = "the real recordings" if name == "figure1" else "the synthetic corpus"
        title = _pitches(axes, drawn[name], source)
    axes.set_title(title, loc="left", fontsize="medium")
    axes.spines[["top", "right"]].set_visible(False)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=4, frameon=False)
    with whole_file(path) as partial:
        figure.savefig(partial)
    return title
