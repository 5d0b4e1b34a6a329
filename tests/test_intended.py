"""From the notes that were sung to the notes that were meant."""

import numpy as np
import pytest

from dtmst import Note
from dtmst.decoding.intended import intended_notes, join_phrases

TUNE = [60, 60, 67, 67, 69, 69, 67, 65, 65, 64, 64, 62, 62, 60, 67, 65, 64, 62, 59, 60] * 2


def meant(sung):
    notes = [Note(n / 2, n / 2 + 0.4, pitch) for n, pitch in enumerate(sung)]
    return [note.pitch for note in intended_notes(notes)]


@pytest.mark.parametrize("tuning", [-0.4, 0, 0.3])
@pytest.mark.parametrize("key", [-17, 0, 3])
def test_tuning_and_errors_are_seen_through(key, tuning):
    sung = np.add(TUNE, key + tuning) + np.random.default_rng(0).normal(0, 0.17, len(TUNE))
    assert meant(sung) == np.add(TUNE, key).tolist()


def test_drift_is_followed():
    assert meant(TUNE + np.linspace(0.8, -0.8, len(TUNE))) == TUNE


def test_a_long_take_stays_near_what_was_sung_however_far_it_sinks():
    sung = TUNE * 10 + np.linspace(0, -8, 10 * len(TUNE))
    assert np.abs(meant(sung) - sung).max() < 1.6


def test_the_key_settles_a_note_between_two_semitones():
    sung = TUNE + np.random.default_rng(0).normal(0, 0.2, len(TUNE))
    sung[[4, 11]] = 68.42, 62.58
    assert meant(sung) == TUNE


@pytest.mark.parametrize("chromatic", [61, 63, 66, 68, 70])
@pytest.mark.parametrize("others_off_by", [0, 0.2])
def test_a_chromatic_note_sung_in_tune_stays_chromatic(chromatic, others_off_by):
    sung = TUNE + np.random.default_rng(0).normal(0, others_off_by, len(TUNE))
    sung[15] = chromatic
    assert meant(sung) == [*TUNE[:15], chromatic, *TUNE[16:]]


@pytest.mark.parametrize(
    "melody",
    [[], [61], [36, 88, 37], list(range(55, 75)), TUNE + [pitch + 1 for pitch in TUNE]],
    ids=["none", "one", "leaps", "chromatic scale", "change of key"],
)
def test_what_is_sung_in_tune_is_what_was_meant(melody):
    assert meant(melody) == melody


def test_notes_join_within_a_phrase_only():
    notes = [Note(0, 0.4, 60), Note(0.5, 0.9, 62), Note(2, 3, 64)]
    assert [note.offset for note in join_phrases(notes, 0.35)] == [0.5, 0.9, 3]
