"""MusicXML as music21 and Verovio see it."""

from fractions import Fraction
from itertools import pairwise
from xml.etree import ElementTree

import music21
import numpy as np
import pytest
import verovio
from hypothesis import given
from hypothesis import strategies as st
from songs import SONGS, events, perform

from dtmst import Note, PitchCurve, Transcription
from dtmst.music.key import Key
from dtmst.music.metre import QUARTER, Metre
from dtmst.notation.key import estimate_key
from dtmst.notation.score import write_down

NO_CURVE = PitchCurve(np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool))
TYPES = {"whole": 4, "half": 2, "quarter": 1, "eighth": 0.5, "16th": 0.25, "32nd": 0.125}


@pytest.fixture(scope="module")
def xml(tmp_path_factory):
    path = tmp_path_factory.mktemp("score") / "a.musicxml"

    def write(notes, **options):
        Transcription(notes, NO_CURVE).save(path, **options)
        return path.read_text()

    return write


def parse(text):
    return music21.converter.parseData(text, format="musicxml").parts[0]


def ticks_from_bar_line(score):
    """Of each note, counted from the start of the full bar in which the singing begins."""
    first = score.bar_at(score.notes[0].start).end - score.metre.bar
    return [note.start - first for note in score.notes]


def bars(text):
    """Each as words: a value in quarters, after r for a rest, and before ~ if it is tied on."""

    def word(note):
        tied = note.tie is not None and note.tie.type != "stop"
        return "r" * note.isRest + str(Fraction(note.quarterLength)) + "~" * tied

    return [" ".join(map(word, bar.notesAndRests)) for bar in parse(text)["Measure"]]


@pytest.mark.parametrize("song", SONGS)
def test_a_song_sung_unevenly_keeps_its_key_and_its_rhythm(song):
    _, tempo, key, _, text = SONGS[song]
    notes = perform(text, tempo, jitter_s=0.012, slowing=0.15, seed=99)
    assert estimate_key(notes) == Key.parse(key)
    values = [value for _, value in events(text)]
    starts = np.cumsum([0, *values[:-1]])[[name != "r" for name, _ in events(text)]]
    found = np.diff([note.start for note in write_down(notes).notes]) / np.diff(starts)
    assert set(found) in ({QUARTER}, {QUARTER / 2}, {QUARTER * 2})


@pytest.mark.parametrize("metre", ["4/4", "3/4", "6/8"])
@pytest.mark.parametrize("silent_bars", [1, 2, 3])
def test_a_rest_of_whole_bars_keeps_the_place_in_the_bar(metre, silent_bars):
    bar = Metre.parse(metre).bar / QUARTER
    phrase = f"C:{bar - 0.5} D:.5 E:{bar - 0.5} D:.5 C:{bar}"
    notes = perform(f"{phrase} r:{silent_bars * bar} {phrase}", 100)
    score = write_down(notes, tempo=100, metre=Metre.parse(metre))
    ticks = [round((note.onset - notes[0].onset) * 100 / 60 * QUARTER) for note in notes]
    assert ticks_from_bar_line(score) == ticks


def test_a_pick_up_dots_and_a_tie_over_the_bar_line(xml):
    text = xml(perform(SONGS["amazing grace"][4], 90, jitter_s=0.01))
    part = parse(text)
    assert bars(text)[:3] == ["1", "2 1/2 1/2", "2 1"]
    assert bars(text)[7:9] == ["3~", "2 1"]
    assert part["Measure"][0].paddingLeft == 2
    assert part[music21.meter.TimeSignature].first().ratioString == "3/4"
    assert part[music21.tempo.MetronomeMark].first().number == 90
    assert part[music21.key.KeySignature].first().sharps == 1


@pytest.mark.parametrize(
    ("metre", "text", "expected"),
    [
        ("4/4", "C:2 C r C:2 r:6 C:4", ["2 1 r1", "2 r2", "r4", "4"]),
        ("4/4", "C:.5 C C:.5 C:1.5 C:.5 C:4", ["1/2 1 1/2 3/2 1/2", "4"]),
        ("4/4", "C C:.5 C C:.5 C C:4", ["1 1/2 1/2~ 1/2 1/2 1", "4"]),
        ("4/4", "C C:1/3 C:1/3 C:1/3 C C C:4", ["1 1/3 1/3 1/3 1 1", "4"]),
        ("6/8", "C C:.5 C:1.5 C:2.5 C:.5 C:3", ["1 1/2 3/2", "3/2~ 1 1/2", "3"]),
        ("2/4", "C:.75 C:.25 C C:.25 C:.25 C:.5 C C:2", ["3/4 1/4 1", "1/4 1/4 1/2 1", "2"]),
    ],
)
def test_values_show_the_beat(xml, metre, text, expected):
    assert bars(xml(perform(text, 90), tempo=90, metre=metre)) == expected


