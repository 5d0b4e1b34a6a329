"""Compressed audio and the sound of videos, through PyAV."""

import os
from collections.abc import Iterator
from io import BufferedReader
from types import SimpleNamespace
from typing import Any

import av
import numpy as np
from av.container import InputContainer

from dtmst.audio.block import BLOCK_SAMPLES, Block, Warn
from dtmst.audio.limits import check_channels, check_length
from dtmst.errors import AudioError
from dtmst.notes import Floats

# Samples that an encoder puts first. Most files declare them, and then FFmpeg drops them itself.
USUAL_DELAY = {"mp3": 1105, "aac": 1024}
MIN_GAP_S = 0.05  # a smaller jump in the time stamps is their rounding
MIN_SHORTFALL_S = 0.25
_OGG_MAX_PAGE, _OGG_LAST_PAGE = 2**16, 4
# Before version 19, PyAV refuses a tag that is not UTF-8 unless it is told to go on.
_ANY_TAGS: dict[str, Any] = (
    {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
)


def _open(file: BufferedReader) -> InputContainer:
    """FFmpeg sees no name, so it goes by content; and a playlist cannot make it open more."""
    methods = ("read", "seek", "tell") if file.seekable() else ("read",)
    unnamed: Any = SimpleNamespace(**{method: getattr(file, method) for method in methods})
    only_this = {"protocol_whitelist": "none"}
    container: InputContainer = av.open(unnamed, "r", options=only_this, **_ANY_TAGS)
    return container


def _ogg_is_cut(file: BufferedReader) -> bool:
    """Ogg states no length, but marks its last page."""
    file.seek(max(file.seek(0, os.SEEK_END) - _OGG_MAX_PAGE, 0))
    page = file.read().rpartition(b"OggS")[2]
    if len(page) < 23 or not page[1] & _OGG_LAST_PAGE:
        return True
    return len(page) < 23 + page[22] + sum(page[23 : 23 + page[22]])


class _Track:
    """A container's sound, and what reading it has shown."""

    def __init__(self, container: InputContainer, name: str) -> None:
        streams = [each for each in container.streams.audio if each.codec_context is not None]
        if not streams:
            raise AudioError(f"{name} has no sound track")
        self._container, self._stream, self._name = container, streams[0], name
        check_channels(name, self._stream.codec_context.channels)
        self.total_s = container.duration / av.time_base if container.duration else None
        self.reached_s = 0.0  # by any stream: a video may outlast its sound
        self.damaged = False
        self.delay: int | None = None

    def _frames(self) -> Iterator[av.AudioFrame]:
        start_s = max((self._container.start_time or 0) / av.time_base, 0)
        try:
            for packet in self._container.demux():
                if packet.pts is not None:
                    end = (packet.pts + (packet.duration or 0)) * packet.time_base
                    self.reached_s = max(self.reached_s, float(end) - start_s)
                if packet.stream is not self._stream:
                    continue
                if self.delay is None:
                    usual = USUAL_DELAY.get(self._stream.codec_context.codec.canonical_name, 0)
                    self.delay = 0 if packet.has_sidedata("skip_samples") else usual
                try:
                    yield from self._stream.decode(packet)
                except av.FFmpegError:
                    self.damaged = True
        except av.FFmpegError:
            self.damaged = True

    def samples(self) -> Iterator[tuple[Floats, int]]:
        """In the first frame's rate and channels, with silence where frames are missing."""
        first, form, expected_s = None, None, None
        for frame in self._frames():
            first = first or frame
            rate, count = first.sample_rate, first.layout.nb_channels
            if form != (form := (frame.sample_rate, frame.format.name, frame.layout.name)):
                converter = av.AudioResampler("flt", first.layout, rate)
            if frame.time is not None:
                gap_s = 0 if expected_s is None else frame.time - expected_s
                check_length(self._name, gap_s)
                missing = round(gap_s * rate) if gap_s > MIN_GAP_S else 0
                for left in range(missing, 0, -BLOCK_SAMPLES):
                    yield np.zeros((min(left, BLOCK_SAMPLES), count), dtype=np.float32), rate
                expected_s = frame.time + frame.samples / frame.sample_rate
            for packed in converter.resample(frame):
                yield np.asarray(packed.to_ndarray(), dtype=np.float32).reshape(-1, count), rate

    def blocks(self) -> Iterator[Block]:
        waiting: list[Floats] = []
        length = 0
        for samples, rate in self.samples():
            waiting.append(samples[max((self.delay or 0) - length, 0) :])
            length += len(samples)
            if length // BLOCK_SAMPLES > (length - len(samples)) // BLOCK_SAMPLES:
                yield Block(np.concatenate(waiting), rate, self.total_s)
                waiting = []
        if waiting:
            yield Block(np.concatenate(waiting), rate, self.total_s)

    def is_cut(self, file: BufferedReader) -> bool:
        kind = self._container.format.name
        if kind == "ogg":
            return file.seekable() and _ogg_is_cut(file)
        guessed = kind in USUAL_DELAY and self.delay  # from the bit rate, for want of a header
        return not guessed and (self.total_s or 0) - self.reached_s > MIN_SHORTFALL_S


def container_blocks(file: BufferedReader, warn: Warn) -> Iterator[Block]:
    name, read_s = file.name, 0.0
    size = os.fstat(file.fileno()).st_size if file.seekable() else 0
    is_mp4 = file.peek(8)[4:8] == b"ftyp"
    try:
        with _open(file) as container:
            track = _Track(container, name)
            for block in track.blocks():
                read_s += len(block.channels) / block.rate
                yield block._replace(bytes_read=file.tell() / size if size else 0)
            is_cut = track.is_cut(file)
    except (av.FFmpegError, ValueError, OSError) as error:
        hint = "; its index is missing, as when a recording or copy is cut short" * is_mp4
        raise AudioError(f"{name} is not audio that can be decoded{hint}") from error
    if not read_s and track.damaged:
        raise AudioError(f"{name} is not audio that can be decoded")
    if read_s and is_cut:
        warn(f"{name} is truncated: only its first {read_s:.1f} s could be read")
    elif track.damaged:
        warn(f"{name} is truncated or damaged: part of it could not be decoded")
