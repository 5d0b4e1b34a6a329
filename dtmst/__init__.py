"""dtmst turns singing into notes."""

from importlib import import_module
from typing import TYPE_CHECKING

from dtmst.errors import DtmstError, DtmstWarning

if TYPE_CHECKING:
    from dtmst.api import Transcription, transcribe
    from dtmst.frames import decode_frames, torch_module
    from dtmst.notes import Note, PitchCurve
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
_HOMES = {
    "Note": "notes",
    "PitchCurve": "notes",
    "Stream": "stream",
    "Transcription": "api",
    "decode_frames": "frames",
    "torch_module": "frames",
    "transcribe": "api",
}


def __getattr__(name: str) -> object:
    """All is imported on first use, so that the command can prepare for it and start sooner."""
    if name in _HOMES:
        globals()[name] = getattr(import_module(f"dtmst.{_HOMES[name]}"), name)
    elif not name.startswith("_"):
        import_module("dtmst.api")  # which brings `dtmst.formats` and the other usual modules
    if name not in globals():
        raise AttributeError(f"module 'dtmst' has no attribute {name!r}")
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
