"""With a band, the beats, the bars and the key are the band's."""

import io
import json
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import music21
import numpy as np
import pretty_midi
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mir_eval.beat import f_measure
from tones import RATE, rock_band

import dtmst
from dtmst import Note, PitchCurve, Transcription
from dtmst.decoding.beats import track_beats
from dtmst.music.band import Band
from dtmst.notation.score import write_down

NO_CURVE = PitchCurve(np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool))
BEAT_S, LEAD_S = 60 / 104, 0.9


def written(take, format, **options):
    take.save(file := io.BytesIO(), format, **options)
    return file.getvalue()


def midi_of(take, **options):
    return pretty_midi.PrettyMIDI(io.BytesIO(written(take, "mid", **options)))


def with_band(places, bars, beat_s=0.5, first_s=0.0):
    """Notes at these places in beats, over bars of so many beats."""
    chances = np.concatenate([[0.95] + [0.02] * (count - 1) for count in bars])
    band = Band(first_s + beat_s * np.arange(len(chances)), chances)
    edges = first_s + beat_s * np.r_[places, places[-1] + 1]
    notes = [Note(a, min(b, a + 2 * beat_s), 60) for a, b in pairwise(edges)]
    return Transcription(notes, NO_CURVE, band=band)


@pytest.fixture(scope="module")
def song(demo_samples):
    """The singer comes in after four bars, and does not keep the band's time."""
    band = rock_band([4] * 10, lead_s=LEAD_S)
    voice = np.pad(demo_samples, (round((LEAD_S + 16 * BEAT_S) * RATE), len(band)))[: len(band)]
    return (band + 1.5 * voice / demo_samples.std()) / 20


@pytest.fixture(scope="module")
def take(song):
    return dtmst.transcribe(song, RATE, source="mix")


@pytest.mark.parametrize("quantise", [False, True])
def test_the_grid_of_the_midi_file_is_the_bands(take, quantise):
    midi, beats = midi_of(take, quantise=quantise), LEAD_S + BEAT_S * np.arange(38)
    assert all(np.abs(midi.get_beats() - beat).min() < 0.03 for beat in beats)
    assert all(np.abs(midi.get_downbeats() - beat).min() < 0.03 for beat in beats[::4])
    assert f_measure(beats, midi.get_beats()) > 0.9
    starts = [note.start for note in midi.instruments[0].notes]
    moved_s = BEAT_S / 4 + 0.02 if quantise else 0.002  # half an eighth, and the singer's lag
    assert starts == pytest.approx([n.onset for n in take.notes], abs=moved_s)


def test_the_score_counts_the_bars_of_rest(take):
    part = music21.converter.parseData(written(take, "musicxml").decode()).parts[0]
    assert part[music21.tempo.MetronomeMark].first().number == 104
    first = part[music21.note.Note].first()
    assert first.measureNumber == 1 + (take.notes[0].onset + 0.07 - LEAD_S) // (4 * BEAT_S) >= 5


def test_the_bands_harmony_is_heard(take):
    assert {chord.label for chord in take.chords} >= {"C", "A:min"}


def test_an_excerpt_keeps_the_recordings_grid(song):
    midi = midi_of(dtmst.transcribe(song, RATE, source="mix", start=13), quantise=True)
    assert np.abs(midi.get_downbeats() - (LEAD_S + 28 * BEAT_S)).min() < 0.03


def test_an_excerpts_score_has_only_its_own_chords(song):
    score = dtmst.transcribe(song, RATE, source="mix", start=13, end=16).score
    first_s, *_, last_s = score.tempo_map.seconds_at([*score.chords])
    assert (first_s, last_s) == pytest.approx((13, 16), abs=BEAT_S)


def test_a_singer_alone_has_no_band(demo):
    assert dtmst.transcribe(demo, source="mix").band is None


@pytest.mark.parametrize("period", [17.3, 29, 47.6])
def test_beats_go_on_through_a_pause(period):
    beats, frames = 7.4 + period * np.arange(50), np.arange(int(50 * period))
    heard = np.delete(beats, range(20, 28))
    probability = 0.9 * np.exp(-0.5 * (np.abs(frames[:, None] - heard).min(axis=1) / 1.3) ** 2)
    assert track_beats(probability)[0] == pytest.approx(beats, abs=0.3)


def test_beats_follow_a_band_that_speeds_up():
    beats = np.linspace(33, 27, 60).cumsum() - 20
    distance = np.abs(np.arange(int(beats[-1]) + 9)[:, None] - beats).min(axis=1)
    assert track_beats(np.exp(-0.5 * (distance / 1.3) ** 2))[0] == pytest.approx(beats, abs=0.5)


