"""What a file's own structure says: where its sound lies, and whether all of it is there.

The decoders cannot be asked. They trust a size that is too small, most of them end a cut file
without a word, and FFmpeg does not tell a length that a file states from one that it guessed.
"""

import io
import os
import re
from dataclasses import dataclass, replace
from typing import IO, Any, Literal, NamedTuple

# A shorter rest after the sound is padding, and not a recording that went on. Set by hand.
MIN_UNSTATED_BYTES = 1024
TAG_MARKS = (b"ID3", b"TAG", b"APETAGEX", b"LYRICSBEGIN")

_SEARCH_BYTES = 2**16
_BLANK_BYTES = 2**12  # more than any frame of an MP3
_CHUNK_NAME = re.compile(rb"[ -~]{4}")
_ASF_HEADER, _ASF_PROPERTIES = b"0&\xb2u\x8ef", b"\xa1\xdc\xab\x8cG\xa9"
_PACK = b"\0\0\x01\xba"  # in a program stream, it opens packets that state their sizes
_MP3_SIZE = re.compile(rb"(?s)(?:(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f].{4}|VBRI.{6})(.{4})")


class Section(io.RawIOBase):
    """Some of a file's bytes as a file of their own, in which one field may be corrected."""

    def __init__(
        self, file: IO[bytes], start: int, end: int, correction: tuple[int, bytes] = (0, b"")
    ) -> None:
        self._file, self._start, self._correction = file, start, correction
        self.size, self._position = end - start, 0
        self.is_corrected = bool(correction[1])

    def at(self, offset: int, count: int) -> bytes:
        count = min(count, self.size - offset)
        if offset < 0 or count <= 0:
            return b""
        self._file.seek(self._start + offset)
        content = self._file.read(count)
        place, right = self._correction[0] - offset, self._correction[1]
        if self.is_corrected and -len(right) < place < count:
            before, after = content[: max(place, 0)], content[place + len(right) :]
            content = before + right[max(-place, 0) :] + after
        return content[:count]

    def number(self, offset: int, width: int, order: Literal["big", "little"] = "big") -> int:
        return int.from_bytes(self.at(offset, width), order)

    def last(self, mark: bytes) -> int | None:
        """Where `mark` stands last, if that is near the end."""
        start = max(self.size - _SEARCH_BYTES, 0)
        found = self.at(start, _SEARCH_BYTES).rfind(mark)
        return start + found if found >= 0 else None

    def between(self, start: int, end: int) -> "Section":
        return Section(self._file, self._start + start, self._start + end)

    def corrected(self, offset: int, right: bytes) -> "Section":
        return Section(self._file, self._start, self._start + self.size, (offset, right))

    def readinto(self, buffer: Any) -> int:
        content = self.at(self._position, len(buffer))
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max((0, self._position, self.size)[whence] + offset, 0)
        return self._position

    def seekable(self) -> bool:
        return True


@dataclass(frozen=True)
class Structure:
    sections: list[Section]  # several, if files were joined
    is_cut: bool | None = None  # None where the structure does not tell
    is_stale: bool = False  # more sound follows than the header states


def _joined_at(file: Section, offset: int) -> Structure:
    return Structure([file.between(0, offset), file.between(offset, file.size)])


def is_placeholder(size: int, width: int = 4) -> bool:
    """Whether a size is what a recorder writes before it knows: about the largest that fits."""
    if width == 8:
        return size >= 2**62
    return 0x7F00_0000 <= size <= 0x8000_1000 or size >= 0xFF00_0000


class _Chunks(NamedTuple):
    """How a format lays out its chunks. Offsets and widths are in bytes."""

    first: int
    name_width: int
    size_width: int
    order: Literal["big", "little"]
    alignment: int
    sound: bytes  # the name of the chunk that holds the samples
    counted_header: int = 0  # how much of its own header a chunk's size includes

    @property
    def header(self) -> int:
        return self.name_width + self.size_width

    def end(self, file: Section, start: int) -> int:
        size = file.number(start + self.name_width, self.size_width, self.order)
        return start + self.header + max(size - self.counted_header, 0)

    def aligned(self, offset: int) -> int:
        return offset + -offset % self.alignment


_WAV = _Chunks(12, 4, 4, "little", 2, b"data")
_CHUNKED = {
    b"RIFF": _WAV,
    b"RF64": _WAV,
    b"BW64": _WAV,
    b"RIFX": _Chunks(12, 4, 4, "big", 2, b"data"),
    b"FORM": _Chunks(12, 4, 4, "big", 2, b"SSND"),
    b"riff": _Chunks(40, 16, 8, "little", 8, b"data", counted_header=24),
    b"caff": _Chunks(8, 4, 8, "big", 1, b"data"),
}
_RF64_SIZE_AT = 28