def test_flags_override(xml):
    part = parse(xml(perform(SONGS["twinkle"][4], 108), tempo=54, metre="2/4", key="Bb"))
    assert [note.quarterLength for note in part.flatten().notes[:7]] == [0.5] * 6 + [1]
    assert part[music21.tempo.MetronomeMark].first().number == 54
    assert part[music21.key.KeySignature].first().sharps == -2


def test_a_lasting_change_of_tempo_gets_a_mark(xml):
    lengths = np.tile([1, 0.5, 0.5, 2], 12) * np.repeat([0.5, 0.62], 24)
    edges = np.r_[0, lengths.cumsum()]
    text = xml([Note(a, b, 60) for a, b in pairwise(edges)])
    assert set(bars(text)) == {"1 1/2 1/2 2"}
    assert [mark.number for mark in parse(text)[music21.tempo.MetronomeMark]] == [120, 97]


@pytest.mark.parametrize(
    ("key", "pitches", "names"),
    [
        ("Eb", [63, 68, 70, 69, 70], "E-4 A-4 B-4 A4 B-4"),
        ("E", [63, 68, 70, 71], "D#4 G#4 A#4 B4"),
        ("Dm", [62, 61, 70, 69], "D4 C#4 B-4 A4"),
        ("C#m", [61, 60, 61], "C#4 B#3 C#4"),
        ("C", [69, 68, 67, 68, 69], "A4 A-4 G4 G#4 A4"),
    ],
)
def test_spelling(xml, key, pitches, names):
    part = parse(xml([Note(n, n + 1, pitch) for n, pitch in enumerate(pitches)], key=key))
    assert " ".join(note.nameWithOctave for note in part.stripTies().flatten().notes) == names


def test_an_accidental_holds_for_its_bar(xml):
    text = xml(perform("F# F# F F# F#:4", 100), key="C", tempo=100, metre="4/4")
    signs = [note.findtext("accidental") for note in ElementTree.fromstring(text).iter("note")]
    assert signs == ["sharp", None, "natural", "sharp", "sharp"]


@pytest.mark.parametrize(("pitch", "clef"), [(48, "bass"), (57, "treble8vb"), (67, "treble")])
def test_the_clef_fits_the_voice(xml, pitch, clef):
    assert parse(xml([Note(0, 1, pitch)]))["Clef"].first().name == clef


@given(
    steps=st.lists(
        st.tuples(st.sampled_from([0, 0, 0.2, 0.7, 9]), st.floats(0.01, 2.5), st.floats(20, 110)),
        max_size=20,
    ),
    metre=st.sampled_from([None, "2/2", "3/2", "3/4", "5/4", "6/4", "3/8", "7/8", "6/8", "12/8"]),
    tempo=st.sampled_from([None, 20, 60, 400]),
)
def test_any_notes_come_back_in_order_in_full_bars(xml, steps, metre, tempo):
    notes, now = [], 0.0
    for gap, length, pitch in steps:
        notes.append(Note(now + gap, now := now + gap + length, pitch))
    root, pitches = ElementTree.fromstring(xml(notes, metre=metre, tempo=tempo)), []
    bar = Metre(int(root.findtext(".//beats")), int(root.findtext(".//beat-type"))).bar
    for measure in root.iter("measure"):
        filled = sum(int(duration.text) for duration in measure.iter("duration"))
        assert filled < bar if measure.get("implicit") else filled == bar
    for note in root.iterfind(".//note[type]"):
        value = QUARTER * TYPES[note.findtext("type")] * (1 + len(note.findall("dot")) / 2)
        share = 2 / 3 if note.findall("time-modification") else 1
        assert int(note.findtext("duration")) == pytest.approx(value * share)
        if note.findall("pitch") and not note.findall("tie[@type='stop']"):
            step, alter, octave = (child.text for child in note.find("pitch"))
            pitches.append("C D EF G A B".index(step) + int(alter) + 12 * (int(octave) + 1))
    assert pitches == [note.semitone for note in notes]
    assert len(root.findall(".//tuplet[@type='start']")) * 2 == len(root.findall(".//tuplet"))


def test_verovio_engraves_every_note_without_a_warning(xml, capfd):
    text = xml([*perform(SONGS["greensleeves"][4], 84), Note(30, 31, 64)])
    toolkit = verovio.toolkit()
    assert toolkit.loadData(text)
    assert toolkit.renderToSVG(1).count('class="note"') == text.count("<pitch>")
    assert capfd.readouterr().err == ""
