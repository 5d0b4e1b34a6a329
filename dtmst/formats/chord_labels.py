"""Chords as Isophonics and MIREX list them: a start, an end and a label in Harte's syntax."""

from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from dtmst.music.harte import NO_CHORD
from dtmst.music.score import Chord, chord_spans
from dtmst.transcription import Transcription


def chord_rows(chords: Iterable[Chord]) -> bytes:
    return "".join(f"{start:.3f}\t{end:.3f}\t{label}\n" for start, end, label in chords).encode()


def write_chords(take: Transcription, file: BinaryIO) -> None:
    """The rows cover the recording, with `N` wherever there is no chord."""
    labels = {0.0: NO_CHORD}
    for onset, offset, label in take.chords:
        labels |= {round(onset, 3): label, round(offset, 3): NO_CHORD}
    labels.pop(end_s := max(round(take.duration_s, 3), *labels), None)
    file.write(chord_rows(chord_spans(np.array([*labels, end_s]), [*labels.values()])))