def _is_more_sound(file: Section, offset: int) -> bool:
    """Whether the bytes from `offset` on are neither a tag nor padding."""
    end = _before_tags(file)
    if end - offset < MIN_UNSTATED_BYTES or file.at(offset, 16).startswith(TAG_MARKS):
        return False
    starts = range(offset, end, _SEARCH_BYTES)
    return any(file.at(start, _SEARCH_BYTES).strip(b"\0") for start in starts)


def _sized_sound(file: Section, chunks: _Chunks, size_at: int, width: int, start: int) -> Structure:
    """For samples that begin at `start`, and whose size stands in the field at `size_at`."""
    stated = file.number(size_at, width, chunks.order)
    end = start + max(stated - chunks.counted_header, 0)
    if end > file.size + 1 and not is_placeholder(stated, width):
        return Structure([file], is_cut=True)
    for after in (end, chunks.aligned(end)):  # not every writer pads
        name = file.at(after, 4)
        if name == file.at(0, 4) and after:
            return _joined_at(file, after)
        is_chunk = _CHUNK_NAME.fullmatch(name) and chunks.end(file, after) <= file.size + 1
        if is_chunk or name in (b"LIST", b"id3 ") or not _is_more_sound(file, after):
            return Structure([file], is_cut=False)
    true_size = min(file.size - start + chunks.counted_header, 256**width - 1)
    whole = file.corrected(size_at, true_size.to_bytes(width, chunks.order))
    was_never_stated = end - start <= 8 or is_placeholder(stated, width)
    return Structure([whole], is_cut=False, is_stale=not was_never_stated)


def _chunked(file: Section, chunks: _Chunks) -> Structure:
    """WAV, AIFF, CAF and their kin."""
    start = chunks.first
    while _CHUNK_NAME.fullmatch(name := file.at(start, 4)) and name != chunks.sound:
        start = chunks.aligned(chunks.end(file, start))
    if name != chunks.sound:
        return Structure([file])
    if file.at(chunks.first, 4) == b"ds64":
        return _sized_sound(file, chunks, _RF64_SIZE_AT, 8, start + chunks.header)
    size_at = start + chunks.name_width
    return _sized_sound(file, chunks, size_at, chunks.size_width, start + chunks.header)


def _ogg(file: Section) -> Structure:
    """Ogg states no length, but marks each stream's first and last page."""
    first_page, last_page = 2, 4
    starts, offset, flags, is_cut = [0], 0, first_page, False
    while len(page := file.at(offset, 27 + 255)) >= 27:
        if not page.startswith(b"OggS\0"):
            found = file.at(offset, _SEARCH_BYTES).find(b"OggS\0")
            offset += found if found > 0 else _SEARCH_BYTES - 4
            continue
        if page[5] & first_page and not flags & first_page:
            starts.append(offset)
        flags, segments = page[5], page[26]
        offset += 27 + segments + sum(page[27 : 27 + segments])
        is_cut = offset > file.size or not flags & last_page
    ends = [*starts[1:], file.size]
    return Structure(list(map(file.between, starts, ends)), is_cut)


def _is_blank_before(file: Section, offset: int) -> bool:
    """An unfinished download may have its full size, with zeros for what has not come."""
    return file.at(offset - _BLANK_BYTES, _BLANK_BYTES) == bytes(_BLANK_BYTES)


def _matroska_is_cut(file: Section) -> bool | None:
    """An element of unknown size, as a browser writes them, is entered; any other is skipped."""
    offset = 0
    while offset < file.size:
        header = file.at(offset, 12).ljust(12, b"\x80")
        name_width = 9 - header[0].bit_length()
        if name_width > 4 or not header[name_width] or header.startswith(TAG_MARKS):
            return False
        width = 9 - header[name_width].bit_length()
        unknown = 2 ** (7 * width) - 1
        size = int.from_bytes(header[name_width : name_width + width]) & unknown
        offset += name_width + width + (0 if size == unknown else size)
        if header.startswith(b"\x18\x53\x80\x67") and 0 < size < unknown:  # the whole segment
            break
    return None if offset == file.size and _is_blank_before(file, offset) else offset > file.size


def _mp4(file: Section) -> Structure:
    offset, name = 0, b""
    while _CHUNK_NAME.fullmatch(following := file.at(offset + 4, 4)):
        if following == b"ftyp" and offset:
            return _joined_at(file, offset)
        size, name = file.number(offset, 4), following
        size = file.number(offset + 8, 8) if size == 1 else size
        if size < 8:  # the box runs to the end of the file
            return Structure([file])
        offset += size
    if name == b"moof" or (offset > file.size and name in (b"mdat", b"moov")):
        return Structure([file], is_cut=True)
    return Structure([file], is_cut=False)


