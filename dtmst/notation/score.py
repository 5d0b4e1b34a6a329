"""A melody or a choir is written down: every note in its order, on a beat grid, in a key.

What only a lead sheet needs is imported where it is used, so that a single voice starts sooner.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from dtmst.music.band import Band, Groove
from dtmst.music.harte import NO_CHORD
from dtmst.music.key import Key
from dtmst.music.metre import Metre, Ticks
from dtmst.music.score import Score, TimedLabels, WrittenPart
from dtmst.notation.chords import band_chords, with_given
from dtmst.notation.doubling import at_melodys_pace
from dtmst.notation.grid import band_grid, click_grid, sung_grid
from dtmst.notation.key import estimate_keys
from dtmst.notation.lengths import Placed, with_ends
from dtmst.notation.snapping import keeps_time, snap_to_grid
from dtmst.notation.together import ending_together, pulse_of
from dtmst.notes import Note

Click: TypeAlias = Literal["none", "possible", "certain"]


def _snapped(notes: Sequence[Note], grid: Score, groove: Groove) -> tuple[Score, list[int]]:
    pulse, places = pulse_of(notes)
    grid, starts = snap_to_grid(pulse.notes, grid, groove)
    return grid, [starts[place] for place in places]


def _onsets(
    notes: Sequence[Note], metre: Metre | None, tempo: float | None, click: Click
) -> tuple[Score, list[int]]:
    """Without a band's beats: a score without notes, and the tick of each onset."""
    pulse, places = pulse_of(notes)
    onsets, grid = np.array([note.onset for note in pulse.notes]), None
    if click == "certain" and metre and tempo:
        grid = click_grid(metre, tempo, onsets.max(initial=0))
    else:
        free, starts = sung_grid(pulse.firm(), metre, tempo)
        if click != "none" and tempo and notes:
            grid = click_grid(free.metre, tempo, onsets[-1])
        if grid is None or not keeps_time(onsets, grid):
            if pulse.voices > 1:
                from dtmst.notation.placing import starts_in_each_voice

                starts = starts_in_each_voice(notes, places, pulse, starts, free)
            return free, starts
    return _snapped(notes, grid, "straight")


def _with_melody(
    notes: Sequence[Note],
    parts: Sequence[str | None],
    metre: Metre | None,
    tempo: float | None,
    band: Band | None,
    click: Click,
) -> Score:
    """The bars and the rhythm, without a key."""
    has_click = click == "certain" and metre and tempo
    grid = band_grid(band, metre, tempo) if band and not has_click else None
    if grid and not tempo:
        grid = at_melodys_pace(grid, np.array([note.onset for note in notes]))
    timed = notes
    if grid:
        from dtmst.notation.repeats import agreed_notes

        timed = agreed_notes(notes, grid)
    if band and grid:
        grid, starts = _snapped(timed, grid, band.groove)
    else:
        grid, starts = _onsets(timed, metre, tempo, click)
    lines: dict[str | None, list[Placed]] = {name: [] for name in parts}
    for each in map(Placed, starts, timed, notes):
        lines.setdefault(each.sung.voice, []).append(each)
    ended = ending_together([list(with_ends(line, grid)) for line in lines.values()])
    return replace(grid, parts=tuple(map(WrittenPart, lines, ended)) or grid.parts)


def _song_end(score: Score, band: Band) -> int:
    """That of the last bar with a note or a chord. Beats are counted on through the silence."""
    played = zip(band.beats.tolist(), band.chords, strict=False)
    last_s = max((time for time, label in played if label != NO_CHORD), default=band.beats[-1])
    ticks = [
        round(float(score.tempo_map.ticks_at(last_s))),
        *(note.end - 1 for note in score.notes),
        *(tick for tick, label in score.chords.items() if label != NO_CHORD),
    ]
    return score.bar_at(max(ticks)).end


def _keys(score: Score) -> dict[Ticks, Key]:
    if score.chords:
        from dtmst.notation.chord_keys import chord_keys

        if keys := chord_keys(score):
            return keys
    pitched = [note for note in score.notes if not note.is_spoken]
    sung = [note.sung for note in pitched if note.sung]
    return estimate_keys(sung, [score.bar_at(note.start).start for note in pitched])


def _with_form(score: Score, band: Band | None, headings: TimedLabels, given: TimedLabels) -> Score:
    """Only a band's bars are sure enough to look for repeats in."""
    from dtmst.notation.repeats import agreed_chords
    from dtmst.notation.sections import named_sections, song_bars, song_passages

    bars = song_bars(score, band)
    passages = song_passages(score, bars) if band else []
    if passages and not given:  # the user's chords are facts, and may differ from verse to verse
        score = replace(score, chords=agreed_chords(score, bars, passages))
    return replace(score, sections=named_sections(score, bars, passages, headings))


def write_down(
    notes: Sequence[Note],
    *,
    parts: Sequence[str | None] = (),
    tempo: float | None = None,
    metre: Metre | None = None,
    key: Key | None = None,
    band: Band | None = None,
    headings: TimedLabels = (),
    given_chords: TimedLabels = (),
    click: Click = "none",
) -> Score:
    """Write notes as a score. What is not given is estimated.

    Args:
        notes: In any order. Those of one voice must not overlap.
        parts: The voices from the top down. One without notes gets a staff of rests.
        tempo: In quarter notes a minute. It says which note value a beat is.
        metre: The time signature.
        key: It decides the signature and the spelling, and never a pitch.
        band: Its beats are the grid, unless `tempo` does not fit them. Its chords say the key,
            and the score then has chords and sections, and runs to the song's end.
        headings: Those of the lyrics, which name the sections.
        given_chords: The user's, which outvote the band's.
        click: Whether a click at `tempo` began with the recording, and so is the grid. A possible
            one is the grid if the notes keep its time. A certain one needs `metre` too.
    """
    notes = sorted(notes, key=lambda note: note.onset)
    score = _with_melody(notes, parts, metre, tempo, band, click)
    heard = band_chords(band, score) if band else {}
    score = replace(score, chords=with_given(heard, given_chords, score))
    if band:
        end = _song_end(score, band)
        score = replace(score, end=end, chords={t: c for t, c in score.chords.items() if t < end})

    score = replace(score, keys={0: key} if key else _keys(score))
    if band or headings:
        score = _with_form(score, band, headings, given_chords)
    return score.with_chords_spelt()
