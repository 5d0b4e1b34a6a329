import json
import shutil
import tracemalloc
from itertools import pairwise

import numpy as np
import onnx
import pytest
import soundfile
import soxr
from tones import phrase

import dtmst
from dtmst.audio import Recording
from dtmst.features.front_end import FrontEnd, Spectrogram, compute_features
from dtmst.networks.model import shipped_folder
from dtmst.systems import load_system
from dtmst.systems.following import FeatureStream

RATE = 16_000
SYSTEMS = ["default", "paper"]


def offline(samples, rate=RATE, **options):
    """Before `transcribe` rounds them."""
    mode = None if options.get("system") == "paper" else "performed"
    system = load_system(source="solo", mode=mode, **options)
    return system.transcribe(Recording(samples, rate)).notes


def streamed(chunks, rate=RATE, **options):
    stream = dtmst.Stream(rate, **options)
    return [note for chunk in chunks for note in stream.push(chunk)] + stream.finish()


def cut(samples, size):
    return [samples[start : start + size] for start in range(0, len(samples), size)]


def cut_at_random(samples, count):
    """Some of the chunks are empty, and some hold one sample."""
    edges = np.random.default_rng(0).integers(len(samples), size=count)
    return np.split(samples, np.sort([*edges, *edges[:5], *edges[5:9] + 1]))


@pytest.fixture
def assert_equal(assert_same_notes):
    def check(actual, expected):
        assert_same_notes(actual, expected, seconds=1e-5, semitones=1e-3)
        confidences = ([note.confidence for note in notes] for notes in (actual, expected))
        np.testing.assert_allclose(*confidences, atol=1e-3)
        assert all(a.offset <= b.onset for a, b in pairwise(actual))

    return check


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("size", [512, 10**6])
def test_chunks_give_the_offline_notes(demo_samples, system, size, assert_equal):
    samples = demo_samples[: 5 * RATE]  # it ends within a note
    assert_equal(streamed(cut(samples, size), system=system), offline(samples, system=system))


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("name", ["ssvd/*.flac", "singreal/2020-05-27_AlleMeine*.wav"])
def test_real_singing_gives_the_offline_notes(data_root, name, system, assert_equal):
    samples, rate = soundfile.read(min(data_root.glob(name)))
    samples = samples[: 18 * rate]
    notes = streamed(cut_at_random(samples, 30), rate, system=system)
    assert_equal(notes, offline(samples, rate, system=system))


@pytest.mark.parametrize(
    ("rate", "convert"),
    [
        (8000, lambda x: (100 * x + 128).astype(np.uint8)),
        (44_100, lambda x: (20_000 * np.stack([x, 0.5 * x], axis=1)).astype(np.int16)),
        (48_000, lambda x: (2**23 * x).astype(np.int32)),
        (RATE, lambda x: (2**15 * x).astype(np.int64)),
        # A stream cannot scale these by their peak, and the gain matters beside digital silence.
        (RATE, lambda x: (2**62 * np.random.default_rng(0).normal(x, 1e-4)).astype(np.int64)),
        (22_050, lambda x: (x + 0.3).astype(np.float16)),
    ],
)
def test_any_rate_and_type(demo_samples, rate, convert, assert_equal):
    samples = convert(soxr.resample(demo_samples[: 3 * RATE], RATE, rate))
    assert_equal(streamed(cut_at_random(samples, 12), rate), offline(samples, rate))


def test_single_samples_keep_their_channels(assert_equal):
    mono = phrase((0.1, None), (0.4, 57), (0.1, None), rate=8000)
    stereo = np.stack([mono, 0.5 * mono], axis=1)
    expected = offline(stereo, 8000)
    assert_equal(streamed(cut(stereo, 1), 8000), expected)
    channels_first = np.split(stereo.T, [999, 1000, 1002, 1002], axis=1)
    assert_equal(streamed(channels_first, 8000), expected)


def test_the_caller_may_use_its_buffer_again(demo_samples, assert_equal):
    samples, buffer = demo_samples[: 2 * RATE], np.empty(400, np.float32)
    chunks = (np.positive(chunk, out=buffer) for chunk in cut(samples, len(buffer)))
    assert_equal(streamed(chunks), offline(samples))


def test_the_options_are_those_of_transcribe(demo_samples, assert_equal):
    options = {"sensitivity": 0.9, "min_duration": 0.3, "min_pitch": 58, "max_pitch": 64}
    assert_equal(streamed(cut(demo_samples, RATE), **options), offline(demo_samples, **options))


def test_a_model_with_other_features_streams(tmp_path, demo_samples, assert_equal):
    folder = shutil.copytree(shipped_folder("default"), tmp_path / "run/model")
    settings = json.loads((folder / "model.json").read_text())
    settings["features"] |= {"hop": 300, "level_past_frames": 5, "level_ahead_frames": 30}
    (folder / "model.json").write_text(json.dumps(settings))
    samples, run = demo_samples[: 4 * RATE], folder.parent
    assert_equal(streamed(cut(samples, 3000), checkpoint=run), offline(samples, checkpoint=run))