def _asf(file: Section) -> Structure:
    """WMA and WMV state their size among their file properties, unless they were broadcast."""
    properties = file.at(0, _SEARCH_BYTES).find(_ASF_PROPERTIES)
    if properties < 0 or file.number(properties + 88, 1) & 1:
        return Structure([file])
    size = file.number(properties + 40, 8, "little")
    if size and file.at(size, len(_ASF_HEADER)) == _ASF_HEADER:
        return _joined_at(file, size)
    return Structure([file], is_cut=size > file.size)


def _avi_is_cut(file: Section) -> bool:
    offset = 0
    while file.at(offset, 4) == b"RIFF":  # a large file has several
        if is_placeholder(size := file.number(offset + 4, 4, "little")):
            return False
        offset += 8 + size
    return offset > file.size + 1


def _stream_is_cut(file: Section, start: int) -> bool | None:
    """For MPEG's transport and program streams, and an MP3 whose first frame states its size."""
    head = file.at(start, 1024)
    for packet, mark_at in ((188, 0), (192, 4)):
        if head[mark_at::packet].startswith(b"GGGG"):
            rest = file.size % packet
            return rest > mark_at and file.at(file.size - rest + mark_at, 1) == b"G"
    if head.startswith(_PACK) and (last := file.last(_PACK)) is not None:
        offset = last + (14 + (file.number(last + 13, 1) & 7) if head[4] & 0x40 else 12)
        while file.at(offset, 3) == _PACK[:3] and file.number(offset + 3, 1) > _PACK[3]:
            offset += 6 + file.number(offset + 4, 2)
        return offset > file.size
    if stated := _MP3_SIZE.search(head[:64]):
        size = int.from_bytes(stated[1])
        return size > file.size + MIN_UNSTATED_BYTES or _is_blank_before(file, size) or None
    return None


def _before_tags(file: Section) -> int:
    """Where the tags at the end begin: ID3v1, APE and Lyrics3. A decoder takes them for damage."""
    end = file.size
    while True:
        footer = file.at(end - 32, 32)
        if footer.startswith(b"APETAGEX"):
            has_header = footer[23] & 0x80
            size = int.from_bytes(footer[12:16], "little") + (32 if has_header else 0)
        elif footer.endswith(b"LYRICS200") and footer[-15:-9].isdigit():
            size = int(footer[-15:-9]) + 15
        else:
            size = 128 if file.at(end - 128, 3) == b"TAG" else 0
        if not 0 < size < end:
            return end
        end -= size


def _after_tags(file: Section) -> int:
    offset = 0
    while len(tag := file.at(offset, 10)) == 10 and tag.startswith(b"ID3"):
        has_footer = tag[5] & 0x10
        size = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(reversed(tag[6:])))
        offset += size + (20 if has_footer else 10)
    return min(offset, file.size)


def _first_of_joined(file: Section) -> Structure:
    start = _after_tags(file)
    head, untagged = file.at(start, 12), file.between(start, file.size)
    if head[8:] == b"AVI ":
        return Structure([untagged], _avi_is_cut(untagged))
    if head[:4] in _CHUNKED:
        return _chunked(untagged, _CHUNKED[head[:4]])
    if head.startswith(b".snd"):
        return _sized_sound(untagged, _CHUNKED[b"FORM"], 8, 4, start=untagged.number(4, 4))
    if head.startswith(b"OggS"):
        return _ogg(untagged)
    if head.startswith(b"\x1aE\xdf\xa3"):
        return Structure([untagged], _matroska_is_cut(untagged))
    if head[4:8] == b"ftyp":
        return _mp4(untagged)
    if head.startswith(_ASF_HEADER):
        return _asf(untagged)
    if head.startswith(b"\xff"):  # FFmpeg knows a short MP3 or AAC stream by the tag before it
        # The size that an MP3 states may include its tags.
        return Structure([file.between(0, _before_tags(file))], _stream_is_cut(file, start))
    if head.startswith(b"\x0bw"):  # AC-3
        return Structure([untagged.between(0, _before_tags(untagged))])
    return Structure([untagged], _stream_is_cut(untagged, 0))


def read_structure(file: IO[bytes]) -> Structure:
    """`file` must be seekable. Only headers are read."""
    structure = _first_of_joined(Section(file, 0, file.seek(0, os.SEEK_END)))
    sections = structure.sections
    while len(structure.sections) > 1:  # the last section may be joined files in its turn
        structure = _first_of_joined(sections.pop())
        sections += structure.sections
    return replace(structure, sections=sections)
