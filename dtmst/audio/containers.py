"""Compressed audio and the sound of videos, through PyAV."""

import math
from collections.abc import Generator, Iterator
from itertools import islice
from types import SimpleNamespace
from typing import IO, Any

import av
import numpy as np
from av.container import InputContainer

from dtmst.audio.blocks import BLOCK_SAMPLES, Block, check_channels, check_length
from dtmst.audio.structure import TAG_MARKS, Section, Structure, is_placeholder
from dtmst.errors import AudioError
from dtmst.notes import Floats

# Samples that an encoder puts first. Most files declare them, and then FFmpeg drops them itself.
USUAL_DELAY = {"mp3": 1105, "aac": 1024}

# These five were set by hand.
MIN_GAP_S = 0.05  # a smaller jump in the time stamps is their rounding
MIN_SHORTFALL_S = 0.25  # against the stated length, for a file to count as cut
OPENING_S = 1.0  # shows whether the time stamps are exact enough to seek by
SETTLING_S = 1.0  # a decoder needs some packets after a seek before its samples are right
PROBED_PACKETS = 8  # must decode, for a file of unknown kind to count as a recording

# FFmpeg's names of formats. Others guess their length from the bit rate, or from their last bytes.
_STATE_LENGTH = {"ape", "ast", "dsf", "flac", "flv", "mov", "mpc", "mpc8", "mxf", "nistsphere"}
_STATE_LENGTH |= {"matroska", "rm", "tak", "tta", "wv"}
# In others, the last packet of a whole file may be marked as corrupt for being short.
_STATE_PACKET_SIZES = {"avi", "flv", "iff", "mmf", "mov", "mpeg", "mxf", "rm", "swf", "voc"}
_SEEK_EXACTLY = {"aac", "aiff", "caf", "flac", "matroska", "mov", "mp3", "ogg", "tta", "w64"}
_SEEK_EXACTLY |= {"wav", "wv"}
# These decoders fill up a frame that is cut. Frames that agree in these bytes have one size.
_SIZE_CODES = {"mp3": slice(0, 3), "ac3": slice(4, 5), "eac3": slice(2, 4)}
_MATCH_ANY_BYTES = {"amrnb", "amrwb", "g723_1", "g729", "gsm"}  # they have no header

