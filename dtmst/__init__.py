"""dtmst turns singing into notes."""

from importlib import import_module
from typing import TYPE_CHECKING

from dtmst.api import Transcription, transcribe
from dtmst.errors import DtmstError, DtmstWarning
from dtmst.notes import Note, PitchCurve

if TYPE_CHECKING:
    from dtmst.frames import decode_frames, torch_module
    from dtmst.stream import Stream

__version__ = "0.1.0"
__all__ = [
    "DtmstError",
    "DtmstWarning",
    "Note",
    "PitchCurve",
    "Stream",
    "Transcription",
    "decode_frames",
    "torch_module",
    "transcribe",
]
_LATE = {"Stream": "stream", "decode_frames": "frames", "torch_module": "frames"}


def __getattr__(name: str) -> object:
    """These are imported on first use, so that a command starts sooner."""
    if name not in _LATE:
        raise AttributeError(f"module 'dtmst' has no attribute {name!r}")
    return getattr(import_module(f"dtmst.{_LATE[name]}"), name)
