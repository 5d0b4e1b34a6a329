"""What every system is, and what one that streams adds to that."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Generic, Protocol

from dtmst.audio import Recording
from dtmst.notes import Floats, Note, PitchCurve
from dtmst.settings import Settings, parse_settings


class System(Protocol):
    def transcribe(self, recording: Recording) -> tuple[list[Note], PitchCurve]: ...


class Listener(Protocol):
    """One take, heard while it is sung. A system that streams returns one from `listen()`."""

    sample_rate: int  # of the mono samples that it takes

    def hear(self, samples: Floats) -> list[Note]:
        """The notes that these further samples make final."""

    def finish(self) -> list[Note]:
        """The notes that are left when the take ends."""

    def pending(self) -> tuple[list[Note], bool]:
        """The notes that are not final yet, and whether the last of them still sounds."""

    def pitch(self) -> float | None:
        """The MIDI number that is being sung."""


class ClassicalSystem(ABC, Generic[Settings]):
    """A method that needs no model folder. One instance may transcribe on several threads."""

    settings_type: type[Settings]

    def __init__(self, overrides: Mapping[str, Any], device: str = "cpu") -> None:
        self.settings = parse_settings(self.settings_type, overrides)
        self.device = device

    @abstractmethod
    def transcribe(self, recording: Recording) -> tuple[list[Note], PitchCurve]:
        """The notes in order of their onsets, and the pitch curve."""
