import json
import shutil
from dataclasses import replace
from importlib.util import find_spec

import music21
import numpy as np
import pysinsy
import pytest
import soundfile

from data_gen.check import onset_errors_ms, pitch_errors_cents
from data_gen.codecs import CODECS, through_codec
from data_gen.generate import generate
from data_gen.lyrics import hyphenate, read_lyrics, write_verse
from data_gen.musicxml import write_musicxml
from data_gen.real.generate import RealRecipe
from data_gen.real.generate import generate as generate_real
from data_gen.recipe import Recipe
from data_gen.song import arrange, transpose
from data_gen.tunes import AbcTune, list_tunes, read_melody
from dtmst import DtmstError
from dtmst.formats import read_notes
from dtmst.training.corpus import list_songs, read_manifest

ABC = "X:1\nT:Air\nM:4/4\nL:1/8\nK:G\nGABc d2-d2|(3efg {a}f2 z2 [DF]2|EFGA B4|\n"
MELODY = [(pitch, 2) for pitch in (60, 62, 64, 65, 67, 72, 69, 67, 64, 62, 59, 55)] + [(60, 7)]


@pytest.fixture
def recipe(tmp_path):
    (tmp_path / "abc").mkdir()
    (tmp_path / "abc/two.ABC").write_text(ABC + "\n" + ABC.replace("GABc", "cBAG"))
    return Recipe(3, tunes=str(tmp_path / "abc"), seconds=(5, 6), tempo_bpm=(90, 120))


def song(seed, seconds=30):
    rng = np.random.default_rng(seed)
    verse = write_verse("en", "words", None, rng)
    shares = {"slur_share": 0.2, "repeat_share": 0.1}
    return arrange(MELODY, verse, rng, tempo_bpm=70, seconds=seconds, **shares)


def test_abc_lands_on_sixteenths_with_ties_joined_and_graces_gone():
    pitches, lengths = zip(*read_melody(AbcTune("air", ABC)), strict=True)
    assert pitches == (67, 69, 71, 72, 74, 76, 78, 79, 78, None, 66, 64, 66, 67, 69, 71)
    assert lengths == (2, 2, 2, 2, 8, 1, 2, 1, 4, 4, 4, 2, 2, 2, 2, 8)


def test_music21_gives_over_4000_tunes_and_none_from_essen():
    names = [tune.name for tune in list_tunes(None)]
    assert len(names) > 4000
    assert not any("essen" in name for name in names)


def test_lyrics_that_are_not_utf8_are_read_with_a_warning(tmp_path):
    (tmp_path / "a.txt").write_bytes("naïve café, don\u2019t".encode("cp1252"))
    with pytest.warns(UserWarning, match="is not UTF-8"):
        assert [line.text for line in read_lyrics(str(tmp_path / "a.txt"))] == ["naive cafe don't"]


def test_lyrics_are_split_by_pyphen(tmp_path):
    (tmp_path / "a.txt").write_text("\nGolden morning, don\u2019t gö!\n", encoding="utf-16")
    expected = (("Gold", "en"), ("morn", "ing"), ("don't",), ("go",))
    assert [line.words for line in read_lyrics(str(tmp_path / "a.txt"))] == [expected]
    assert hyphenate(["remember"]).syllable_count == 3


def test_transposition_spreads_pitches_over_the_whole_range():
    centres = enumerate(np.linspace(40, 88, 200))
    pitches = [n.pitch for i, centre in centres for n in transpose(song(i), centre, 40, 88).notes]
    counts = np.bincount(pitches)
    assert (min(pitches), max(pitches)) == (40, 88)
    assert 0.3 < counts[40:].min() / counts[40:].mean() < counts[40:].max() / counts[40:].mean() < 2


@pytest.mark.parametrize("seed", range(3))
def test_the_score_has_full_measures_and_the_songs_notes_and_lyrics(tmp_path, seed):
    write_musicxml(song(seed), tmp_path / "a.musicxml")
    part = music21.converter.parse(tmp_path / "a.musicxml", forceSource=True).parts[0]
    assert {measure.duration.quarterLength for measure in part[music21.stream.Measure]} == {4}
    written = part.stripTies().flatten().notes
    assert [(4 * n.offset, 4 * n.quarterLength, n.pitch.midi, n.lyric or "") for n in written] == [
        (note.start, note.length, note.pitch, note.syllable) for note in song(seed).notes
    ]


@pytest.mark.parametrize("codec", CODECS)
def test_a_codec_changes_the_sound_and_not_its_timing(codec, demo_samples):
    coded = through_codec(demo_samples, codec)
    assert 0.8 < np.corrcoef(coded, demo_samples)[0, 1] < 0.99999


