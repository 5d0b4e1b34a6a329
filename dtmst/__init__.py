"""dtmst turns singing into notes."""

from typing import TYPE_CHECKING

from dtmst.api import Transcription, transcribe
from dtmst.errors import DtmstError, DtmstWarning
from dtmst.notes import Note, PitchCurve

if TYPE_CHECKING:
    from dtmst.stream import Stream

__version__ = "0.1.0"
__all__ = [
    "DtmstError",
    "DtmstWarning",
    "Note",
    "PitchCurve",
    "Stream",
    "Transcription",
    "transcribe",
]


def __getattr__(name: str) -> object:
    """Streaming is imported on first use, so that a command starts sooner."""
    if name != "Stream":
        raise AttributeError(f"module 'dtmst' has no attribute {name!r}")
    from dtmst.stream import Stream

    return Stream
