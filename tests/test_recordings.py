"""Whatever form a recording comes in, it gives the clean file's notes at the same times."""

import os
import struct
import threading
from contextlib import suppress

import numpy as np
import pytest
import soundfile
import soxr

import dtmst
from dtmst.audio import Excerpt, Recording
from dtmst.errors import AudioError, DtmstWarning

pytestmark = pytest.mark.filterwarnings("error::dtmst.errors.DtmstWarning")
CODED = {
    "a.mp3": (44_100, "libmp3lame", {}),
    "no header.mp3": (16_000, "libmp3lame", {"write_xing": "0"}),
    "a.m4a": (16_000, "aac", {"movflags": "faststart"}),
    "no edit list.mp4": (16_000, "aac", {"movflags": "frag_keyframe+empty_moov"}),
    "a.aac": (16_000, "aac", {}),
    "a.opus": (48_000, "libopus", {}),
    "a.webm": (48_000, "libopus", {}),
    "no duration.webm": (48_000, "libopus", {"live": "1"}),
    "film.mp4": (44_100, "aac", {"video_s": 9}),
    "film.mkv": (16_000, "flac", {"video_s": 9}),
}


@pytest.fixture(scope="module")
def voice(demo_samples):
    """Ten notes. The one before them has a consonant that passes for a hum in a lossy copy."""
    return demo_samples[6 * 16_000 : 12 * 16_000]


@pytest.fixture(scope="module")
def check(voice, assert_same_notes):
    clean = dtmst.transcribe(voice, 16_000, mode="performed").notes

    def same_as_clean(*source, seconds=0.008):
        notes = dtmst.transcribe(*source, mode="performed").notes
        assert_same_notes(notes, clean, seconds=seconds, semitones=0.1)

    return same_as_clean


@pytest.fixture(scope="module")
def coded(tmp_path_factory, voice, encode):
    folder = tmp_path_factory.mktemp("coded")
    for name, (rate, codec, options) in CODED.items():
        encode(folder / name, soxr.resample(voice, 16_000, rate), rate, codec, **options)
    for name in ("a.wav", "a.flac", "a.aiff", "a.ogg", "a.w64", "a.rf64", "a.caf"):
        soundfile.write(folder / name, voice, 16_000)
    return folder


@pytest.mark.parametrize("name", [*CODED, "a.flac", "a.aiff", "a.ogg"])
def test_every_container_under_a_wrong_name(coded, check, tmp_path, name):
    path = tmp_path / "50% [b] & 歌%d.WAV"
    path.write_bytes((coded / name).read_bytes())
    check(path, seconds=0.017)  # a frame; an encoder's delay here is four


@pytest.mark.parametrize(
    ("rate", "subtype", "gain"),
    [
        (8000, "ULAW", 1),
        (22_050, "PCM_U8", 1),
        (192_000, "PCM_24", 1),
        (16_000, "PCM_32", 1e-4),
        (16_000, "FLOAT", 30_000),
        (16_000, "DOUBLE", 1e-4),
    ],
)
def test_any_rate_depth_and_level(tmp_path, voice, check, rate, subtype, gain):
    soundfile.write(tmp_path / "a.wav", gain * soxr.resample(voice, 16_000, rate), rate, subtype)
    check(tmp_path / "a.wav", seconds=0.035 if rate < 16_000 or "8" in subtype else 0.008)


@pytest.mark.parametrize("gains", [(0, 1), (1, -1), (-1, 0.7), (0, 0, 0, 0, 1, 0), (1, -1) * 3])
def test_one_channel_or_opposite_phase(tmp_path, voice, check, gains):
    hiss = np.random.default_rng(0).normal(0, 1e-4, (len(voice), len(gains)))
    channels = 0.5 * voice[:, None] * gains + hiss + np.linspace(-0.2, 0.2, len(gains))
    soundfile.write(tmp_path / "a.wav", channels, 16_000)
    check(tmp_path / "a.wav")


@pytest.mark.parametrize("dtype", ["f2", "f8", "i2", ">i2", "u2", "i4", "u4", "i8", "u8"])
def test_arrays_of_any_type(voice, check, dtype):
    scale, centre = {"f": (1, 0), "i": (32_000, 0), "u": (32_000, 32_768)}[np.dtype(dtype).kind]
    check(np.stack([voice * scale + centre] * 2).astype(dtype), 16_000)


def test_a_wav_whose_header_was_never_finished(coded, tmp_path, check):
    content = (coded / "a.wav").read_bytes()
    for size in (0, 0xFFFF_FFFF):
        unknown = struct.pack("<I", size)
        (tmp_path / "a.wav").write_bytes(b"RIFF" + unknown + content[8:40] + unknown + content[44:])
        check(tmp_path / "a.wav")


