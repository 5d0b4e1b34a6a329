"""The paper's figures 1, 2, 7 and 8."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dtmst.audio import Recording
from dtmst.evaluation.datasets import Example
from dtmst.files import whole_file
from dtmst.networks.model import load_model
from dtmst.notes import Floats
from dtmst.systems.paper import PaperSystem
from experiments.config import Row
from experiments.results import Results

OURS, OTHER = "#0072b2", "#d55e00"
EXCERPT_S = 8.0


@contextmanager
def _drawing(path: Path, width: float, title: str) -> Iterator[Axes]:
    figure = Figure(figsize=(width, 2.6), dpi=90, layout="constrained")
    axes = figure.add_subplot()
    axes.set_title(title, loc="left", fontsize="medium")
    axes.spines[["top", "right"]].set_visible(False)
    yield axes
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=4, frameon=False)
    with whole_file(path) as partial:
        figure.savefig(partial)


def draw_pitches(pitches: Floats, source: str, path: Path) -> None:
    """Figures 1 and 2, on one scale so that they can be compared."""
    semitones, counts = np.unique(pitches.round(), return_counts=True)
    with _drawing(path, 6, f"{source}: {len(pitches):,} notes") as axes:
        axes.bar(semitones, 100 * counts / len(pitches), color=OURS)
        axes.set(xlabel="MIDI pitch", ylabel="% of the notes")
        axes.set_xlim(min(semitones[0], 40) - 2, max(semitones[-1], 88) + 2)


def draw_onset_curves(run: Path, example: Example, path: Path) -> None:
    """Figure 7, for a recording's first notes. The flux is delayed as the decoder delays it."""
    system = PaperSystem(load_model(run), {})
    frames = system.frames(Recording(example.recording))
    times = system.front_end.seconds(np.arange(len(frames["onset"])))
    start_s = max(example.notes[0].onset - 0.5, 0)
    shown = (start_s <= times) & (times < start_s + EXCERPT_S)
    times, onset, flux = times[shown], frames["onset"][shown], frames["flux"][shown]
    delay_s = system.front_end.seconds(system.settings.flux_delay_frames)
    with _drawing(path, 8, "The first notes of the first development recording") as axes:
        onsets = [note.onset for note in example.notes]
        axes.vlines(onsets, 0, 1.05, colors="0.4", linestyles=":", label="reference onsets")
        axes.plot(times + delay_s, flux / flux.max(initial=1), OTHER, lw=1, label="super flux")
        axes.plot(times, onset, OURS, label="OnsetNN")
        axes.set(xlabel="seconds", ylabel="strength", xlim=(start_s, start_s + EXCERPT_S))


def draw_onset_scores(rows: Mapping[str, Row], results: Results, path: Path) -> None:
    """Figure 8."""
    with _drawing(path, 6, "Onset F1 in percent, with its 95% interval") as axes:
        means = [results.mean(name, "hz", "onset_f1") for name in results.rows]
        errors = np.abs([(each.mean - each.low, each.high - each.mean) for each in means]).T
        ours = [each.mean for each in means]
        axes.errorbar(list(results.rows), ours, errors, fmt="o", color=OURS, label="test files")
        everywhere = [results.points(n, "hz", "onset_f1", True).mean() for n in results.rows]
        places = np.arange(len(ours))
        axes.plot(places + 0.12, everywhere, "o", color=OURS, fillstyle="none", label="all files")
        printed = [rows[name].paper.get("onset", [None])[-1] for name in results.rows]
        axes.plot(places + 0.24, np.array(printed, dtype=float), "D", c=OTHER, label="the paper")
        axes.set_xlim(-0.5, len(ours) - 0.3)
        axes.grid(axis="y", color="0.9")
