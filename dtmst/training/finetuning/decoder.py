"""The decoding settings that suit a user's labels. No gradient reaches them."""

from dataclasses import asdict, replace
from pathlib import Path
from statistics import fmean
from typing import Any

from dtmst.audio import Recording
from dtmst.evaluation.datasets import Dataset
from dtmst.evaluation.metrics import LEVELS, score_notes
from dtmst.networks.folder import write_settings
from dtmst.networks.model import load_model
from dtmst.systems import system_for

# Annotators differ in where they start a note, how long they hold it, and what they leave out.
CHOICES: dict[str, dict[str, tuple[Any, ...]]] = {
    "default": {
        "snap_s": (0.0, 0.03),
        "join_gap_s": (0.0, 0.15, 0.35, 1.0, 3.0),
        "sensitivity": (0.35, 0.5, 0.65),
    },
    "paper": {
        "snap": (False, True),
        "shift_frames": (0, 1, 2),
        "threshold": (0.35, 0.5, 0.65),
        "hold": (False, True),
        "last_note_s": (0.5, 1.0, 2.0),
    },
}
MOST_RECORDINGS = 40
SMALLEST_GAIN = 0.003  # of mean F1; less would be chance


def fit_decoder(folder: Path, dataset: Dataset) -> dict[str, Any]:
    """Try each setting in turn, and store the best in the model. Returns those that changed."""
    model, examples = load_model(folder), dataset.examples[:MOST_RECORDINGS]
    system = system_for(model, {})
    frames = [model.frames(Recording(each.recording), system.measure) for each in examples]

    def mean_f1(settings: dict[str, Any]) -> float:
        estimates = (notes for notes, _ in map(system_for(model, settings).decode, frames))
        scores = map(score_notes, (example.notes for example in examples), estimates)
        return fmean(each[f"{level}_f1"] for each in scores for level in LEVELS)

    changes: dict[str, Any] = {}
    best = mean_f1(changes)
    for key, values in CHOICES[model.settings.system].items():
        for value in values:
            if (f1 := mean_f1(changes | {key: value})) > best + SMALLEST_GAIN:
                changes[key], best = value, f1
    write_settings(folder, replace(model.settings, decoding=asdict(system.settings) | changes))
    return changes
