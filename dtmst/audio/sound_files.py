"""A file's samples: from libsndfile for a flawless WAV, AIFF or FLAC, and otherwise from FFmpeg.

FFmpeg alone would do, but importing it takes three times as long as libsndfile, and 15 MB more.
"""

import io
import os
from collections.abc import Generator, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
import soundfile

from dtmst.audio.blocks import BLOCK_SAMPLES, Block, Wanted, Warn, check_channels, check_track
from dtmst.audio.byte_ranges import ByteRange
from dtmst.audio.pipes import Pipe
from dtmst.errors import AudioError, one_line
from dtmst.notes import Floats

FileSource: TypeAlias = Path | bytes | Pipe
MAX_TAG = 200  # characters; set by hand


class Tags(NamedTuple):
    title: str = ""
    artist: str = ""
    is_video: bool = False


def _is_plain(content: ByteRange) -> bool:
    """libsndfile trusts a header, and says nothing if the file is shorter or longer."""
    if content.at(0, 4) == b"fLaC":
        return content.first_file().size == content.size
    return abs(content.size - content.stated_size()) <= 1 and content.at(8, 4) != b"AVI "


def _read_block(sound: soundfile.SoundFile) -> Floats:
    dtype = "int16" if sound.subtype == "PCM_16" else "float32"  # NumPy converts twice as fast
    block = sound.read(BLOCK_SAMPLES, dtype=dtype, always_2d=True)
    return np.asarray(block * np.float32(2**-15) if dtype == "int16" else block)


def _libsndfile_blocks(content: ByteRange, wanted: Wanted) -> Generator[Block, None, bool]:
    """Returns whether it has given all that is wanted."""
    # With a descriptor, libsndfile need not call Python.
    is_on_disk = isinstance(content.file, io.FileIO) and not content.start
    file: Any = content.file if is_on_disk else content
    file.seek(0)
    source = os.dup(file.fileno()) if is_on_disk else file
    with suppress(soundfile.LibsndfileError), soundfile.SoundFile(source) as sound:
        frames, rate, first = sound.frames, sound.samplerate, 0
        if not frames or sound.subtype.startswith("MPEG"):  # it may stop early in an MP3
            return False
        check_track(wanted.name, wanted.track, 1)
        check_channels(wanted.name, sound.channels)
        start = min(round(wanted.start_s * rate), frames - 1)
        while first < min(wanted.end_s * rate, frames) and len(block := _read_block(sound)):
            yield Block(block, rate, first, frames / rate)
            first += len(block)
            if first < start and sound.seekable():
                first = sound.seek(start)
        if first < frames:
            return bool(first >= wanted.end_s * rate)
        return not content.has_samples_from(file.tell())
    return False


@contextmanager
def _opened(source: FileSource, wanted: Wanted) -> Iterator[ByteRange]:
    try:
        if isinstance(source, Pipe):
            yield source.content(wanted)
            return
        # Unbuffered, because libsndfile moves the descriptor's position.
        with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb", 0) as file:
            yield ByteRange.whole(file)
    except FileNotFoundError as error:
        raise AudioError(f"{wanted.name} does not exist") from error
    except (OSError, ValueError) as error:
        raise AudioError(f"cannot read {wanted.name}: {one_line(error)}") from error


def file_blocks(source: FileSource, wanted: Wanted, warn: Warn) -> Iterator[Block]:
    """A file's first block, and at least those that are wanted."""
    with _opened(source, wanted) as file:
        if not file.size:
            raise AudioError(f"{wanted.name} is empty")
        content = file.without_tags()
        if not (_is_plain(content) and (yield from _libsndfile_blocks(content, wanted))):
            from dtmst.audio.containers import container_blocks

            yield from container_blocks(file, wanted, warn)


def _tags(stated: Mapping[str, str], *, is_video: bool = False) -> Tags:
    """A tag in an unknown code page is passed over."""
    texts = (" ".join(stated.get(tag, "").split()) for tag in ("title", "artist"))
    title, artist = ("" if "\ufffd" in text else text[:MAX_TAG] for text in texts)
    return Tags(title, artist, is_video)


def _stated_tags(file: ByteRange) -> Tags:
    """libsndfile reads no ID3, but its log names such a chunk."""
    if file.without_tags().size == file.size and _is_plain(file):
        with suppress(soundfile.LibsndfileError), soundfile.SoundFile(cast(Any, file)) as sound:
            if "id3" not in sound.extra_info.lower():
                return _tags(sound.copy_metadata())
    from dtmst.audio.containers import NOT_DECODED, open_container

    file.seek(0)
    with suppress(*NOT_DECODED), open_container(file) as container:
        # Ogg keeps them in the track. In other formats, a track's title is such as "Stereo".
        holder = container.streams.audio[0] if container.format.name == "ogg" else container
        stated = {name.lower(): text for name, text in holder.metadata.items()}
        pictures = (stream.disposition for stream in container.streams.video)
        return _tags(stated, is_video=any(each.attached_pic not in each for each in pictures))
    return Tags()


def file_tags(source: FileSource, name: str) -> Tags:
    with _opened(source, Wanted(name)) as file:
        return _stated_tags(file)


def count_tracks(path: Path) -> int:
    """How many audio tracks `Recording.track` can choose from: 0 if the file is no audio."""
    with _opened(path, Wanted(str(path))) as file:
        if _is_plain(content := file.without_tags()):
            return 1
        from dtmst.audio.containers import NOT_DECODED, open_container

        with suppress(*NOT_DECODED), open_container(content) as container:
            return len(container.streams.audio)
    return 0