def test_the_checks_notice_wrong_labels(demo_samples, demo_notes):
    sharp = [replace(note, pitch=note.pitch + 1) for note in demo_notes]
    assert np.median(pitch_errors_cents(demo_samples, sharp)) == pytest.approx(-100, abs=15)
    late = [note.onset + 0.06 for note in demo_notes]
    assert np.median(onset_errors_ms(demo_samples, late)) == pytest.approx(60, abs=20)


needs_festival = pytest.mark.skipif(not shutil.which("festival"), reason="needs Debian's festival")
needs_piper = pytest.mark.skipif(not find_spec("piper"), reason="needs piper-tts")


@pytest.mark.parametrize(
    "voice",
    [
        "sinsy",
        f"sinsy:{pysinsy.get_default_htsvoice()}",
        pytest.param("festival:kal_diphone", marks=needs_festival),
        pytest.param("piper:en_US-ljspeech-medium", marks=[needs_piper, pytest.mark.provided]),
    ],
    ids=["sinsy", "named sinsy", "festival", "piper"],
)
def test_each_voice_sings_its_labels(tmp_path, recipe, voice):
    report = generate(replace(recipe, voices=[voice], seconds=(9, 10)), tmp_path / "c", workers=1)
    assert report["notes_within_50_cents_before_dropping"] >= 0.95
    assert report["onset_error_median_absolute_ms"] <= 20


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


@pytest.mark.slow
def test_a_resumed_corpus_equals_one_made_in_parallel(tmp_path, recipe):
    generate(recipe, tmp_path / "parallel", workers=2)
    generate(replace(recipe, songs=2), tmp_path / "resumed", workers=1)
    (tmp_path / "resumed/records/00001.json").unlink()
    finished = (tmp_path / "resumed/train/00000.flac").stat().st_mtime_ns
    generate(recipe, tmp_path / "resumed", workers=1)
    assert contents(tmp_path / "resumed") == contents(tmp_path / "parallel")
    assert (tmp_path / "resumed/train/00000.flac").stat().st_mtime_ns == finished

    songs = read_manifest(tmp_path / "resumed")["songs"]
    assert [song["split"] for song in songs] == ["train", "valid", "train"]
    assert songs[0]["tune"] == songs[2]["tune"] != songs[1]["tune"]
    with pytest.raises(DtmstError, match=r"other settings \(seed\)"):
        generate(replace(recipe, seed=1), tmp_path / "resumed")


def test_a_song_that_fails_its_check_is_dropped_and_counted(tmp_path, recipe, monkeypatch):
    monkeypatch.setattr("data_gen.generate.through_codec", lambda samples, _: samples[::-1].copy())
    report = generate(replace(recipe, songs=1, codec_share=1), tmp_path / "c", workers=1)
    assert (report["songs_kept"], report["songs_dropped"]) == (0, 1)
    assert not list((tmp_path / "c").rglob("*.flac"))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"voices": ["sinsy:gone.htsvoice"]}, "gone.htsvoice"),
        ({"voices": ["festival:nobody"]}, "nobody"),
        ({"voices": ["kazoo"]}, "must start with"),
        ({"tunes": "nowhere"}, "nowhere has no .abc"),
        ({"lyrics": "gone.txt"}, "gone.txt"),
        ({"tempo_bpm": (120, 50)}, "tempo_bpm"),
    ],
)
def test_what_is_wrong_is_named_before_any_work(tmp_path, recipe, change, cause):
    with pytest.raises(DtmstError, match=cause):
        generate(replace(recipe, **change), tmp_path / "c")
    assert not (tmp_path / "c").exists()


def test_variants_of_real_singing_keep_true_labels(tmp_path, data_root, monkeypatch):
    shutil.copytree(data_root / "pjs/pjs001", tmp_path / "pjs/pjs001")
    monkeypatch.setenv("DTMST_DATA", str(tmp_path))
    generate_real(RealRecipe("pjs", speed_variants=2, resung_variants=2), tmp_path / "c", workers=1)
    songs = list_songs(tmp_path / "c", "train")
    assert len(songs) == 4
    for files, _ in songs:
        samples, notes = soundfile.read(files.path(".flac"))[0], read_notes(files.path(".csv"))
        assert np.median(np.abs(pitch_errors_cents(samples, notes))) < 25
        assert np.median(np.abs(onset_errors_ms(samples, [note.onset for note in notes]))) < 25


@pytest.mark.slow
def test_the_command_prints_its_report(python, tmp_path):
    options = (f"corpus.smoke.folder={tmp_path}", "corpus.smoke.recipe.songs=1")
    done = python("-m", "data_gen", "corpus=smoke", *options)
    assert json.loads(done.stdout.removeprefix(str(tmp_path)))["songs_kept"] == 1
