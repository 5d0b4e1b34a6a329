"""Figures 7 and 8 of the HSC paper: python benchmarks/hsc_sweeps.py DATA [-o PICTURE]

DATA is what `dtmst evaluate` takes. Each recording's pitch is tracked once, for all settings.
"""

import argparse
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from statistics import fmean

from matplotlib.figure import Figure
from tqdm import tqdm

from dtmst.audio import Recording
from dtmst.cli.status import SUCCESS, exit_status
from dtmst.evaluation.datasets import Dataset, load_dataset
from dtmst.evaluation.report import score_transcription
from dtmst.files import whole_file
from dtmst.options import DEVICES
from dtmst.systems.hsc import HscSystem
from dtmst.systems.hsc.harmonics import track_singing
from dtmst.systems.hsc.settings import HscSettings

PARTIALS = (3, 5, 7, 9, 11, 13, 15)
SENSITIVITY = {
    "hmm": ("self_transition", (0.01, 0.1, 0.5, 0.9, 0.99)),
    "similarity": ("peak_threshold", (0.003, 0.01, 0.03, 0.1, 0.2, 0.4)),
}
F1 = {"onset_f1": "onset", "note_f1": "note", "note_offset_f1": "offset"}
COLUMNS = {"onset_precision": "P", "onset_recall": "R", **F1, "split": "split", "merged": "merged"}

Point = tuple[str, str, float]  # a detector, the setting that is swept, and its value
Results = Mapping[Point, Mapping[str, float]]
POINTS: list[Point] = [
    *((detector, "partials", count) for detector in SENSITIVITY for count in PARTIALS),
    *((name, key, value) for name, (key, values) in SENSITIVITY.items() for value in values),
]


def sweep(dataset: Dataset, fixed: Mapping[str, object], device: str) -> Results:
    """The mean over files of each column, in percent."""
    systems = {
        (detector, key, value): HscSystem({**fixed, "detector": detector, key: value}, device)
        for detector, key, value in POINTS
    }
    scores = defaultdict(list)
    for example in tqdm(dataset.examples, disable=None, unit="file"):
        singing = track_singing(Recording(example.recording), HscSettings())
        for point, system in systems.items():
            scores[point].append(score_transcription(example.notes, system.find_notes(singing)))
    return {
        point: {column: 100 * fmean(each[column] for each in files) for column in COLUMNS}
        for point, files in scores.items()
    }


def print_table(results: Results) -> None:
    print(f"{'detector':12}{'setting':22}", *(f"{label:>6}" for label in COLUMNS.values()))
    for (detector, key, value), row in results.items():
        print(f"{detector:12}{f'{key}={value}':22}", *(f"{cell:6.1f}" for cell in row.values()))


def plot(results: Results, title: str) -> Figure:
    figure = Figure(figsize=(12, 5), layout="constrained")
    figure.suptitle(title)
    left, right = figure.subplots(1, 2)
    for colour, (detector, (key, values)) in zip(("C0", "C1"), SENSITIVITY.items(), strict=True):
        for style, (column, label) in zip(("o-", "s--", "^:"), F1.items(), strict=True):
            f1 = [results[detector, "partials", count][column] for count in PARTIALS]
            left.plot(PARTIALS, f1, style, color=colour, label=f"{detector}: {label}")
        rows = [results[detector, key, value] for value in values]
        curve = [(row["onset_recall"], row["onset_precision"]) for row in rows]
        right.plot(*zip(*curve, strict=True), "o-", color=colour, label=f"{detector}: {key}")
        for end in (0, -1):
            right.text(*curve[end], f"{values[end]}  ", color=colour, ha="right", va="top")
    left.set(title="Figure 7", xlabel="partials", ylabel="F1 (%)", xticks=PARTIALS, ylim=(0, 100))
    right.set(title="Figure 8", xlabel="onset recall (%)", ylabel="onset precision (%)")
    left.legend(ncols=2)
    right.legend()
    return figure


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("data", metavar="DATA", help="a set's name, or a folder of recordings and note files")
    add("-o", "--output", type=Path, default="hsc_sweeps.png", help="a .png, .svg or .pdf file")
    add("--columns", type=lambda text: text.split(","), help="as for dtmst evaluate")
    add("--device", choices=DEVICES, default="cpu")
    add("--pitch-steps", action="store_true", help="also split notes at steps of pitch")
    options = parser.parse_args()
    if options.output.suffix not in (".png", ".svg", ".pdf"):
        parser.error(f"the picture {options.output} must end in .png, .svg or .pdf")

    # Steps of pitch would make up for what a detector misses, and so hide what is being measured.
    fixed = {} if options.pitch_steps else {"pitch_step_cost": None}
    dataset = load_dataset(options.data, options.columns)
    results = sweep(dataset, fixed, options.device)
    print_table(results)
    with whole_file(options.output) as partial:
        plot(results, f"hsc on {dataset.name}").savefig(partial)
    return SUCCESS


if __name__ == "__main__":
    raise SystemExit(exit_status(main))
