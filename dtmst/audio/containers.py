"""Compressed audio and the sound of videos, through PyAV's demuxer and decoder."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, groupby, islice
from typing import Any, TypeAlias

import av
import numpy as np
from av.container import InputContainer

from dtmst.audio.blocks import (
    BLOCK_SAMPLES,
    Block,
    Wanted,
    Warn,
    check_channels,
    check_length,
    check_track,
)
from dtmst.audio.byte_ranges import FILE_START, ByteRange, is_placeholder
from dtmst.errors import AudioError

# Samples that an encoder puts first. Most files declare them, and then FFmpeg drops them itself.
USUAL_DELAY = {"mp3": 1105, "aac": 1024}

# These five were set by hand.
MIN_GAP_S = 0.05  # a smaller jump in the time stamps is their rounding
MIN_SHORTFALL_S = 0.25  # against the stated length, for a file to count as cut
OPENING_S = 1.0  # shows whether the time stamps are regular enough to seek by
SETTLING_S = 1.5  # a decoder needs some packets after a seek before its samples are right
UNSURE_FRAMES = 3  # the first may be trimmed, or carry a neighbour's time stamp

# FFmpeg's names of formats. Of others than these, it guesses the length from the bit rate.
_CHUNKED = {"aiff", "au", "caf", "w64", "wav"}
_STATE_LENGTH = {"ape", "asf", "ast", "dsf", "flac", "flv", "matroska", "mov", "mpc", "mpc8", "mxf"}
_STATE_LENGTH |= {"nistsphere", "rm", "tak", "tta", "wv", *_CHUNKED}
_STATE_PACKET_SIZES = {"caf", "iff", "mov", "mpeg", "voc", "w64"}  # so FFmpeg marks one that is cut
_SEEK_EXACTLY = {"aac", "flac", "matroska", "mov", "mp3", "ogg", "tta", "wv"}
_FILLING = (b"\0", b"ID3", b"TAG")  # what may lie between the frames of an MP3
_MP3_FRAME_COUNT = re.compile(
    rb"(?s)\xff.{3,35}(?:(?:Xing|Info)\0\0\0[\1\3\7\x0b\x0f]|VBRI.{10})(.{4})"
)

NOT_DECODED = (av.FFmpegError, ValueError, IndexError)  # the last, for a stream that begins late

Frames: TypeAlias = Iterator[av.AudioFrame]


class _Misled(Exception):
    """A seek or a stated length was wrong, so the file must be read again, from end to end."""


def open_container(file: Any, **demuxing: str) -> InputContainer:
    # A playlist must not open more. As plain `options`, this crashes PyAV 16 and 17 on FLV.
    options: dict[str, Any] = {"container_options": {"protocol_whitelist": "none", **demuxing}}
    if int(av.__version__.split(".")[0]) < 19:  # these refuse a tag that is not UTF-8
        options["metadata_errors"] = "ignore"
    container: InputContainer = av.open(file, "r", **options)
    return container


def _open_first_file(content: ByteRange, trusts: bool) -> tuple[InputContainer, ByteRange]:
    container = open_container(content, ignore_length=str(int(not trusts)))
    # Searching a whole film would be slow, and its demuxer stops by itself.
    is_film = container.streams.video and container.format.name not in ("flac", "ogg")
    if is_film or (first := content.first_file()).size == content.size:
        return container, content
    container.close()
    return open_container(first), first


def _choose(container: InputContainer, wanted: Wanted) -> av.AudioStream:
    if not (streams := list(container.streams.audio)):
        raise AudioError(f"{wanted.name} has no sound track")
    check_track(wanted.name, wanted.track, len(streams))
    marked = [each for each in streams if each.disposition & av.stream.Disposition.default]
    for stream in [streams[wanted.track - 1]] if wanted.track else marked or streams:
        if stream.codec_context is not None:
            check_channels(wanted.name, stream.codec_context.channels)
            return stream
    raise AudioError(f"{wanted.name} has an unknown codec in its audio track")


def _is_cut_ogg(content: ByteRange) -> bool:
    """Ogg states no length, but marks its last page."""
    _, mark, page = content.at(max(content.size - 2**16, 0), 2**16).rpartition(b"OggS\0")
    if not mark or len(page) < 22 or not page[0] & 4:
        return True
    return len(page) < 22 + page[21] + sum(page[22 : 22 + page[21]])


class _Track:
    """The wanted track of one file, and what reading it has shown."""

    def __init__(self, container: InputContainer, content: ByteRange, wanted: Wanted) -> None:
        self._container, self._content, self._name = container, content, wanted.name
        self._format = container.format.name.partition(",")[0]
        self._stream = _choose(container, wanted)
        self._decoder = decoder = self._stream.codec_context
        self._tick_s, rate = float(self._stream.time_base or 1), decoder.sample_rate or 1

        self.total_s = (container.duration or 0) / av.time_base  # stated, or guessed
        if self._format in _CHUNKED and is_placeholder(self.total_s * (decoder.bit_rate or 0) / 8):
            self.total_s = 0
        self._stated_s = self.total_s if self._format in _STATE_LENGTH else 0
        if count := _MP3_FRAME_COUNT.match(content.at(0, 64)):
            self._stated_s = int.from_bytes(count[1]) * decoder.frame_size / rate

        self.has_sound = self._has_bad_packet = False
        self._reached_s = 0.0  # by any stream: a video may outlast its sound
        self._last_bytes = range(0)  # of the last packet
        self._due_s: float | None = None  # the time stamp that the next frame should have
        self._regular_frames = 0  # the latest, which have had it

        packets = self._packets()
        first = list(islice(packets, 1))
        is_declared = any(packet.has_sidedata("skip_samples") for packet in first)
        self.delay_s = 0 if is_declared else USUAL_DELAY.get(decoder.codec.canonical_name, 0) / rate
        self.frames = self._gapless(self._decoded(chain(first, packets)))

    def _packets(self) -> Iterator["av.Packet[Any]"]:
        for packet in self._container.demux():
            if packet.pts is not None and (tick := packet.time_base):
                end = (packet.pts + (packet.duration or 0)) * tick.numerator
                self._reached_s = max(self._reached_s, end / tick.denominator)
            if packet.size and packet.pos:
                self._last_bytes = range(packet.pos, packet.pos + packet.size)
            self._has_bad_packet |= packet.is_corrupt and self._format in _STATE_PACKET_SIZES
            if packet.size and packet.stream is self._stream:
                yield packet

    def _silence(self, seconds: float) -> Frames:
        check_length(self._name, seconds)
        rate, layout = self._decoder.sample_rate, self._decoder.layout
        for left in range(round(seconds * rate), 0, -BLOCK_SAMPLES):
            zeros = np.zeros((1, min(left, BLOCK_SAMPLES) * layout.nb_channels), np.float32)
            frame = av.AudioFrame.from_ndarray(zeros, "flt", layout.name)
            frame.sample_rate = rate
            yield frame

    def _decoded(self, packets: Iterator["av.Packet[Any]"]) -> Frames:
        """With silence for a bad packet, on which `container.decode` would stop."""
        try:
            for packet in packets:
                try:
                    frames = self._stream.decode(packet)
                    self.has_sound = True
                    yield from frames
                except av.FFmpegError:
                    # Only the newest FFmpeg decodes the short packets that mark a pause in AMR.
                    is_pause = self._format == "amr" and packet.size <= 6
                    is_filling = self._format == "mp3" and bytes(packet).startswith(_FILLING)
                    self._has_bad_packet |= not (is_pause or is_filling)
                    yield from self._silence((packet.duration or 0) * self._tick_s)
            yield from self._stream.decode(None)
        except NOT_DECODED:
            self._has_bad_packet = True

    def _gapless(self, frames: Frames) -> Frames:
        """With silence where the time stamps jump."""
        for frame in frames:
            stamp_s = self._due_s if frame.pts is None else frame.pts * self._tick_s
            jump_s = 0 if stamp_s is None or self._due_s is None else stamp_s - self._due_s
            if jump_s > MIN_GAP_S:
                yield from self._silence(jump_s)
            is_regular = abs(jump_s) <= 1.5 * self._tick_s
            self._regular_frames = self._regular_frames + 1 if is_regular else 0
            self._due_s = None if stamp_s is None else stamp_s + frame.samples / frame.sample_rate
            yield frame

    def skip(self, seconds: float) -> float:
        """Leave out at most so many seconds of `frames`, and tell how many exactly."""
        is_pcm = self._format in _CHUNKED and self._decoder.name.startswith("pcm_")
        may_seek = (
            is_pcm or self._format in _SEEK_EXACTLY
        ) and self._regular_frames > UNSURE_FRAMES
        if not (may_seek and (from_s := self._due_s)) or 0 < self._stated_s < from_s + seconds:
            return 0
        with suppress(av.FFmpegError):
            target = (from_s + seconds - SETTLING_S) / self._tick_s
            self._container.seek(int(target), stream=self._stream)
            self._due_s, self.frames = None, self._gapless(self._decoded(self._packets()))
            stamped = (frame for frame in self.frames if frame.pts is not None)
            if list(islice(stamped, UNSURE_FRAMES)) and self._due_s:
                self._has_bad_packet = False  # what is not wanted need not be whole
                if self._due_s - from_s < seconds - SETTLING_S / 3:
                    return self._due_s - from_s
        raise _Misled

    def next_file(self) -> int:
        """Where a further file begins after the last packet, or else the size."""
        return self._content.find(FILE_START, self._last_bytes.start + 1)

    def is_longer(self) -> bool:
        """At its end: whether more samples follow than its header states."""
        content = self._content.between(0, self.next_file())
        return self._format in _CHUNKED and content.has_samples_from(self._last_bytes.stop)

    def is_damaged(self, has_ended: bool) -> bool:
        """Whether a packet was bad or, at its end, the file holds more or less than it states."""
        if self._has_bad_packet or not has_ended:
            return self._has_bad_packet
        content = self._content.between(0, self.next_file())
        return (
            self._stated_s - self._reached_s > MIN_SHORTFALL_S
            or content.stated_size() > content.size + 8  # some count their own header
            or (self._format == "ogg" and _is_cut_ogg(content))
            or self.is_longer()
        )


def _form(frame: av.AudioFrame) -> tuple[int, str, str]:
    return frame.sample_rate, frame.layout.name, frame.format.name


class _Timeline:
    """Places frames one after another, in the first one's rate and channels."""

    def __init__(self) -> None:
        self._first: tuple[int, str, str] | None = None
        self.seconds = 0.0

    def _until(self, frames: Frames, end_s: float) -> Frames:
        seconds = self.seconds
        while seconds < end_s and (frame := next(frames, None)) is not None:
            seconds += frame.samples / frame.sample_rate
            yield frame

    def _blocks(self, frames: Frames, end_s: float) -> Iterator[Block]:
        for form, run in groupby(self._until(frames, end_s), _form):
            rate, layout, _ = self._first = self._first or form
            converter = av.AudioResampler("flt", layout, rate, BLOCK_SAMPLES)
            for packed in chain.from_iterable(map(converter.resample, chain(run, [None]))):
                first = round(self.seconds * rate)  # negative during an encoder's delay
                self.seconds = (first + packed.samples) / rate
                samples = packed.to_ndarray().reshape(packed.samples, -1)[max(-first, 0) :]
                if len(samples):
                    yield Block(np.asarray(samples, np.float32), rate, max(first, 0), None)

    def blocks(self, track: _Track, wanted: Wanted, may_seek: bool) -> Iterator[Block]:
        """The track's opening, and at least what is wanted of it."""
        self.seconds -= track.delay_s
        if may_seek and wanted.start_s - self.seconds > 2 * (OPENING_S + SETTLING_S):
            yield from self._blocks(track.frames, self.seconds + OPENING_S)
            self.seconds += track.skip(wanted.start_s - self.seconds)
        yield from self._blocks(track.frames, wanted.end_s)


