"""`yin`, `pyin` and `crepe`, from samples to notes."""

import numpy as np
import pytest
import torch
import torchcrepe
from tones import tone

import dtmst
from dtmst.decoding.curve_notes import semitone_notes
from dtmst.errors import UsageError
from dtmst.evaluation.datasets import load_dataset
from dtmst.evaluation.metrics import score_notes
from dtmst.features.framing import (
    FrameGrid,
    centred_frames,
    overlapping_chunks,
    relative_level_db,
    sliding_windows,
)
from dtmst.notes import Note, PitchCurve, midi_to_hz
from dtmst.systems import load_system
from dtmst.systems.crepe import BIN_HZ, Crepe, local_average
from dtmst.systems.pyin import ATTACK, SILENT, STABLE, note_states, pitch_grid

RATE = 16_000
QUICK = {"yin": {}, "pyin": {}, "crepe": {"capacity": "tiny"}}
each_baseline = pytest.mark.parametrize("system", QUICK)


def sing(pitch, loudness=1.0):
    """A voice that follows `pitch`, a MIDI number for each sample."""
    return 0.2 * loudness * tone(pitch)


def transcribe(samples, system, **settings):
    return dtmst.transcribe(samples, RATE, system=system, settings=QUICK[system] | settings)


@pytest.fixture(scope="module")
def melody():
    """Two slurred notes, a rest and a leap."""
    pitch = np.repeat([45, 45, 48, 48, 79, 79], RATE // 4)
    return sing(pitch, np.repeat([0, 1, 1, 0, 1, 0], RATE // 4))


@each_baseline
def test_a_melody_comes_back_at_any_gain(system, melody, assert_same_notes):
    take = transcribe(melody, system)
    expected = [Note(0.25, 0.5, 45), Note(0.5, 0.75, 48), Note(1.0, 1.25, 79)]
    assert_same_notes(take.notes, expected, seconds=0.045, semitones=0.1)
    assert all(0.7 < note.confidence <= 1 for note in take.notes)
    assert not take.pitch_curve.hz[take.pitch_curve.times < 0.2].any()
    assert_same_notes(transcribe(melody * 1e-4, system).notes, take.notes)


@each_baseline
@pytest.mark.filterwarnings("error")
def test_silence_noise_and_a_blip_have_no_notes(system):
    noise = np.random.default_rng(0).normal(size=RATE)
    for samples in np.zeros(RATE // 4), noise, sing(np.full(80, 60)), np.ones(1):
        assert transcribe(samples, system).notes == []


@each_baseline
def test_the_last_note_ends_within_the_recording(system):
    (note,) = transcribe(sing(np.full(4805, 57)), system).notes
    assert 0.27 < note.offset <= 4805 / RATE


@each_baseline
def test_the_widest_and_a_narrow_range_both_work(system):
    window = {} if system == "crepe" else {"window_s": 0.064}
    for low, high in (32, 1950), (215, 225):
        take = transcribe(sing(np.full(5000, 57)), system, min_hz=low, max_hz=high, **window)
        assert [round(note.pitch) for note in take.notes] == [57]


@pytest.mark.parametrize(
    ("system", "settings", "message"),
    [
        ("yin", {"min_hz": 500, "max_hz": 400}, "min_hz must be below max_hz"),
        ("pyin", {"window_s": 0.01}, "needs a window of at least 0.025 s"),
        ("crepe", {"capacity": "small"}, "one of full, tiny"),
    ],
)
def test_a_bad_setting_is_refused_before_any_recording_is_read(system, settings, message):
    with pytest.raises(UsageError, match=message):
        load_system(system=system, settings=settings)


def test_the_papers_segmentation_rounds_cuts_and_drops_what_is_under_100_ms():
    pitch = np.repeat([59.6, 60.4, 60.6, 62.0, 62.0, 62.0], [6, 6, 9, 10, 1, 11])
    curve = PitchCurve(np.arange(43) / 100, midi_to_hz(pitch), np.arange(43) != 31)
    expected = [Note(0.0, 0.12, 60), Note(0.21, 0.31, 62), Note(0.32, 0.42, 62)]
    assert semitone_notes(curve, np.ones(43), 0.1) == expected


def test_tonys_model_passes_through_attack_stable_and_silent_for_each_note():
    pitch = np.concatenate([np.linspace(55, 60, 20), np.full(80, 60), np.full(100, 63)])
    voiced = np.arange(240) // 20 % 11 != 0
    states = note_states(np.pad(pitch, 20), voiced, pitch_grid(60, 1100), 0.8)
    changes = np.flatnonzero(np.diff(states)) + 1
    assert states[changes].tolist() == [ATTACK, STABLE, SILENT] * 2
    np.testing.assert_allclose(changes[[0, 3, 5]], [20, 120, 220], atol=3)


def test_tony_holds_a_note_through_a_vibrato_and_keeps_its_tuning():
    vibrato = 57.3 + 0.7 * np.sin(2 * np.pi * 6 * np.arange(RATE) / RATE)
    (note,) = transcribe(sing(vibrato), "pyin").notes
    assert note.pitch == pytest.approx(57.3, abs=0.1)


def test_tony_parts_a_repeated_note_where_its_level_rises():
    samples = sing(np.full(RATE, 57), np.repeat([1, 0.3, 1], [7200, 800, 8000]))
    onsets = [note.onset for note in transcribe(samples, "pyin").notes]
    assert onsets == pytest.approx([0, 0.5], abs=0.02)
    assert len(transcribe(samples, "pyin", onset_sensitivity=0).notes) == 1


@pytest.mark.slow
def test_pyin_scores_like_tony_on_real_singing(data_root):
    examples = load_dataset("singreal-dev").examples[:4]
    scores = [
        score_notes(example.notes, dtmst.transcribe(example.recording, system="pyin").notes)
        for example in examples
    ]
    assert np.mean([score["onset_f1"] for score in scores]) > 0.683
    assert np.mean([score["note_f1"] for score in scores]) > 0.493


def test_a_click_does_not_set_the_level():
    samples = sing(np.full(RATE, 57), 1e-3)
    samples[4000] = 1
    assert np.median(relative_level_db(samples, FrameGrid(RATE, 160))) == pytest.approx(0, abs=0.5)


def test_frames_do_not_depend_on_how_the_samples_arrive():
    samples = np.linspace(0, 1, 1000, dtype=np.float32)
    chunks = overlapping_chunks(np.split(samples, [0, 10, 500, 501]), 50, 128, (0, 0), 4)
    streamed = [sliding_windows(chunk, 128, 50) for chunk, _ in chunks]
    np.testing.assert_array_equal(np.concatenate(streamed), centred_frames(samples, 50, 128))


@pytest.mark.parametrize("capacity", ["tiny", "full"])
def test_our_layers_give_torchcrepes_salience(capacity, demo_samples):
    crepe = Crepe(capacity, "cpu")
    samples = torch.tensor(demo_samples[None, RATE : 2 * RATE])
    (frames,) = torchcrepe.preprocess(samples, RATE, hop_length=6000, pad=False)
    network = torchcrepe.Crepe(capacity).eval().requires_grad_(False)
    network.load_state_dict(crepe.weights)
    expected = network(frames).numpy()
    assert expected.max() > 0.7
    np.testing.assert_allclose(crepe.salience(3 * frames.numpy() + 1), expected, atol=1e-4)


def test_crepes_pitch_lies_between_bins_and_within_the_range():
    salience = np.zeros((1, 360))
    salience[0, [100, 101, 350]] = 0.8, 0.8, 0.9
    hz, confidence = local_average(salience, 60, 1100)
    assert (hz[0], confidence[0]) == pytest.approx((np.sqrt(BIN_HZ[100] * BIN_HZ[101]), 0.8))


def test_crepe_gives_the_same_pitch_every_time(melody):
    first, second = (transcribe(melody, "crepe").pitch_curve.hz for _ in range(2))
    np.testing.assert_array_equal(first, second)


@pytest.mark.skipif(not torch.cuda.is_available(), reason="no CUDA GPU")
def test_crepe_finds_the_same_notes_on_cuda(melody, assert_same_notes):
    on_gpu = dtmst.transcribe(melody, RATE, system="crepe", settings=QUICK["crepe"], device="cuda")
    assert_same_notes(on_gpu.notes, transcribe(melody, "crepe").notes, seconds=0.021)
