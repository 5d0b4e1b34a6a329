"""What the baselines that start from a pitch tracker share: `yin`, `pyin` and `crepe`."""

from dataclasses import dataclass

import numpy as np

from dtmst.errors import UsageError
from dtmst.features.framing import FrameGrid
from dtmst.notes import Floats, Mask, PitchCurve
from dtmst.settings import check_range


@dataclass(frozen=True)
class BaselineSettings:
    """The range was set by hand, and `silence_db` tuned on `singreal-dev` and SSVD."""

    min_hz: float = 60.0
    max_hz: float = 1100.0
    silence_db: float = -40.0  # from the loudest level that the recording sustains
    min_duration_s: float = 0.1  # section 4.2 of Schwabe et al. (2022)

    def __post_init__(self) -> None:
        check_range(self, min_hz=(32, 1950), max_hz=(32, 1950))
        check_range(self, silence_db=(-100, 0), min_duration_s=(0, 60))
        if self.min_hz >= self.max_hz:
            raise UsageError(f"min_hz must be below max_hz, {self.max_hz:g}, not {self.min_hz:g}")


def audible_curve(hz: Floats, voiced: Mask, audible: Mask, grid: FrameGrid) -> PitchCurve:
    """A tracker's pitch and voicing, with neither in the frames that are not `audible`."""
    return PitchCurve(grid.times(len(hz)), np.where(audible, hz, 0.0), voiced & audible)
