"""What no decoder tells about a file's bytes: where its tags lie, and what follows its sound."""

import os
import re
from dataclasses import dataclass, field, replace
from threading import Lock
from typing import IO, Self

# How the usual formats begin. Each is too long to turn up by chance within sound.
FILE_START = re.compile(
    rb"(?s)(?:RIF[FX]|RF64|BW64)....(?:WAVE|AVI )|riff\.\x91\xcf\x11|FORM....AIF[FC]|caff\0\x01\0\0"
    rb"|\.snd\0\0|fLaC[\0\x80]\0\0\"|OggS\0\x02|\x1aE\xdf\xa3.{1,8}B\x86|0&\xb2u\x8ef\xcf\x11|#!AMR"
    rb"|FLV\x01.\0\0\0\t|TTA1\x01\0|Creative Voice File|\xff[\xe2-\xfb].{11,34}(?:Xing|Info)\0\0\0"
    rb"|\0\0\0.ftyp(?!he[iv]|avi[fs]|m[is]f1|crx|jp[2x])"  # MP4, but for its kinds of pictures
)
FEW_BYTES = 1024  # so many hold no sound to speak of; set by hand

_SCAN_BYTES, _OVERLAP_BYTES = 2**18, 64
_WAV_HEADER_BYTES = 44


def is_placeholder(size: float) -> bool:
    """Whether a size is what a recorder writes before it knows: about the largest that fits."""
    return 0x7E00_0000 < size < 0x8000_1000 or size > 0xFF00_0000


@dataclass
class ByteRange:
    """Some of an open file's bytes, as a file without a name. Threads may share the open file."""

    file: IO[bytes]
    size: int
    start: int = 0
    position: int = field(default=0, init=False)
    _lock: Lock = field(default_factory=Lock)

    @classmethod
    def whole(cls, file: IO[bytes]) -> Self:
        return cls(file, file.seek(0, os.SEEK_END))

    def between(self, start: int, end: int) -> Self:
        return replace(self, start=self.start + start, size=max(end - start, 0))

    def at(self, offset: int, count: int) -> bytes:
        if offset < 0 or (count := min(count, self.size - offset)) <= 0:
            return b""
        with self._lock:
            self.file.seek(self.start + offset)
            return self.file.read(count)

    def read(self, count: int) -> bytes:
        self.position += len(found := self.at(self.position, count))
        return found

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self.position = max((0, self.position, self.size)[whence] + offset, 0)
        return self.position

    def tell(self) -> int:
        return self.position

    def find(self, pattern: re.Pattern[bytes] | bytes, offset: int) -> int:
        """The first match from `offset` on, or else the size."""
        for start in range(offset, self.size, _SCAN_BYTES):
            if found := re.search(pattern, self.at(start, _SCAN_BYTES + _OVERLAP_BYTES)):
                return start + found.start()
        return self.size

    def first_file(self) -> Self:
        """Up to a second file that begins alike, into which a decoder would run or seek."""
        head = self.at(0, _OVERLAP_BYTES)
        if not FILE_START.match(head) or head[0] == 0xFF or self.stated_size():  # FF: an MP3
            return self
        return self.between(0, self.find(re.escape(head[:8]), FEW_BYTES))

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

    def has_samples_from(self, offset: int) -> bool:
        """Whether what follows the stated samples of a WAV or its kin is no chunk or padding."""
        for start in (offset, offset + offset % 2, offset + -offset % 8):  # not every writer pads
            head = self.at(start, 24)
            sizes = (head[4:8], head[4:8][::-1], head[16:][::-1])  # of AIFF, WAV and Wave64
            if re.match(rb"[ -~]{4}", head) and min(map(int.from_bytes, sizes)) <= self.size:
                return False
        return self.find(rb"[^\0]", offset + FEW_BYTES) < self.size
