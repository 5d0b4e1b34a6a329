"""The system's parameters, and its grid of frames."""

from dataclasses import dataclass
from typing import Literal

from dtmst.errors import UsageError
from dtmst.features.framing import FrameGrid
from dtmst.settings import check_range

SAMPLE_RATE = 32_000
GRID = FrameGrid(SAMPLE_RATE, hop=320)  # the 10 ms of section 3
NEAR_CENTS = 50.0  # closer pitches count as the same, as in section 3.2.2
MIN_RANGE_RATIO = 1.2  # from the low end of a range to its high end


@dataclass(frozen=True)
class FusionSettings:
    """Those of Sutton et al. (2006), and then ours.

    Where a default is not the paper's, it was tuned on the nine songs of `mirex05`.
    `docs/systems/fusion.md` explains each, and says where ours differ.
    """

    estimators: tuple[str, ...] = ("correlogram", "mismatch")
    min_hz: float = 80.0
    max_hz: float = 1000.0
    # Section 3.1
    tuning_hz: float | None = None  # of A4; None follows the recording
    cancel_cents: float = 20.0
    cancel_gain: float = 0.2
    band_low_hz: float = 200.0
    band_high_hz: float = 2000.0
    prominence_weight: float = 0.7
    # Section 3.2
    channel_low_hz: float = 2900.0
    channel_high_hz: float = 15_000.0
    # Section 3.3
    voicing_probability: float = 0.03
    unvoicing_probability: float = 0.014
    note_change_probability: float = 0.05
    within_note_cents: float = 50.0
    between_notes_cents: float = 100.0
    agreement_odds: float = 2.7
    max_dummy_s: float = 0.1
    # Ours
    min_agreement_s: float = 0.05
    min_moving_share: float = 0.04
    silence_db: float = -50.0
    min_duration_s: float = 0.08
    mode: Literal["score", "performed"] = "score"

    def __post_init__(self) -> None:
        check_range(self, min_hz=(60, 500), max_hz=(200, 1500), tuning_hz=(220, 880))
        check_range(self, cancel_cents=(0, 45), cancel_gain=(0, 1), prominence_weight=(0, 1))
        check_range(self, band_low_hz=(50, 1000), band_high_hz=(1500, 3800))
        check_range(self, channel_low_hz=(100, 10_000), channel_high_hz=(1000, 15_000))
        check_range(self, voicing_probability=(1e-9, 0.5), unvoicing_probability=(1e-9, 0.4))
        check_range(self, note_change_probability=(0, 0.5), agreement_odds=(1, 100))
        check_range(self, within_note_cents=(10, 1200), between_notes_cents=(10, 1200))
        check_range(self, max_dummy_s=(0, 1), silence_db=(-100, 0), min_duration_s=(0, 60))
        check_range(self, min_agreement_s=(0, 1), min_moving_share=(0, 1))
        for low, high in (("min_hz", "max_hz"), ("channel_low_hz", "channel_high_hz")):
            if MIN_RANGE_RATIO * getattr(self, low) > getattr(self, high):
                raise UsageError(f"{high} must be at least {MIN_RANGE_RATIO} times {low}")
