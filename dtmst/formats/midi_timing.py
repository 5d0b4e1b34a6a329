"""Where the notes, the bars and the changes of tempo and key lie in a MIDI file."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from dtmst.music.key import Key
from dtmst.music.metre import QUARTER, Metre, Ticks
from dtmst.music.score import Mark, Score, TempoMap
from dtmst.notes import Note
from dtmst.transcription import Transcription

TICKS_PER_BEAT = 480  # OpenUtau's own; from a finer one it would round the notes apart
SCALE = TICKS_PER_BEAT // QUARTER
MIN_TEMPO, MAX_TEMPO = 50_000, 2**24 - 1  # the first is set by hand, the second by MIDI
SIXTEENTH = QUARTER // 4

Spans: TypeAlias = list[tuple[int, int]]  # where each note of a voice starts and ends


@dataclass(frozen=True)
class MidiTiming:
    """In the file's ticks."""

    spans: dict[str | None, Spans]
    tempi: dict[int, int]  # microseconds in a quarter note
    metres: dict[int, Metre]
    keys: dict[int, Key]
    chords: dict[int, str]  # in Harte's syntax
    sections: dict[int, str]
    clock: TempoMap
    end: int  # of the last beat of a band or a click


def _origin(score: Score) -> int:
    """The tick of the score at which the recording, and so the file, begins."""
    step = score.metre.bar // score.metre.count if score.is_free else SIXTEENTH
    first = score.bars[0].start
    steps = (float(score.tempo_map.ticks_at(0)) - first) / step
    if not score.is_free and steps < -0.01:  # however soon the first beat comes
        steps = min(steps, -1)
    most = [] if score.first_tick is None else [(score.first_tick - first) // step]
    return first + step * min([round(steps), *most])


def _timed_ticks(score: Score) -> Sequence[Ticks]:
    """Free singing has one tempo in each bar, so that its notes still sound quantised."""
    if not score.is_free:
        return score.tempo_map.ticks
    first, last = score.notes[0].start, score.notes[-1].start
    return sorted({first, last, *(bar.start for bar in score.bars_between(first, last)[1:])})


def _tempi(score: Score, origin: int, ticks: Sequence[Ticks]) -> dict[int, int]:
    """Those with which the file reaches each of these ticks of the score at its time."""
    ticks = [origin, *(tick for tick in ticks if tick > origin)]
    tempi, last, late_s = {0: round(60e6 / score.tempo)}, 0, 0.0
    lengths_s = np.diff(score.tempo_map.seconds_at(ticks[1:]), prepend=0).tolist()
    for (start, end), length_s in zip(pairwise(ticks), lengths_s, strict=True):
        wanted = 1e6 * (length_s - late_s) * QUARTER / float(end - start)
        tempo = min(max(wanted, MIN_TEMPO), MAX_TEMPO)
        late_s = (tempo - wanted) * float(end - start) / QUARTER / 1e6
        if abs(tempo - last) >= 1:
            tempi[round(SCALE * (start - origin))] = last = round(tempo)
    return tempi


def _clock(tempi: dict[int, int]) -> TempoMap:
    """When a player reaches each tick of the file."""
    ticks = (*tempi, max(tempi) + TICKS_PER_BEAT)
    lengths_s = np.diff(ticks) * list(tempi.values()) / (1e6 * TICKS_PER_BEAT)
    return TempoMap(ticks, (0.0, *lengths_s.cumsum().tolist()))


def _metres(score: Score, origin: int) -> dict[int, Metre]:
    """A bar of its own holds what comes before the first whole beat, and another a pick-up."""
    unit, first = score.metre.bar // score.metre.count, score.bars[0].start
    first = origin + -origin % unit if origin > first else first
    spans = [
        (origin, first, score.metre),
        *score.bars_between(first, score.end if score.is_published else score.bars[-1].end),
    ]
    metres: dict[int, Metre] = {}
    for number, (start, end, metre) in enumerate(spans):
        start = max(start, first) if number else start
        signature = metre.of_length(end - start) if end > start else None
        if signature and signature != next(reversed(metres.values()), None):
            metres[(start - origin) * SCALE] = signature
    return metres


def _apart(spans: Sequence[Sequence[float]]) -> Spans:
    """Each time is rounded on its own, so no error builds up."""
    whole: Spans = []
    for onset, offset in spans:
        start = max(round(onset), whole[-1][1] if whole else 0)
        whole.append((start, max(round(offset), start + 1)))
    return whole


def _sung_spans(notes: Sequence[Note], clock: TempoMap) -> Spans:
    return _apart(clock.ticks_at([(note.onset, note.offset) for note in notes]).tolist())


def _written_spans(score: Score, voice: str | None, origin: int) -> Spans:
    """A player knows nothing of a score's swing mark, so the eighths are swung here."""
    ticks = [(score.played(note.start), score.played(note.end)) for note in score.line(voice)]
    return _apart((SCALE * (np.array(ticks) - origin)).tolist())


def _free_keys(score: Score, spans: dict[str | None, Spans]) -> dict[int, Key]:
    """A new key begins with its first note, since the file has other bars than the score."""
    keys = {0: score.key_at(0)}
    for tick, key in list(score.keys.items())[1:]:
        firsts = {v: bisect_left(score.line(v), tick, key=lambda note: note.start) for v in spans}
        if starts := [spans[v][n][0] for v, n in firsts.items() if n < len(spans[v])]:
            keys[min(starts)] = key
    return keys


def midi_timing(take: Transcription) -> MidiTiming:
    """The file has the score's bars and its tempo map, so that it plays along with the recording.

    It has one tempo if the user gives one, and for free singing that is not quantised.
    """
    score, quantise = take.score, take.options.get("quantise") and take.notes
    is_even = score.is_free and not quantise
    origin = 0 if is_even else _origin(score)
    is_steady = is_even or (take.options.get("tempo") is not None and not score.is_published)
    tempi = _tempi(score, origin, () if is_steady else _timed_ticks(score))
    clock = _clock(tempi)

    def placed(marks: Mapping[Ticks, Mark]) -> dict[int, Mark]:
        played = np.array([*map(score.played, marks)])
        seconds = score.tempo_map.seconds_at(played)
        ticks = SCALE * (played - origin) if quantise else clock.ticks_at(seconds)
        return dict(zip(ticks.round().clip(0).astype(int).tolist(), marks.values(), strict=True))

    if quantise:
        spans = {part.name: _written_spans(score, part.name, origin) for part in score.parts}
    else:
        spans = {part.name: _sung_spans(part.notes, clock) for part in take.parts}
    metres = {0: score.metre} if is_even else _metres(score, origin)
    last = score.end if score.is_published else score.tempo_map.ticks[-1] + score.metre.beat
    end = 0 if score.is_free else round(SCALE * (last - origin))
    (_, first_key), *later_keys = score.keys.items()
    keys = _free_keys(score, spans) if is_even else {0: first_key} | placed(dict(later_keys))
    chords, sections = placed(score.chords), placed(score.sections)
    return MidiTiming(spans, tempi, metres, keys, chords, sections, clock, end)
