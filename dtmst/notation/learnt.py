"""What `experiment=notation` has learnt from published scores."""

from functools import cache

import numpy as np

from dtmst.errors import ModelError
from dtmst.files import read_versioned_json
from dtmst.networks.model import GRAPH, GRAPH_INPUT, open_graph, shipped_folder
from dtmst.notes import Floats

MODEL, NUMBERS, FORMAT_VERSION = "notation", "numbers.json", 1


@cache
def learnt_numbers() -> dict[str, Floats]:
    content = read_versioned_json(shipped_folder(MODEL) / NUMBERS, FORMAT_VERSION, ModelError)
    return {name: np.array(values) for name, values in content.items()}


class RhythmModel:
    """`dtmst.networks.rhythm`, run for one note of many readings at a time."""

    def __init__(self) -> None:
        self._session = open_graph(shipped_folder(MODEL) / GRAPH)

    def start(self, readings: int) -> Floats:
        """The states before the first note."""
        return np.zeros((readings, self._session.get_outputs()[1].shape[2]), dtype=np.float32)

    def __call__(self, readings: Floats, melody: Floats, states: Floats) -> tuple[Floats, Floats]:
        """Each reading's log probability of each target, and its next state."""
        features = np.concatenate([readings, melody[None].repeat(len(readings), 0), states], axis=1)
        log_chances, states = self._session.run(None, {GRAPH_INPUT: features[None]})
        return log_chances[0], states[0]


rhythm_model = cache(RhythmModel)
