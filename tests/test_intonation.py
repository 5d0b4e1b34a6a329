"""Cents and drift, from curves whose true pitch is known."""

import numpy as np
import pytest

import dtmst
from dtmst.comparison.habits import local_tuning
from dtmst.comparison.intonation import held_pitch
from dtmst.notes import Note, PitchCurve, midi_to_hz

TIMES = np.arange(0, 0.6, 0.016)
TUNE = [62, 64, 65, 67, 60, 65, 64, 62, 67]


def cents_of_middle_note(pitches, **others):
    """The other notes are sung exactly. NaN is a frame without a voice."""
    pitches = np.concatenate([pitches if each == 60 else each + 0 * TIMES for each in TUNE])
    length_s, times = 0.016 * len(TIMES), 0.016 * np.arange(len(pitches))
    notes = [Note(n * length_s, (n + 1) * length_s - 0.001, p) for n, p in enumerate(TUNE)]
    curve = PitchCurve(times, midi_to_hz(np.nan_to_num(pitches)), ~np.isnan(pitches))
    take = dtmst.Transcription(notes, curve, **others)
    return dtmst.compare(take, dtmst.Transcription(notes)).notes[TUNE.index(60)]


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
    assert cents_of_middle_note(59.8 + ornament).cents == pytest.approx(-20, abs=8)


def test_the_bottom_of_a_long_scoop_is_not_the_note():
    assert held_pitch(np.array([58, 57.4, 57.2, 57.3, 57.9, 59, 59.8, 60.2, 60.2, 60, 59.4])) > 59.5


def test_the_drift_counts_from_the_given_tuning():
    note = cents_of_middle_note(60 + 0 * TIMES, choice={"tuning": 435})
    assert (note.cents, note.drift) == pytest.approx((0, 20), abs=1)


def test_the_tuning_follows_a_sinking_singer_to_both_ends_and_ignores_a_wrong_note():
    tuning = np.linspace(0.2, -0.6, 30)
    found = local_tuning(tuning + 2 * (np.arange(30) == 7), np.zeros(30))
    assert found == pytest.approx(tuning, abs=0.04)


def test_the_tuning_keeps_the_edge_of_a_new_key():
    tuning = np.repeat([0.0, 2.0], 15)
    assert local_tuning(tuning, tuning) == pytest.approx(tuning, abs=0.01)
