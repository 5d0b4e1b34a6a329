"""One audio track of one file, through PyAV's demuxer and decoder."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, TypeAlias

import av
import numpy as np
from av.container import InputContainer

from dtmst.audio.blocks import BLOCK_SAMPLES, Wanted, check_channels, check_length, check_track
from dtmst.audio.byte_ranges import TAG_MARKS, ByteRange, RangeReader, is_placeholder
from dtmst.errors import AudioError

# Samples that an encoder puts first. Most files declare them, and then FFmpeg drops them itself.
USUAL_DELAY = {"mp3": 1105, "aac": 1024}

# These six were set by hand.
MIN_GAP_S = 0.05  # a smaller jump in the time stamps is their rounding
MIN_SHORTFALL_S = 0.25  # against the stated length, for a file to count as cut
OPENING_S = 1.0  # shows whether the time stamps are exact enough to seek by
SETTLING_S = 1.0  # a decoder needs some packets after a seek before its samples are right
PASSED_FRAMES = 3  # the first after a seek may be trimmed, or carry a neighbour's time stamp
PROBED_FRAMES = 8  # must decode, for a file of unknown kind to count as a recording

# FFmpeg's names of formats.
_CHUNKED = {"aiff", "au", "caf", "w64", "wav"}
# Others guess their length from the bit rate, or from their last bytes.
_STATE_LENGTH = {"ape", "asf", "ast", "dsf", "flac", "flv", "matroska", "mov", "mpc", "mpc8", "mxf"}
_STATE_LENGTH |= {"nistsphere", "rm", "tak", "tta", "wv", *_CHUNKED}
# In others, the last packet of a whole file may be marked as corrupt for being short.
_STATE_PACKET_SIZES = {"avi", "caf", "flv", "iff", "mov", "mpeg", "mxf", "rm", "tta", "voc", "w64"}
_SEEK_EXACTLY = {"aac", "flac", "matroska", "mov", "mp3", "ogg", "tta", "wv"}
_MATCH_ANY_BYTES = {"amrnb", "amrwb", "g723_1", "g729", "gsm"}  # they have no header
_BARE, _FILLING = {"aac", "flac", "mp3"}, (*TAG_MARKS, b"\0")  # what may lie between their frames
# These decoders fill up a frame that is cut. Frames that agree in these bytes have one size.
_SIZE_CODES = {"mp2": slice(0, 3), "mp3": slice(0, 3), "ac3": slice(4, 5), "eac3": slice(2, 4)}
# Matroska passes over a last packet that is cut. Given zeros after the file, it completes it.
_PADDING_BYTES = 2**18

# Before version 19, PyAV refuses a tag that is not UTF-8 unless it is told to go on.
_ANY_TAGS: dict[str, Any] = (
    {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
)
NOT_DECODED = (av.FFmpegError, ValueError, IndexError)  # the last, for a stream that begins late

Frames: TypeAlias = Iterator[av.AudioFrame]
Piece: TypeAlias = av.AudioFrame | float  # a number moves on, or back, by so many seconds


class SeekFailed(Exception):
    """The file must be read from its beginning after all."""


def open_container(file: Any) -> InputContainer:
    # A playlist must not open more. As plain `options`, this crashes PyAV 16 and 17 on FLV.
    only_this = {"protocol_whitelist": "none"}
    container: InputContainer = av.open(file, "r", container_options=only_this, **_ANY_TAGS)
    return container


def _open_first_file(content: ByteRange) -> tuple[RangeReader, InputContainer]:
    reader = RangeReader(content, _PADDING_BYTES * (content.at(0, 4) == b"\x1aE\xdf\xa3"))
    container = open_container(reader)
    # Searching a whole film or WAV would be slow, and their demuxers stop by themselves.
    is_film = container.streams.video and container.format.name not in ("flac", "ogg")
    if is_film or content.stated_size() or (first := content.first_file()) == content:
        return reader, container
    container.close()
    return _open_first_file(first)


def _choose(container: InputContainer, wanted: Wanted) -> av.AudioStream:
    if not (streams := list(container.streams.audio)):
        raise AudioError(f"{wanted.name} has no sound track")
    check_track(wanted.name, wanted.track, len(streams))
    marked = [each for each in streams if each.disposition & av.stream.Disposition.default]
    choices = [streams[wanted.track - 1]] if wanted.track else marked or streams
    for stream in choices:
        if stream.codec_context is not None:
            check_channels(wanted.name, stream.codec_context.channels)
            return stream
    number = f"{streams.index(choices[0]) + 1} of {len(streams)}"
    raise AudioError(f"{wanted.name} has an unknown codec in its audio track {number}")


class SoundTrack:
    """The wanted track of the first file in `content`, and what reading it has shown."""

    def __init__(self, content: ByteRange, wanted: Wanted) -> None:
        self.reader, self.container = _open_first_file(content)
        self._content, self._wanted = self.reader.content, wanted
        self.format = self.container.format.name.partition(",")[0]
        self._stream = _choose(self.container, wanted)
        self._decoder = self._stream.codec_context
        self._codec = self._decoder.codec.canonical_name
        self._tick_s = float(self._stream.time_base or 1)
        self._delay = USUAL_DELAY.get(self._codec, 0)

        self.total_s = (self.container.duration or 0) / av.time_base  # stated, or guessed
        size = self.total_s * (self._decoder.bit_rate or 0) / 8
        if self.format in _CHUNKED and is_placeholder(size):
            self.total_s = 0
        self._stated_s = self.total_s if self.format in _STATE_LENGTH else 0
        if self.format == "mp3" and self._decoder.sample_rate:
            frame_s = self._decoder.frame_size / self._decoder.sample_rate
            self._stated_s = content.stated_mp3_frames() * frame_s

        self.good_packets = self.bad_packets = 0
        self.has_ended = self.is_longer = self._has_cut_packet = self._has_cut_frame = False
        self._reached_s = 0.0  # by any stream: a video may outlast its sound
        self._last_bytes = range(0)  # of the last packet
        self._frame_sizes: dict[bytes, int] = {}

    def _packets(self) -> Iterator["av.Packet[Any]"]:
        size_code = _SIZE_CODES.get(self._codec)
        for packet in self.container.demux():
            if packet.pts is not None and (tick := packet.time_base):
                end = (packet.pts + (packet.duration or 0)) * tick.numerator
                self._reached_s = max(self._reached_s, end / tick.denominator)
            if not packet.size or (first := packet.pos or 0) >= self._content.size:
                continue
            if first:
                self._last_bytes = range(first, first + packet.size)
            self._has_cut_packet |= packet.is_corrupt and self.format in _STATE_PACKET_SIZES
            if packet.stream is self._stream:
                if size_code:
                    usual = self._frame_sizes.get(code := bytes(packet)[size_code], packet.size)
                    self._has_cut_frame = packet.size < usual
                    self._frame_sizes[code] = min(usual, packet.size)
                yield packet
        if self.format in _CHUNKED:
            self.is_longer = 0 < self._stated_s < self._reached_s - MIN_SHORTFALL_S
            yield from self._unstated_packets(self._last_bytes.stop)

    def _unstated_packets(self, offset: int) -> Iterator["av.Packet[Any]"]:
        """A recorder that crashes leaves more samples than its header states."""
        if not self._content.has_samples_from(offset):
            return
        if not offset or not self._codec.startswith("pcm_"):
            raise ValueError("the rest cannot be cut into packets")
        self.is_longer = True
        step = self._decoder.channels * 3 * 2**13  # whole samples of any width
        rest = self._content.between(offset, self._content.next_file(offset))
        yield from (av.Packet(rest.at(start, step)) for start in range(0, rest.size, step))

    def _silence(self, seconds: float) -> Frames:
        check_length(self._wanted.name, seconds)
        rate, layout = self._decoder.sample_rate, self._decoder.layout
        for left in range(round(seconds * rate), 0, -BLOCK_SAMPLES):
            zeros = np.zeros((1, min(left, BLOCK_SAMPLES) * layout.nb_channels), np.float32)
            frame = av.AudioFrame.from_ndarray(zeros, "flt", layout.name)
            frame.sample_rate = rate
            yield frame

    def decoded(self) -> Frames:
        """With silence for a bad packet, on which `container.decode` would stop."""
        try:
            for packet in self._packets():
                if not self.good_packets and packet.has_sidedata("skip_samples"):
                    self._delay = 0
                try:
                    frames = self._stream.decode(packet)
                    self.good_packets += 1
                    yield from frames
                except av.FFmpegError:
                    # Only the newest FFmpeg decodes the short packets that mark a pause in AMR.
                    is_pause = self._codec.startswith("amr") and packet.size <= 6
                    is_filling = self.format in _BARE and bytes(packet).startswith(_FILLING)
                    self.bad_packets += not (is_pause or is_filling)
                    yield from self._silence((packet.duration or 0) * self._tick_s)
            yield from self._stream.decode(None)
        except NOT_DECODED:
            self.bad_packets += 1

    def _seek(self, stamp_s: float, ahead_s: float, step: int) -> tuple[Frames, float, float]:
        """Go on by about `ahead_s` from the time stamp `stamp_s`.

        Returns the frames from there on, the first one's time stamp, and the seconds passed, which
        are rounded to a multiple of `step` samples.
        """
        rate, target_s = self._decoder.sample_rate, stamp_s + ahead_s
        with suppress(av.FFmpegError):
            self.container.seek(int(target_s / self._tick_s), stream=self._stream)
            frames = self.decoded()
            stamped = (each for each in frames if each.pts is not None)
            for frame in islice(stamped, PASSED_FRAMES - 1, PASSED_FRAMES):
                length_s = frame.samples / rate
                next_s = (frame.pts or 0) * self._tick_s + length_s
                latest_s = target_s + PASSED_FRAMES * length_s + SETTLING_S / 2
                if frame.sample_rate == rate and next_s < latest_s:
                    return frames, next_s, round((next_s - stamp_s) * rate / step) * step / rate
        raise SeekFailed

    def pieces(self, start_s: float, end_s: float, may_seek: bool) -> Iterator[Piece]:
        """The opening and at least the wanted frames, with silence where some are missing."""
        is_fine = self._tick_s * self._decoder.sample_rate < 1.001
        is_pcm = self.format in _CHUNKED and self._codec.startswith("pcm_")
        may_seek &= is_pcm or self.format in _SEEK_EXACTLY
        # A coarse time stamp can be rounded to whole frames, but those of Vorbis vary in length.
        may_seek &= is_fine or self._codec != "vorbis"
        may_seek &= 2 * (OPENING_S + SETTLING_S) < start_s < (self._stated_s or math.inf)
        frames, seconds, expected_s, step = self.decoded(), 0.0, None, 0
        while seconds < end_s and (frame := next(frames, None)) is not None:
            if self._delay:
                seconds, self._delay = -self._delay / frame.sample_rate, 0
                yield seconds

            stamp_s = expected_s if frame.pts is None else frame.pts * self._tick_s
            jump_s = 0 if stamp_s is None or expected_s is None else stamp_s - expected_s
            if jump_s > MIN_GAP_S:
                yield from self._silence(jump_s)
                seconds += jump_s
            yield frame
            seconds += (length_s := frame.samples / frame.sample_rate)
            expected_s = None if stamp_s is None else stamp_s + length_s
            if seconds < start_s:
                self.bad_packets = 0  # what is not wanted need not be whole

            if may_seek and expected_s and seconds > OPENING_S / 4:  # the first may be trimmed
                step = 1 if is_fine else math.gcd(step, frame.samples)
                is_exact = is_fine or step > 4 * self._tick_s * frame.sample_rate
                may_seek = is_exact and abs(jump_s) <= 1.5 * self._tick_s
                ahead_s = start_s - seconds - SETTLING_S - PASSED_FRAMES * length_s
                if may_seek and seconds > OPENING_S and ahead_s > 0:
                    frames, expected_s, passed_s = self._seek(expected_s, ahead_s, step)
                    seconds, may_seek = seconds + passed_s, False
                    yield passed_s
        self.has_ended = seconds < end_s

    def finish(self) -> tuple[int, bool]:
        """After the last packet: where a further file would begin, and whether this one is cut."""
        end = self._content.next_file(self._last_bytes.start + 1)
        signs = (
            self._stated_s - self._reached_s > MIN_SHORTFALL_S,
            self._content.stated_size() > self._content.size + 8,  # some count their own header
            self._has_cut_packet or self._has_cut_frame,
            self.format == "matroska" and self._last_bytes.stop > end,
            self.format == "mpegts" and all(end % size for size in (188, 192, 204)),
            self.format == "ogg" and self._content.between(0, end).is_cut_ogg(),
        )
        return end, any(signs) and not self.is_longer


def has_sound(content: ByteRange) -> bool:
    """Whether FFmpeg knows the file's format, and decodes the beginning of a sound track."""
    with suppress(AudioError, *NOT_DECODED):
        track = SoundTrack(content.without_tags(), Wanted("the file"))
        with track.container:
            list(islice(track.decoded(), PROBED_FRAMES))
        if track.format in ("mp3", "aac"):  # other bytes may look like a frame or two
            return track.good_packets > 3 * max(track.bad_packets, 1)
        return track.good_packets > 0 and track.format not in _MATCH_ANY_BYTES
    return False