@pytest.mark.parametrize("magnitude", ["log", "linear"])
def test_streamed_features_are_the_offline_ones(demo_samples, magnitude):
    front_end = FrontEnd(spectrograms=(Spectrogram(bins=40),), magnitude=magnitude)
    samples, stream = demo_samples[: 3 * RATE], FeatureStream(front_end, past_frames=0)
    for chunk in cut(samples, 5000):
        stream.push(chunk)
        features = stream.since(0)
    expected = compute_features(np.pad(samples, (1024 + 9 * 512, 0)), front_end)
    np.testing.assert_allclose(features.network_input, expected.network_input[9:], atol=1e-4)


def test_pitches_and_notes_come_in_time():
    rate, stream, heard_s = 44_100, dtmst.Stream(44_100), 0.0
    parts = [(0.5, None), (0.7, 57.3), (0.6, 60), (1, None), (0.6, 52), (1, None)]
    ends_s = np.cumsum([seconds for seconds, _ in parts])
    finished = []
    for chunk in cut(phrase(*parts, rate=rate), round(0.032 * rate)):
        notes, heard_s = stream.push(chunk), heard_s + len(chunk) / rate
        assert all(heard_s - note.offset < 0.6 for note in notes)
        finished += notes
        number = np.searchsorted(ends_s[:-1], heard_s)
        seconds, pitch = parts[number]
        since_s = heard_s - (ends_s[number] - seconds)
        if since_s > 0.15 - 0.032:  # the next chunk would come too late
            assert stream.current_pitch == (pitch and pytest.approx(pitch, abs=0.4))
        if since_s > 0.35:
            note = stream.current_note
            assert (note and note.pitch) == (pitch and pytest.approx(pitch, abs=0.3))
            heard = sum(bool(pitch) for _, pitch in parts[: number + 1])
            assert len(finished + stream.pending_notes) == heard
    assert (len(finished), stream.finish()) == (3, [])


@pytest.mark.parametrize("system", SYSTEMS)
def test_nothing_is_current_before_or_after_the_take(system):
    stream = dtmst.Stream(RATE, system=system)
    assert (stream.current_note, stream.current_pitch, stream.pending_notes) == (None, None, [])
    stream.push(phrase((0.3, None), (0.7, 60)))
    assert stream.current_note.pitch == pytest.approx(60, abs=0.2)
    assert stream.current_pitch == pytest.approx(60, abs=0.4)
    assert len(stream.finish()) == 1
    assert (stream.current_note, stream.current_pitch, stream.pending_notes) == (None, None, [])
    assert stream.finish() == []
    with pytest.raises(dtmst.DtmstError, match="finished"):
        stream.push([0.0])


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize(("count", "level"), [(0, 0), (1, 0.1), (80, 0.1), (RATE, 0), (RATE, 0.1)])
def test_silence_and_noise_give_nothing(system, count, level):
    stream = dtmst.Stream(RATE, system=system)
    for chunk in cut(np.random.default_rng(0).normal(0, level, count), 1500):
        assert (stream.push(chunk), stream.current_pitch) == ([], None)
    assert stream.finish() == []


@pytest.mark.parametrize("pitch", [None, 57], ids=["silence", "an endless note"])
def test_memory_stays_flat(pitch):
    stream, chunks = dtmst.Stream(RATE), cut(phrase((0.5, None), (0.5, 57), (59, pitch)), 4 * RATE)
    held = []
    tracemalloc.start()
    for chunk in chunks:
        stream.push(chunk)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] < held[6] + 10_000  # the frames of these 32 s would take 48,000


def test_a_graph_that_takes_only_one_length_is_named(tmp_path, demo_samples):
    folder = shutil.copytree(shipped_folder("paper"), tmp_path / "model")
    model = onnx.load(folder / "model.onnx")
    model.graph.input[0].type.tensor_type.shape.dim[1].dim_value = 256
    onnx.save(model, folder / "model.onnx")
    with pytest.raises(dtmst.DtmstError, match=r"cannot run .*model\.onnx"):
        dtmst.Stream(RATE, checkpoint=folder).push(demo_samples)


def test_a_refused_chunk_changes_nothing(demo_samples, assert_equal):
    stream, samples = dtmst.Stream(RATE), demo_samples[: 2 * RATE]
    notes = stream.push(samples[:RATE])
    for chunk in ([0.0, np.nan], "la", np.zeros((9, 2, 2)), np.zeros((99, 2)), b"ab", None):
        with pytest.raises(dtmst.DtmstError):
            stream.push(chunk)
    assert_equal(notes + stream.push(samples[RATE:]) + stream.finish(), offline(samples))


@pytest.mark.parametrize(
    ("rate", "options", "cause"),
    [
        (0, {}, "sample rate"),
        ("44100", {}, "sample rate"),
        (RATE, {"system": "yin"}, "cannot stream; these can: default, paper"),
        (RATE, {"system": "ear"}, "unknown system"),
        (RATE, {"settings": {"mode": "score"}}, "needs the whole take"),
        (RATE, {"system": "paper", "sensitivity": 1}, "option of the default system"),
    ],
)
def test_wrong_options_are_named(rate, options, cause):
    with pytest.raises(dtmst.DtmstError, match=cause):
        dtmst.Stream(rate, **options)
