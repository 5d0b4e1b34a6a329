"""OpenUtau's projects, read by PyYAML and sung by the rules of OpenUtau's source."""

import io
from itertools import pairwise

import numpy as np
import pytest
import yaml
from songs import changing_song

from dtmst import Note, PitchCurve, Transcription
from dtmst.notes import midi_to_hz

pytestmark = pytest.mark.filterwarnings("ignore:.* has no words")


def project(take, **options):
    take.save(file := io.BytesIO(), "ustx", **options)
    assert b"ustx_version:" in file.getvalue()[:50]
    return yaml.safe_load(file.getvalue())


def notes_of(take):
    """With 960 ticks in a second."""
    return project(take, tempo=120)["voice_parts"][0]["notes"]


def take_of(lyrics):
    return Transcription([Note(n / 2, n / 2 + 0.4, 60, lyric=x) for n, x in enumerate(lyrics)])


def test_a_word_stands_on_its_first_note_and_the_others_follow_without_a_gap():
    notes = notes_of(take_of(["“A-", "ma-", "_", "zing,", "grace", "_", None, "사-", "랑", "歌"]))
    lyrics = ["Amazing", "+", "+~", "+", "grace", "+~", "a", "사", "랑", "歌"]
    assert [note["lyric"] for note in notes] == lyrics
    assert [note["position"] for note in notes] == list(range(0, 4800, 480))
    assert [note["duration"] for note in notes[:7]] == [480, 480, 480, 384, 480, 384, 384]


def test_a_word_is_not_held_through_a_long_rest():
    notes = notes_of(Transcription([Note(0, 1, 60, lyric="some-"), Note(9, 10, 60, lyric="one")]))
    assert [(note["lyric"], note["duration"]) for note in notes] == [("some", 960), ("one", 960)]


def test_no_note_is_too_short_for_openutau_or_overlaps_another():
    notes = notes_of(Transcription([Note(n / 500, (n + 1) / 500, 60 + n) for n in range(5)]))
    assert min(note["duration"] for note in notes) == 10
    assert all(a["position"] + a["duration"] <= b["position"] for a, b in pairwise(notes))


def test_texts_stay_text():
    lyrics = ["no", "null", "~", "1.5", "a: b", "*x", "#1", "a\\b", "don't", "😀"]
    assert [note["lyric"] for note in notes_of(take_of(lyrics))] == lyrics
    assert [note["lyric"] for note in notes_of(take_of(["+b", "[x]y"]))] == ["b", "xy"]
    head = project(take_of(["la"]), title='yes: "a"\u2028 b', artist="true")
    assert (head["name"], head["comment"]) == ('yes: "a"\u2028 b', "true")


def test_each_voice_has_a_track():
    notes = [Note(0, 1, 72, voice="soprano"), Note(0, 2, 48, voice="bass")]
    found = project(Transcription(notes), transpose=2)
    assert [track["track_name"] for track in found["tracks"]] == ["Soprano", "Bass"]
    parts = [(part["track_no"], part["notes"][0]["tone"]) for part in found["voice_parts"]]
    assert parts == [(0, 74), (1, 50)]


def test_the_bars_and_the_tempi_are_the_songs():
    found = project(changing_song([Note(5, 6, 60)]))
    bars = [tuple(each.values()) for each in found["time_signatures"]]
    assert bars == [(0, 2, 4), (1, 4, 4), (3, 3, 4)]
    assert found["tempos"] == [{"position": 0, "bpm": 120}]
    assert found["voice_parts"][0]["notes"][0]["position"] == 4800


def rendered(part, ticks):
    """Flat notes, to which each portamento adds its way to its note, and the curve its cents."""
    notes, (curve,) = part["notes"], part["curves"]
    pitch = np.full(len(ticks), float(notes[0]["tone"]))
    for before, note in pairwise(notes):
        places = [note["position"] + 0.96 * point["x"] for point in note["pitch"]["data"]]
        pitch += np.interp(ticks, places, [0, note["tone"] - before["tone"]])
    return pitch + np.interp(ticks, curve["xs"], curve["ys"]) / 100


def test_openutau_sings_the_pitch_that_was_sung():
    times = np.arange(200) / 100
    sung = np.interp(times, [0.9, 1.1], [60, 63]) + 0.4 * np.sin(2 * np.pi * 5 * times)
    curve = PitchCurve(times, midi_to_hz(sung), times >= 0)
    take = Transcription([Note(0, 1, 60), Note(1, 2, 63)], curve)
    (part,) = project(take, tempo=120, transpose=-5)["voice_parts"]
    np.testing.assert_allclose(rendered(part, 960 * times), sung - 5, atol=0.03)


def test_notes_without_a_curve_keep_their_plain_pitch():
    take = Transcription([Note(0, 1, 60), Note(1, 2, 67), Note(3, 4, 55)])
    assert set(project(take)["voice_parts"][0]["curves"][0]["ys"]) == {0}
