import json
import shutil
import tracemalloc

import numpy as np
import pytest
from tones import tone

import dtmst
from dtmst.evaluation.datasets import load_dataset
from dtmst.evaluation.metrics import score_notes
from dtmst.notes import hz_to_midi
from dtmst.systems.auditory import ear, hearing
from dtmst.systems.auditory.notes import (
    between_white_space,
    deep_minima,
    pitch_steps,
    segmental_pitch,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
RATE = 16_000


def sing(pitch, seconds=0.3, harmonics=8):
    """A pitch, or a row of them that share the time, with 50 ms of silence on both sides."""
    return np.pad(tone(pitch, seconds, partials=harmonics, max_hz=7500) / 8, 800)


def transcribe(samples, **settings):
    return dtmst.transcribe(samples, RATE, system="auditory", settings=settings)


def pitches(samples, **settings):
    return [note.pitch for note in transcribe(samples, **settings).notes]


@pytest.mark.parametrize("channel", [0, 11, 22])
def test_a_tone_excites_the_channel_that_is_tuned_to_it(channel):
    hz = round(ear.CENTRES_HZ[channel])
    channels = ear.cochlea(np.sin(2 * np.pi * hz * np.arange(RATE) / RATE))
    assert (len(channels), *ear.CENTRES_HZ[[0, -1]]) == pytest.approx((23, 140, 6000))
    assert ear.hair_cells(channels).spectrum.mean(axis=1).argmax() == channel
    assert np.abs(channels[channel]) == pytest.approx(float(ear.ear_gain(hz)), rel=0.001)


def test_hair_cells_compress_and_stress_an_onset():
    soft, loud = (hearing.listen([gain * sing(57, 0.6)]).loudness for gain in (1, 4))
    assert loud[40] / soft[40] == pytest.approx(2, rel=0.001)
    assert 5 <= soft.argmax() <= 9
    assert soft.max() > 1.15 * soft[40]


def test_a_pulse_between_two_others_masks_their_pair():
    ripple = np.zeros((1, 400))
    ripple[0, [180, 196, 212]] = 3, 1, 2  # 4 ms apart
    correlation = 3 * hearing.pseudo_autocorrelation(ripple)[5]
    expected = np.zeros(hearing.LAGS)
    expected[[0, 32, 64]] = 3 + 1 + 2, (1 + 1) * (1 - 4 / 50), (2 - 0.66 * 1) * (1 - 8 / 50)
    assert correlation == pytest.approx(expected)


def test_continuity_follows_equations_1_and_2():
    random = np.random.default_rng(0)
    period, evidence = random.uniform(4, 6, (12, 3)), random.uniform(0.1, 1, (12, 3))
    hz, voicing = hearing.continuity(hearing.PeriodCandidates(period, evidence), favour_long=True)
    for n in range(12):
        around, weights = period[max(n - 2, 0) : n + 3], evidence[max(n - 2, 0) : n + 3]
        votes = {T: weights * (abs(T - around) / (T + around) < 0.03) for T in period[n]}
        merit, best = max((each.sum() * (0.5 + 0.1 * T), T) for T, each in votes.items())
        expected = (merit / 5, np.average(around, weights=votes[best]))
        assert (voicing[n], 1000 / hz[n]) == pytest.approx(expected)


def test_a_minimum_must_be_deep_on_both_sides():
    loudness = np.array([0.0, 10, 7, 10, 6, 8, 5, 7, 10, 2, 2.5])
    assert deep_minima(loudness, change=0.35, bias=0) == [6]
    assert deep_minima(loudness, change=0.25, bias=0) == [2, 4, 6]
    assert deep_minima(loudness, change=0.35, bias=10) == []


def test_white_space_begins_with_three_frames_and_ends_with_two():
    sounding = np.array([mark == "#" for mark in "##..#...#...###"])
    assert between_white_space(sounding) == [(0, 5), (12, 15)]


def test_a_step_in_pitch_counts_but_not_a_scoop_a_glide_or_vibrato():
    frames = np.arange(100)
    assert pitch_steps(np.repeat([60.0, 61, 57], [30, 15, 55]), 0.8) == [30, 45]
    for pitch in (np.minimum(frames / 3, 3), frames / 20, np.sin(2 * np.pi * frames * 0.05)):
        assert pitch_steps(60 + pitch, 0.8) == []


@pytest.mark.parametrize(
    ("centre", "expected"),
    [
        ([198, 202] * 5, (200, 1)),
        ([198, 202] * 12 + [400], (200, 24 / 25)),
        ([198, 202] * 3 + [400] * 4, (200, 0.6)),  # no frame is near the first mean
    ],
)
def test_a_segment_has_the_pitch_of_its_centre_without_octave_errors(centre, expected):
    assert segmental_pitch(np.array([190.0, 190, *centre, 190, 190]), 0.1) == expected


def test_every_pitch_from_a_bass_to_a_whistle_comes_back_on_time():
    scale = np.r_[37:69:4, 69:76, 79:100:4] + 0.25
    notes = transcribe(np.concatenate([*map(sing, scale)]), mode="performed").notes
    assert [note.pitch for note in notes] == pytest.approx(scale, abs=0.15)
    times = np.array([(note.onset, note.offset) for note in notes])
    assert times == pytest.approx(0.4 * np.arange(len(scale))[:, None] + [0.05, 0.35], abs=0.025)


def test_high_pitches_need_the_spectral_extractor():
    assert pitches(sing(81, harmonics=[1])) == pitches(sing(81)) == [81]
    assert 81 not in pitches(sing(81), high_pitches=False)


def test_ampex_hears_a_missing_fundamental():
    assert pitches(sing(45, harmonics=range(3, 20))) == [45]


def test_a_dip_in_loudness_repeats_a_note():
    held = sing(57, 0.9)
    dip = 1 - 0.9 * np.exp(-(((np.arange(len(held)) / RATE - 0.5) / 0.04) ** 2))
    assert (pitches(held), pitches(held * dip)) == ([57], [57, 57])


def test_legato_is_split_unless_that_is_switched_off():
    slur = sing([57, 57, 58, 62], 1)
    assert (pitches(slur), len(pitches(slur, legato_semitones=None))) == ([57, 58, 62], 1)


def test_a_breath_and_a_faint_sound_are_no_notes():
    breath = np.random.default_rng(0).normal(0, 0.05, 4800)
    assert pitches(np.concatenate([sing(57), breath, sing(60) / 70, sing(64) / 10])) == [57, 64]


def test_the_pitch_curve_is_zero_in_silence():
    curve = transcribe(np.pad(sing(57), 8000)).pitch_curve
    assert not curve.hz[(curve.times < 0.45) | (curve.times > 0.95)].any()
    assert hz_to_midi(curve.hz[60:80]) == pytest.approx(57, abs=0.1)
    assert curve.voiced[[30, 70, 110]].tolist() == [False, True, False]


def test_the_demo_at_any_gain_and_any_place_in_the_chunks(
    demo_samples, demo_notes, assert_same_notes
):
    notes = transcribe(demo_samples).notes
    assert score_notes(demo_notes, notes)["note_f1"] > 0.8
    assert_same_notes(transcribe(demo_samples / 1000).notes, notes)
    assert_same_notes(transcribe(np.pad(demo_samples, (32_000, 0))).notes, notes, shift_s=2)


def test_a_note_may_fill_the_recording():
    (note,) = transcribe(sing(57, 0.505)[800:-800]).notes
    assert 0 <= note.onset < 0.02
    assert 0.49 < note.offset <= 0.505
    assert 0.5 < note.confidence <= 1


@pytest.mark.parametrize(
    "samples",
    [np.zeros(RATE), np.random.default_rng(0).normal(0, 0.1, 4 * RATE), sing(57)[800:880]],
    ids=["silence", "noise", "5 ms"],
)
def test_no_singing_gives_no_notes(samples):
    assert pitches(samples) == []


def test_memory_does_not_follow_the_samples():
    def peak_bytes(blocks):
        tracemalloc.start()
        hearing.listen(block for _ in range(blocks))
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak

    block = sing(45, 4.9).astype(np.float32)
    short = peak_bytes(2)
    assert peak_bytes(6) - short < block.nbytes


def test_a_setting_out_of_range_is_named():
    with pytest.raises(dtmst.DtmstError, match="loudness_change must be between"):
        transcribe(sing(57), loudness_change=35)


@pytest.mark.slow
def test_accuracy_on_sight_singing(cli, data_root, tmp_path):
    for example in load_dataset("ssvd").examples[::12]:
        for path in example.recording.parent.glob(f"{example.recording.stem}.*"):
            shutil.copy(path, tmp_path)
    assert cli("evaluate", tmp_path, "--system", "auditory", "-o", tmp_path / "r.json")[0] == 0
    mean = json.loads((tmp_path / "r.json").read_text())[0]["mean"]
    assert mean["onset_f1"] > 0.8
    assert mean["deleted_inserted"] < 0.2
