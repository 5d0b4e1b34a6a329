"""What a stream asks of a system: which of its decoder's notes can no longer change."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from dtmst.networks.model import Measure
from dtmst.notes import Floats, Note
from dtmst.streaming.frames import Window


@dataclass(frozen=True)
class Progress:
    final: list[Note] = field(default_factory=list)
    pending: list[Note] = field(default_factory=list)
    is_sounding: bool = False  # the last pending note
    needs_from: int = 0  # the next window must begin at this frame or earlier
    due_in: int | None = None  # how many more frames should make a pending note final


class Follower(Protocol):
    measure: Measure
    refresh_s: float  # the network runs this often, and also whenever a note is due
    pitch_frames: int  # how many of the newest frames `pitch` needs

    def follow(self, window: Window) -> Progress:
        """Windows come in order, and each final note is reported once."""

    def pitch(self, frames: Mapping[str, Floats]) -> float | None:
        """The MIDI number that sounds at the end of `frames`."""
