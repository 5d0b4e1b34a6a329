"""Compressed audio and the sound of videos as blocks, also from files that were joined."""

from collections.abc import Iterator
from itertools import chain, groupby
from typing import Any

import av
import numpy as np

from dtmst.audio.blocks import BLOCK_SAMPLES, Block, Wanted, Warn
from dtmst.audio.byte_ranges import ByteRange
from dtmst.audio.sound_tracks import NOT_DECODED, Piece, SeekFailed, SoundTrack
from dtmst.errors import AudioError


def _form(piece: Piece) -> tuple[int, str, str] | None:
    if isinstance(piece, float):
        return None
    return piece.sample_rate, piece.format.name, piece.layout.name


class _Timeline:
    """Places frames one after another, in the first one's rate and channels."""

    def __init__(self) -> None:
        self._first: tuple[int, str, str] | None = None
        self.seconds = 0.0

    def blocks(self, pieces: Iterator[Any]) -> Iterator[Block]:
        for form, run in groupby(pieces, _form):
            if form is None:
                self.seconds += sum(run)
                continue
            rate, _, layout = self._first = self._first or form
            converter = av.AudioResampler("flt", layout, rate, BLOCK_SAMPLES)
            for packed in chain.from_iterable(map(converter.resample, chain(run, [None]))):
                first = round(self.seconds * rate)  # negative during an encoder's delay
                self.seconds = (first + packed.samples) / rate
                samples = packed.to_ndarray().reshape(packed.samples, -1)[max(-first, 0) :]
                if len(samples):
                    yield Block(np.asarray(samples, np.float32), rate, max(first, 0), None)


def _refusal(file: ByteRange, name: str, is_cut: bool) -> str:
    refusal = f"{name} is not audio that can be decoded"
    if file.at(4, 4) == b"ftyp":
        return f"{refusal}; its index is missing, as when a recording or copy is cut short"
    return f"{refusal}; it is truncated" if is_cut else refusal


def _joined_blocks(file: ByteRange, wanted: Wanted, warn: Warn, may_seek: bool) -> Iterator[Block]:
    timeline, rest, name = _Timeline(), file.without_tags(), wanted.name
    good_packets, is_cut, is_damaged, is_longer = 0, False, not rest.size, False
    while rest.size:
        before_s = timeline.seconds
        try:
            track = SoundTrack(rest, wanted)
            with track.container:
                pieces = track.pieces(wanted.start_s - before_s, wanted.end_s - before_s, may_seek)
                for block in timeline.blocks(pieces):
                    share = min((rest.start + track.reader.position) / file.size, 1)
                    total_s = None if before_s else track.total_s
                    yield block._replace(total_s=total_s, bytes_read=share)
        except NOT_DECODED:
            is_damaged = True
            break
        good_packets += track.good_packets
        is_damaged |= is_cut or track.bad_packets > 0  # a cut is damage once more sound follows
        end, is_cut = track.finish() if track.has_ended else (rest.size, False)
        is_longer |= track.is_longer and track.has_ended
        rest = rest.between(end, rest.size).without_tags()

    if not good_packets and (is_cut or is_damaged):
        raise AudioError(_refusal(file, name, is_cut))
    if is_cut:
        warn(f"{name} is truncated: only its first {timeline.seconds:.1f} s could be read")
    elif is_damaged:
        warn(f"{name} is truncated or damaged: part of it could not be decoded")
    elif is_longer:
        warn(f"{name} is longer than its header states: all {timeline.seconds:.1f} s were read")


def container_blocks(file: ByteRange, wanted: Wanted, warn: Warn) -> Iterator[Block]:
    try:
        yield from _joined_blocks(file, wanted, warn, may_seek=True)
    except SeekFailed:
        yield from _joined_blocks(file, wanted, warn, may_seek=False)
