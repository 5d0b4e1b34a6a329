"""A file is read whole or with a warning, any excerpt of it is exact, and a folder misses none."""

import io
import struct
import zipfile

import numpy as np
import pytest
import soundfile

from dtmst.audio import Excerpt, Recording, containers, find_recordings

RATE, SECONDS = 16_000, 8
CODED = {
    "a.mp3": (RATE, "libmp3lame", {}),
    "no header.mp3": (RATE, "libmp3lame", {"write_xing": "0"}),
    "a.m4a": (RATE, "aac", {"movflags": "faststart"}),
    "fragments.mp4": (RATE, "aac", {"movflags": "empty_moov", "frag_duration": "1000000"}),
    "a.opus": (48_000, "libopus", {}),
    "a.webm": (48_000, "libopus", {}),
    "no duration.webm": (48_000, "libopus", {"live": "1"}),
    "a.wv": (RATE, "wavpack", {}),
    "a.ac3": (32_000, "ac3", {}),
    "a.flv": (RATE, "aac", {}),
    "a.ts": (RATE, "mp2", {}),
    "a.m2ts": (32_000, "ac3", {}),
    "a.mpg": (32_000, "mp2", {}),
    "a.avi": (RATE, "pcm_s16le", {}),
    "a.asf": (RATE, "libmp3lame", {}),
}
PLAIN = ("a.wav", "a.aiff", "a.au", "a.caf", "a.w64", "a.rf64", "a.flac", "a.ogg")
SEEKING = ("a.mp3", "no header.mp3", "a.m4a", "a.opus", "a.webm", "a.ogg", "a.wv")
ID3 = b"ID3\3\0\0\0\0\1\0" + bytes(128)


def glide(rate, seconds=SECONDS):
    """No two moments are alike, so that a shift by one sample shows."""
    times = np.arange(seconds * rate) / rate
    return 0.4 * np.sin(2 * np.pi * (200 + 30 * times) * times)


def read(content, *span):
    warnings = []
    recording = Recording(content, excerpt=Excerpt(*span), on_warning=warnings.append)
    return recording.samples(RATE), " ".join(warnings)


def assert_whole(content, seconds=SECONDS):
    samples, warning = read(content)
    assert warning == ""
    assert len(samples) / RATE == pytest.approx(seconds, abs=0.25)


@pytest.fixture(scope="module")
def files(tmp_path_factory, encode):
    folder = tmp_path_factory.mktemp("files")
    for name, (rate, codec, options) in CODED.items():
        encode(folder / name, glide(rate), rate, codec, **options)
    hiss = np.random.default_rng(0).normal(0, 0.05, SECONDS * RATE)  # so that Ogg has many pages
    for name in PLAIN:
        soundfile.write(folder / name, glide(RATE) + hiss, RATE)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", [*CODED, *PLAIN])
