"""The choir system as a user meets it."""

import runpy
from itertools import pairwise

import numpy as np
import pytest
import torch
from scipy.signal import lfilter
from tones import tone

import dtmst
from data_gen.choir.quartets import recorded
from data_gen.choir.stems import HELD_OUT_SINGER, csd_quartet
from dtmst.errors import UsageError
from dtmst.notes import VOICES, hz_to_midi, midi_to_hz
from dtmst.systems import msingers
from dtmst.systems.msingers.pruning import SHIPPED

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

RATE = 16_000
CHORDS = np.array([[71, 65, 56, 50], [72, 63, 58, 47], [69, 64, 60, 49]])  # a second each


def sing(chords):
    """Each voice has its own vibrato, and each chord fades in and out."""
    times = np.arange(RATE)[:, None, None] / RATE
    vibrato = 0.15 * np.sin(2 * np.pi * times * np.linspace(4.7, 6.1, chords.shape[1]))
    sound = tone(chords + vibrato, partials=10, tilt=1.5).sum(axis=2)
    samples = (sound * np.minimum(30 * np.minimum(times, 1 - times), 1)[..., 0]).T.ravel()
    return 0.05 * samples + 1e-3 * np.random.default_rng(0).standard_normal(len(samples))


def transcribe(samples, device="cpu", **settings):
    return dtmst.transcribe(samples, RATE, system="msingers", device=device, settings=settings)


def lines(notes):
    return [[note.pitch for note in notes if note.voice == voice] for voice in VOICES]


@pytest.fixture(scope="module")
def take():
    return transcribe(sing(CHORDS))


def test_each_voice_gets_its_own_line(take):
    assert lines(take.notes) == CHORDS.T.tolist()
    assert [note.onset for note in take.notes] == pytest.approx(np.repeat([0, 1, 2], 4), abs=0.07)
    assert all(a.onset <= b.onset for a, b in pairwise(take.notes))
    for voice in VOICES:
        own = [note for note in take.notes if note.voice == voice]
        assert all(a.offset <= b.onset for a, b in pairwise(own))
    assert all(note.offset <= 3 and 0.5 < note.confidence <= 1 for note in take.notes)


def test_the_curve_has_a_column_for_each_voice_and_zero_in_a_rest():
    curve = transcribe(np.concatenate([sing(CHORDS[:1]), np.zeros(RATE // 2)])).pitch_curve
    assert curve.hz.shape == curve.voiced.shape == (76, 4)
    assert np.abs(hz_to_midi(curve.hz[10:40]) - CHORDS[0]).max() < 0.3
    assert not curve.hz[56:].any()
    assert np.array_equal(curve.voiced, curve.hz > 0)


@pytest.mark.parametrize("variant", ["plca", "refined", "pruned"])
def test_the_papers_variants_find_the_chords(variant):
    curve = transcribe(sing(CHORDS[:1]), variant=variant).pitch_curve
    assert np.mean(np.abs(curve.hz[10:40] / midi_to_hz(CHORDS[0]) - 1) < 0.03) > 0.9
    assert transcribe(np.random.default_rng(0).standard_normal(RATE), variant=variant).notes == []


def test_a_flat_choir_gets_the_notes_that_it_meant():
    flat = sing(CHORDS - 0.4)
    assert lines(transcribe(flat).notes) == CHORDS.T.tolist()
    as_sung = lines(transcribe(flat, mode="performed").notes)
    np.testing.assert_allclose(as_sung, CHORDS.T - 0.4, atol=0.12)


def test_a_voice_that_rests_gets_no_notes():
    assert lines(transcribe(sing(CHORDS[:2, [0, 3]])).notes) == [[71, 72], [], [], [50, 47]]


@pytest.mark.parametrize("gain", [1e-12, 1e6])
def test_gain_changes_nothing(take, gain, assert_same_notes):
    assert_same_notes(transcribe(gain * sing(CHORDS)).notes, take.notes)


def test_chunks_leave_no_seam(take, monkeypatch):
    monkeypatch.setattr(msingers, "CHUNK_FRAMES", 60)
    curve = transcribe(sing(CHORDS)).pitch_curve
    np.testing.assert_allclose(curve.hz, take.pitch_curve.hz, rtol=1e-3)


@pytest.mark.parametrize("pole", [0, 0.9, 0.999])
def test_hiss_and_rumble_give_no_notes(pole):
    take = transcribe(lfilter([1], [1, -pole], np.random.default_rng(0).standard_normal(2 * RATE)))
    assert take.notes == []
    assert not take.pitch_curve.voiced.any()


def test_clicks_in_digital_silence_give_no_notes():
    assert transcribe(1.0 * (np.arange(2 * RATE) % 9000 == 0)).notes == []


@pytest.mark.parametrize("setting", [{"variant": "best"}, {"iterations": 0}, {"sparsity": 0.5}])
def test_a_bad_setting_is_named(setting):
    with pytest.raises(UsageError, match=next(iter(setting))):
        transcribe(np.zeros(RATE), **setting)


def test_the_arrays_are_plain_and_small():
    paths = [path for path in SHIPPED.iterdir() if path.name != "README.md"]
    assert 0 < sum(path.stat().st_size for path in paths) < 3e6
    for path in paths:
        with np.load(path, allow_pickle=False) as arrays:
            assert all(np.isfinite(array).all() for array in arrays.values())


@pytest.mark.slow
def test_real_singers_in_a_room(data_root, root):
    stems = [stem.excerpt(4, 10) for stem in csd_quartet(HELD_OUT_SINGER)]
    score = runpy.run_path(str(root / "benchmarks/msingers.py"))["score"]
    *_, within_50, within_20, right_voice, _ = score(recorded(stems, "room"), "tracked")
    assert within_50 > 0.747
    assert within_20 > 0.6
    assert right_voice > 0.9


@pytest.mark.skipif(not torch.cuda.is_available(), reason="there is no CUDA GPU")
def test_a_gpu_finds_the_same_notes(take):
    assert lines(transcribe(sing(CHORDS), device="cuda").notes) == lines(take.notes)
