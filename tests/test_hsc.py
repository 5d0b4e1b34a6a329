"""The hsc system, as its users meet it."""

import runpy

import numpy as np
import pytest
import soundfile
import torch
from tones import tone, vibrato
from torch.overrides import TorchFunctionMode

import dtmst
from dtmst.evaluation.datasets import load_dataset
from dtmst.evaluation.metrics import score_notes
from dtmst.notes import Note

RATE = 22_050
# The partials' amplitudes. Silence is "_".
SOUNDS = {"a": [1, 1, 0.8, 0.8, 0.5, 0.4, 0.3, 0.3], "m": [1, 0.2] + [0.02] * 6, "_": [0] * 8}
either_detector = pytest.mark.parametrize("detector", ["hmm", "similarity"])
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def sing(*phones, swing=0.2):
    """Each phone is a sound, its seconds and its pitch."""
    sounds, seconds, pitches = zip(*phones, strict=True)
    counts = (RATE * np.array(seconds)).astype(int)
    pitch = np.repeat(pitches, counts) + vibrato(counts.sum(), swing, rate=RATE)
    amplitudes = np.repeat([SOUNDS[sound] for sound in sounds], counts, axis=0)
    return 0.1 * tone(pitch, rate=RATE, amplitudes=amplitudes)


def hsc(samples, rate=RATE, device="cpu", **settings):
    return dtmst.transcribe(samples, rate, system="hsc", device=device, settings=settings)


@either_detector
@pytest.mark.parametrize("pitch", [40, 60, 79])
def test_syllables_on_one_pitch_are_notes_that_begin_with_their_vowels(
    detector, pitch, assert_same_notes
):
    song = sing(("_", 0.2, pitch), *[("m", 0.08, pitch), ("a", 0.32, pitch)] * 3, ("_", 0.2, pitch))
    expected = [Note(0.28, 0.68, pitch), Note(0.68, 1.08, pitch), Note(1.08, 1.4, pitch)]
    assert_same_notes(hsc(song, detector=detector).notes, expected, seconds=0.03, semitones=0.3)


def test_steps_on_one_vowel_are_notes_unless_that_is_switched_off(assert_same_notes):
    song = sing(("a", 0.4, 60), ("a", 0.4, 61), ("a", 0.4, 60))
    expected = [Note(0, 0.4, 60), Note(0.4, 0.8, 61), Note(0.8, 1.2, 60)]
    assert_same_notes(hsc(song).notes, expected, seconds=0.03, semitones=0.3)
    assert len(hsc(song, pitch_step_cost=None).notes) == 1


@either_detector
def test_a_hum_with_wide_vibrato_is_one_note_that_ends_with_the_recording(detector):
    (note,) = hsc(sing(("m", 3, 55), swing=0.7), detector=detector).notes
    assert 0 <= note.onset < 0.03
    assert 2.97 < note.offset <= 3


class LargestTensor(TorchFunctionMode):
    size = 0

    def __torch_function__(self, function, types, args=(), kwargs=None):
        result = function(*args, **kwargs or {})
        if isinstance(result, torch.Tensor) and result.dtype == torch.float64:
            self.size = max(self.size, result.numel())
        return result


@either_detector
def test_a_long_note_does_not_cost_its_length_squared(detector):
    sizes = []
    for seconds in (3, 12):
        with LargestTensor() as largest:
            hsc(sing(("m", seconds, 55)), detector=detector)
        sizes.append(largest.size)
    assert 3 < sizes[1] / sizes[0] < 4.2


@either_detector
def test_the_demo_gives_the_same_notes_every_time_and_at_any_gain(
    detector, demo_samples, assert_same_notes
):
    notes = hsc(demo_samples, 16_000, detector=detector).notes
    assert all(0 < note.confidence <= 1 for note in notes)
    assert hsc(demo_samples, 16_000, detector=detector).notes == notes
    for gain in (1e-4, 0.01, 30):
        assert_same_notes(hsc(gain * demo_samples, 16_000, detector=detector).notes, notes)