def _joined_blocks(file: ByteRange, wanted: Wanted, warn: Warn, trusts: bool) -> Iterator[Block]:
    """Of each file in turn, if several were joined byte by byte."""
    timeline, rest = _Timeline(), file.without_tags()
    has_sound, is_damaged = False, not rest.size
    try:
        while rest.size:
            container, content = _open_first_file(rest, trusts)
            with container:
                track = _Track(container, content, wanted)
                total_s = None if has_sound else track.total_s
                for block in timeline.blocks(track, wanted, may_seek=trusts):
                    share = min((content.start + content.position) / file.size, 1)
                    yield block._replace(total_s=total_s, bytes_read=share)
                has_ended = timeline.seconds < wanted.end_s
                if trusts and has_ended and container.format.name == "wav" and track.is_longer():
                    raise _Misled  # as when a recorder crashes before it writes the length
                has_sound |= track.has_sound
                is_damaged |= track.is_damaged(has_ended)
                rest = rest.between(track.next_file() if has_ended else rest.size, rest.size)
    except NOT_DECODED:
        is_damaged = True
    if is_damaged and not has_sound:
        hint = "; its index is missing, as when a recording or copy is cut short"
        is_mp4 = file.at(4, 4) == b"ftyp"
        raise AudioError(f"{wanted.name} is not audio that can be decoded{hint if is_mp4 else ''}")
    if is_damaged:
        warn(f"{wanted.name} is truncated or damaged: {timeline.seconds:.1f} s of it were read")


def container_blocks(file: ByteRange, wanted: Wanted, warn: Warn) -> Iterator[Block]:
    try:
        yield from _joined_blocks(file, wanted, warn, trusts=True)
    except _Misled:
        yield from _joined_blocks(file, wanted, warn, trusts=False)
