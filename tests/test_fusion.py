"""The fusion system, and notes from a pitch curve."""

from dataclasses import replace

import numpy as np
import pytest
import soxr
from tones import tone

import dtmst
from data_gen.fusion_histograms import EstimatedSong, count, held_out_scores, read_songs, table
from dtmst.errors import UsageError
from dtmst.notes import PitchCurve, midi_to_hz
from dtmst.systems.fusion import FusionSystem, fuse
from dtmst.systems.fusion.estimators import (
    BAND_RATE,
    CENTRES_HZ,
    Track,
    cancel_semitones,
    choose_channels,
    find_tuning_hz,
    largest_cluster,
    mismatch_errors,
)
from dtmst.systems.fusion.hmm import likeliest_pitches, log_transitions, shipped_histograms
from dtmst.systems.fusion.notes import cut_into_notes, in_tune
from dtmst.systems.fusion.settings import SAMPLE_RATE, FusionSettings

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SETTINGS = FusionSettings()
MELODY = [62, 64, 69, 67, 55]
TIME = np.arange(3 * SAMPLE_RATE) / SAMPLE_RATE


def band(tuning=0.0):
    chord = np.add([43, 55, 59, 62], tuning)
    return sum(tone(pitch, 3, rate=SAMPLE_RATE, partials=8, tilt=1.5) for pitch in chord) / 20


