"""The title and the artist, from the user, the recording's tags or its name. And the clef."""

import json

import av
import numpy as np
import pytest
import soundfile

import dtmst
from dtmst.audio import Recording

TAGS = {"title": "Café song", "artist": "Zoë & Co"}


def tagged(path, codec, samples=None, **options):
    samples = np.zeros(4000) if samples is None else samples
    frame = av.AudioFrame.from_ndarray(samples[None].astype("f4"), "flt", "mono")
    frame.sample_rate, frame.pts = 16_000, 0
    with av.open(path, "w", options=options) as container:
        container.metadata.update(TAGS)
        sound = container.add_stream(codec, rate=16_000, layout="mono")
        if path.suffix == ".mka":
            sound.metadata["title"] = "Stereo"
        container.mux([*sound.encode(frame), *sound.encode(None)])
    return path


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [
        ("a.wav", "pcm_s16le", {}),
        ("a.aiff", "pcm_s16be", {"write_id3v2": "1"}),
        ("a.flac", "flac", {}),
        ("a.mp3", "mp3", {}),
        ("a.m4a", "aac", {}),
        ("a.opus", "libopus", {}),
        ("a.mka", "flac", {}),
    ],
)
def test_each_kind_of_file_gives_its_tags(tmp_path, name, codec, options):
    path = tagged(tmp_path / name, codec, **options)
    for source in (path, path.read_bytes()):
        assert Recording(source).tags()._asdict().items() >= TAGS.items()


def test_without_a_readable_tag_the_name_is_the_title(tmp_path, demo_samples):
    with soundfile.SoundFile(path := tmp_path / "take.wav", "w", 16_000, 1) as sound:
        sound.title = "CafX"
        sound.write(demo_samples[:8000])
    path.write_bytes(path.read_bytes().replace(b"CafX", "Café".encode("cp1252")))
    take = dtmst.transcribe(path)
    assert (take.title, take.artist) == ("take", "")


def test_flags_replace_the_tags_and_json_keeps_them(cli, tmp_path, demo_samples):
    path = tagged(tmp_path / "a.flac", "flac", demo_samples[:32_000])
    assert cli("transcribe", path, "-o", tmp_path / "a.json", "--clef", "bass")[0] == 0
    assert json.loads((tmp_path / "a.json").read_text()).items() >= TAGS.items()
    assert cli("convert", tmp_path / "a.json", "-o", tmp_path / "b.json", "--artist", "Al")[0] == 0
    take = dtmst.load(tmp_path / "b.json")
    assert (take.title, take.artist, take.score.parts[0].clef) == ("Café song", "Al", "bass")
    take.save(tmp_path / "c.musicxml", clef="tenor")
    assert "<clef-octave-change>-1<" in (tmp_path / "c.musicxml").read_text()


def test_a_choir_keeps_its_clefs():
    notes = [dtmst.Note(0, 1, 72, voice="soprano"), dtmst.Note(0, 1, 48, voice="bass")]
    with pytest.warns(dtmst.DtmstWarning, match="clef is ignored"):
        take = dtmst.Transcription(notes).with_options({"clef": "tenor"})
    assert [part.clef for part in take.score.parts] == [None, None]
