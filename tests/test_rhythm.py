"""Rhythm, metre and key: sung to a click, and sung freely."""

import io
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pretty_midi
import pytest
from songs import SONGS, events, perform
from test_notation import NO_CURVE, bars, parse, ticks_from_bar_line

from data_gen.melody_prior import count_steps
from data_gen.notation.scores import read_folder
from dtmst import Note, Transcription
from dtmst.music.metre import QUARTER, Metre
from dtmst.notation.key import estimate_key
from dtmst.notation.score import write_down

SYNCOPATED = "C:.5 D E:.5 G:1.5 E:1 D:1 C:.5 D:1.5 r:.5 E:.5 G A:.5 G:1.5 E:1 D:1 E:.5 C:2"
BALLAD = "E:.5 E:.5 D:.5 C:.25 D:.75 E:.5 G:1 A:.5 G:.5 E:.5 D:.25 C:1.75 r:.5"
SWUNG = "C:.5 D:.5 E:.5 G:.5 A G E:.5 D:.5 C:.5 D:.5 E:2"
SWUNG += " E:.5 G:.5 A:.5 C5:.5 A G E:.5 D:.5 E:.5 D:.5 C:2"
MINUET = "G C:.5 D:.5 E:.5 F:.5 G C C A F:.5 G:.5 A:.5 B:.5 C5 C C F G:.5 F:.5 E:.5 D:.5"
MINUET += " E F:.5 E:.5 D:.5 C:.5 D E:.5 D:.5 C:.5 B3:.5 C:3"
SEQUENCE = "C:.5 D:.5 E C D:.5 E:.5 F D E:.5 F:.5 G E F:.5 G:.5 A F A:.5 G:.5 F A G:.5 F:.5 E G"
SEQUENCE += " F:.5 E:.5 D F C:3"


def saved(notes, format, **options):
    Transcription(notes, NO_CURVE).save(file := io.BytesIO(), format, **options)
    return file.getvalue()


def xml(notes, **options):
    return saved(notes, "musicxml", **options).decode()


def starts_of(text):
    places = np.cumsum([0, *(value for _, value in events(text))])[:-1]
    return places[[name != "r" for name, _ in events(text)]]


def swing(notes, tempo):
    def time(seconds):
        beats, inside = divmod(round((seconds - 0.7) * tempo / 60, 6), 1)
        return 0.7 + (beats + np.interp(inside, [0, 0.5, 1], [0, 0.66, 1])) * 60 / tempo

    return [replace(note, onset=time(note.onset), offset=time(note.offset)) for note in notes]


