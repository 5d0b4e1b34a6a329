"""The system's parameters, and its grid of frames."""

from dataclasses import dataclass
from typing import Literal

from dtmst.features.framing import FrameGrid
from dtmst.settings import check_range

SAMPLE_RATE = 16_000
GRID = FrameGrid(SAMPLE_RATE, hop=320)  # the paper's 20 ms
WINDOW = 2048  # which holds the lowest bin's kernel


@dataclass(frozen=True)
class MsingersSettings:
    """The paper's, and then ours. `docs/systems/msingers.md` explains each.

    Where a default is not the paper's, it was tuned on the quartets of `benchmarks/msingers.py`.
    """

    variant: Literal["plca", "refined", "pruned", "tracked"] = "tracked"
    iterations: int = 35
    sparsity: float = 2.0
    min_share: float = 0.055
    min_probability: float = 0.25
    peak_reach_cents: float = 20.0
    held_peak_reach_cents: float = 40.0

    silence_db: float = -45.0  # from the loudest level that the recording sustains
    min_duration_s: float = 0.12
    mode: Literal["score", "performed"] = "score"

    def __post_init__(self) -> None:
        check_range(self, iterations=(1, 200), sparsity=(1, 4), min_share=(0, 1))
        check_range(self, min_probability=(0.01, 0.99))
        check_range(self, peak_reach_cents=(0, 200), held_peak_reach_cents=(0, 200))
        check_range(self, silence_db=(-100, 0), min_duration_s=(0.02, 2))
