"""dtmst turns singing into notes."""

from dtmst.api import Transcription, transcribe
from dtmst.errors import DtmstError, DtmstWarning
from dtmst.notes import Note, PitchCurve
from dtmst.streaming.stream import Stream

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
