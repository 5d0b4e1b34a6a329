"""The band model hears chords, their bass, the tuning and the metre."""

import numpy as np
import pytest
import soxr
from tones import RATE, rock_band, tone

from dtmst.audio import Recording
from dtmst.decoding.chords import chord_number, decode_chords
from dtmst.evaluation.chords import score_chords
from dtmst.evaluation.datasets import load_dataset
from dtmst.features.front_end import compute_features
from dtmst.music.band import Band
from dtmst.music.harte import TONES, Harmony
from dtmst.music.metre import Metre
from dtmst.networks.base import TorchRunner
from dtmst.networks.model import load_model, load_network, shipped_folder
from dtmst.notation.grid import band_grid
from dtmst.systems import neural
from dtmst.systems.band import hear_band


def piano(labels, beat_s=0.5):
    """A bar of four struck chords for each label, over its bass."""
    length = round(beat_s * RATE)
    beats = []
    for chord in map(Harmony.parse, labels):
        upper = [55 + (chord.root_class + step - 55) % 12 for step in TONES[chord.quality]]
        pitches = [36 + chord.bass_class, *upper, *(pitch + 12 for pitch in upper)]
        sound = sum(tone(np.full(length, float(pitch))) for pitch in pitches)
        beats += [force * sound * np.exp(-3 * np.arange(length) / RATE) for force in (1.3, 1, 1, 1)]
    return np.concatenate(beats) / 40


def heard_at(band, times):
    return [band.chords[band.beats.searchsorted(time) - 1] for time in times]


def hear(samples):
    return hear_band(Recording(samples.astype("f4"), RATE))


def test_it_knows_each_kind_of_chord():
    labels = ["C", "G/3", "A:min", "D:min7", "G:sus4", "G:7", "F:maj7", "F#:dim7", "C/5", "E:7"]
    band = hear(np.r_[piano(labels), np.zeros(4 * RATE)])
    assert heard_at(band, 1.2 + 2 * np.arange(11)) == [*labels, "N"]


@pytest.mark.parametrize("cents", [-45, -15, 0, 30])
def test_a_record_that_runs_slow_or_fast_keeps_its_chords_and_gives_its_tuning(cents):
    speed = 2 ** (cents / 1200)
    band = hear(soxr.resample(rock_band([4] * 4, tempo=120), speed, 1))
    assert band.tuning == pytest.approx(cents / 100, abs=0.04)
    assert heard_at(band, (1.2 + 2 * np.arange(4)) / speed) == ["A:min", "F", "C", "G"]


def test_chords_without_a_beat_are_heard_but_give_no_bars():
    swell = np.hanning(5 * RATE)
    chords = ((48, 60, 64, 67), (41, 60, 65, 69), (43, 59, 62, 67))
    sound = [swell * sum(tone(np.full(len(swell), float(p))) for p in each) for each in chords]
    band = hear(np.concatenate(sound) / 30)
    assert heard_at(band, [2.5, 7.5, 12.5]) == ["C", "F", "G"]
    assert band_grid(band, None, None) is None


def test_long_recordings_are_heard_as_in_one_piece(monkeypatch):
    sound = rock_band([4] * 8)
    whole = hear(sound)
    monkeypatch.setattr(neural, "CHUNK_SAMPLES", 2**16)
    chunked = hear(sound)
    assert chunked.chords == whole.chords
    assert chunked.downbeat_chances == pytest.approx(whole.downbeat_chances, abs=1e-3)


def test_the_graph_equals_the_weights():
    model = load_model(shipped_folder("band"))
    sound = rock_band([4, 4]).astype("f4")
    features = compute_features(sound, model.settings.features).network_input
    expected = TorchRunner(load_network(shipped_folder("band")))(features)
    for name, values in model.runner(features).items():
        np.testing.assert_allclose(values, expected[name], atol=2e-3)


@pytest.mark.parametrize(("seventh", "label"), [(0.55, "G"), (0.95, "G:7")])
def test_a_seventh_is_written_only_when_it_is_sure(seventh, label):
    chord, bass = np.zeros((40, chord_number("N") + 1)), np.eye(12)[[7] * 40]
    chord[:, [chord_number("G"), chord_number("G:7")]] = 1 - seventh, seventh
    chords = decode_chords(chord, bass, np.arange(40) / 10, np.arange(8) / 2, np.zeros(8))
    assert chords == (label,) * 8


def band_of(bars, doubts=None, **more):
    chances = np.concatenate([[0.9] + [0.03] * (count - 1) for count in bars])
    for beat, chance in (doubts or {}).items():
        chances[beat] = chance
    return Band(0.5 * np.arange(len(chances)), chances, **more)


def metres(band, metre=None, tempo=None):
    return [str(bar.metre) for bar in band_grid(band, metre, tempo).bars]


@pytest.mark.parametrize(
    "bars", [[4] * 8 + [3] * 8, [3] * 8 + [4] * 8, [4] * 6 + [3] * 8 + [4] * 6]
)
def test_a_lasting_change_of_metre_is_followed(bars):
    assert metres(band_of(bars)) == [f"{count}/4" for count in bars]


@pytest.mark.parametrize("bar", [0, 1, 5, 11])
def test_one_doubtful_bar_shifts_nothing(bar):
    band = band_of([4] * 12, {4 * bar: 0.02, 4 * bar + 2: 0.95})
    assert [each.start for each in band_grid(band, None, None).bars] == [*range(0, 12 * 96, 96)]


@pytest.mark.parametrize(("count", "metre"), [(2, "6/8"), (4, "12/8")])
def test_beats_of_three_eighths_give_a_compound_metre(count, metre):
    band = band_of([count] * 8, groove="compound")
    assert metres(band) == [metre] * 8
    assert band_grid(band, None, None).tempo == 180
    assert metres(band_of([4] * 8, groove="swing")) == ["4/4"] * 8


def test_a_user_may_count_a_waltz_in_six_eight_and_the_reverse():
    assert band_grid(band_of([3] * 16), Metre(6, 8), None).tempo == 60
    assert band_grid(band_of([2] * 8, groove="compound"), Metre(3, 4), None).tempo == 360


@pytest.mark.slow
def test_real_records_give_their_chords(data_root):
    examples = load_dataset(str(data_root / "chords"), curves=True).examples
    scores = [score_chords(e.chords, hear_band(Recording(e.recording)).spans) for e in examples]
    assert np.mean([each["chord_majmin"] for each in scores]) > 0.86
    assert np.mean([each["chord_sevenths"] for each in scores]) > 0.81
