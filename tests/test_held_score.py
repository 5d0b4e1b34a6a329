"""Edited notes on a grid that holds still."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from songs import perform

from dtmst import Note
from dtmst.formats.musicxml.layout import lay_out
from dtmst.music.band import Band
from dtmst.music.metre import Metre
from dtmst.music.score_values import parse_score, score_values
from dtmst.notation.holding import with_bar_starts, write_onto
from dtmst.notation.score import write_down

TUNE = "G C5 C5:.5 D5:.5 E5 C5 D5:1.5 B:.5 G:2 A B C5:.5 D5:.5 E5 F5 E5 D5:2 C5:4"
BEAT_S, LEAD_S = 0.6, 1.8
BAND = Band(BEAT_S * np.arange(40), np.tile([0.9, 0.02, 0.02, 0.02], 10))


def sung():
    notes = perform(TUNE, 60 / BEAT_S, jitter_s=0.015, seed=1)
    lead = LEAD_S - notes[0].onset
    times = ((round(n.onset + lead, 3), round(n.offset + lead, 3), n.pitch) for n in notes)
    return [Note(*each) for each in times]


@pytest.fixture(scope="module", params=[None, BAND], ids=["free", "with a band"])
def score(request):
    return write_down(sung(), metre=Metre(4, 4), tempo=60 / BEAT_S, band=request.param)


def ticks(score):
    return {note.sung.onset: (note.start, note.end) for note in score.notes}


def beats_in_bar(score):
    """A pick-up counts from its end."""
    first, beat = score.bars[0], score.metre.beat
    lines = [score.bar_at(n.start).start or first.end - first.metre.bar for n in score.notes]
    return [(n.start - line) / beat for n, line in zip(score.notes, lines, strict=True)]


def barred(score, times, notes):
    return write_onto(notes, through_json(with_bar_starts(write_onto(notes, score), times)))


def through_json(score):
    return parse_score(json.loads(json.dumps(score_values(score))))


def test_notes_that_were_not_edited_give_the_same_score_through_json(score):
    assert write_onto(sung(), through_json(score)) == score


@given(
    st.lists(st.integers(0, 20_000), max_size=40, unique=True),
    st.sampled_from([None, BAND]),
    st.sampled_from([{}, {"metre": Metre(6, 8)}, {"tempo": 100, "click": "possible"}]),
    st.lists(st.floats(0, 20), max_size=2),
)
def test_any_score_comes_back_from_json_and_its_notes(edges_ms, band, options, bar_starts):
    spans = enumerate(pairwise(sorted(edges_ms)))
    notes = [Note(a / 1000, b / 1000, 60 + n, voice="ab"[n % 2]) for n, (a, b) in spans if n % 5]
    score = with_bar_starts(write_down(notes, band=band, **options), bar_starts)
    assert write_onto(notes, through_json(score)) == score


def test_an_edit_moves_no_other_note_and_changes_no_key(score):
    notes = [replace(note, pitch=note.pitch + 1) for note in sung()]
    long, last = notes[8], notes[-1]
    cut = long.onset + BEAT_S
    notes[8:11] = replace(long, offset=cut), replace(long, onset=cut)
    notes[-1] = replace(last, offset=last.onset + BEAT_S)
    edited = write_onto(notes, score)
    assert (edited.key, edited.metre, edited.tempo) == (score.key, score.metre, score.tempo)
    before, after = ticks(score), ticks(edited)
    (start, end), beat = before[long.onset], score.metre.beat
    assert (after.pop(long.onset), after.pop(cut)) == ((start, start + beat), (start + beat, end))
    assert after.pop(last.onset)[1] == before[last.onset][0] + beat
    assert after.items() <= before.items()


def test_a_note_can_be_added_before_the_first_bar(score):
    notes = [Note(0.02, 0.6, 60), *sung()]
    edited = write_onto(notes, score)
    assert beats_in_bar(edited)[1:] == beats_in_bar(score)
    assert edited.notes[1].start - edited.notes[0].start == 3 * score.metre.beat


@pytest.mark.parametrize("index", [4, 7], ids=["on a beat", "between two beats"])
def test_a_bar_starts_where_the_user_says(score, index):
    notes = sung()
    moved = barred(score, [notes[index].onset], notes)
    before = np.array(beats_in_bar(score))
    assert beats_in_bar(moved) == list((before - before[index]) % 4)


def test_a_bar_can_start_at_an_edited_note_close_behind_another(score):
    notes = sung()
    cut = round(notes[8].onset + BEAT_S / 5, 3)
    notes[8:9] = replace(notes[8], offset=cut), replace(notes[8], onset=cut)
    assert beats_in_bar(barred(score, [cut], notes))[9] == 0


def test_the_beats_of_a_take_that_opens_with_a_pick_up_begin_with_the_recording():
    early = [replace(n, onset=n.onset - LEAD_S, offset=n.offset - LEAD_S) for n in sung()]
    first, second, *_ = write_down(early, metre=Metre(4, 4)).tempo_map.seconds
    assert first <= 0.001 < second + 0.002


def test_a_second_bar_start_cuts_a_bar_short_and_leaves_the_earlier_ones(score):
    notes = sung()
    once, twice = (
        barred(score, [notes[n].onset for n in marked], notes) for marked in ([1], [10, 1])
    )
    assert beats_in_bar(once)[10] != 0 == beats_in_bar(twice)[10]
    assert beats_in_bar(twice)[:10] == beats_in_bar(once)[:10]


@given(
    st.lists(st.integers(0, 20_000), min_size=2, max_size=60, unique=True),
    st.lists(st.floats(0, 20), max_size=3),
    st.sampled_from([1, 20]),
)
def test_any_notes_and_bar_starts_can_be_written(score, edges_ms, bar_starts, crowding):
    edges = sorted({*(ms // crowding / 1000 for ms in edges_ms), *(n.onset for n in sung()[::3])})
    notes = [Note(*span, 60) for n, span in enumerate(pairwise(edges)) if n % 5]
    written = barred(score, bar_starts, notes)
    assert [note.sung for note in written.notes] == notes
    heads = [
        each for bar in lay_out(written, written.notes) for each in bar.symbols if each.spelling
    ]
    assert [each.start for each in heads if not each.tied_back] == [n.start for n in written.notes]


def test_a_grid_that_has_only_the_times_and_ticks_of_its_notes_is_read():
    """So the page's store holds it for the takes of earlier releases."""
    places = [{"onset": 0.61, "offset": 1.0, "start": 30, "end": 72, "has_fermata": True}]
    grid = {"metre": "3/4", "tempo": 100.0, "beats": [0, 0.6, 1.2, 1.8], "bar_lines": [0, 1, 3]}
    grid |= {"keys": [{"beat": 0, "key": "G major"}], "tempo_marks": [{"beat": 0, "tempo": 100.0}]}
    early = {"tempo_marks": [{"beat": -2, "tempo": 100.0}]}
    held = parse_score(grid | early | {"places": places, "swings": False, "is_free": False})
    score = write_onto([Note(0.61, 1.0, 66)], held)
    assert [(n.start, n.end, n.pitch, n.has_fermata) for n in score.notes] == [(30, 72, 66, True)]
    assert [str(bar.metre) for bar in score.bars] == ["3/4", "2/4", "3/4"]
    assert score_values(score).items() >= grid.items()
