import librosa
import numpy as np
import pytest
from tones import tone

from dtmst.features import pyin as stages
from dtmst.features.framing import FrameGrid
from dtmst.features.pyin import pyin
from dtmst.features.yin import difference_function, find_troughs, pick_first_below
from dtmst.notes import hz_to_midi

RATE = 16_000
FRAMING = {"grid": FrameGrid(RATE, 128), "window": 1024, "min_hz": 65.0, "max_hz": 1100.0}


def held(hz, seconds=0.5):
    return tone(hz_to_midi(hz), seconds, partials=4).astype(np.float32)


def cents(hz, reference):
    return np.abs(1200 * np.log2(hz / reference))


def test_the_difference_function_equals_its_definition():
    frame = np.random.default_rng(0).normal(size=200)
    expected = [np.mean((frame[lag:] - frame[:-lag]) ** 2) for lag in range(1, 91)]
    np.testing.assert_allclose(difference_function(frame[None], 90)[0], expected)


@pytest.mark.parametrize("hz", [66.0, 220.0, 1046.5])
def test_both_trackers_find_a_tone_from_bass_to_soprano(hz):
    yin_hz, aperiodicity = pick_first_below(find_troughs(held(hz), **FRAMING), 0.1)
    track = pyin(held(hz), **FRAMING, threshold=0.1)
    inner = slice(5, -5)
    assert cents(yin_hz[inner], hz).max() < 5
    assert aperiodicity[inner].max() < 0.02
    assert cents(track.hz[inner], hz).max() < 5
    assert track.voiced[inner].all()


def test_frames_are_centred_on_multiples_of_the_hop():
    samples = np.pad(held(200, 0.8), 40 * 128)
    track = pyin(samples, **FRAMING, threshold=0.1)
    assert len(track.hz) == 1 + len(samples) // 128
    assert np.flatnonzero(track.voiced).mean() == pytest.approx(len(samples) / 2 / 128, abs=0.5)


@pytest.mark.parametrize(
    "samples",
    [np.zeros(0), np.zeros(4000), np.ones(4000), np.random.default_rng(0).normal(size=16_000)],
    ids=["empty", "silence", "constant", "noise"],
)
def test_what_has_no_period_is_unvoiced_but_has_a_guess(samples):
    track = pyin(samples, **FRAMING, threshold=0.1)
    assert not track.voiced.any()
    assert ((track.hz >= 65) & (track.hz <= 1100)).all()


def test_the_banded_viterbi_finds_the_path_of_a_full_one():
    random, count, reach, width = np.random.default_rng(1), 30, 4, stages.CANDIDATES
    bins = random.integers(count, size=(200, width))
    probability = random.dirichlet([1.0] * width, 200) * np.repeat([1, 1e-3] * 5, 20)[:, None]
    all_bins = np.hstack([bins, np.tile(np.arange(count), (200, 1))])
    voiced = np.arange(width + count) < width
    unvoiced = (1 - probability.sum(axis=1, keepdims=True) / 2) / count
    heard = np.hstack([probability / 2, np.tile(unvoiced, count)])

    def step(frame):
        near = 1 - np.abs(all_bins[frame - 1][:, None] - all_bins[frame]) / (reach + 1)
        return np.maximum(near, 0) * np.where(voiced[:, None] == voiced, 0.99, 0.01) * heard[frame]

    path = stages._likeliest_states(bins, probability, count, reach)
    best = heard[0] * np.where(voiced, 0.01, 0.99)
    best /= best[path[0]]
    for frame in range(1, 200):  # in units of our path's probability
        best = (best[:, None] * step(frame)).max(axis=0) / step(frame)[path[frame - 1], path[frame]]
    assert best.max() == pytest.approx(1)
    assert 0.3 < voiced[path].mean() < 0.7


@pytest.mark.slow
def test_pyin_agrees_with_librosa_on_singing(demo_samples):
    samples = demo_samples[: 3 * RATE]
    hz, voiced, probability = librosa.pyin(
        samples, sr=RATE, fmin=65, fmax=830, frame_length=1536, hop_length=186
    )
    track = pyin(samples, FrameGrid(RATE, 186), 1536, min_hz=65, max_hz=830, threshold=0.1)
    assert np.mean(track.voiced == voiced) > 0.9
    assert np.percentile(cents(track.hz, hz)[voiced & track.voiced], 95) < 10
    assert np.corrcoef(track.voiced_probability, probability)[0, 1] > 0.95