@pytest.mark.parametrize("tempo", [72, 120, 165])
@pytest.mark.parametrize("step", [0.75, 1, 1.5])
@pytest.mark.parametrize("first", [4, 4.5, 10.5])
def test_to_a_click_no_note_slips_and_the_bars_are_the_daws(tempo, step, first):
    beats = first + step * np.arange(24)
    edges = 60 / tempo * beats + np.random.default_rng(0).normal(0.01, 0.008, len(beats))
    notes = [Note(a, b, 60 + n % 5) for n, (a, b) in enumerate(pairwise(edges))]
    midi = pretty_midi.PrettyMIDI(
        io.BytesIO(saved(notes, "mid", tempo=tempo, metre="4/4", quantise=True))
    )
    assert [n.start * tempo / 60 for n in midi.instruments[0].notes] == pytest.approx(
        beats[:-1], abs=0.01
    )
    assert midi.get_downbeats()[:3] * tempo / 60 == pytest.approx([0, 4, 8], abs=0.01)
    first_note = parse(xml(notes, tempo=tempo, metre="4/4", quantise=True)).flatten().notes[0]
    assert (first_note.measureNumber, first_note.beat) == (1 + first // 4, 1 + first % 4)


@pytest.mark.parametrize(("tempo", "slowing"), [(108, 0.25), (99, 0), (114, 0)])
def test_a_take_that_does_not_keep_the_tempo_is_read_freely(tempo, slowing):
    text = SONGS["twinkle"][4]
    score = write_down(
        perform(text, tempo, jitter_s=0.01, slowing=slowing), tempo=108, click="possible"
    )
    assert ticks_from_bar_line(score) == [*(QUARTER * starts_of(text))]


@pytest.mark.parametrize("seed", range(3))
def test_syncopation_is_no_change_of_tempo(seed):
    text = f"{SYNCOPATED} {SYNCOPATED}"
    score = write_down(perform(text, 112, jitter_s=0.012, seed=seed))
    found = np.diff([note.start for note in score.notes]) / np.diff(starts_of(text))
    assert set(found) in ({QUARTER}, {QUARTER / 2})


def test_a_syncopated_ballad_has_its_slow_tempo_unless_one_is_given():
    notes = perform(" ".join([BALLAD] * 3), 68, jitter_s=0.012)
    score = write_down(notes)
    assert score.tempo == pytest.approx(68, abs=1)
    assert ticks_from_bar_line(score) == [*(QUARTER * starts_of(" ".join([BALLAD] * 3)))]
    assert (
        ticks_from_bar_line(write_down(notes, tempo=136))[-1] == 2 * ticks_from_bar_line(score)[-1]
    )


def test_a_steady_singers_rests_are_counted_out():
    text = " r:1.5 ".join([SYNCOPATED] * 2) + " r:2.5 " + SYNCOPATED
    score = write_down(perform(text, 100, jitter_s=0.015))
    assert [*np.diff([note.start for note in score.notes])] == [*QUARTER * np.diff(starts_of(text))]


def test_a_plain_tune_moves_in_quarters_however_fast():
    text = SONGS["twinkle"][4]
    score = write_down(perform(text, 200, jitter_s=0.01))
    assert ticks_from_bar_line(score) == [*(QUARTER * starts_of(text))]


@pytest.mark.parametrize("lead_in", [[], ["r4"]])
def test_a_triplet_over_two_beats(lead_in):
    text = "C D E:2 G:2/3 F:2/3 E:2/3 D:2 C D E:2 E:2/3 D:2/3 B3:2/3 C:2"
    if lead_in:
        written = xml(perform(f"r:3 {text}", 600 / 7), tempo=600 / 7, metre="4/4", quantise=True)
    else:
        written = xml(perform(text, 104, jitter_s=0.005), metre="4/4")
    assert bars(written) == [*lead_in, *["1 1 2", "2/3 2/3 2/3 2"] * 2]
    assert written.count('<tuplet type="start"') == written.count('<tuplet type="stop"') == 2


@pytest.mark.parametrize(
    "click", [{}, {"tempo": 600 / 7, "quantise": True}, {"tempo": 1200 / 7, "quantise": True}]
)
def test_swing_is_written_as_straight_eighths_with_a_mark(click):
    tempo = click.get("tempo", 126)
    notes = swing(perform(f"{SWUNG} {SWUNG}", tempo), tempo)
    written = xml(notes, **click)
    assert ">Swing<" in written
    assert "<time-modification>" not in written
    assert written.count("<type>eighth") == 32
    midi = pretty_midi.PrettyMIDI(io.BytesIO(saved(notes, "mid", **click | {"quantise": True})))
    assert [n.start for n in midi.instruments[0].notes] == pytest.approx(
        [n.onset for n in notes], abs=0.03
    )
    assert "Swing" not in xml(perform(f"{SWUNG} {SWUNG}", tempo), **click)


@pytest.mark.parametrize(
    ("metre", "text", "first_bar"),
    [
        ("2/4", "C:.5 D:.25 E:.25 F:.5 E:.5 D:.5 G:.5 C", "1/2 1/4 1/4 1/2 1/2"),
        ("2/4", "C D:.5 E:.5 F:.5 E:.25 D:.25 G C:2", "1 1/2 1/2"),
        ("12/8", "C D:.5 E:.5 F:.5 G:.5 A:1.5 G E:.5 D:3 C:3", "1 1/2 1/2 1/2 1/2 3/2 1 1/2"),
    ],
)
def test_two_four_and_twelve_eight(metre, text, first_bar):
    assert bars(xml(perform(f"{text} {text}", 96), tempo=96, metre=metre))[0] == first_bar


@pytest.mark.parametrize(
    ("text", "tempo"),
    [(MINUET, 110), (MINUET, 150), (MINUET, 190), (SEQUENCE, 110), (SEQUENCE, 150)],
    ids=lambda value: str(value)[:5],
)
def test_a_motif_that_returns_after_three_beats_is_in_three(text, tempo):
    score = write_down(perform(text, tempo, jitter_s=0.012))
    assert str(score.metre) == "3/4"
    assert ticks_from_bar_line(score) == [*(QUARTER * starts_of(text))]


def test_a_held_last_note_gets_a_fermata_and_no_further_bar():
    text = "C C G G A A G:2 F F E E D D"
    held = xml(perform(f"{text} C:3.4", 108))
    assert (bars(held)[-1], held.count("<fermata")) == ("1 1 2", 1)
    assert "<fermata" not in xml(perform(f"{text} C:2", 108))


def test_a_long_note_before_a_breath_stays_long():
    notes = perform("C D E F G:4 G F E D C:4", 96)
    notes[4] = replace(notes[4], offset=notes[4].offset - 0.75)
    assert bars(xml(notes)) == ["1 1 1 1", "4", "1 1 1 1", "4"]


@pytest.mark.parametrize(
    "tune", ["G A B G D5 B A G", "G B D5 E5 D5 B C5 A G", "G G D5 D5 E5 E5 D5 C5 C5 B B A A G"]
)
def test_a_tune_that_starts_and_ends_on_g_with_no_f_is_in_g(tune):
    assert str(estimate_key(perform(tune, 100))) == "G major"


@pytest.mark.parametrize(("step", "sharps"), [(1, -5), (2, 2), (-3, 3)])
def test_a_change_of_key_gets_a_new_signature(step, sharps):
    notes = perform(" ".join([SONGS["twinkle"][4]] * 2), 108)
    half = len(notes) // 2
    notes[half:] = [replace(note, pitch=note.pitch + step) for note in notes[half:]]
    written = xml(notes)
    assert [(each.measureNumber, each.sharps) for each in parse(written)["KeySignature"]] == [
        (1, 0),
        (13, sharps),
    ]
    assert "<accidental>" not in written
    changes = pretty_midi.PrettyMIDI(io.BytesIO(saved(notes, "mid"))).key_signature_changes
    assert [(round(each.time), each.key_number) for each in changes] == [(0, 0), (27, step % 12)]
    assert xml(notes, key="C").count("<fifths>") == 1


@pytest.mark.parametrize("song", ["twinkle", "amazing grace", "row your boat"])
@pytest.mark.slow
def test_one_missing_note_does_not_change_the_metre(song):
    metre, tempo, _, _, text = SONGS[song]
    notes = perform(text, tempo, jitter_s=0.015)
    assert {write_down(notes[:n] + notes[n + 1 :]).metre for n in range(len(notes))} == {
        Metre.parse(metre)
    }


def test_the_steps_of_melodies_are_counted_in_scores(tmp_path):
    """Our own MusicXML stands in for published scores, and must be read back as it was written."""
    for name in ("twinkle", "amazing grace", "greensleeves", "ode to joy", "the saints"):
        metre, tempo, key, _, text = SONGS[name]
        (tmp_path / f"{name}.musicxml").write_text(
            xml(perform(text, tempo), tempo=tempo, metre=metre, key=key)
        )
    melodies = read_folder(tmp_path)
    grace = melodies[0]
    assert (str(grace.metre), grace.sharps, grace.tempo) == ("3/4", 1, 90)
    assert [*grace.notes[:, 0]] == [*(QUARTER * (2 + starts_of(SONGS["amazing grace"][4])))]

    steps = count_steps([grace])  # D to G: from the fifth degree, five semitones up
    assert (steps[7, 12 + 5], steps.sum()) == (3, len(grace.notes) - 1)