@pytest.mark.parametrize("first_s", [0, 0.02, 0.07, 0.3, 0.42])
@pytest.mark.parametrize("quantise", [False, True])
def test_a_short_bar_keeps_the_later_bar_lines_in_place(first_s, quantise):
    bars = [4] * 6 + [2] + [4] * 6
    take = with_band([8, 23.5, 25.5, 26.5, 30, 46], bars, first_s=first_s)
    midi, lines = midi_of(take, quantise=quantise), first_s + 0.5 * np.cumsum(bars[:-1])
    assert midi.get_downbeats()[-len(lines) :] == pytest.approx(lines, abs=0.002)
    starts = [note.start for note in midi.instruments[0].notes]
    assert starts == pytest.approx([note.onset for note in take.notes], abs=0.002)
    measures = music21.converter.parseData(written(take, "musicxml").decode())["Measure"]
    assert [bar.duration.quarterLength for bar in measures] == bars
    assert [bar.barDuration.quarterLength for bar in measures] == bars


def test_a_waltz_is_in_three():
    assert json.loads(written(with_band([3, 5, 6], [3] * 8), "json"))["metre"] == "3/4"


def test_syncopation_and_triplets_stay_where_they_were_sung():
    places = [
        *map(Fraction, ["0", "3/4", "3/2", "5/2", "7/2", "4", "13/3", "14/3", "5", "27/4", "15/2"])
    ]
    late = np.array(places, float) + 0.06 + 0.03 * np.sin(np.arange(len(places)) * 2.0)
    take = with_band(late, [4] * 4)
    score = write_down(take.notes, band=take.band)
    assert [Fraction(note.start, 24) for note in score.notes] == places


@pytest.mark.parametrize(
    ("options", "tempo", "metre", "first"),
    [
        ({"tempo": 60}, 60, "4/4", 4),
        ({"tempo": 240}, 240, "4/4", 16),
        ({"metre": "2/4"}, 120, "2/4", 8),
        ({"metre": "12/8"}, 180, "12/8", 12),
    ],
)
def test_what_the_user_gives_says_how_the_bands_beats_are_counted(options, tempo, metre, first):
    take = with_band([8, 10, 12], [4] * 8)
    content, midi = (
        json.loads(written(take, "json", **options)),
        midi_of(take, quantise=True, **options),
    )
    assert (content["tempo"], content["metre"]) == (tempo, metre)
    start = midi.instruments[0].notes[0].start
    assert (start, midi.time_to_tick(start) / midi.resolution) == pytest.approx(
        (4, first), abs=1e-4
    )


def test_a_tempo_that_the_band_does_not_play_is_still_the_users():
    take = with_band([8, 10, 12], [4] * 8)
    assert midi_of(take, tempo=90, quantise=True).get_tempo_changes()[1] == pytest.approx([90])


@given(
    steps=st.lists(st.floats(0.02, 5), max_size=25),
    metre=st.sampled_from([None, "2/2", "3/4", "5/4", "7/8", "6/8", "12/8"]),
    beat_s=st.floats(0.3, 1.2),
)
def test_any_notes_fit_in_the_bands_bars(steps, metre, beat_s):
    take = with_band(np.cumsum([0.0, *steps]), [1, 4, 4, 4, 3, 4, 4, 4], beat_s, first_s=0.2)
    take = take if steps else replace(take, notes=[])
    part = music21.converter.parseData(written(take, "musicxml", metre=metre).decode()).parts[0]
    bars = list(part["Measure"])
    assert all(bar.duration.quarterLength == bar.barDuration.quarterLength for bar in bars[1:])
    assert sum(not note.tie or note.tie.type == "start" for note in part.flatten().notes) == len(
        take.notes
    )
    midi = midi_of(take, metre=metre, quantise=True)
    assert sum(len(each.notes) for each in midi.instruments) == len(take.notes)


def test_real_bands_give_their_beats_and_bar_lines(data_root):
    for name in ("beatles", "punk"):
        path = data_root / "bands/mixes" / name
        times, numbers = np.loadtxt(path.with_suffix(".beats")).T
        midi = midi_of(dtmst.transcribe(path.with_suffix(".opus"), source="mix"), quantise=True)
        assert f_measure(times, midi.get_beats()) > 0.95
        assert f_measure(times[numbers == 1], midi.get_downbeats()) > 0.85
