"""Our JSON file holds the whole result, which `dtmst.load` and `dtmst convert` bring back."""

import io
import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from songs import SONGS, perform
from tones import RATE, rock_band

import dtmst
from dtmst import DtmstError, Note, PitchCurve, Transcription
from dtmst.saving import FORMATS

pytestmark = pytest.mark.filterwarnings("ignore::dtmst.DtmstWarning")
WITHOUT_AUDIO = [name for name, each in FORMATS.items() if not each.needs_audio and name != "pdf"]


def written(take, format, **options):
    take.save(file := io.BytesIO(), format, **options)
    return file.getvalue()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def again(take, folder, **options):
    take.save(folder / "kept.json", **options)
    return dtmst.load(folder / "kept.json")


@pytest.fixture(scope="module")
def take(demo):
    return dtmst.transcribe(demo, mode="performed")


@pytest.fixture(scope="module")
def song(demo_samples, tmp_path_factory):
    band, path = rock_band([4] * 8, lead_s=0.9), tmp_path_factory.mktemp("song") / "A - B.flac"
    band[2 * RATE :][: len(demo_samples)] += demo_samples
    soundfile.write(path, band / np.abs(band).max(), RATE)
    return path


@pytest.mark.parametrize(
    ("source", "heard_with", "saved_with"),
    [
        ("solo", "", ""),
        ("solo", "--mode performed --tuning 415 --start 1.3", "--transpose -3 --pitch-bends"),
        ("solo", "--system hsc", "--tempo 90 --metre 6/8 --key Ab --quantise --title Lied"),
        ("mix", "", "--quantise"),
        ("mix", "--start 0.7", "--metre 3/4 --key G --transpose 2"),
        ("choir", "--end 4", "--pitch-bends --transpose 1"),
    ],
)
def test_convert_gives_the_files_that_transcribe_gave(
    cli, demo, song, tmp_path, source, heard_with, saved_with
):
    """Whether the flags for saving were given then, or are given only now."""
    formats = ["--format", ",".join(WITHOUT_AUDIO)]
    hear = ["transcribe", song if source == "mix" else demo, "--source", source]
    hear += heard_with.split()
    assert cli(*hear, *saved_with.split(), *formats, "-o", tmp_path / "first")[0] == 0
    assert cli("convert", tmp_path / "first", *formats, "-o", tmp_path / "same")[0] == 0
    assert contents(tmp_path / "same") == contents(tmp_path / "first")

    plain = tmp_path / next((tmp_path / "first").glob("*.json")).name
    assert cli(*hear, "-o", plain)[0] == 0
    assert cli("convert", plain, *saved_with.split(), *formats, "-o", tmp_path / "later")[0] == 0
    assert contents(tmp_path / "later") == contents(tmp_path / "first")


@pytest.mark.parametrize("name", SONGS)
def test_the_stored_score_is_the_estimated_one(name, tmp_path):
    notes = perform(SONGS[name][-1], 100, jitter_s=0.02, slowing=0.2)
    take = Transcription([note.rounded() for note in notes])
    kept = again(take, tmp_path)
    for format, options in (("musicxml", {}), ("mid", {}), ("mid", {"quantise": True})):
        assert written(kept, format, **options) == written(take, format, **options)


def test_a_transposed_file_comes_back_as_it_was_sung_with_its_transposition(take, tmp_path):
    kept = again(take, tmp_path, transpose=2, key="Db")
    stored = json.loads((tmp_path / "kept.json").read_text())
    assert stored["key"] == "Eb major"
    assert stored["notes"][0]["pitch"] == pytest.approx(take.notes[0].pitch + 2)
    assert kept.notes == take.notes
    assert written(kept, "csv") == written(take, "csv", transpose=2)
    assert written(kept, "csv", transpose=0) == written(take, "csv")
    np.testing.assert_allclose(kept.pitch_curve.hz, take.pitch_curve.hz, atol=0.006)
    np.testing.assert_array_equal(kept.pitch_curve.voiced, take.pitch_curve.voiced)


def test_edits_lines_and_bar_marks_come_back(take, tmp_path):
    notes = [
        replace(note, lyric="=la", starts_line=n % 5 == 0 or None, pitch=note.pitch + (n == 3))
        for n, note in enumerate(take.notes)
    ]
    edited = replace(take, notes=notes, bar_starts=[notes[1].onset])
    kept = again(edited, tmp_path)
    assert list(kept.heard) == take.notes
    assert list(kept.bar_starts) == [notes[1].onset]
    for format in WITHOUT_AUDIO:
        assert written(kept, format, pitch_bends=True) == written(edited, format, pitch_bends=True)
    in_three = again(kept, tmp_path, metre="3/4").score
    assert in_three.notes[1].start in [bar.start for bar in in_three.bars]


