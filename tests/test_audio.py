import os
import sys

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from tones import sine

from dtmst.audio import Recording, find_recordings
from dtmst.audio.conditioning import Conditioner
from dtmst.errors import AudioError, UsageError


def read(*source):
    return Recording(*source).samples(16_000)


@pytest.mark.parametrize("rate", [8000, 16_000, 22_050, 44_100, 192_000])
def test_any_rate_gives_the_same_samples_at_the_same_times(tmp_path, rate):
    soundfile.write(tmp_path / "a.wav", sine(rate, 4), rate)
    samples = read(tmp_path / "a.wav")
    assert len(samples) == 64_000
    np.testing.assert_allclose(samples[400:-400], sine(16_000, 4)[400:-400], atol=2e-3)


@pytest.mark.parametrize("name", ["a.mp3", "a.RAW", "no suffix", "50% [b] & ü.wav"])
def test_a_file_is_judged_by_its_content(tmp_path, name):
    soundfile.write(tmp_path / "a.flac", sine(16_000), 16_000)
    assert len(read((tmp_path / "a.flac").rename(tmp_path / name))) == 16_000


def test_a_wav_does_not_need_pyav(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    soundfile.write(tmp_path / "a.wav", sine(16_000), 16_000)
    assert len(read(tmp_path / "a.wav")) == 16_000


@pytest.mark.parametrize(
    "convert",
    [
        lambda x: np.stack([x, x]),
        lambda x: np.stack([x, x], axis=1),
        lambda x: (x * 32767).astype(np.int16),
        lambda x: x + 0.3,
        list,
    ],
)
def test_arrays_in_any_form(convert):
    np.testing.assert_allclose(read(convert(sine(16_000)), 16_000), sine(16_000), atol=1e-3)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "does not exist"),
        (b"", "is empty"),
        (b"hello\n" * 100, "not audio"),
        (b"RIFF\0\0\0\0WAVE", "not audio"),
        (b"ffconcat version 1.0\nfile other.wav\n", "not audio"),
    ],
)
def test_bad_files_are_named_with_their_cause(tmp_path, monkeypatch, content, cause):
    monkeypatch.chdir(tmp_path)
    soundfile.write("other.wav", sine(16_000), 16_000)
    if content is not None:
        (tmp_path / "bad.wav").write_bytes(content)
    with pytest.raises(AudioError, match=rf"bad\.wav.*{cause}"):
        read("bad.wav")


@pytest.mark.parametrize(
    ("samples", "rate", "cause"),
    [
        ([], 16_000, "no samples"),
        ([0.0, np.nan], 16_000, "NaN"),
        (np.zeros((2, 2, 9)), 16_000, "two dimensions"),
        ([[0.0, 1.0], [0.0]], 16_000, "numbers"),
        (np.zeros(9), 0, "sample rate"),
        (np.zeros(9), "fast", "sample rate"),
        (np.zeros(9), 10**7, "sample rate"),
        (np.full(9, 1e300), 16_000, "infinite"),
        (np.zeros((65, 99)), 16_000, "the limit is 64"),
        (np.broadcast_to(np.float32(0), 13 * 3600 * 16_000), 16_000, "limit of 12 hours"),
    ],
)
def test_bad_arrays(samples, rate, cause):
    with pytest.raises(AudioError, match=cause):
        read(samples, rate)


def test_an_array_needs_its_rate():
    with pytest.raises(UsageError, match="sample_rate"):
        read(np.zeros(9))


def test_a_folder_is_searched_for_recordings_only(tmp_path):
    for name in ("a.WAV", "deep/b.m4a", "._a.wav", ".git/c.wav", "a.mid", "a.preview.wav"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    soundfile.write(tmp_path / "memo.dat", sine(8000), 8000, format="OGG")
    (tmp_path / "notes.txt").write_text("0 1 60", encoding="utf-16")
    os.mkfifo(tmp_path / "pipe.wav")
    found = [path.relative_to(tmp_path).as_posix() for path in find_recordings(tmp_path)]
    assert found == ["a.WAV", "deep/b.m4a", "memo.dat"]


@given(cuts=st.lists(st.integers(0, 12_000), max_size=8), channels=st.integers(1, 3))
def test_chunking_does_not_change_the_samples(cuts, channels):
    noise = np.random.default_rng(0).normal(0.1, 0.1, (12_000, channels))
    samples = (noise + sine(12_000)[:, None] * [1, -1, 0][:channels]).astype(np.float32)
    conditioner = Conditioner(12_000, 16_000, "take")
    pieces = [*map(conditioner.push, np.split(samples, sorted(cuts))), conditioner.finish()]
    np.testing.assert_allclose(np.concatenate(pieces), read(samples, 12_000), atol=1e-5)


def test_two_singers_left_and_right_are_both_kept():
    left, right = sine(16_000), 0.5 * sine(8000, 2)
    mono = read(np.stack([left, right]), 16_000)
    np.testing.assert_allclose(mono, (left + right) / 2, atol=1e-3)
