"""The grid that a client keeps, so that its edits change no tempo, metre, key or bar line."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from dtmst.music.metre import QUARTER, Metre
from dtmst.notation.frozen import with_bar_starts
from dtmst.notes import Band
from dtmst.transcription import Transcription


def click_band(tempo: float, metre: Metre, duration_s: float) -> Band:
    """A click that began with the recording, as a band that plays no harmony."""
    beat_s, count = 60 / tempo * metre.beat / QUARTER, metre.bar // metre.beat
    beats = np.arange(int(duration_s / beat_s) + 2 * count)
    return Band(beat_s * beats, (beats % count == 0).astype(float), np.zeros(12))


def grid_json(take: Transcription, bar_starts: Sequence[float]) -> dict[str, Any]:
    """The take's grid, or else a new estimate, with bars that start at these times."""
    return asdict(with_bar_starts(take.held_grid, bar_starts, take.notes))
