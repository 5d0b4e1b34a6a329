import io
from dataclasses import replace

import mido
import numpy as np
import pretty_midi
import pytest
from songs import SONGS, changing_song, perform

import dtmst
from dtmst import Note, PitchCurve, Transcription
from dtmst.formats import read_notes
from dtmst.music.band import Band

NO_CURVE = PitchCurve(np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool))


@pytest.fixture
def saved(tmp_path):
    def save(notes, curve=NO_CURVE, **options):
        Transcription(notes, curve).save(tmp_path / "a.mid", **options)
        return pretty_midi.PrettyMIDI(str(tmp_path / "a.mid"))

    return save


def header(midi):
    metre = midi.time_signature_changes[-1]
    key = pretty_midi.key_number_to_key_name(midi.key_signature_changes[0].key_number)
    return round(midi.get_tempo_changes()[1][0]), f"{metre.numerator}/{metre.denominator}", key


def test_tempo_metre_and_key_are_estimated(saved):
    assert header(saved(perform(SONGS["amazing grace"][4], 93))) == (93, "3/4", "G Major")


@pytest.mark.parametrize("tempo", [20, 77, 400])
def test_the_users_settings_move_no_note(saved, tempo):
    notes = [replace(n, onset=n.onset + 900, offset=n.offset + 900) for n in perform("C D E", 97)]
    midi = saved(notes, tempo=tempo, metre="5/8", key="f#m")
    assert header(midi) == (tempo, "5/8", "F# minor")
    times = [(note.start, note.end) for note in midi.instruments[0].notes]
    np.testing.assert_allclose(times, [(note.onset, note.offset) for note in notes], atol=0.005)
    assert not midi.instruments[0].pitch_bends


