"""What every system is, and what one that streams adds to that."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Generic, Protocol

from dtmst.audio import Recording
from dtmst.notes import Floats, Note
from dtmst.settings import Settings, parse_settings
from dtmst.transcription import Transcription


class System(Protocol):
    source: str  # what it is for, or `auto` where only listening can decide

    def transcribe(self, recording: Recording) -> Transcription: ...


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

    source = "solo"
    settings_type: type[Settings]

    def __init__(self, overrides: Mapping[str, Any], device: str = "cpu") -> None:
        self.settings = parse_settings(self.settings_type, overrides)
        self.device = device

    @abstractmethod
    def transcribe(self, recording: Recording) -> Transcription:
        """The notes in order of their onsets, the pitch curve, and the source."""
