"""A score that holds still while its notes are edited, and whose bar lines the user may move."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, replace

import numpy as np

from dtmst.music.metre import Metre, Ticks
from dtmst.music.score import (
    TEMPI,
    Bar,
    Mark,
    Score,
    TempoMap,
    WrittenNote,
    WrittenPart,
    bars_from,
    stored_times,
)
from dtmst.notation.grid import bars_through, rising
from dtmst.notation.placing import place_line
from dtmst.notes import Note


def write_onto(notes: Sequence[Note], held: Score, parts: Sequence[str | None] = ()) -> Score:
    """Write notes into the bars of `held`, in place of its own. Nothing is estimated.

    Args:
        notes: In any order. Those of one voice must not overlap.
        held: A start or an end that was not edited keeps the tick that it has here.
        parts: The voices from the top down. By default, those of `held`.
    """
    clefs = {part.name: part.clef for part in held.parts}
    named = parts or [name for name in clefs if name]
    lines: dict[str | None, list[Note]] = {name: [] for name in named}
    for note in sorted(notes, key=lambda note: note.onset):
        lines.setdefault(note.voice, []).append(note)
    written = [WrittenPart(n, place_line(line, held), clefs.get(n)) for n, line in lines.items()]
    return replace(held, parts=tuple(written or [WrittenPart(None)]))


def _with_beat_at(score: Score, time: float, *, moves_all: bool) -> tuple[Score, int]:
    """The score with a beat at `time`, and that beat's tick. Its bars are left as they are.

    If `time` lies between two beats, all beats move, or else only the later ones.
    """
    timing, beat, half = score.tempo_map, score.metre.beat, score.metre.divisions[0]
    placed = [n for n in score.notes if n.sung and stored_times(n.sung)[0] == round(time, 3)]
    nearest = half * max(round(float(timing.ticks_at(time)) / half), 0)
    tick = int(placed[0].start) if placed else nearest
    shift, pivot = -tick % beat, 0 if moves_all else tick
    end = max(int(timing.ticks[-1]) + 1, tick + 2 * beat)
    beats = timing.seconds_at([*range(0, pivot, beat), *range(pivot or -shift, end, beat)])
    if not placed or score.is_free:  # a band's beat stays, though the singer is early or late
        beats[(tick + shift) // beat] = time

    def moved(marks: Mapping[Ticks, Mark]) -> dict[Ticks, Mark]:
        return {at + shift * (at >= pivot): mark for at, mark in marks.items()}

    def moved_note(note: WrittenNote, _: str | None) -> WrittenNote:
        start, end = (
            note.start + shift * (note.start >= pivot),
            note.end + shift * (note.end > pivot),
        )
        return replace(note, start=start, end=end)

    score = replace(score, chords=moved(score.chords), sections=moved(score.sections))
    start = score.start if score.start is None else score.start + shift * (score.start >= pivot)
    score = replace(score, start=start, end=score.end + shift * (score.end > pivot))
    return replace(score.with_notes(moved_note), tempo_map=rising(beats, score.metre)), tick + shift


def with_bar_starts(score: Score, times: Sequence[float]) -> Score:
    """A bar starts at each of these times in seconds, and so with any note that begins there.

    The earliest moves all the bar lines. Each other one cuts a bar short, and moves the later ones.
    """
    if not times:
        return score
    starts: list[int] = []
    for time in sorted(times):
        score, tick = _with_beat_at(score, time, moves_all=not starts)
        starts.append(tick)
    score = _with_bars(score, bars_through(starts, score.metre, len(score.tempo_map.ticks)))
    sung = [note.sung for note in score.notes if note.sung]
    return write_onto(sung, score, [part.name for part in score.parts])


def _with_bars(score: Score, bars: tuple[Bar, ...]) -> Score:
    score = replace(score, bars=bars, bar_numbers={}).with_marks_at_bar_lines()
    return replace(score, end=score.end and score.bar_at(score.end - 1).end)


def in_metre(score: Score, metre: Metre) -> Score:
    """The same rhythm in other bars, which begin where the first full one did."""
    first, timing = score.bars[0], score.tempo_map
    downbeat = first.end if first.end - first.start < first.metre.bar else first.start
    lines = range(first.start + (downbeat - first.start) % metre.bar, score.end + 1, metre.bar)
    ticks = tuple(sorted({*timing.ticks, *range(0, int(timing.ticks[-1]) + metre.bar, metre.beat)}))
    score = replace(score, tempo_map=TempoMap(ticks, tuple(timing.seconds_at(ticks).tolist())))
    return _with_bars(score, bars_from(sorted({first.start, *lines}), metre))


def sped_up(note: Note, speed: float) -> Note:
    return replace(note, onset=note.onset / speed, offset=note.offset / speed)


def at_tempo(score: Score, tempo: float) -> Score:
    """The same rhythm from this tempo on. Later tempi keep their proportion to it."""
    speed, (ticks, seconds) = tempo / score.tempo, astuple(score.tempo_map)
    marks = score.tempo_marks or {score.bars[0].start: score.tempo}
    tempi = np.clip(speed * np.array([*marks.values()]), *TEMPI)
    return replace(
        score,
        tempo=tempo,
        tempo_map=TempoMap(ticks, tuple(time / speed for time in seconds)),
        tempo_marks=dict(zip(marks, tempi.round(6).tolist(), strict=True)),
    ).with_notes(lambda note, _: replace(note, sung=note.sung and sped_up(note.sung, speed)))
