"""A recording: a file or an array, the excerpt that is wanted, and those who listen to it."""

import io
import math
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from shutil import copyfileobj
from typing import IO, Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from dtmst.audio.arrays import NAME, array_blocks
from dtmst.audio.blocks import MAX_HOURS, Block, Wanted, Warn, check_length, check_track
from dtmst.audio.conditioning import Conditioner
from dtmst.audio.folders import has_signature
from dtmst.audio.pipes import Pipe, is_pipe
from dtmst.audio.sound_files import Tags, file_blocks, file_tags
from dtmst.errors import AudioError, UsageError, one_line, warn
from dtmst.notes import Floats, Note, PitchCurve

Audio: TypeAlias = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[bytes] | ArrayLike

CONTEXT_S = 5.0  # set by hand, to cover what the shipped networks hear around a frame
# A whole number of hops in every system, so that an excerpt has the whole recording's frames.
COMMON_HOP_S = 2.56
MIN_OVERLAP_S = 0.001  # a shorter piece of a note would have no length in a note file

_READ_BYTES = 2**20
_CLOCK = re.compile(r"(?:(\d+):(?=[0-5]\d:))?(\d+):([0-5]\d(?:\.\d+)?)")


def _seconds(key: str, time: object) -> float:
    seconds = math.nan
    if isinstance(time, str) and (clock := _CLOCK.fullmatch(time.strip())):
        seconds = 3600 * float(clock[1] or 0) + 60 * float(clock[2]) + float(clock[3])
    elif isinstance(time, str | Real) and not isinstance(time, bool):
        with suppress(ValueError, OverflowError):
            seconds = float(time)
    if not seconds >= 0:
        raise UsageError(f"{key} must be seconds from 0 up, m:ss or h:mm:ss, not {time!r}")
    return seconds


@dataclass(frozen=True)
class Excerpt:
    """A span of a recording's time."""

    start_s: float = 0.0
    end_s: float = math.inf

    @classmethod
    def parse(cls, start: float | str | None, end: float | str | None) -> Self:
        """From seconds, `m:ss` or `h:mm:ss`. None is the recording's own start or end."""
        start_s = 0.0 if start is None else _seconds("start", start)
        end_s = math.inf if end is None else _seconds("end", end)
        if start_s > MAX_HOURS * 3600:
            raise UsageError(f"start must lie within the limit of {MAX_HOURS} hours, not {start}")
        if end_s < start_s + MIN_OVERLAP_S:
            raise UsageError(f"end ({end_s:g} s) must come after start ({start_s:g} s)")
        return cls(start_s, end_s)

    def with_context(self) -> "Excerpt":
        """What a system must hear to find this excerpt's notes as in the whole recording."""
        hops = max(math.floor((self.start_s - CONTEXT_S) / COMMON_HOP_S), 0)
        return Excerpt(hops * COMMON_HOP_S, self.end_s + CONTEXT_S)

    def check_within(self, name: str, length_s: float) -> None:
        if self.start_s and length_s <= self.start_s:
            raise AudioError(f"{name} lasts only {length_s:.2f} s: the start lies after its end")

    def cut(
        self, notes: Sequence[Note], curve: PitchCurve, origin_s: float
    ) -> tuple[list[Note], PitchCurve]:
        """What lies inside, in the recording's time, of results that count from `origin_s`."""
        if self == WHOLE:
            return list(notes), curve
        inside = []
        for note in notes:
            onset = max(origin_s + note.onset, self.start_s)
            offset = min(origin_s + note.offset, self.end_s)
            if offset - onset >= MIN_OVERLAP_S:
                inside.append(replace(note, onset=onset, offset=offset))
        times = origin_s + curve.times
        kept = (self.start_s <= times) & (times <= self.end_s)
        onsets = None if curve.onset is None else curve.onset[kept]
        return inside, replace(
            curve, times=times[kept], hz=curve.hz[kept], voiced=curve.voiced[kept], onset=onsets
        )


WHOLE = Excerpt()


def _ignore(message: str) -> None:
    """For a second reading. Unlike a lambda, it pickles."""


def _content(file: Any, name: str) -> bytes:
    """An open file from its position on, or from its beginning if it stands at its end."""
    if getattr(file, "closed", False):
        raise UsageError(f"{name} is closed: transcribe it while it is open")
    content = io.BytesIO()
    try:
        if not isinstance(file.read(0), bytes | bytearray):
            raise UsageError(f"{name} does not give bytes: open it in binary mode, with 'rb'")
        copyfileobj(file, content, _READ_BYTES)
        if not content.tell() and hasattr(file, "seekable") and file.seekable():
            file.seek(0)
            copyfileobj(file, content, _READ_BYTES)
    except io.UnsupportedOperation as error:
        raise UsageError(f"{name} is not open for reading: open it with 'rb'") from error
    except (OSError, ValueError, EOFError) as error:
        raise AudioError(f"cannot read {name}: {one_line(error)}") from error
    return content.getvalue()