def test_a_tag_that_is_not_utf8(coded, tmp_path, check):
    content = (coded / "a.m4a").read_bytes()
    assert b"SoundHandler" in content
    assert b"Lavf" in content
    latin1 = content.replace(b"Lavf", b"L\xe4\xfff").replace(b"SoundH", b"S\xf6undH")
    (tmp_path / "a.m4a").write_bytes(latin1)
    check(tmp_path / "a.m4a", seconds=0.017)


def test_a_pipe(coded, tmp_path, check):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[(coded / "a.wav").read_bytes()]).start()
    check(pipe)


@pytest.mark.parametrize("name", ["a.flac", "a.caf", "a.mp3", "film.mp4"])
def test_a_pipe_reads_like_its_file_and_more_than_once(coded, tmp_path, name):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[(coded / name).read_bytes()]).start()
    recording, expected = Recording(pipe), Recording(coded / name).samples(16_000)
    for _ in range(2):
        np.testing.assert_array_equal(recording.samples(16_000), expected)


@pytest.mark.parametrize(("content", "cause"), [(b"", "is empty"), (b"la\n" * 99, "is not audio")])
def test_a_pipe_without_sound(tmp_path, content, cause):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[content]).start()
    with pytest.raises(AudioError, match=f"pipe {cause}"):
        Recording(pipe).samples(16_000)


def test_an_endless_pipe_is_read_only_as_far_as_needed(coded, tmp_path):
    def sing_for_ever():
        with suppress(BrokenPipeError), pipe.open("wb") as file:
            while file.write((coded / "a.aac").read_bytes()):
                pass

    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=sing_for_ever, daemon=True).start()
    assert len(Recording(pipe, excerpt=Excerpt(0, 8)).samples(16_000)) == 8 * 16_000


@pytest.mark.parametrize(
    "suffix", ["wav", "flac", "aiff", "w64", "rf64", "ogg", "opus", "mp3", "m4a", "webm"]
)
def test_a_truncated_file_gives_its_readable_part(coded, tmp_path, suffix):
    content = (coded / f"a.{suffix}").read_bytes()
    (tmp_path / "cut").write_bytes(content[: len(content) * 3 // 4])
    with pytest.warns(DtmstWarning, match="cut is truncated"):
        take = dtmst.transcribe(tmp_path / "cut")
    assert 2.9 < take.pitch_curve.times[-1] < 5
    assert take.notes[1].onset == pytest.approx(
        dtmst.transcribe(coded / "a.wav").notes[1].onset, abs=0.03
    )


def test_the_command_warns_once_and_succeeds(coded, tmp_path, cli):
    (tmp_path / "cut.wav").write_bytes((coded / "a.wav").read_bytes()[:99_000])
    status, _, errors = cli("transcribe", tmp_path / "cut.wav", "-o", tmp_path / "a.preview.wav")
    assert (status, len(errors)) == (0, 1)
    assert "warning" in errors[0]


def test_what_is_refused_by_name(tmp_path, encode, voice):
    encode(tmp_path / "mute.mp4", voice, 16_000, None, video_s=30)
    soundfile.write(tmp_path / "nan.wav", np.r_[voice, np.nan], 16_000, "FLOAT")
    soundfile.write(tmp_path / "bare.wav", voice[:0], 16_000)
    soundfile.write(tmp_path / "slow.wav", voice, 2)
    soundfile.write(tmp_path / "wide.wav", np.zeros((9, 100)), 16_000)
    soundfile.write(tmp_path / "long.flac", np.zeros(13 * 3600 * 1000, np.int16), 1000)
    causes = {
        "mute.mp4": "no sound track",
        "nan.wav": "NaN",
        "bare.wav": "no samples",
        "slow.wav": "sample rate of 2 Hz",
        "wide.wav": "100 channels",
        "long.flac": "limit of 12 hours",
    }
    for name, cause in causes.items():
        with pytest.raises(AudioError, match=f"{name}.*{cause}"):
            dtmst.transcribe(tmp_path / name)


def test_progress_moves_though_a_file_states_no_length(coded):
    shares = []
    list(Recording(coded / "no duration.webm", on_progress=shares.append).blocks(16_000))
    assert 0 < shares[0] < shares[-1] == 1


def test_evaluation_warns_in_one_line_too(coded, tmp_path, python):
    (tmp_path / "cut.wav").write_bytes((coded / "a.wav").read_bytes()[:99_000])
    (tmp_path / "cut.csv").write_text("onset,offset,pitch\n0.77,1.18,61")
    (line,) = python("-m", "dtmst", "evaluate", tmp_path).stderr.splitlines()
    assert line.startswith(f"dtmst: warning: {tmp_path}/cut.wav is truncated")
