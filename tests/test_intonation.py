"""Cents and drift, from curves whose true pitch is known."""

import numpy as np
import pytest

from dtmst.comparison.intonation import cents_off, drift_of, held_pitch
from dtmst.notes import Note, PitchCurve, midi_to_hz

TIMES = np.arange(0, 0.6, 0.016)
NOTE = Note(0, 0.6, 60)


def curve_of(pitches):
    """NaN is a frame without a voice."""
    pitches = np.asarray(pitches, float).T
    return PitchCurve(TIMES, midi_to_hz(np.nan_to_num(pitches)), ~np.isnan(pitches))


@pytest.mark.parametrize(
    "ornament",
    [
        0 * TIMES,
        -3 * np.exp(-TIMES / 0.04),
        -np.maximum(TIMES - 0.27, 0) * 30,
        np.where(TIMES < 0.25, 0, np.where(TIMES < 0.28, np.nan, 2 - 12 * TIMES)),
        np.where(abs(TIMES - 0.45) < 0.03, -12, 0),
        12 + 0 * TIMES,
        *(np.sin(2 * np.pi * (5.5 * TIMES + phase)) for phase in (0, 0.2, 0.7)),
    ],
    ids=[
        "plain",
        "scoop",
        "fall",
        "broken-fall",
        "slip",
        "octave",
        "vibrato-1",
        "vibrato-2",
        "vibrato-3",
    ],
)
def test_a_note_is_measured_where_it_is_held(ornament):
    assert cents_off([NOTE], curve_of(59.8 + ornament)) == pytest.approx([-20], abs=8)


def test_the_bottom_of_a_long_scoop_is_not_the_note():
    assert held_pitch(np.array([58, 57.4, 57.2, 57.3, 57.9, 59, 59.8, 60.2, 60.2, 60, 59.4])) > 59.5


def test_cents_count_from_the_semitone_in_the_given_tuning():
    curve = curve_of(59.1 + 0 * TIMES)
    assert cents_off([Note(0, 0.6, 60.1)], curve, shift=1.01) == pytest.approx([11])


def test_a_note_without_a_voice_has_no_cents_and_no_drift():
    cents = cents_off([NOTE, Note(1, 2, 60)], curve_of(60 + 0 * TIMES))
    np.testing.assert_allclose([cents, drift_of(cents)], 2 * [[0, np.nan]], atol=1e-6)
    assert drift_of(cents_off([], curve_of(60 + 0 * TIMES))).size == 0


@pytest.mark.parametrize(
    ("pitch", "voice", "cents"),
    [
        *((67, voice, 15) for voice in ("soprano", "alto", "bass")),
        *((60, "alto", 70), (60, "tenor", -10), (72, "tenor", -10)),
    ],
)
def test_in_a_choir_the_singer_who_sang_a_note_is_measured(pitch, voice, cents):
    curve = curve_of([each + 0 * TIMES for each in (67.15, 60.7, 59.9, np.nan)])
    assert cents_off([Note(0, 0.6, pitch, voice=voice)], curve) == pytest.approx([cents])


def test_the_drift_follows_a_sinking_singer_to_both_ends_and_ignores_a_wrong_note():
    tuning = np.linspace(20, -60, 30)
    assert drift_of(tuning + 200 * (np.arange(30) == 7)) == pytest.approx(tuning, abs=1)