def test_only_a_cut_file_is_called_truncated(files, name):
    assert_whole(files[name])
    samples, warning = read(files[name][: len(files[name]) * 3 // 4 + 37])
    assert "truncated" in warning
    assert 3 < len(samples) / RATE < 7


@pytest.mark.parametrize("name", ["a.mp3", "a.webm", "a.m4a", "a.ogg", "a.flac"])
def test_an_unfinished_download_of_full_size(files, name):
    assert (
        "truncated" in read(files[name][: len(files[name]) // 2].ljust(len(files[name]), b"\0"))[1]
    )


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.ogg", "a.mp3", "a.m4a", "a.ac3"])
def test_tags_are_neither_sound_nor_damage(files, name):
    cover = np.random.default_rng(0).bytes(3000)
    ape = cover + b"APETAGEX" + struct.pack("<4I8x", 2000, len(cover) + 32, 1, 0)
    assert_whole(ID3 + files[name])
    assert_whole(files[name] + b"TAG" + b"x" * 125)
    assert_whole(files[name] + ape)


@pytest.mark.parametrize(
    ("name", "mark", "offset", "layout"),
    [
        ("a.wav", b"data", 4, "<I"),
        ("a.aiff", b"SSND", 4, ">I"),
        ("a.au", b".snd", 8, ">I"),
        ("a.caf", b"data", 4, ">Q"),
        ("a.w64", b"data", 16, "<Q"),
        ("a.rf64", b"ds64", 16, "<Q"),
        ("a.flac", b"fLaC", 22, ">I"),
    ],
)
def test_a_stale_size_loses_nothing(files, name, mark, offset, layout):
    stale = bytearray(files[name])
    struct.pack_into(layout, stale, stale.index(mark) + offset, 32_000)
    samples, warning = read(bytes(stale))
    np.testing.assert_allclose(samples, read(files[name])[0], atol=1e-6)
    assert name == "a.flac" or "longer than its header states" in warning


@pytest.mark.parametrize("name", ["a.wav", "a.ogg", "a.mp3", "a.m4a", "a.asf"])
def test_joined_files_are_read_in_turn(files, name):
    assert_whole(files[name] * 2, 2 * SECONDS)


def test_an_ogg_may_change_its_channels_and_rate(files):
    stereo = io.BytesIO()
    soundfile.write(stereo, np.column_stack([glide(8000, 2)] * 2), 8000, format="OGG")
    assert_whole(files["a.ogg"] + stereo.getvalue() + files["a.opus"], 2 * SECONDS + 2)


def test_the_pauses_of_amr_are_silence():
    speech, comfort_noise, nothing = b"\x3c" + bytes(31), b"\x44" + bytes(5), b"\x7c"
    pause = comfort_noise + nothing * 24
    samples, warning = read(b"#!AMR\n" + (speech * 25 + pause) * 3)
    assert (len(samples), warning) == (3 * RATE, "")


@pytest.mark.parametrize("name", [*CODED, *PLAIN])
def test_an_excerpt_is_exact_to_the_sample(files, name, monkeypatch):
    whole, _ = read(files[name])
    packets, decode = [], containers._Track._decode
    monkeypatch.setattr(containers._Track, "_decode", lambda *a: packets.append(1) or decode(*a))
    part, warning = read(files[name], 7, 7.5)
    assert (len(part), warning) == (RATE // 2, "")
    np.testing.assert_allclose(part[200:-200], whole[7 * RATE :][200:7800], atol=0.02)
    if name in SEEKING:
        for_the_part = len(packets)
        read(files[name])
        assert for_the_part < 0.7 * (len(packets) - for_the_part)


@pytest.mark.parametrize("name", ["a.wav", "a.mp3"])
def test_a_cut_after_the_end_does_not_matter(files, name):
    assert read(files[name][:-3000], 0, 2)[1] == ""


def test_a_folder_finds_every_container_under_any_name(files, tmp_path):
    for number, (name, content) in enumerate(files.items()):
        for each in (name, f"{number}", f"{number}.txt"):
            (tmp_path / each).write_bytes(content)
    recordings = sorted(tmp_path.iterdir())
    noise = np.random.default_rng(0).bytes(20_000)
    with zipfile.ZipFile(tmp_path / "words.docx", "w") as document:
        document.writestr("a.mp3", files["a.mp3"])
    others = {
        "script.ts": b"let a = 1;\n",
        "lyrics": b"riff 1: la la\n",
        "wide.txt": "0 1 60".encode("utf-16"),
        "notes.rmi": b"RIFF\0\0\0\0RMIDdata",
        "cover.jpg": b"\xff\xd8\xff\xe0" + noise,
        "photo.heic": b"\0\0\0\x18ftypheic" + noise,
        "weights.bin": noise,
        "empty": b"",
    }
    for name, content in others.items():
        (tmp_path / name).write_bytes(content)
    assert find_recordings(tmp_path) == recordings


def test_links_are_followed_once_and_broken_ones_are_reported(tmp_path):
    for name in ("in/real/a.wav", "away/b.wav", "beside.wav"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    links = {"again": "real", "far": "../away", "loop": ".", "up": "..", "c.wav": "../beside.wav"}
    for name, target in (links | {"lost.wav": "-", "lost": "-", "lost.csv": "-"}).items():
        (tmp_path / "in" / name).symlink_to(target)
    found = [
        path.relative_to(tmp_path / "in").as_posix() for path in find_recordings(tmp_path / "in")
    ]
    assert found == ["c.wav", "far/b.wav", "lost", "lost.wav", "real/a.wav"]