def test_headings_and_given_chords_come_back_and_are_transposed(take, tmp_path):
    marked = replace(take, headings=((0.5, "Coro"),), given_chords=((0.5, "A:min7"), (2.0, "G/3")))
    kept = again(marked, tmp_path, transpose=2)
    assert (kept.headings, kept.given_chords) == (marked.headings, marked.given_chords)
    assert kept.transposed.given_chords == ((0.5, "B:min7"), (2.0, "A/3"))


def test_any_named_parts_are_kept_in_their_order(tmp_path):
    names, times = ("lead", "soprano 2", "baritone"), np.arange(200) / 100
    hz = np.full((200, 3), [220.0, 330.0, 110.0])
    notes = [Note(0.5, 1.5, 57, voice="lead"), Note(0.5, 1.5, 64, voice="soprano 2")]
    kept = again(Transcription(notes, PitchCurve(times, hz, hz > 0, names)), tmp_path)
    assert [(p.name, len(p.notes), p.curve.hz[0]) for p in kept.parts] == [
        ("lead", 1, 220),
        ("soprano 2", 1, 330),
        ("baritone", 0, 110),
    ]
    assert written(kept, "musicxml").count(b"<part id=") == 3
    for format in [*WITHOUT_AUDIO, "svg", "preview"]:
        assert written(kept, format)


def test_a_head_that_was_edited_by_hand_counts(take, tmp_path):
    take.save(path := tmp_path / "a.json", transpose=2)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"key": "A", "metre": "3/4"}))
    expected = written(take, "musicxml", transpose=2, key="G", metre="3/4")
    assert written(dtmst.load(path), "musicxml") == expected


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ({"format_version": 99}, "upgrade dtmst"),
        ({"notes": [{"onset": 1}]}, "'offset' is missing"),
        ({"notes": [{"onset": 1, "offset": 2, "pitch": 440}]}, "pitch must be between"),
        ({"settings": {"tempo": "fast"}}, "tempo must be a number"),
        ({"settings": []}, "damaged"),
        ({"pitch_curve": {"times": [0, 1], "hz": [1], "voices": []}}, "do not fit"),
        ({"pitch_curve": None}, "damaged"),
        ({"band": {"beats": [2, 1], "downbeat_chances": []}}, "do not rise"),
        ({"score": {"metre": "4/4"}}, "damaged"),
        ({"key": "H#"}, "key"),
    ],
)
def test_a_damaged_file_is_refused_by_cause(take, tmp_path, damage, cause):
    (path := tmp_path / "a.json").write_text(json.dumps(json.loads(written(take, "json")) | damage))
    with pytest.raises(DtmstError, match=f"a.json.*{cause}"):
        dtmst.load(path)


def test_a_programs_own_fields_do_no_harm(take, tmp_path):
    content = json.loads(written(take, "json"))
    content["notes"][0]["comment"] = content["comment"] = "checked"
    (path := tmp_path / "a.json").write_text(json.dumps(content))
    assert written(dtmst.load(path), "musicxml") == written(take, "musicxml")


def test_the_file_holds_no_path_of_the_user(demo, root):
    take = dtmst.transcribe(demo, checkpoint=root / "checkpoints/default")
    assert str(root).encode() not in written(take, "json")


def test_a_folder_gives_each_song_once_from_its_fullest_file(cli, take, tmp_path):
    (songs := tmp_path / "songs/may").mkdir(parents=True)
    for name in ("a.json", "a.csv", "a.f0.txt", "b.labels.txt", "c.mid"):
        take.save(songs / name, title="Lied")
    (songs / "words.txt").write_text("Amazing grace, how sweet the sound\n")
    (songs / "broken.csv").write_text("onset,offset,pitch\n2,1,60\n")
    status, output, errors = cli("convert", songs.parent, "-o", tmp_path, "--format", "musicxml")
    assert status == 1
    assert len(errors) == 1
    assert "broken.csv" in errors[0]
    assert "a.json" in output
    assert sorted(contents(tmp_path / "may")) == ["a.musicxml", "b.musicxml", "c.musicxml"]
    assert b"<work-title>b<" in (tmp_path / "may/b.musicxml").read_bytes()


def test_convert_names_what_it_cannot_do(cli, take, demo, root, tmp_path):
    take.save(table := tmp_path / "a.csv")
    for arguments, status, cause in [
        ((table, "-o", tmp_path / "a.png"), 2, "needs the recording"),
        ((table, "-o", tmp_path / "a.f0.txt"), 1, "no pitch curve"),
        ((table, "-o", table, "--overwrite"), 1, "is the input itself"),
        ((table, "-o", tmp_path / "a.mid", "--key", "H#"), 2, "key"),
        ((demo, "-o", tmp_path / "a.mid"), 1, "dtmst transcribe"),
        ((root / "tests/released/written_by_0.1.0/tunes/scales.abc",), 1, "names no note format"),
        ((tmp_path / "none.json",), 1, "does not exist"),
    ]:
        result = cli("convert", *arguments)
        assert (result[0], len(result[2])) == (status, 1)
        assert cause in result[2][0]
    assert list(contents(tmp_path)) == ["a.csv"]
