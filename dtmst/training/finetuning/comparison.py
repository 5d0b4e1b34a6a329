"""The held-out recordings' scores, before and after."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dtmst.evaluation.datasets import Dataset
from dtmst.evaluation.metrics import LEVELS, bootstrap_interval
from dtmst.networks.model import load_model
from dtmst.notes import Floats
from dtmst.training.validation import score_example

FEWEST_FOR_INTERVAL = 5  # recordings; resampling fewer says nothing


def score_model(folder: Path, dataset: Dataset, mode: str) -> Floats:
    """F1 in percent (recordings, levels), from the exported model as a user runs it."""
    model = load_model(folder)
    scores = [score_example(model, example, mode) for example in dataset.examples]
    return np.asarray(np.multiply(scores, 100))


@dataclass(frozen=True, eq=False)
class Comparison:
    before: Floats
    after: Floats

    @property
    def improved(self) -> bool:
        return bool(self.after.mean() > self.before.mean())

    def table(self) -> str:
        gains = self.after - self.before
        rows = {
            "F1 in percent": [level.replace("_", " with ") for level in LEVELS],
            "before": [f"{mean:.1f}" for mean in self.before.mean(axis=0)],
            "after": [f"{mean:.1f}" for mean in self.after.mean(axis=0)],
            "gain": [f"{mean:+.1f}" for mean in gains.mean(axis=0)],
        }
        if len(gains) >= FEWEST_FOR_INTERVAL:
            intervals = map(bootstrap_interval, gains.T.tolist())
            rows["95% interval"] = [f"{low:+.1f} to {high:+.1f}" for low, high in intervals]
        return "\n".join(
            name.ljust(14) + "".join(cell.rjust(18) for cell in row) for name, row in rows.items()
        )
