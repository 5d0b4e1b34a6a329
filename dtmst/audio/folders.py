"""Which files in a folder are recordings."""

import os
import re
from collections import deque
from collections.abc import Callable
from pathlib import Path
from stat import S_ISREG

from dtmst.audio.byte_ranges import ByteRange

PREVIEW_SUFFIX = ".preview.wav"

# A file with such a suffix counts even if it is broken, so that its failure is reported.
_AUDIO_SUFFIX = re.compile(
    r"\.(wave?|bwf|rf64|w64|flac|aif[fc]?|caf|og[gav]|opus|spx|mp[1-4ac]|m4[abprv]|aac|adts|latm"
    r"|loas|e?ac3|ec3|dts|dtshd|thd|mlp|amr|awb|qcp|gsm|g72[2369]|wm[av]|asf|wv|ape|tta|tak|shn|ofr"
    r"|dsf|dff|voc|sph|oma|aa3|aax|ds[s2]|[au]law|web[am]|mk[av]|mov|qt|avi|3g[2ap]|3gpp|f4[av]"
    r"|flv|m2ts?|m[12][av]|mpe?g|vob|mxf|rmvb|wtv|dv|y4m|h26[45]|hevc)"
)
# Other programs use these too. They count unless the content is text, a picture or a document.
_SHARED_SUFFIX = re.compile(r"\.(ts|mts|au|snd|ra|rm|nut|pcm|sln|vox|sbc|ul|al|aa|sds|wve|htk)")

_HEAD_BYTES = 1024
_AUDIO_SIGNATURE = re.compile(
    rb"(RIFF|RIFX|RF64|BW64)....(WAVE|AVI )|riff\.\x91|FORM....(AIF|8SVX|16SV)|fLaC[\0\x80]|OggS\0"
    rb"|ID3[\x02-\x04]|caff\0|\.snd\0|\x1aE\xdf\xa3|#!AMR|0&\xb2u|FLV\x01|\.RMF\0|wvpk..[\0-\x10]\0"
    rb"|\0\0\x01\xba|NIST_1A\n|PVF1\n|\0...ftyp(?!he[iv]|avi[fs]|m[is]f1|crx|jp[2x])",
    re.DOTALL,
)
_OTHER_SIGNATURE = re.compile(
    rb"[^\0-\x08\x0e-\x19]+\Z|\xff\xfe|\xfe\xff|\0\0\xfe\xff"  # text
    rb"|MThd|RIFF....(RMID|WEBP|sfbk)|ooBinaryFile"  # notes
    rb"|\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*|BM....\0\0\0\0|8BPS|....ftyp"  # pictures
    rb"|%PDF|PK\x03\x04|\xd0\xcf\x11\xe0|\x1f\x8b|7z\xbc|Rar!|.{257}ustar"  # documents, archives
    rb"|\x93NUMPY|\x89HDF|MATLAB|SQLite|\x7fELF",  # data and programs
    re.DOTALL,
)


def has_signature(content: bytes) -> bool:
    """Whether `content` begins as one of the usual audio and video formats does."""
    return bool(_AUDIO_SIGNATURE.match(content))


def is_recording(path: Path) -> bool:
    """By suffix, by its first bytes, or else by asking FFmpeg."""
    if path.name.lower().endswith(PREVIEW_SUFFIX):
        return False
    has_suffix = bool(_AUDIO_SUFFIX.fullmatch(path.suffix.lower()))
    shares_suffix = bool(_SHARED_SUFFIX.fullmatch(path.suffix.lower()))
    try:
        if not S_ISREG(path.stat().st_mode):  # opening a pipe would wait for ever
            return False
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
            if has_suffix or has_signature(head):
                return True
            if _OTHER_SIGNATURE.match(head):
                return False
            if shares_suffix or not head:
                return shares_suffix
            from dtmst.audio.sound_tracks import has_sound  # most folders never need PyAV

            return has_sound(ByteRange.whole(file))
    except OSError:  # without a suffix, it may be a link to a folder on a disk that is away
        return has_suffix or shares_suffix or not path.suffix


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
