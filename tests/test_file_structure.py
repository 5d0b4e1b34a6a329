"""A file is read whole or with a warning, any excerpt of it is exact, and a folder misses none."""

import io
import struct
import zipfile
from types import SimpleNamespace

import av
import numpy as np
import pytest
import soundfile

import dtmst
from dtmst.audio import Excerpt, Recording, count_tracks, find_recordings
from dtmst.errors import AudioError
from dtmst.formats import read_notes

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
SEEKING = ("a.mp3", "no header.mp3", "a.m4a", "a.opus", "a.webm", "a.ogg")
WITHOUT_LENGTH = ("no header.mp3", "no duration.webm", "a.ac3", "a.ts", "a.m2ts", "a.mpg")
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
def test_only_a_file_that_is_shorter_than_it_states_is_called_truncated(files, name):
    assert_whole(files[name])
    samples, warning = read(files[name][: len(files[name]) * 3 // 4 + 37])
    assert ("truncated" in warning) == (name not in WITHOUT_LENGTH)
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
def test_a_stale_size_loses_nothing_in_silence(files, name, mark, offset, layout):
    stale = bytearray(files[name])
    struct.pack_into(layout, stale, stale.index(mark) + offset, 32_000)
    samples, warning = read(bytes(stale))
    if name in ("a.wav", "a.rf64", "a.au", "a.flac"):  # FFmpeg can read on in these
        np.testing.assert_allclose(samples, read(files[name])[0], atol=1e-6)
    else:
        assert warning.endswith("is truncated or damaged: 1.0 s of it were read")


def test_an_aiff_that_was_written_to_a_pipe_states_no_length(files):
    content = bytearray(files["a.aiff"])
    for mark, offset, size in ((b"FORM", 4, 0x7F00_0050), (b"SSND", 4, 0x7F00_0008)):
        struct.pack_into(">I", content, content.index(mark) + offset, size)
    struct.pack_into(">I", content, content.index(b"COMM") + 10, 0x7F00_0000 // 2)
    assert_whole(bytes(content))


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.ogg", "a.mp3", "a.m4a", "a.webm", "a.asf"])
@pytest.mark.parametrize("tag", [b"", ID3], ids=["bare", "tagged"])
def test_joined_files_are_read_in_turn(files, name, tag):
    joined = (tag + files[name]) * 2
    whole, warning = read(joined)
    assert len(whole) / RATE == pytest.approx(2 * SECONDS, abs=0.25)
    assert not warning or (tag and name == "a.flac")  # PyAV 16 takes that tag for damage
    for start_s in (7, 14):
        part = read(joined, start_s, start_s + 0.5)[0]
        np.testing.assert_allclose(part[200:-200], whole[start_s * RATE :][200:7800], atol=0.02)


@pytest.mark.parametrize(
    ("first", "second"), [("a.wav", "a.flac"), ("a.wav", "a.mp3"), ("a.mp3", "no header.mp3")]
)
def test_joined_files_may_differ_in_kind(files, first, second):
    assert_whole(files[first] + files[second], 2 * SECONDS)


def test_the_cover_of_a_joined_mp3_counts_as_damage(files):
    cover = b"ID3\3\0\0\0\4\0\0" + np.random.default_rng(0).bytes(2**16)
    samples, warning = read((cover + files["a.mp3"] + b"TAG" + b"x" * 125) * 2)
    assert len(samples) >= 2 * SECONDS * RATE
    assert "damaged" in warning


def test_an_mp3_keeps_its_times_after_a_bad_packet(files):
    whole, damaged = read(files["a.mp3"])[0], bytearray(files["a.mp3"])
    header = damaged.index(b"\xff\xf3", len(damaged) // 2)
    damaged[header + 4 : header + 40] = b"\xff" * 36
    samples, warning = read(bytes(damaged))
    assert "damaged" in warning
    np.testing.assert_allclose(samples[6 * RATE :], whole[6 * RATE :], atol=1e-4)
    assert_whole(files["a.mp3"] + bytes(2000))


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
def test_an_excerpt_is_exact_to_the_sample(files, name):
    whole, _ = read(files[name])
    part, warning = read(files[name], 7, 7.5)
    assert (len(part), warning) == (RATE // 2, "")
    np.testing.assert_allclose(part[200:-200], whole[7 * RATE :][200:7800], atol=0.02)


def test_an_excerpt_of_matroska_is_as_exact_as_its_milliseconds(tmp_path, encode):
    encode(tmp_path / "a.mkv", glide(44_100), 44_100, "aac")
    whole, part = read(tmp_path / "a.mkv")[0], read(tmp_path / "a.mkv", 7, 7.5)[0]
    likeness = np.correlate(whole[7 * RATE - 200 :][: len(part) + 400], part)
    assert abs(likeness.argmax() - 200) <= RATE / 1000


@pytest.mark.parametrize("name", SEEKING)
def test_what_lies_long_before_an_excerpt_is_not_decoded(files, name, monkeypatch):
    converted, resampler = [], av.AudioResampler

    def counting(*form):
        resample = resampler(*form).resample
        return SimpleNamespace(resample=lambda frame: converted.append(frame) or resample(frame))

    monkeypatch.setattr(av, "AudioResampler", counting)
    read(files[name], 7, 7.5)
    assert 0 < sum(frame.samples / frame.sample_rate for frame in converted if frame) < 5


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


@pytest.fixture
def film(tmp_path):
    """Its tracks last 1, 2 and 3 s, and the second is the default."""
    with av.open(tmp_path / "film.mkv", "w") as container:
        tracks = [container.add_stream("flac", rate=RATE, layout="mono") for _ in range(3)]
        tracks[1].disposition = av.stream.Disposition.default.value
        for seconds, track in enumerate(tracks, 1):
            tone = 0.4 * np.sin(2 * np.pi * 220 * seconds * np.arange(seconds * RATE) / RATE)
            frame = av.AudioFrame.from_ndarray(tone[None].astype("f4"), "flt", "mono")
            frame.sample_rate, frame.pts = RATE, 0
            container.mux([*track.encode(frame), *track.encode(None)])
    return tmp_path / "film.mkv"


@pytest.mark.parametrize(("track", "seconds", "pitch"), [(None, 2, 69), (1, 1, 57), (3, 3, 76)])
def test_the_default_track_is_read_unless_another_is_chosen(film, tmp_path, track, seconds, pitch):
    take = dtmst.transcribe(film, track=track)
    assert {note.semitone for note in take.notes} == {pitch}
    take.save(tmp_path / "a.preview.wav")
    heard, rate = soundfile.read(tmp_path / "a.preview.wav")
    assert np.flatnonzero(abs(heard[:, 0]) > 0.1)[-1] / rate == pytest.approx(seconds, abs=0.01)


def test_the_commands_choose_a_track(film, tmp_path, cli, python):
    assert cli("transcribe", film, "--track", 3, "-o", tmp_path / "a.csv")[0] == 0
    python("infer.py", f"input={film}", f"output={tmp_path}/b.csv", "track=3")
    for name in ("a.csv", "b.csv"):
        assert {note.semitone for note in read_notes(tmp_path / name)} == {76}


@pytest.mark.parametrize(
    ("track", "status", "cause"),
    [(4, 1, "has 3 audio tracks, so there is no track 4"), (0, 2, "counted from 1")],
)
def test_a_track_that_is_not_there(film, tmp_path, cli, track, status, cause):
    actual, _, (line,) = cli("transcribe", film, "--track", track, "-o", tmp_path / "a.csv")
    assert actual == status
    assert cause in line


def test_tracks_are_counted(film, files, tmp_path):
    assert count_tracks(film) == 3
    for content, count in ((files["a.wav"], 1), (files["a.mp3"], 1), (b"la la\n", 0)):
        (tmp_path / "a").write_bytes(content)
        assert count_tracks(tmp_path / "a") == count
    with pytest.raises(AudioError, match="has 1 audio track, so"):
        dtmst.transcribe(files["a.wav"], track=2)