@pytest.mark.parametrize("song", ["twinkle", "auld lang syne", "greensleeves"])
def test_quantised_notes_lie_on_the_grid_and_still_play_along(saved, song):
    notes = perform(SONGS[song][4], SONGS[song][1], jitter_s=0.015, slowing=0.25)
    midi = saved(notes, quantise=True)
    starts = [note.start for note in midi.instruments[0].notes]
    assert all(midi.time_to_tick(start) % (midi.resolution // 4) == 0 for start in starts)
    np.testing.assert_allclose(starts, [note.onset for note in notes], atol=0.08)
    first_full_bar = starts[SONGS[song][3] > 0]
    assert np.abs(midi.get_downbeats() - first_full_bar).min() < 0.002


def test_a_take_sung_to_a_click_snaps_where_it_is(saved):
    beats = [3, 4, 4.5, 5, 7, 8]
    notes = [Note(0.6 * b + 0.02 * (-1) ** n, 0.6 * b + 0.25, 60) for n, b in enumerate(beats)]
    midi = saved(notes, quantise=True, tempo=100)
    assert [note.start / 0.6 for note in midi.instruments[0].notes] == pytest.approx(beats)


def test_bends_follow_the_voice_and_are_reset_for_each_note(saved, tmp_path):
    times = np.arange(200) / 100
    sung = np.where(times < 1, 60.3, 62 - 0.8 * (times - 1))
    curve = PitchCurve(times, 440 * 2 ** ((sung - 69) / 12), times < 1.9)
    midi = saved([Note(0, 1, 60.3), Note(1, 2, 62), Note(3, 4, 63.75)], curve, pitch_bends=True)
    (voice,) = midi.instruments
    controls = [(each.number, each.value) for each in voice.control_changes]
    assert controls[:3] == [(101, 0), (100, 0), (6, 2)]
    for time, semitones in {0.5: 0.3, 1.505: -0.4, 2.5: 0, 3.5: -0.25, 5: 0}.items():
        bend = [each.pitch for each in voice.pitch_bends if each.time <= time][-1]
        assert bend / 4096 == pytest.approx(semitones, abs=0.01)
    messages = list(mido.MidiFile(tmp_path / "a.mid"))
    after = [messages[n + 1] for n, each in enumerate(messages) if each.type == "note_off"]
    assert [(each.type, each.pitch, each.time) for each in after] == [("pitchwheel", 0, 0)] * 3


def test_velocity_follows_loudness_and_not_gain(demo_samples, tmp_path):
    def velocities(samples):
        dtmst.transcribe(samples, 16_000).save(tmp_path / "a.mid")
        return np.array([note.velocity for note in read_notes(tmp_path / "a.mid")])

    phrase = np.r_[demo_samples[: 4 * 16_000], np.zeros(32_000)]
    loud, soft = np.split(both := velocities(np.r_[phrase, phrase / 2]), 2)
    np.testing.assert_allclose(soft / loud, 0.5**0.5, atol=0.04)  # 6 dB, on General MIDI's curve
    assert np.array_equal(velocities(np.r_[phrase, phrase / 2] / 64), both)


def bent_pitches(midi):
    """What sounds during the first note, at each of its bends."""
    (voice,) = midi.instruments
    note = voice.notes[0]
    return np.array([note.pitch + b.pitch / 4096 for b in voice.pitch_bends if b.time < note.end])


@pytest.mark.parametrize("pitch", [59, 61, 67, 48])
def test_a_corrected_note_sounds_at_its_new_pitch_with_its_vibrato(saved, pitch):
    times = np.arange(200) / 100
    sung = 60.2 + 0.4 * np.sin(2 * np.pi * 5 * times)
    curve = PitchCurve(times, 440 * 2 ** ((sung - 69) / 12), times >= 0)
    sounding = bent_pitches(saved([Note(0, 2, pitch)], curve, pitch_bends=True))
    assert sounding.mean() == pytest.approx(pitch, abs=0.03)
    assert np.ptp(sounding) == pytest.approx(0.8, abs=0.03)


@pytest.mark.parametrize("transpose", [0, 5])
def test_only_an_edit_moves_the_bends_however_small_it_is(transpose):
    times = np.arange(32_000) / 16_000
    hz = 440 * 2 ** ((60.35 + 0.3 * np.sin(2 * np.pi * 5 * times) - 69) / 12)
    samples = sum(np.sin(2 * np.pi * n * np.cumsum(hz) / 16_000) / n for n in range(1, 6)) / 4
    take = dtmst.transcribe(samples, 16_000, source="solo", mode="performed")
    options = {"pitch_bends": True, "transpose": transpose}
    as_sung = np.median(bent_pitches(take.to_pretty_midi(**options)))
    take.notes[0] = replace(take.notes[0], pitch=60)
    corrected = np.median(bent_pitches(take.to_pretty_midi(**options)))
    assert (as_sung - transpose, corrected - transpose) == pytest.approx((60.35, 60), abs=0.08)


def test_pretty_midi_gets_the_notes_and_their_words():
    notes = [Note(0.5, 1, 60, velocity=70, lyric="歌"), Note(1, 2, 64, lyric="ça")]
    midi = Transcription(notes, NO_CURVE).to_pretty_midi(tempo=120, transpose=2)
    played = [(n.start, n.end, n.pitch, n.velocity) for n in midi.instruments[0].notes]
    assert played == [(0.5, 1, 62, 70), (1, 2, 66, 90)]
    assert [(lyric.time, lyric.text) for lyric in midi.lyrics[:2]] == [(0.5, "歌 "), (1, "ça ")]


def events(take, tmp_path, kind, **options):
    take.save(tmp_path / "a.mid", **options)
    messages = list(mido.MidiFile(tmp_path / "a.mid", charset="utf-8"))
    times = np.cumsum([each.time for each in messages]).round(3)
    return [(time, each) for time, each in zip(times, messages, strict=True) if each.type == kind]


@pytest.mark.parametrize("quantise", [False, True])
@pytest.mark.parametrize("notes", [[], [Note(1, 2, 60), Note(6, 7, 66)]], ids=["band", "sung"])
def test_chords_sections_keys_and_metres_lie_on_their_beats(tmp_path, notes, quantise):
    def found(kind):
        return events(changing_song(notes), tmp_path, kind, quantise=quantise)

    assert [(time, each.text) for time, each in found("marker")] == [
        *[(1, "[A]"), (2, "Am7"), (3, "G/B")],
        *[(5, "[Refrão]"), (5, "D"), (6.5, "N.C.")],
    ]
    assert [(time, each.key) for time, each in found("key_signature")] == [(0, "C"), (5, "D")]
    metres = [(time, each.numerator) for time, each in found("time_signature")]
    assert metres == [(0, 2), (1, 4), (5, 3)]
    assert [each.text for _, each in found("text")] == ["Artist: Zoë"]
    assert found("end_of_track")[0][0] == 8


def test_markers_follow_the_transposition_and_can_leave_out_the_chords(tmp_path):
    def markers(**options):
        return [each.text for _, each in events(changing_song(), tmp_path, "marker", **options)]

    assert markers(transpose=3) == ["[A]", "Cm7", "Bb/D", "[Refrão]", "F", "N.C."]
    assert markers(chords=False) == ["[A]", "[Refrão]"]


def test_a_band_in_six_eight_has_a_click_on_each_dotted_quarter(tmp_path):
    chords = ("C", "C", "G", "G") * 4
    band = Band(np.arange(16.0), np.tile([0.99, 0.01], 8), chords, groove="compound")
    take = Transcription([], band=band, source="mix", options={"metre": "6/8"})
    ((_, metre),) = events(take, tmp_path, "time_signature")
    assert (metre.numerator, metre.denominator, metre.clocks_per_click) == (6, 8, 36)
    assert [round(mido.tempo2bpm(m.tempo)) for _, m in events(take, tmp_path, "set_tempo")] == [90]
    markers = [(time, each.text) for time, each in events(take, tmp_path, "marker")]
    assert [each for each in markers if each[1] in "CG"][:3] == [(0, "C"), (2, "G"), (4, "C")]


def test_mido_would_write_the_same_bytes():
    times = np.arange(0, 3000, 0.5)
    curve = PitchCurve(times, 440 + 9 * np.sin(times), np.ones(len(times), dtype=bool))
    notes = [Note(0, 2, 69, lyric="Grü-"), Note(2, 4, 69, lyric="ße"), Note(2990, 2999, 69)]
    ours, theirs = io.BytesIO(), io.BytesIO()
    take = Transcription(notes, curve, title="長" * 60)
    take.save(ours, "mid", pitch_bends=True, tempo=400, metre="6/8", key="Ebm")
    read = mido.MidiFile(file=io.BytesIO(ours.getvalue()), charset="utf-8")
    read.save(file=theirs)
    assert ours.getvalue() == theirs.getvalue()
    assert read.tracks[0].name == take.title
    assert [each.key for each in read if each.type == "key_signature"] == ["Ebm"]
