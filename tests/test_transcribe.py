"""What users expect of every system with shipped weights."""

from itertools import pairwise

import numpy as np
import pytest
import torch
from tones import tone

import dtmst
from dtmst.evaluation.metrics import score_notes
from dtmst.notes import hz_to_midi
from dtmst.systems import neural

RATE = 16_000


@pytest.fixture(
    scope="module",
    params=[{"system": "paper"}, {"mode": "score"}, {"mode": "performed"}],
    ids=["paper", "score", "performed"],
)
def notes_of(request):
    return lambda samples, **more: dtmst.transcribe(samples, RATE, **request.param, **more).notes


@pytest.fixture(scope="module")
def take(demo_samples):
    """The demo with the noise of a quiet room, and two seconds of that on either side."""
    samples = np.pad(demo_samples, 2 * RATE)
    return samples + np.random.default_rng(0).normal(0, 0.001, len(samples))


def test_a_known_melody_comes_back(notes_of, demo_samples, demo_notes):
    notes = notes_of(demo_samples)
    assert score_notes(demo_notes, notes)["note_f1"] > 0.85
    assert all(a.onset < a.offset <= b.onset for a, b in pairwise(notes))
    assert all(0 <= note.confidence <= 1 for note in notes)


@pytest.mark.parametrize("change", [lambda x: x / 100, lambda x: x * 30, lambda x: x + 0.2])
def test_level_and_dc_do_not_matter(notes_of, take, change, assert_same_notes):
    assert_same_notes(notes_of(change(take)), notes_of(take))


def test_a_loud_click_elsewhere_does_not_matter(notes_of, take, assert_same_notes):
    clicked = take / 100
    clicked[RATE // 2 : RATE // 2 + 20] = 1
    assert_same_notes(notes_of(clicked), notes_of(take))


def test_a_shifted_input_gives_shifted_notes(notes_of, take, assert_same_notes):
    assert_same_notes(notes_of(np.pad(take, (51_200, 0))), notes_of(take), shift_s=3.2)


def test_chunk_borders_leave_no_trace(notes_of, take, monkeypatch, assert_same_notes):
    whole = notes_of(take)
    monkeypatch.setattr(neural, "CHUNK_SAMPLES", 37 * 512)
    assert_same_notes(notes_of(take), whole, seconds=1e-4, semitones=1e-3)


def hum(hz):
    return 0.1 * tone(hz_to_midi(hz), 5, partials=(1, 2, 3, 5))


@pytest.mark.parametrize(
    "samples",
    [
        np.zeros(5 * RATE),
        np.full(RATE, 0.3),
        np.zeros(1),
        np.random.default_rng(0).normal(0, 0.1, 100),
        np.random.default_rng(0).normal(0, 0.1, 10 * RATE),
        np.random.default_rng(0).integers(-1, 2, 5 * RATE).astype(np.int16),
        np.cumsum(np.random.default_rng(0).normal(0, 0.001, 5 * RATE)),
        hum(50),
        hum(60),
    ],
    ids=["silence", "dc", "one sample", "short", "hiss", "dither", "rumble", "50 Hz", "60 Hz"],
)
def test_what_is_not_singing_gives_no_notes(notes_of, samples):
    assert notes_of(samples) == []


@pytest.mark.skipif(not torch.cuda.is_available(), reason="no CUDA GPU")
def test_cuda_gives_the_notes_of_the_cpu(notes_of, take, assert_same_notes):
    assert_same_notes(notes_of(take, device="cuda"), notes_of(take))