@dataclass(frozen=True, eq=False)
class Recording:
    """A file's path or content, or samples with their rate. Nothing is decoded until `blocks`."""

    source: str | os.PathLike[str] | bytes | Pipe | ArrayLike = field(repr=False)
    sample_rate: int | None = None
    excerpt: Excerpt = WHOLE
    content_name: str = "the data"  # what messages call a file's content
    track: int | None = None  # counted from 1; None is the one that the file marks as its default
    on_warning: Warn = warn
    on_progress: Callable[[float], None] | None = None  # with the share read, if it is known
    on_block: Callable[[Floats, int], None] | None = None  # with each block and its rate

    def __post_init__(self) -> None:
        if (path := self.path) and is_pipe(path):
            object.__setattr__(self, "source", Pipe(path))
            object.__setattr__(self, "content_name", str(path))

    @classmethod
    def of(cls, audio: Audio, sample_rate: int | None, excerpt: Excerpt) -> Self:
        """From whatever a program hands over.

        An open file and a buffer are copied, since a picture may need them after they are gone.
        """
        if hasattr(audio, "read"):
            name = getattr(audio, "name", None)
            name = name if isinstance(name, str) else "the open file"
            return cls(_content(audio, name), sample_rate, excerpt, name)
        if isinstance(audio, bytearray | memoryview):
            content = bytes(audio)
            is_file = sample_rate is None or has_signature(content)
            return cls(content if is_file else np.array(audio), sample_rate, excerpt)
        return cls(audio, sample_rate, excerpt)

    @property
    def path(self) -> Path | None:
        return Path(self.source) if isinstance(self.source, str | os.PathLike) else None

    @property
    def name(self) -> str:
        """For messages."""
        is_content = isinstance(self.source, bytes | Pipe)
        return self.content_name if is_content else str(self.path or NAME)

    def for_rereading(self) -> "Recording":
        """The same from any working folder, with its warnings already given."""
        source = self.path.absolute() if self.path else self.source
        return replace(self, source=source, on_warning=_ignore, on_progress=None, on_block=None)

    def again(self) -> "Recording":
        """For a further hearing within one job, whose progress goes on."""
        return replace(self.for_rereading(), on_progress=self.on_progress)

    def during(self, first: float, last: float) -> "Recording":
        """For one stage of a job, whose reading moves the progress from `first` to `last`."""
        if not (report := self.on_progress):
            return self
        return replace(self, on_progress=lambda read: report(first + read * (last - first)))

    def tags(self) -> Tags:
        """Of a file that has been read, since a pipe gives only what the first reader wants."""
        source = self.path or self.source
        return file_tags(source, self.name) if isinstance(source, Path | bytes | Pipe) else Tags()

    def _decoded(self) -> Iterator[Block]:
        wanted = Wanted(self.name, self.excerpt.start_s, self.excerpt.end_s, self.track)
        if isinstance(self.source, str | os.PathLike | bytes | Pipe):
            if self.sample_rate is not None:
                raise UsageError("sample_rate is for arrays: a file states its own")
            source = self.source if isinstance(self.source, bytes | Pipe) else Path(self.source)
            return file_blocks(source, wanted, self.on_warning)
        if self.sample_rate is None:
            raise UsageError("an array of samples needs its sample_rate")
        check_track(self.name, self.track, 1)
        return array_blocks(self.source, self.sample_rate, wanted.end_s)

    def _conditioned(self, sample_rate: int) -> Iterator[Floats]:
        name, start_s, end_s = self.name, self.excerpt.start_s, self.excerpt.end_s
        conditioner, position, read_s = None, 0, 0.0
        for channels, rate, first, total_s, bytes_read in self._decoded():
            if conditioner is None:
                conditioner, position = Conditioner(rate, sample_rate, name), round(start_s * rate)
                if position:
                    conditioner.measure_offset(channels)
            read_s = max(read_s, (first + len(channels)) / rate)
            last_s = min(max(read_s, total_s or 0), end_s)
            check_length(name, last_s)
            stop = round(min(read_s, end_s) * rate)
            if stop > position:
                yield conditioner.push(channels[position - first : stop - first])
                position = stop
                if self.on_progress:
                    share = (min(read_s, end_s) - start_s) / (last_s - start_s or 1)
                    self.on_progress(share if total_s else bytes_read)
        if conditioner is None or not read_s:
            raise AudioError(f"{name} is empty: it has no samples")
        self.excerpt.check_within(name, read_s)
        yield conditioner.finish()

    def blocks(self, sample_rate: int) -> Iterator[Floats]:
        """The excerpt in mono float32 samples at `sample_rate`, without the DC offset."""
        for block in self._conditioned(sample_rate):
            if self.on_block:
                self.on_block(block, sample_rate)
            yield block

    def samples(self, sample_rate: int) -> Floats:
        """All of `blocks` in one array of shape (samples,), at `sample_rate` in Hz."""
        return np.concatenate(list(self.blocks(sample_rate)))