def test_a_quiet_verse_is_heard_but_not_the_hum_in_a_pause():
    verse, pause = sing(("a", 0.5, 60)), 0.01 * sing(("m", 5, 43))
    take = hsc(np.concatenate([verse, pause, 0.06 * verse]))
    assert [round(note.pitch) for note in take.notes] == [60, 60]
    curve = take.pitch_curve
    assert not curve.hz[(curve.times > 0.6) & (curve.times < 5.4)].any()
    np.testing.assert_allclose(curve.hz[curve.voiced], 261.6, rtol=0.03)


def test_silence_noise_and_a_blip_have_no_notes():
    noise = np.random.default_rng(0).standard_normal(3 * RATE)
    for samples in (np.zeros(RATE), noise, sing(("a", 0.005, 69)), np.ones(1)):
        assert hsc(samples).notes == []


@either_detector
@pytest.mark.parametrize(
    "settings",
    [
        {"partials": 2, "min_duration_s": 0.02, "delay_s": 0.1, "min_hz": 50, "restarts": 1},
        {"partials": 40, "min_duration_s": 1, "max_hz": 2000, "min_cluster_distance_rad": 3},
        {"note_threshold": 0, "peak_threshold": 0, "self_transition": 0.001, "min_rms": 0.001},
    ],
)
def test_extreme_settings_still_give_notes_in_order(detector, settings, demo_samples):
    notes = hsc(demo_samples[:48_000], 16_000, detector=detector, **settings).notes
    times = np.array([(note.onset, note.offset) for note in notes])
    assert (np.diff(times) > 0).all()
    assert (np.diff([0, *times.flat, 3]) >= 0).all()


@pytest.mark.parametrize(
    "setting", ["detector=flux", "partials=1", "self_transition=1", "min_hz=900"]
)
def test_a_bad_setting_is_named_in_one_line(setting, cli, demo, tmp_path):
    status, _, errors = cli("transcribe", demo, "-o", tmp_path, "--system", "hsc", "--set", setting)
    assert (status, len(errors)) == (2, 1)
    assert f"{setting.partition('=')[0]} must be" in errors[0]


@either_detector
def test_every_tensor_is_made_on_the_chosen_device(detector, demo_samples):
    """A tensor left to the default device would be one without data here, and on a GPU astray."""
    expected = hsc(demo_samples[:48_000], 16_000, detector=detector).notes
    with torch.device("meta"):
        assert hsc(demo_samples[:48_000], 16_000, detector=detector).notes == expected


@either_detector
@pytest.mark.skipif(not torch.cuda.is_available(), reason="there is no CUDA GPU")
def test_a_gpu_finds_the_same_notes(detector, demo_samples, assert_same_notes):
    on_gpu, on_cpu = (
        hsc(demo_samples, 16_000, where, detector=detector) for where in ("cuda", "cpu")
    )
    assert_same_notes(on_gpu.notes, on_cpu.notes)


@pytest.mark.slow
def test_the_sweeps_give_a_table_and_a_picture(root, tmp_path, monkeypatch, capsys):
    soundfile.write(tmp_path / "take.wav", sing(*[("a", 0.3, 60), ("m", 0.1, 60)] * 2), RATE)
    (tmp_path / "take.csv").write_text("onset,offset,pitch\n0,0.4,60\n0.4,0.8,60\n")
    monkeypatch.setattr("sys.argv", ["", str(tmp_path), "-o", str(tmp_path / "sweeps.svg")])
    script = runpy.run_path(str(root / "benchmarks/hsc_sweeps.py"))
    assert script["main"]() == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[1:]]
    recall = {(row[0], row[1]): float(row[3]) for row in rows}
    assert len(recall) == len(script["POINTS"])
    assert recall["hmm", "partials=13"] == recall["similarity", "peak_threshold=0.03"] == 100
    assert "Figure 8" in (tmp_path / "sweeps.svg").read_text()


@pytest.mark.slow
def test_accuracy_on_sight_singing(data_root):
    scores = [
        score_notes(example.notes, dtmst.transcribe(example.recording, system="hsc").notes)
        for example in load_dataset("ssvd").examples[::12]
    ]
    assert np.mean([each["onset_f1"] for each in scores]) > 0.8
