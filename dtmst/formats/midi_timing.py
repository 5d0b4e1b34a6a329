"""Where a MIDI file's notes, bars and tempo changes lie, in ticks."""

from collections.abc import Sequence
from dataclasses import dataclass

import mido
import numpy as np

from dtmst.formats.take import Take
from dtmst.notation.metre import QUARTER
from dtmst.notes import Note

TICKS_PER_BEAT = 384  # finer, and pretty_midi would take an hour or two of notes for corrupt
SCALE = TICKS_PER_BEAT // QUARTER
MAX_TEMPO = 2**24 - 1


@dataclass(frozen=True)
class MidiTiming:
    spans: dict[str | None, list[tuple[int, int]]]  # of each voice's notes
    tempi: dict[int, int]  # microseconds in a quarter note, from each tick on
    metres: dict[int, tuple[int, int]]


def _sung_spans(notes: Sequence[Note], tempo: int) -> list[tuple[int, int]]:
    """Each time is rounded on its own, so no error builds up."""
    spans = [(0, 0)]
    for note in notes:
        start, end = (mido.second2tick(t, TICKS_PER_BEAT, tempo) for t in (note.onset, note.offset))
        start = max(start, spans[-1][1])
        spans.append((start, max(end, start + 1)))
    return spans[1:]


def as_sung(take: Take) -> MidiTiming:
    tempo, metre = mido.bpm2tempo(take.score.tempo), take.score.metre
    spans = {voice: _sung_spans(take.line(voice), tempo) for voice in take.voices}
    return MidiTiming(spans, {0: tempo}, {0: (metre.count, metre.unit)})


def on_grid(take: Take) -> MidiTiming:
    """The score's rhythm, placed so that it still plays along with the recording.

    A short first bar takes up the opening silence. Unless the user has set a tempo, each bar has
    the one at which it was sung.
    """
    score = take.score
    metre, first, last = score.metre, score.notes[0], score.notes[-1]
    step = metre.bar // metre.count
    lead = round((first.sung.onset * score.tempo / 60 * QUARTER - first.start) / step)
    shift = step * max(lead, -(first.start // step))
    spans = {
        voice: [((n.start + shift) * SCALE, (n.end + shift) * SCALE) for n in score.line(voice)]
        for voice in take.voices
    }
    opening = shift % metre.bar
    metres = {0: (opening // step, metre.unit), opening * SCALE: (metre.count, metre.unit)}

    tempi = {0: mido.bpm2tempo(score.tempo)}
    if take.options.tempo is None:
        knots = sorted({first.start, *range(metre.bar, last.start, metre.bar), last.start})
        knots = [knot for knot in knots if knot + shift > 0]
        ticks, seconds = [0, *np.add(knots, shift).tolist()], [0, *score.seconds(knots)]
        quarters_us = 1e6 * QUARTER * np.diff(seconds) / np.diff(ticks)
        for tick, tempo in zip(ticks, quarters_us.clip(50_000, MAX_TEMPO), strict=False):
            tempi[tick * SCALE] = round(tempo)
    return MidiTiming(spans, tempi, metres)