# Before version 19, PyAV refuses a tag that is not UTF-8 unless it is told to go on.
_ANY_TAGS: dict[str, Any] = (
    {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
)
_UNREADABLE = (av.FFmpegError, ValueError, OSError)


class _SeekFailed(Exception):
    """The file must be read from its beginning after all."""


def _open(file: IO[bytes] | Section) -> InputContainer:
    """FFmpeg sees no name, so it goes by content; and a playlist cannot make it open more."""
    methods = ("read", "seek", "tell") if file.seekable() else ("read",)
    unnamed: Any = SimpleNamespace(**{method: getattr(file, method) for method in methods})
    if file.seekable():
        file.seek(0)
    # As plain `options`, these crash PyAV 16 and 17 where streams appear late, as in FLV.
    only_this = {"protocol_whitelist": "none"}
    container: InputContainer = av.open(unnamed, "r", container_options=only_this, **_ANY_TAGS)
    return container


class _Track:
    """A container's sound, and what reading it has shown."""

    def __init__(self, container: InputContainer, name: str) -> None:
        streams = [each for each in container.streams.audio if each.codec_context is not None]
        if not streams:
            raise AudioError(f"{name} has no sound track")
        self._container, self._stream = container, streams[0]
        check_channels(name, self._stream.codec_context.channels)
        self.format = container.format.name.partition(",")[0]
        self.codec = self._stream.codec_context.codec.canonical_name
        self.tick_s = float(self._stream.time_base or 1)
        self.total_s = container.duration / av.time_base if container.duration else None
        if self.format == "wav" and is_placeholder(
            round((self.total_s or 0) * container.bit_rate / 8)
        ):
            self.total_s = None
        self.delay: int | None = None
        self.is_damaged = False
        self._reached_s = 0.0  # by any stream: a video may outlast its sound
        self._frame_sizes: dict[bytes, int] = {}
        self._ends_within_frame = False

    def _inspect(self, packet: "av.Packet[Any]") -> None:
        if packet.pts is not None and (tick := packet.time_base):
            end_s = (packet.pts + (packet.duration or 0)) * tick.numerator / tick.denominator
            self._reached_s = max(self._reached_s, end_s)
        self.is_damaged |= packet.is_corrupt and self.format in _STATE_PACKET_SIZES
        if self.format in _SIZE_CODES and packet.size and packet.stream is self._stream:
            code = bytes(packet)[_SIZE_CODES[self.format]]
            usual = self._frame_sizes.get(code, packet.size)
            self._ends_within_frame = packet.size < usual
            self._frame_sizes[code] = min(usual, packet.size)

    def _decode(self, packet: "av.Packet[Any]") -> list[av.AudioFrame] | None:
        try:
            return self._stream.decode(packet)
        except av.FFmpegError:
            content = bytes(packet)
        if self.codec.startswith("amr") and 0 < len(content) <= 6 and content[0] & 0x40:
            # AMR marks a pause with such packets, which only the newest FFmpeg decodes.
            rate = self._stream.codec_context.sample_rate
            pause = av.AudioFrame.from_ndarray(np.zeros((1, rate // 50), np.float32), "flt", "mono")
            pause.sample_rate = rate
            return [pause]
        is_tag = self.format in ("mp3", "aac", "flac") and content.startswith((*TAG_MARKS, b"\0"))
        self.is_damaged |= not is_tag
        return None

    def packets(self) -> Iterator[list[av.AudioFrame] | None]:
        """The frames of each packet, or None if it cannot be decoded."""
        try:
            for packet in self._container.demux():
                self._inspect(packet)
                if packet.stream is self._stream:
                    if self.delay is None:
                        declares_it = packet.has_sidedata("skip_samples")
                        self.delay = 0 if declares_it else USUAL_DELAY.get(self.codec, 0)
                    yield self._decode(packet)
        except av.FFmpegError:
            self.is_damaged = True

    def seek(self, time_s: float) -> None:
        try:
            self._container.seek(int(time_s / self.tick_s), stream=self._stream)
        except av.FFmpegError as error:
            raise _SeekFailed from error

    def is_cut(self, is_pipe: bool) -> bool:
        """A pipe has no size from which FFmpeg could guess a length."""
        is_stated = is_pipe or self.format in _STATE_LENGTH
        shortfall_s = (self.total_s or 0) - self._reached_s
        return self._ends_within_frame or (is_stated and shortfall_s > MIN_SHORTFALL_S)


class _Timeline:
    """Places frames one after another, in the first one's rate and channels."""

    def __init__(self, name: str, start_s: float, end_s: float) -> None:
        self._name, self._start_s, self._end_s = name, start_s, end_s
        self._first: av.AudioFrame | None = None
        self._form: tuple[int, str, str] | None = None
        self._converter: av.AudioResampler | None = None
        self.rate = 1
        self._position = 0  # in samples; it is negative during the encoder's delay
        self._waiting: list[Floats] = []
        self._waiting_samples = 0

    @property
    def seconds(self) -> float:
        return max(self._position, 0) / self.rate

    def _add(self, samples: Floats) -> None:
        self._waiting.append(samples[max(-self._position, 0) :])
        self._waiting_samples += len(self._waiting[-1])
        self._position += len(samples)

    def _convert(self, frame: av.AudioFrame | None) -> None:
        """None asks for the samples that the converter still holds."""
        for packed in self._converter.resample(frame) if self._converter else ():
            samples = np.asarray(packed.to_ndarray(), dtype=np.float32)
            self._add(samples.reshape(packed.samples, -1))

    def _add_frame(self, frame: av.AudioFrame, delay: int) -> None:
        if self._first is None:
            self._first, self.rate, self._position = frame, frame.sample_rate, -delay
        form = (frame.sample_rate, frame.format.name, frame.layout.name)
        if form != self._form:
            self._convert(None)
            self._form = form
            self._converter = av.AudioResampler("flt", self._first.layout, self.rate)
        self._convert(frame)

    def _release(self, track: _Track, least: int = 1) -> Iterator[Block]:
        if self._waiting_samples >= least:
            first = self._position - self._waiting_samples
            yield Block(np.concatenate(self._waiting), self.rate, first, track.total_s)
            self._waiting, self._waiting_samples = [], 0

    def _silence(self, track: _Track, seconds: float) -> Iterator[Block]:
        check_length(self._name, seconds)
        channels = self._first.layout.nb_channels if self._first else 1
        for left in range(round(seconds * self.rate), 0, -BLOCK_SAMPLES):
            self._add(np.zeros((min(left, BLOCK_SAMPLES), channels), dtype=np.float32))
            yield from self._release(track, BLOCK_SAMPLES)

    def _step(self, track: _Track, opening: list[tuple[float, int]]) -> int | None:
        """The samples to which a time stamp must be rounded to be exact, if there is such a step.

        `opening` has the time stamp and the position of each frame. The first may be trimmed.
        """
        if len(opening) < 3 or track.format not in _SEEK_EXACTLY:
            return None
        times, positions = np.array(opening[1:]).T
        if np.ptp(times - positions / self.rate) > 1.5 * track.tick_s:
            return None
        if track.tick_s * self.rate < 1.001:
            return 1
        if track.codec == "vorbis":  # its frames may turn short at any time
            return None
        step = int(np.gcd.reduce(np.diff(positions).astype(int)))
        return step if step > 4 * track.tick_s * self.rate else None

    def _seek(
        self,
        track: _Track,
        packets: Iterator[list[av.AudioFrame] | None],
        expected_s: float,
        step: int,
    ) -> float:
        """Move to shortly before the start. Takes and returns the next frame's time stamp."""
        track.seek(expected_s + self._start_s - self.seconds - SETTLING_S)
        # The first frame after a seek may be trimmed, or carry its neighbour's time stamp.
        landed = list(islice(filter(None, packets), 2))
        if len(landed) < 2 or (frame := landed[1][-1]).time is None:
            raise _SeekFailed
        next_s = frame.time + frame.samples / frame.sample_rate
        skipped = (next_s - expected_s) * self.rate
        self._position += step * round(skipped / step)
        if frame.sample_rate != self.rate or self.seconds > self._start_s - SETTLING_S / 4:
            raise _SeekFailed
        return next_s

    def blocks(self, track: _Track, may_seek: bool) -> Iterator[Block]:
        """With silence where frames are missing."""
        packets, expected_s, min_gap_s = track.packets(), None, MIN_GAP_S
        may_seek = may_seek and self._start_s > 2 * (OPENING_S + SETTLING_S)
        opening: list[tuple[float, int]] = []
        for frames in packets:
            if frames is None:
                min_gap_s = track.tick_s
            for frame in frames or ():
                time_s = expected_s if frame.time is None else frame.time
                if time_s is not None:
                    if expected_s is not None and time_s - expected_s > min_gap_s:
                        yield from self._silence(track, time_s - expected_s)
                    if may_seek:
                        opening.append((time_s, self._position))
                    expected_s, min_gap_s = time_s + frame.samples / frame.sample_rate, MIN_GAP_S
                self._add_frame(frame, track.delay or 0)
            if may_seek and expected_s is not None and self.seconds > OPENING_S:
                may_seek = False
                if step := self._step(track, opening):
                    yield from self._release(track)
                    expected_s = self._seek(track, packets, expected_s, step)
            if frames and self.seconds < self._start_s:
                track.is_damaged = False  # what is not wanted need not be whole
            if self.seconds >= self._end_s:
                break
            yield from self._release(track, BLOCK_SAMPLES)
        self._convert(None)
        self._form, self._converter = None, None
        yield from self._release(track)


def _section_blocks(
    source: Structure | IO[bytes], name: str, start_s: float, end_s: float, may_seek: bool
) -> Generator[Block, None, tuple[float, bool, bool]]:
    files: list[IO[bytes] | Section] = (
        [*source.sections] if isinstance(source, Structure) else [source]
    )
    is_cut = source.is_cut if isinstance(source, Structure) else None
    timeline, is_damaged = _Timeline(name, start_s, end_s), False
    for number, file in enumerate(files):
        try:
            with _open(file) as container:
                track = _Track(container, name)
                for block in timeline.blocks(track, may_seek and len(files) == 1):
                    share = file.tell() / file.size if isinstance(file, Section) else 0
                    total_s = block.total_s if len(files) == 1 else None
                    yield block._replace(total_s=total_s, bytes_read=(number + share) / len(files))
        except _UNREADABLE as error:
            if not number:
                raise AudioError(_refusal(file, name, is_cut)) from error
            track.is_damaged = True
        is_damaged |= track.is_damaged
        if timeline.seconds >= end_s:
            return math.inf, False, is_damaged
    if not timeline.seconds and is_damaged:
        raise AudioError(_refusal(files[0], name, is_cut))
    if is_cut is None:
        is_cut = track.is_cut(is_pipe=not isinstance(source, Structure))
    return timeline.seconds, is_cut, is_damaged


def _refusal(file: IO[bytes] | Section, name: str, is_cut: bool | None) -> str:
    refusal = f"{name} is not audio that can be decoded"
    if isinstance(file, Section) and file.at(4, 4) == b"ftyp":
        return f"{refusal}; its index is missing, as when a recording or copy is cut short"
    return f"{refusal}; it is truncated" if is_cut else refusal


def container_blocks(
    source: Structure | IO[bytes], name: str, start_s: float, end_s: float
) -> Generator[Block, None, tuple[float, bool, bool]]:
    """From a file's sections, or from a pipe.

    Returns the seconds that it has reached, whether the file is cut, and whether it is damaged.
    """
    try:
        return (
            yield from _section_blocks(source, name, start_s, end_s, isinstance(source, Structure))
        )
    except _SeekFailed:
        return (yield from _section_blocks(source, name, start_s, end_s, may_seek=False))


def has_sound(file: IO[bytes]) -> bool:
    """Whether FFmpeg knows the file's format, and decodes the beginning of a sound track."""
    try:
        with _open(file) as container:
            track = _Track(container, "the file")
            decoded = list(islice(track.packets(), PROBED_PACKETS))
            if track.format in ("mp3", "aac"):  # other bytes may look like a frame or two
                return len(decoded) > 3 and all(decoded[1:-2])
            return any(decoded) and track.format not in _MATCH_ANY_BYTES
    except (AudioError, *_UNREADABLE):
        return False
