"""Which files in a folder are recordings."""

import os
import re
from pathlib import Path
from stat import S_ISREG

PREVIEW_SUFFIX = ".preview.wav"
# A file with such a suffix counts even if it is broken, so that its failure is reported.
AUDIO_SUFFIXES = frozenset(
    {".wav", ".flac", ".aif", ".aiff", ".ogg", ".oga", ".opus", ".mp3", ".m4a", ".aac", ".caf"}
    | {".webm", ".mp4", ".m4v", ".mov", ".mkv", ".avi", ".3gp", ".amr", ".wma", ".mts", ".mpg"}
)
_SIGNATURES = re.compile(
    rb"(RIFF|RIFX|RF64)....(WAVE|AVI )|riff|FORM....AIF|fLaC|OggS|ID3[\x02-\x04]|caff\0|\.snd"
    rb"|....ftyp(?!hei|avi|mif1|crx)|\x1aE\xdf\xa3|#!AMR|\xff[\xe2\xe3\xf1-\xf3\xf9-\xfb]",
    re.DOTALL,
)


def _is_recording(path: Path) -> bool:
    if path.name.startswith(".") or path.name.lower().endswith(PREVIEW_SUFFIX):
        return False
    has_suffix = path.suffix.lower() in AUDIO_SUFFIXES
    try:
        if not S_ISREG(path.stat().st_mode):  # opening a pipe would wait for ever
            return False
        with path.open("rb") as file:
            return has_suffix or bool(_SIGNATURES.match(file.read(16)))
    except OSError:
        return has_suffix


def find_recordings(folder: Path) -> list[Path]:
    """Every recording below `folder`, by suffix or content, but for hidden ones and previews.

    A folder that cannot be listed is returned too, so that it fails and is not passed over.
    """
    found: list[Path] = []
    errors: list[OSError] = []
    for parent, folders, names in os.walk(folder, onerror=errors.append):
        folders[:] = [name for name in folders if not name.startswith(".")]
        found += filter(_is_recording, (Path(parent, name) for name in names))
    return sorted(found + [Path(error.filename) for error in errors])
