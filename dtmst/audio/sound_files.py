"""A file's samples: from libsndfile where it is exact, and otherwise from FFmpeg."""

import os
import re
from collections.abc import Generator, Iterator
from io import BufferedReader
from pathlib import Path

import numpy as np
import soundfile

from dtmst.audio.block import BLOCK_SAMPLES, Block, Warn
from dtmst.audio.limits import check_channels
from dtmst.errors import AudioError, one_line
from dtmst.notes import Floats

# libsndfile opens MP3 and Ogg too, but may stop early in them without a word.
_PLAIN_SIGNATURES = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"fLaC", b"caff", b".snd")
# libsndfile reads a truncated file without complaint, but logs the stated and the true size.
_SHORT_CHUNK = re.compile(r"(?:data|SSND|Data Size|riff|Riff size) *: (\d+) \(should be (\d+)\)")
_UNKNOWN_SIZE = 0x7F00_0000  # from here up, a size is what a recorder writes before it knows
_UNKNOWN_FRAMES = 2**62


def _read_block(sound: soundfile.SoundFile) -> Floats:
    dtype = "int16" if sound.subtype == "PCM_16" else "float32"  # NumPy converts twice as fast
    block = sound.read(BLOCK_SAMPLES, dtype=dtype, always_2d=True)
    return np.asarray(block * np.float32(2**-15) if dtype == "int16" else block)


def _libsndfile_blocks(file: BufferedReader, warn: Warn) -> Generator[Block, None, int | None]:
    """Returns None when it has read all there is, and otherwise how far it came."""
    if not file.seekable() or not file.peek(4).startswith(_PLAIN_SIGNATURES):
        return 0
    done = 0
    try:
        os.lseek(file.fileno(), 0, os.SEEK_SET)
        # Given a descriptor, libsndfile goes by content and never by name.
        with soundfile.SoundFile(os.dup(file.fileno())) as sound:
            if not 0 < sound.frames < _UNKNOWN_FRAMES or sound.subtype.startswith("MPEG"):
                return 0
            check_channels(file.name, sound.channels)
            total_s = sound.frames / sound.samplerate
            while len(block := _read_block(sound)):
                yield Block(block, sound.samplerate, total_s)
                done += len(block)
            sizes = _SHORT_CHUNK.search(sound.extra_info)
            if sizes and int(sizes[2]) + 1 < int(sizes[1]) < _UNKNOWN_SIZE:
                warn(f"{file.name} is truncated: only its first {total_s:.1f} s could be read")
            return None if done == sound.frames else done
    except soundfile.LibsndfileError:
        return done


def file_blocks(path: Path, warn: Warn) -> Iterator[Block]:
    try:
        with path.open("rb") as file:
            if not file.peek(1):
                raise AudioError(f"{path} is empty")
            done = yield from _libsndfile_blocks(file, warn)
            if done is None:
                return
            from dtmst.audio.containers import container_blocks  # most files never need PyAV

            # libsndfile has moved the position under Python's buffer, so a file is opened anew.
            with path.open("rb") if file.seekable() else file as fresh:
                for block in container_blocks(fresh, warn):
                    if done < len(block.channels):
                        yield block._replace(channels=block.channels[done:])
                    done = max(done - len(block.channels), 0)
    except FileNotFoundError as error:
        raise AudioError(f"{path} does not exist") from error
    except (OSError, ValueError) as error:
        raise AudioError(f"cannot read {path}: {one_line(error)}") from error
