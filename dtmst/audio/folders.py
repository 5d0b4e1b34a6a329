"""Which files in a folder are recordings."""

import os
import re
from collections import deque
from collections.abc import Callable
from pathlib import Path
from stat import S_ISREG

from dtmst.audio.byte_ranges import FILE_START

PREVIEW_SUFFIX = ".preview.wav"

# A file with such a suffix counts even if it is broken, so that its failure is reported.
_AUDIO_SUFFIX = re.compile(
    r"\.(wave?|bwf|rf64|w64|flac|aif[fc]?|caf|og[gav]|opus|spx|mp[1-4ac]|m4[abprv]|aac|adts|latm"
    r"|loas|e?ac3|ec3|dts|dtshd|thd|mlp|amr|awb|qcp|gsm|g72[2369]|wm[av]|asf|wv|ape|tta|tak|shn|ofr"
    r"|dsf|dff|voc|sph|oma|aa3|aax|ds[s2]|[au]law|web[am]|mk[av]|mov|qt|avi|3g[2ap]|3gpp|f4[av]"
    r"|flv|m2ts?|m[12][av]|mpe?g|vob|mxf|rmvb|wtv|dv|y4m|h26[45]|hevc|au|snd|r[am]|nut|pcm|vox)"
)
_HEAD_BYTES = 1024
_TAGGED = re.compile(rb"ID3[\x02-\x04]")
# Formats that are a mere run of packets: MP3 and AAC, AC-3, WavPack, and MPEG's two streams.
_PACKETS = re.compile(
    rb"(?s)\xff[\xe2-\xfd]|\x0b\x77|wvpk|\0\0\x01\xba"
    rb"|(?=.*\0).{,191}(?:(?:G.{187}){4}|(?:G.{191}){4})"
)


def has_signature(content: bytes) -> bool:
    """Whether `content` begins as one of the usual audio and video formats does."""
    return bool(FILE_START.match(content) or _TAGGED.match(content))


def is_recording(path: Path) -> bool:
    """By its suffix, or by its first bytes."""
    if path.name.lower().endswith(PREVIEW_SUFFIX):
        return False
    has_suffix = bool(_AUDIO_SUFFIX.fullmatch(path.suffix.lower()))
    try:
        if not S_ISREG(path.stat().st_mode):  # opening a pipe would wait for ever
            return False
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError:  # without a suffix, it may be a link to a folder on a disk that is away
        return has_suffix or not path.suffix
    return has_suffix or has_signature(head) or bool(_PACKETS.match(head))


def find_files(folder: Path, is_wanted: Callable[[Path], bool]) -> list[Path]:
    """Every wanted file below `folder`, but for hidden ones.

    Links are followed, and each folder is searched once, under its own name if it has one here.
    A folder that cannot be listed is returned too, so that it fails and is not passed over.
    """
    found: list[Path] = []
    errors: list[OSError] = []
    tops, seen = deque([folder]), set(Path(os.path.realpath(folder)).parents)
    while tops:
        for parent, folders, names in os.walk(tops.popleft(), onerror=errors.append):
            if (real := Path(os.path.realpath(parent))) in seen:
                folders.clear()
                continue
            seen.add(real)
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            tops += filter(os.path.islink, (Path(parent, name) for name in folders))
            visible = (Path(parent, name) for name in names if not name.startswith("."))
            found += filter(is_wanted, visible)
    return sorted(found + [Path(error.filename) for error in errors])


def find_recordings(folder: Path) -> list[Path]:
    return find_files(folder, is_recording)
