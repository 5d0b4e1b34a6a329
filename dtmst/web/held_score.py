"""The grid that a client keeps, so that its edits change no tempo, metre, key or bar line."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from dtmst.formats.document import Document
from dtmst.music.metre import QUARTER, Metre
from dtmst.notation.frozen import FrozenGrid, freeze, with_bar_starts, write_onto
from dtmst.notation.score import Score
from dtmst.notes import Band


@dataclass(frozen=True, eq=False)
class HeldDocument(Document):
    """Its score is written onto `grid`, and not estimated."""

    grid: FrozenGrid = field(kw_only=True)

    @cached_property
    def transposed(self) -> Document:
        step, moved = self.options.get("transpose"), super().transposed
        assert isinstance(moved, HeldDocument)
        return replace(moved, grid=self.grid.transposed(step)) if step else self

    @cached_property
    def score(self) -> Score:
        key = self.options.get("key")
        notes = [note for voice in self.voices for note in self.line(voice)]
        return write_onto(notes, self.grid.in_key(key) if key else self.grid)


def held(document: Document, grid: FrozenGrid | None) -> Document:
    content = {each.name: getattr(document, each.name) for each in fields(document)}
    return document if grid is None else HeldDocument(**content, grid=grid)


def click_band(tempo: float, metre: Metre, duration_s: float) -> Band:
    """A click that began with the recording, as a band that plays no harmony."""
    beat_s, count = 60 / tempo * metre.beat / QUARTER, metre.bar // metre.beat
    beats = np.arange(int(duration_s / beat_s) + 2 * count)
    return Band(beat_s * beats, (beats % count == 0).astype(float), np.zeros(12))


def grid_json(
    document: Document, grid: FrozenGrid | None, bar_starts: Sequence[float]
) -> dict[str, Any]:
    """`grid`, or else a new estimate, with bars that start at these times."""
    return asdict(with_bar_starts(grid or freeze(document.score), bar_starts, document.notes))
