"""With a band, the chords say the key and where it changes."""

import io
import json

import numpy as np
import pretty_midi
import pytest

from dtmst import Note, Transcription
from dtmst.music.band import Band
from dtmst.music.harte import Harmony, moved_chord
from dtmst.music.key import Key

VERSE = "C A:min F G C D:min G:7 C "


def song(*passages, melody=()):
    """A passage is chords of one bar each, and the semitones by which they are raised."""
    bars = [moved_chord(c, 7 * step % 12) for chords, step in passages for c in chords.split()]
    beats = np.arange(4 * len(bars))
    band = Band(0.5 * beats, np.where(beats % 4, 0.02, 0.95), tuple(np.repeat(bars, 4).tolist()))
    pitches = np.resize(melody, len(beats) if melody else 0)
    return Transcription([Note(n / 2, n / 2 + 0.4, p) for n, p in enumerate(pitches)], band=band)


def keys_by_bar(take):
    return {tick // take.score.metre.bar: str(key) for tick, key in take.score.keys.items()}


@pytest.mark.parametrize("step", [0, 3, 7])
@pytest.mark.parametrize(
    ("chords", "melody", "key"),
    [
        (VERSE, [], "C"),
        (VERSE, [64, 62, 60, 62, 64, 69, 67, 64], "C"),
        ("A:min D:min E A:min ", [64, 62, 60, 62, 64, 69, 67, 64], "Am"),
        ("E:min A:min B:7 E:min ", [64, 62, 60, 62, 64, 69, 67, 64], "Em"),
        ("A:min G F G A:min G F E ", [], "Am"),
        ("C Bb F C ", [], "C"),
        ("C Bb F C ", [60, 64, 67, 70, 69, 67, 64, 60], "C"),
        ("C:7 C:7 C:7 C:7 F:7 F:7 C:7 C:7 G:7 F:7 C:7 G:7 ", [60, 63, 65, 67, 70, 67, 63, 60], "C"),
        ("D:min7 G:7 C:maj7 C:maj7 ", [], "C"),
        ("C E:7 F F:min C A:7 D:7 G:7 ", [], "C"),
    ],
)
def test_the_chords_say_the_key(chords, melody, key, step):
    take = song((4 * chords, step), melody=[pitch + step for pitch in melody])
    assert keys_by_bar(take) == {0: str(Key.parse(key).transposed(step))}


@pytest.mark.parametrize(("step", "verses"), [(1, 1), (2, 1), (3, 1), (-1, 1), (5, 3), (7, 3)])
def test_a_lasting_change_is_followed(step, verses):
    found = keys_by_bar(song((verses * VERSE, 0), (verses * VERSE, step)))
    assert list(found.values()) == ["C major", str(Key(0).transposed(step))]
    assert max(found) == pytest.approx(8 * verses, abs=2 * (verses > 1))


def test_a_misheard_chord_does_not_hide_a_change():
    tune = np.resize([67, 64, 60, 64, 69, 65, 62, 59], 32)
    take = song(("C A:min F G C D G C", 0), (VERSE, 2), melody=[*tune, *(tune + 2)])
    assert keys_by_bar(take) == {0: "C major", 8: "D major"}


def test_each_verse_may_rise():
    take = song((VERSE, 0), (VERSE, 1), (VERSE, 2))
    assert keys_by_bar(take) == {0: "C major", 8: "Db major", 16: "D major"}


@pytest.mark.parametrize("step", [3, 5, 7])
def test_a_bridge_keeps_the_signature(step):
    assert keys_by_bar(song((2 * VERSE, 0), (VERSE, step), (VERSE, 0))) == {0: "C major"}


def test_a_short_introduction_and_ending_keep_the_signature():
    assert keys_by_bar(song(("C F G C", 6), (3 * VERSE, 0), ("C F G C", 4))) == {0: "C major"}


@pytest.mark.parametrize("seed", range(5))
def test_misheard_chords_bring_no_signature(seed):
    rng = np.random.default_rng(seed)
    chords = [
        str(Harmony.of(int(rng.integers(12)), "maj")) if rng.random() < 0.15 else label
        for label in 8 * VERSE.split()
    ]
    assert keys_by_bar(song((" ".join(chords), 0))) == {0: "C major"}


def test_without_a_triad_the_melody_decides():
    take = song(("N N G:5 G:5 " * 2, 0), melody=[67, 69, 71, 72, 74, 71, 66, 67])
    assert keys_by_bar(take) == {0: "G major"}


def test_a_songs_key_is_its_main_one_and_its_midi_file_begins_in_the_first():
    take = song((VERSE, 0), (3 * VERSE, 2), melody=[62, 64, 67, 69])
    take.save(stored := io.BytesIO(), "json")
    take.save(midi := io.BytesIO(), "mid")
    assert json.loads(stored.getvalue())["key"] == "D major"
    changes = pretty_midi.PrettyMIDI(io.BytesIO(midi.getvalue())).key_signature_changes
    assert [(each.key_number, round(each.time)) for each in changes] == [(0, 0), (2, 16)]
