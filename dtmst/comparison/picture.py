"""The sung curve over the score's notes, which have the colours of their verdicts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from dtmst.comparison.report import faults, headline
from dtmst.comparison.result import Comparison
from dtmst.formats.picture import SOLO_COLOUR, Colours, write_picture
from dtmst.notes import Note, median
from dtmst.transcription import Transcription

COLOURS: Colours = {
    "right": SOLO_COLOUR,
    "wrong": "#cc0033",
    "missed": "#000000",
    "extra": "#e69f00",
}


def _drawn_notes(result: Comparison) -> Iterator[Note]:
    """In the octave in which each was sung. A missed note stands between its neighbours."""
    sung = [(n, note.onset) for n, note in enumerate(result.notes) if note.onset is not None]
    if not sung:
        return
    starts_s = np.interp(np.arange(len(result.notes)), *np.transpose(sung)).tolist()
    grave = (fault.note for fault in faults(result) if fault.kind in ("wrong", "missed"))
    words = {number: f"bar {result.notes[number].bar}" for number in grave}
    for number, (note, start_s) in enumerate(zip(result.notes, starts_s, strict=True)):
        if note.offset is not None or number in words:
            pitch, end_s = note.pitch + result.transposition, note.offset or start_s + 0.1
            drawn = Note(start_s, end_s, pitch, 0.5, voice=note.verdict, lyric=words.get(number))
            _, heard = result.take.pitch_curve.sung_during(drawn)
            octaves = round(float(median(heard) - pitch) / 12) if len(heard) else 0
            yield replace(drawn, pitch=pitch + 12 * octaves)


def write_png(result: Comparison, file: BinaryIO) -> None:
    take, extra = result.take, [replace(note, voice="extra", lyric=None) for note in result.extra]
    shown = Transcription(
        [*_drawn_notes(result), *extra],
        take.pitch_curve,
        title=": ".join(filter(None, (take.title, headline(result)))),
        recording=take.recording,
        choice=take.choice,
    )
    write_picture(shown, file, "png", COLOURS)
