"""What no decoder tells about a file's bytes: where its tags lie, and where another file begins."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from threading import Lock
from typing import IO, Self

TAG_MARKS = (b"ID3", b"TAG", b"APETAGEX", b"LYRICSBEGIN")
MIN_REST_BYTES = 1024  # fewer bytes after the sound are padding; set by hand

_SCAN_BYTES, _OVERLAP_BYTES = 2**18, 32
# Each is too long to turn up by chance within sound. ID3 counts only if a file follows the tag.
_FILE_START = re.compile(
    rb"(?s)(?:RIF[FX]|RF64|BW64)....(?:WAVE|AVI )|riff\.\x91\xcf\x11|FORM....AIF[FC]|caff\0\x01\0\0"
    rb"|\.snd\0\0|fLaC[\0\x80]\0\0\"|OggS\0\x02|\x1aE\xdf\xa3.{1,8}B\x86|\0\0\0.ftyp"
    rb"|FLV\x01.\0\0\0\t|0&\xb2u\x8ef\xcf\x11|#!AMR(?:-WB)?\n|TTA1\x01\0|Creative Voice File"
    rb"|ID3[\x02-\x04]\0"
)
_CHUNK_NAME = re.compile(rb"[ -~]{4}")
_MP3_HEADER = re.compile(rb"(?s)\xff.{3,35}(?:(?:Xing|Info)\0\0\0[\1\3\7\x0b\x0f]|VBRI.{10})(.{4})")
_WAV_HEADER_BYTES = 44


def is_placeholder(size: float) -> bool:
    """Whether a size is what a recorder writes before it knows: about the largest that fits."""
    return 0x7E00_0000 < size < 0x8000_1000 or size > 0xFF00_0000


@dataclass(frozen=True)
class ByteRange:
    """Some of an open file's bytes. Offsets count from the first, and any thread may read."""

    file: IO[bytes]
    size: int
    start: int = 0
    _lock: Lock = field(default_factory=Lock)

    @classmethod
    def whole(cls, file: IO[bytes]) -> Self:
        return cls(file, file.seek(0, os.SEEK_END))

    def at(self, offset: int, count: int) -> bytes:
        if offset < 0 or (count := min(count, self.size - offset)) <= 0:
            return b""
        with self._lock:
            self.file.seek(self.start + offset)
            return self.file.read(count)

    def tail(self, count: int) -> bytes:
        return self.at(max(self.size - count, 0), count)

    def between(self, start: int, end: int) -> Self:
        return replace(self, start=self.start + start, size=max(end - start, 0))

    def _matches(self, pattern: re.Pattern[bytes], offset: int, mark: bytes = b"") -> Iterator[int]:
        """`mark` is a part of every match, which is far quicker to look for."""
        for start in range(offset, self.size, _SCAN_BYTES):
            if mark in (content := self.at(start, _SCAN_BYTES + _OVERLAP_BYTES)):
                yield from (start + found.start() for found in pattern.finditer(content))

    def next_file(self, offset: int, mark: bytes = b"") -> int:
        """Where a joined file begins, from `offset` on, or else the size."""
        for start in self._matches(_FILE_START, offset, mark):
            head = self.between(start, self.size).without_tags().at(0, _OVERLAP_BYTES)
            if _FILE_START.match(head) or re.match(rb"\xff[\xe0-\xfb]", head):  # MP3 or AAC
                return start
        return self.size

    def first_file(self) -> Self:
        """Up to the next file of the same format, into which a decoder would run or seek."""
        head = self.at(0, 16)
        if head.startswith(b"OggS"):  # each of its streams has a first page
            sound = next(self._matches(re.compile(rb"OggS\0[^\x02]"), 0), self.size)
            return self.between(0, self.next_file(sound, head[:6]))
        if self.stated_mp3_frames():  # a mere stream may have tags anywhere
            return self.between(0, self.next_file(1, b"ID3"))
        return self.between(0, self.next_file(1, head[:4])) if _FILE_START.match(head) else self

    def without_tags(self) -> Self:
        """ID3 comes first; ID3v1, APE and Lyrics3 come last. A decoder takes them for damage."""
        start, end = 0, self.size
        while len(tag := self.at(start, 10)) == 10 and tag.startswith(b"ID3"):
            size = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(reversed(tag[6:])))
            start += size + (20 if tag[5] & 0x10 else 10)
        while True:
            if (footer := self.at(end - 32, 32)).startswith(b"APETAGEX"):
                size = int.from_bytes(footer[12:16], "little") + (32 if footer[23] & 0x80 else 0)
            elif footer.endswith(b"LYRICS200") and footer[-15:-9].isdigit():
                size = int(footer[-15:-9]) + 15
            else:
                size = 128 if self.at(end - 128, 3) == b"TAG" else 0
            if not 0 < size < end:
                return self.between(start, end)
            end -= size

    def stated_size(self) -> int:
        """That of a whole WAV, AIFF or AVI file, or else 0."""
        head = self.at(0, 8)
        size = 8 + int.from_bytes(head[4:], "little" if head.startswith(b"RIFF") else "big")
        is_stated = head.startswith((b"RIFF", b"RIFX", b"FORM")) and not is_placeholder(size)
        return size if is_stated and size > _WAV_HEADER_BYTES else 0

    def stated_mp3_frames(self) -> int:
        """FFmpeg does not tell the length in an MP3's first frame from one that it has guessed."""
        return int.from_bytes(found[1]) if (found := _MP3_HEADER.match(self.at(0, 64))) else 0

    def has_samples_from(self, offset: int) -> bool:
        """Whether what follows the stated samples of a WAV or its kin is no chunk, tag or file."""
        for start in (offset, offset + offset % 2, offset + -offset % 8):  # not every writer pads
            head, room = self.at(start, 32), self.size - start
            sizes = (head[4:8], head[4:8][::-1], head[16:24][::-1])  # of AIFF, WAV and Wave64
            is_chunk = _CHUNK_NAME.match(head) and min(map(int.from_bytes, sizes)) <= room
            if is_chunk or head.startswith((b"LIST", b"id3 ", *TAG_MARKS)):
                return False
        if self.size - offset < MIN_REST_BYTES or self.next_file(offset) <= offset + 1:
            return False
        return any(self._matches(re.compile(rb"[^\0]"), offset))

    def is_cut_ogg(self) -> bool:
        """Ogg states no length, but marks its last page."""
        _, mark, page = self.tail(2**16).rpartition(b"OggS\0")
        if not mark or len(page) < 22 or not page[0] & 4:
            return True
        return len(page) < 22 + page[21] + sum(page[22 : 22 + page[21]])


@dataclass
class RangeReader:
    """A range as a decoder sees it: a file without a name, which it must know by its content."""

    content: ByteRange
    padding: int = 0  # so many zeros follow it
    position: int = 0

    def read(self, count: int) -> bytes:
        count = min(count, self.content.size + self.padding - self.position)
        found = self.content.at(self.position, count).ljust(count, b"\0")
        self.position += len(found)
        return found

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self.position = max((0, self.position, self.content.size)[whence] + offset, 0)
        return self.position

    def tell(self) -> int:
        return self.position
