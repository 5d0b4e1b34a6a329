"""With a band, the tuning is the band's, and what was plainly sung is written as it was sung."""

import numpy as np
import pytest
from tones import RATE

import dtmst
from dtmst import Note
from dtmst.audio import Recording
from dtmst.decoding.accompanied import accompanied_notes
from dtmst.music.band import Band
from dtmst.systems import fusion, load_system, melody

TUNE = [67, 69, 71, 72, 74, 76, 74, 71, 76, 67]


def meant(sung, tuning=0.0, length_s=0.3):
    notes = [Note(n / 2, n / 2 + length_s, pitch) for n, pitch in enumerate(sung)]
    return [note.pitch for note in accompanied_notes(notes, tuning)]


@pytest.mark.parametrize("tuning", [-0.48, 0, 0.48])
@pytest.mark.parametrize("error", [-0.2, 0, 0.2])
@pytest.mark.parametrize("blue_note", [65, 68, 70, 75, 77])
def test_a_held_note_is_written_as_it_was_sung(blue_note, error, tuning):
    sung = np.array([*TUNE * 4, blue_note + error, *TUNE]) + tuning
    assert meant(sung, tuning) == [*TUNE * 4, blue_note, *TUNE]


def test_a_short_note_between_two_semitones_is_one_that_the_song_uses_there():
    verse = [*TUNE * 7, 70.3, *TUNE * 7]
    written = meant([*verse, *np.add(verse, 1)], length_s=0.12)
    assert (written[70], written[len(verse) + 70]) == (71, 72)


def test_no_notes_stay_none():
    assert meant([]) == []


@pytest.mark.parametrize("system", ["melody", "fusion"])
@pytest.mark.parametrize(
    ("heard", "tuning", "a4_hz", "root", "step"),
    [
        ("G", 0.48, None, "G", 0),
        ("Ab", -0.5, None, "Ab", 1),
        ("G", 0.48, 452.5, "G", 0),
        ("Ab", -0.5, 452.5, "G", 0),
        ("G", 0.48, 428, "Ab", 1),
    ],
)
def test_notes_and_chords_agree_near_a_quarter_tone(
    system, heard, tuning, a4_hz, root, step, demo_samples, monkeypatch
):
    band = Band(np.arange(8) / 2, np.tile([0.9, 0, 0, 0], 2), (heard,) * 8, tuning)
    for module in (melody, fusion):
        monkeypatch.setattr(module, "hear_band", lambda *_: band)
    sharp_rate = round(RATE * 2 ** (0.47 / 12))
    take = dtmst.transcribe(demo_samples[: 5 * RATE], sharp_rate, system=system, tuning=a4_hz)
    plain = dtmst.transcribe(demo_samples[: 5 * RATE], RATE, source="solo")
    assert take.notes[0].pitch == plain.notes[0].pitch + step
    assert take.chords[0].label == root


def test_a_system_by_itself_gives_the_notes_and_the_band_that_users_get(data_root):
    path = data_root / "bands/mixes/beatles.opus"
    ours, users = load_system(source="mix").transcribe(Recording(path)), dtmst.transcribe(path)
    assert [note.pitch for note in ours.notes] == [note.pitch for note in users.notes]
    assert ours.band.chords == users.band.chords
