"""The system's parameters, and its grid of frames."""

from dataclasses import dataclass
from typing import Literal

from dtmst.errors import UsageError
from dtmst.features.framing import FrameGrid
from dtmst.settings import check_range

SAMPLE_RATE = 22_050  # section 2.2
WINDOW = 706  # the 32 ms of section 2.2
GRID = FrameGrid(SAMPLE_RATE, hop=128)
LAST_NOTE_SHARE = 0.7  # of `min_duration_s`; set by hand


@dataclass(frozen=True)
class HscSettings:
    """Table 1, the values in the paper's text, and then ours. `docs/systems/hsc.md` explains each.

    Ours were tuned on a third of SSVD, SingReal's development files, one track of vocadito and 14
    songs of PJS.
    """

    partials: int = 13
    min_cluster_distance_rad: float = 0.25
    peak_threshold: float = 0.03
    self_transition: float = 0.5
    note_threshold: float = 0.2
    min_duration_s: float = 0.1

    detector: Literal["hmm", "similarity"] = "hmm"
    min_hz: float = 65.0
    max_hz: float = 830.0
    min_rms: float = 0.1  # of the singing nearby, where the paper means full scale
    restarts: int = 10

    seed: int = 0
    snap: bool = True
    pitch_step_cost: float | None = 0.09  # semitones times seconds
    delay_s: float = 0.008  # the window meets a note early

    def __post_init__(self) -> None:
        check_range(self, partials=(2, 40), min_cluster_distance_rad=(0, 3), peak_threshold=(0, 4))
        check_range(self, self_transition=(0.001, 0.999), note_threshold=(0, 10))
        check_range(self, min_duration_s=(0.02, 1), min_hz=(50, 2000), max_hz=(50, 2000))
        check_range(self, min_rms=(0.001, 1), restarts=(1, 100), seed=(0, 2**32 - 1))
        check_range(self, pitch_step_cost=(0.001, 10), delay_s=(0, 0.1))
        if self.min_hz >= self.max_hz:
            raise UsageError(f"min_hz must be below max_hz, {self.max_hz:g}, not {self.min_hz:g}")

    @property
    def min_frames(self) -> int:
        return GRID.whole_frames(self.min_duration_s)

    @property
    def min_last_frames(self) -> int:
        """The shortest note that ends a stream. Its dying end has no pitch, so it seems shorter."""
        return GRID.whole_frames(LAST_NOTE_SHARE * self.min_duration_s)
