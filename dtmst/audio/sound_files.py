"""A file's samples: from libsndfile where it is exact, and otherwise from FFmpeg."""

import io
import math
import os
import re
import sys
from collections.abc import Generator, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

import numpy as np
import soundfile

from dtmst.audio.blocks import BLOCK_SAMPLES, Block, Warn, check_channels
from dtmst.audio.structure import Section, read_structure
from dtmst.errors import AudioError, one_line
from dtmst.notes import Floats

# libsndfile opens MP3 and Ogg too, but may stop early in them without a word.
_PLAIN_SIGNATURES = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"fLaC", b"caff", b".snd")
_UNKNOWN_FRAMES = 2**62
_FLAC_TAIL_BYTES = 2**16
_FLAC_FRAME_SAMPLES_AT = 10
_FLAC_LENGTH_AT = 22  # the lower 32 bits of its number of samples


def _read_block(sound: soundfile.SoundFile) -> Floats:
    dtype = "int16" if sound.subtype == "PCM_16" else "float32"  # NumPy converts twice as fast
    block = sound.read(BLOCK_SAMPLES, dtype=dtype, always_2d=True)
    return np.asarray(block * np.float32(2**-15) if dtype == "int16" else block)


def _flac_has_final_frame(section: Section, number: int) -> bool:
    """Whether a frame near the end has this number, which FLAC writes as UTF-8 would."""
    coded = chr(min(number, sys.maxunicode)).encode(errors="surrogatepass")
    tail = section.at(max(section.size - _FLAC_TAIL_BYTES, 0), _FLAC_TAIL_BYTES)
    return bool(re.search(rb"(?s)\xff\xf8.." + re.escape(coded), tail))


def _flac_goes_on(section: Section, stated: int) -> bool:
    """With the stated length wiped out, is there a sample after it?"""
    last = (stated - 1) // max(section.number(_FLAC_FRAME_SAMPLES_AT, 2), 1)
    if _flac_has_final_frame(section, last) and not _flac_has_final_frame(section, last + 1):
        return False  # a seek that fails would decode the whole file again
    unstated = section.corrected(_FLAC_LENGTH_AT, bytes(4))
    with suppress(soundfile.LibsndfileError), soundfile.SoundFile(unstated) as sound:
        return bool(sound.seek(stated) == stated)
    return False


def _open_sound(file: IO[bytes], section: Section) -> soundfile.SoundFile:
    """Given no name, libsndfile goes by content. With a descriptor, it need not call Python."""
    is_as_stored = section.size == file.seek(0, os.SEEK_END) and not section.is_corrected
    if isinstance(file, io.FileIO) and is_as_stored:
        file.seek(0)
        return soundfile.SoundFile(os.dup(file.fileno()))
    return soundfile.SoundFile(section)


def _libsndfile_blocks(
    file: IO[bytes], section: Section, name: str, start_s: float, end_s: float
) -> Generator[Block, None, float | None]:
    """Returns the seconds that it has reached, or None if FFmpeg must go on."""
    if not section.at(0, 4).startswith(_PLAIN_SIGNATURES):
        return None
    if section.is_corrected and section.size >= 2**32:  # the true size may not fit its field
        return None
    with suppress(soundfile.LibsndfileError), _open_sound(file, section) as sound:
        frames, rate, first = sound.frames, sound.samplerate, 0
        if not 0 < frames < _UNKNOWN_FRAMES or sound.subtype.startswith("MPEG"):
            return None
        check_channels(name, sound.channels)
        start = min(round(start_s * rate), frames - 1)
        while first < end_s * rate and len(block := _read_block(sound)):
            yield Block(block, rate, first, frames / rate)
            first += len(block)
            if first < start and sound.seekable():
                first = sound.seek(start)
        if first >= end_s * rate:
            return math.inf
        if first == frames and not (sound.format == "FLAC" and _flac_goes_on(section, frames)):
            return float(frames / rate)
    return None


def _blocks(
    file: IO[bytes], name: str, start_s: float, end_s: float, warn: Warn
) -> Iterator[Block]:
    structure, read_s = None, None
    if file.seekable():
        if not file.seek(0, os.SEEK_END):
            raise AudioError(f"{name} is empty")
        structure = read_structure(file)
        if len(structure.sections) == 1:
            section = structure.sections[0]
            read_s = yield from _libsndfile_blocks(file, section, name, start_s, end_s)
    is_cut, is_damaged = structure is not None and structure.is_cut, False
    if read_s is None:
        from dtmst.audio.containers import container_blocks  # most files never need PyAV

        read_s, is_cut, is_damaged = yield from container_blocks(
            structure or file, name, start_s, end_s
        )
    if is_cut and 0 < read_s < end_s:
        warn(f"{name} is truncated: only its first {read_s:.1f} s could be read")
    elif is_damaged:
        warn(f"{name} is truncated or damaged: part of it could not be decoded")
    elif structure and structure.is_stale and read_s < end_s:
        warn(f"{name} is longer than its header states: all {read_s:.1f} s were read")


def file_blocks(
    source: Path | bytes, name: str, start_s: float, end_s: float, warn: Warn
) -> Iterator[Block]:
    """A file's first block, and at least those that lie between `start_s` and `end_s`."""
    try:
        # Unbuffered, because libsndfile moves the descriptor's position.
        with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb", 0) as file:
            yield from _blocks(file, name, start_s, end_s, warn)
    except FileNotFoundError as error:
        raise AudioError(f"{name} does not exist") from error
    except (OSError, ValueError) as error:
        raise AudioError(f"cannot read {name}: {one_line(error)}") from error
