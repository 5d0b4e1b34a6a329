"""A melody or a choir is written down: every note in its order, on a beat grid, in a key."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from dtmst.music.band import Band
from dtmst.music.key import Key
from dtmst.music.metre import Metre, Ticks
from dtmst.music.score import Score, WrittenPart
from dtmst.notation.chords import written_chords
from dtmst.notation.grid import band_grid, click_grid, sung_grid
from dtmst.notation.key import estimate_keys
from dtmst.notation.lengths import with_ends
from dtmst.notation.snapping import keeps_time, snap_to_grid
from dtmst.notes import Note

TOGETHER_S = 0.18  # voices that begin within this time sing one chord; set by hand

Click: TypeAlias = Literal["none", "possible", "certain"]


def _chords(notes: Sequence[Note]) -> list[list[Note]]:
    """Voices that begin together share a point of the grid. A single singer's notes never do."""
    chords: list[list[Note]] = []
    for note in notes:
        is_free = chords and all(other.voice != note.voice for other in chords[-1])
        if is_free and note.onset - chords[-1][0].onset < TOGETHER_S:
            chords[-1].append(note)
        else:
            chords.append([note])
    return chords


def _onsets(
    pulse: Sequence[Note], metre: Metre | None, tempo: float | None, band: Band | None, click: Click
) -> tuple[Score, list[int]]:
    """A score without notes, and the tick of each onset."""
    onsets = np.array([note.onset for note in pulse])
    grid = band_grid(band, metre, tempo) if band else None
    if click == "certain" and metre and tempo:
        grid = click_grid(metre, tempo, onsets.max(initial=0))
    if grid is None:
        free, starts = sung_grid(pulse, metre, tempo)
        if click != "none" and tempo and pulse:
            grid = click_grid(free.metre, tempo, onsets[-1])
        if grid is None or not keeps_time(onsets, grid):
            return free, starts
    starts, swings = snap_to_grid(onsets, grid) if pulse else ([], False)
    return replace(grid, swings=swings), starts


def write_down(
    notes: Sequence[Note],
    *,
    parts: Sequence[str | None] = (),
    tempo: float | None = None,
    metre: Metre | None = None,
    key: Key | None = None,
    band: Band | None = None,
    click: Click = "none",
) -> Score:
    """Write notes as a score. What is not given is estimated.

    Args:
        notes: In any order. Those of one voice must not overlap.
        parts: The voices from the top down. One without notes gets a staff of rests.
        tempo: In quarter notes a minute. It says which note value a beat is.
        metre: The time signature.
        key: It decides the signature and the spelling, and never a pitch.
        band: Its beats are the grid, unless `tempo` does not fit them. It informs the key too.
        click: Whether a click at `tempo` began with the recording, and so is the grid. A possible
            one is the grid if the notes keep its time. A certain one needs `metre` too.
    """
    notes = sorted(notes, key=lambda note: note.onset)
    chords = _chords(notes)
    pulse = [
        Note(each[len(each) // 2].onset, max(n.offset for n in each), max(n.pitch for n in each))
        for each in chords
    ]
    grid, starts = _onsets(pulse, metre, tempo, band, click)
    placed = [(start, note) for chord, start in zip(chords, starts, strict=True) for note in chord]
    lines: dict[str | None, list[tuple[int, Note]]] = {name: [] for name in parts}
    for start, note in placed:
        lines.setdefault(note.voice, []).append((start, note))
    written = tuple(WrittenPart(name, tuple(with_ends(line, grid))) for name, line in lines.items())
    bars = [grid.bar_at(start).start for start, _ in placed]
    keys: dict[Ticks, Key] = {0: key} if key else estimate_keys(notes, bars)
    score = replace(grid, parts=written or grid.parts, keys=keys)
    return replace(score, chords=written_chords(band, score)) if band else score
