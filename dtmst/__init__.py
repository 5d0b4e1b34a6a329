"""dtmst turns singing into notes."""

from importlib import import_module
from typing import TYPE_CHECKING

from dtmst.errors import DtmstError, DtmstWarning

if TYPE_CHECKING:
    from dtmst.api import transcribe
    from dtmst.comparison import compare
    from dtmst.formats import load
    from dtmst.frames import decode_frames, torch_module
    from dtmst.notes import Note, PitchCurve
    from dtmst.stream import Stream
    from dtmst.transcription import Transcription

__version__ = "0.1.0"
__all__ = [
    "DtmstError",
    "DtmstWarning",
    "Note",
    "PitchCurve",
    "Stream",
    "Transcription",
    "compare",
    "decode_frames",
    "load",
    "torch_module",
    "transcribe",
]
_HOMES = {
    "Note": "notes",
    "PitchCurve": "notes",
    "Stream": "stream",
    "Transcription": "transcription",
    "compare": "comparison",
    "decode_frames": "frames",
    "load": "formats",
    "torch_module": "frames",
    "transcribe": "api",
}


def __getattr__(name: str) -> object:
    """All is imported on first use, so that the command can prepare for it and start sooner."""
    if name not in _HOMES:
        raise AttributeError(f"module 'dtmst' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"dtmst.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