def song(tuning=0.0):
    """After silence, half a second for each note of `MELODY`, with vibrato, over a chord."""
    pitch = np.repeat([MELODY[0], *MELODY], SAMPLE_RATE // 2) + 0.5 * np.sin(2 * np.pi * 6 * TIME)
    return (band(tuning) + tone(pitch + tuning, rate=SAMPLE_RATE, partials=30) / 10) * (TIME > 0.5)


def transcribe(samples, rate=SAMPLE_RATE, **settings):
    return dtmst.transcribe(samples, sample_rate=rate, system="fusion", settings=settings).notes


@pytest.mark.parametrize(
    ("rate", "tuning", "gain", "estimators"),
    [
        *((rate, 0, 1, SETTINGS.estimators) for rate in (44_100, 16_000, 8000)),
        *((SAMPLE_RATE, tuning, 1e-4, SETTINGS.estimators) for tuning in (-0.4, 0.3)),
        (SAMPLE_RATE, 0, 1, ["correlogram"]),
    ],
)
def test_a_melody_over_a_chord_comes_back(rate, tuning, gain, estimators):
    samples = soxr.resample(gain * song(tuning), SAMPLE_RATE, rate)
    notes = transcribe(samples, rate, estimators=estimators)
    assert [note.pitch for note in notes] == MELODY
    assert [note.onset for note in notes] == pytest.approx([0.5, 1, 1.5, 2, 2.5], abs=0.05)


def test_notes_keep_their_times_across_chunks():
    notes = transcribe(np.concatenate([np.zeros(8 * SAMPLE_RATE), song()]))
    assert [note.onset for note in notes] == pytest.approx([8.5, 9, 9.5, 10, 10.5], abs=0.05)


@pytest.mark.parametrize(
    "samples",
    [0 * TIME, np.random.default_rng(0).normal(0, 0.1, len(TIME)), song()[-160:], band()],
    ids=["silence", "noise", "5 ms", "band"],
)
def test_no_voice_gives_no_notes(samples):
    assert transcribe(samples) == []


@pytest.mark.parametrize("tuning_hz", [430, 440, 450])
def test_the_semitones_of_any_tuning_are_cancelled(tuning_hz):
    time = np.arange(2 * BAND_RATE) / BAND_RATE
    between = np.sin(2 * np.pi * round(tuning_hz * 2 ** (3.5 / 12)) * time) / 10
    signal = between + sum(np.sin(2 * np.pi * n * tuning_hz * time) for n in (1, 2, 3))
    assert find_tuning_hz(signal) == pytest.approx(tuning_hz, abs=1)
    remaining = cancel_semitones(signal, replace(SETTINGS, cancel_gain=0))
    np.testing.assert_allclose(remaining, between, atol=1e-6)


def test_the_mismatch_is_that_of_a_literal_version():
    peaks, f0 = {410.0: 1.0, 600.0: 0.5, 930.0: 0.2}, 205.0

    def penalty(hz, other, amplitude):
        return abs(hz - other) / hz**0.5 + amplitude * (3 * abs(hz - other) / hz**0.5 - 8)

    harmonics = [f0 * n for n in range(1, 6)]
    nearest = [min(peaks, key=lambda peak, hz=hz: abs(peak - hz)) for hz in harmonics]
    there = np.mean([penalty(h, p, peaks[p]) for h, p in zip(harmonics, nearest, strict=True)])
    back = np.mean([min(penalty(p, h, peaks[p]) for h in harmonics) for p in peaks])
    found = mismatch_errors(*map(np.array, ([[f0]], [[*peaks]], [[*peaks.values()]])), 200)
    assert found.item() == pytest.approx(there + 0.6 * back)


@pytest.mark.parametrize(("rate", "highest_hz"), [(32_000, 14_386), (16_000, 7216), (8000, 3897)])
def test_nineteen_channels_that_hold_sound_are_used(rate, highest_hz):
    noise = soxr.resample(np.random.default_rng(0).normal(size=rate), rate, SAMPLE_RATE)
    channels = choose_channels(np.fft.rfft(noise * np.hanning(len(noise))), SETTINGS)
    assert (len(channels), round(CENTRES_HZ[channels[-1]])) == (19, highest_hz)


def test_the_largest_cluster_gives_pitch_and_reliability():
    hz, reliability = largest_cluster(np.array([[110, 219, 220, 221, 500.0]]))
    assert (hz.item(), reliability.item()) == (220, 0.6)


def test_transitions_sum_to_one_and_allow_a_step():
    chances = np.exp(log_transitions(9000, [9000, 9200], SETTINGS))
    assert chances.sum() == pytest.approx(1 - 0.014)
    assert chances[1] > 0.005


@pytest.mark.parametrize(("lapse", "bridged"), [(3, True), (30, False)])
def test_a_dummy_state_bridges_a_brief_failure_only(lapse, bridged):
    estimates = np.r_[[9000] * 9, 7000 + 500 * (np.arange(lapse) % 3), [9000] * 9][:, None]
    fits = np.where(estimates[:, :, None] == 9000, [-3, 0, -3], [0, -9, 0])
    pitches = likeliest_pitches(estimates, fits, SETTINGS)
    assert (pitches == 9000).all() == bridged
    assert set(pitches) <= {0, 9000}


def test_any_number_of_estimators_is_fused():
    sung = 220 * 2 ** (np.sin(np.arange(90) / 3) / 24)
    fails = [np.arange(90) // 30 == n for n in range(3)]
    tracks = {str(n): Track(np.where(f, 500, sung), 0.9 - 0.7 * f) for n, f in enumerate(fails)}
    curve, _ = fuse(tracks, dict.fromkeys(tracks, shipped_histograms()["correlogram"]), SETTINGS)
    assert curve.voiced.all()
    assert curve.hz == pytest.approx(sung, rel=0.03)


def test_a_curve_is_cut_at_steps_and_rests_but_not_in_vibrato():
    times = np.arange(301) / 100
    pitch = np.repeat([58, 60, 61, 61, 65], [5, 55, 40, 100, 101]) + 0.4
    pitch += np.sin(2 * np.pi * 5.5 * times) * (times >= 2)
    pitch[150:153] += 12
    voiced = ~np.isin(np.arange(301), [30, *range(100, 110)])
    notes = cut_into_notes(PitchCurve(times, midi_to_hz(pitch), voiced), np.ones(301), 0.08)
    expected = [(0, 0.6, 60.4), (0.6, 1, 61.4), (1.1, 2, 61.4), (2, 3, 65.4)]
    np.testing.assert_allclose([(n.onset, n.offset, n.pitch) for n in notes], expected, atol=0.06)
    scattered = [replace(n, pitch=n.pitch + 0.15 * (-1) ** i) for i, n in enumerate(notes)]
    assert [note.pitch for note in in_tune(scattered)] == [60, 61, 61, 65]


@pytest.mark.parametrize(
    "settings", [{"estimators": []}, {"estimators": ["ear"]}, {"min_hz": 400, "max_hz": 300}]
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(UsageError, match=next(iter(settings))):
        FusionSystem(settings)


@pytest.mark.slow
def test_the_histograms_and_the_accuracy_on_mirex05(data_root):
    songs = list(read_songs("mirex05"))
    for name, counts in count(songs).items():
        assert np.abs(counts - shipped_histograms()[name]).sum() < 0.01 * counts.sum()
    scores = held_out_scores(songs, SETTINGS.estimators)
    assert scores["raw_pitch_accuracy"] > 0.8
    assert scores["overall_accuracy"] > 0.76


def test_the_table_scores_a_song_without_its_own_histograms():
    sung = 220 * 2 ** (np.sin(np.arange(90) / 3) / 24)
    tracks = dict.fromkeys(SETTINGS.estimators, Track(sung, np.full(90, 0.9)))
    times = np.arange(90) / 100
    voiced, unvoiced = (
        EstimatedSong(PitchCurve(times, hz, hz > 0), tracks) for hz in (sung, 0 * sung)
    )
    rows = [row.split(" | ") for row in table([voiced, voiced._replace()])]
    assert [row[5] for row in rows] == ["OA", "---", "100.0", "100.0", "100.0"]
    assert held_out_scores([voiced, unvoiced], SETTINGS.estimators)["overall_accuracy"] == 0
