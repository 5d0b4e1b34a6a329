"""The band model's data, and its run with a teacher."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from short_runs import config, logged
from tones import RATE, rock_band

import dtmst
from data_gen.backing.chart import draw_chart
from data_gen.backing.generate import BackingRecipe, generate, write_piece
from data_gen.backing.recorded import RecordedRecipe
from data_gen.backing.recorded import generate as generate_recorded
from dtmst.audio import Recording
from dtmst.decoding.chords import chord_number
from dtmst.errors import UsageError
from dtmst.evaluation.chords import score_chords
from dtmst.music.harte import Harmony
from dtmst.music.score import chord_spans
from dtmst.networks.model import load_model, read_settings, shipped_folder
from dtmst.networks.pitches import CHORD_QUALITIES
from dtmst.systems.band import BandFinder, hear_band
from dtmst.training.band import BandClips, BandMixing, BandObjective
from dtmst.training.clips import Clipping
from dtmst.training.corpus import SongFiles, list_songs, write_manifest
from dtmst.training.run import train

BEATS = np.c_[0.5 * np.arange(32), 1 + np.arange(32) % 4]
CHORDS = chord_spans(2.0 * np.arange(9), ["A:min", "F", "C", "G"] * 2)


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    folder, songs = tmp_path_factory.mktemp("bank"), []
    for split in ("train", "valid"):
        song = SongFiles(folder / split / "a")
        song.write_beats(BEATS)
        song.write_chords(CHORDS)
        songs.append(write_piece(rock_band([4] * 8, tempo=120), song.stem, "band", 0))
    write_manifest(folder, songs=songs)
    return folder


def test_the_charts_have_every_chord_that_the_network_knows():
    charts = [draw_chart(n % 12, 16, np.random.default_rng(n)) for n in range(150)]
    chords = {chord for chart in charts for chord in chart.chords}
    assert {chord.quality for chord in chords} == set(CHORD_QUALITIES)
    assert {chart.groove for chart in charts} == {"straight", "swing", "compound"}
    for chord in chords:
        named = Harmony.parse(chord.label)
        assert (named.root_class, named.bass_class) == (chord.root, chord.bass)


def test_labels_follow_a_clip_to_another_key_and_tempo(bank):
    model = load_model(shipped_folder("band"))
    options = ({bank: 1}, Clipping(8, 0, 0), model.settings.features, BandObjective(), 0)
    clips = BandClips(BandMixing(voices=(), reverb_share=0), {}, *options)
    made = [clips[n] for n in range(4)]
    for clip in made:
        frames = BandFinder(model).frames(Recording(clip["samples"], RATE))
        places = model.settings.features.frames(clips.times).round().astype(int)
        assert np.corrcoef(frames["beat"][places], clip["beat"])[0, 1] > 0.7
        assert np.mean(frames["chord"][places // 4].argmax(axis=1) == clip["chord"]) > 0.8
    assert len({frozenset(clip["chord"]) for clip in made}) > 1


def test_a_voice_alone_has_no_beat_and_no_chord(bank):
    options = ({bank: 1}, Clipping(2, 1, 0), read_settings(shipped_folder("band")).features)
    clip = BandClips(BandMixing(voices=("v",)), {"v": bank}, *options, BandObjective(), 0)[0]
    assert clip["samples"].any()
    assert not clip["beat"].any()
    assert set(clip["chord"]) == {chord_number("N")}


def test_a_teacher_labels_real_music_and_tunes_it(tmp_path):
    (tmp_path / "music").mkdir()
    soundfile.write(tmp_path / "music/a.wav", rock_band([4] * 8, tempo=120) / 20, RATE + 300)
    recipe = RecordedRecipe(str(tmp_path / "music"), teacher=str(shipped_folder("band")))
    generate_recorded(recipe, str(tmp_path / "corpus"), workers=1)
    ((song, seconds),) = list_songs(tmp_path / "corpus", "train")
    assert seconds == pytest.approx(16, abs=0.04)
    assert score_chords(CHORDS, song.chords())["chord_majmin"] > 0.9
    bar_lines = song.beats()[song.beats()[:, 1] == 1, 0]
    assert bar_lines[:7] == pytest.approx(2 * np.arange(7), abs=0.06)


@pytest.mark.slow
def test_one_command_trains_the_teacher_and_then_the_model(tmp_path, bank, capsys):
    run, music = tmp_path / "run", tmp_path / "music"
    music.mkdir()
    shutil.copy(bank / "train/a.flac", music)
    overrides = (
        *("experiment=band", f"output_dir={run}", "teacher_steps=2", "trainer.max_steps=2"),
        *("~corpus.arrangements", f"+corpus.arrangements.folder={bank}", "data.band.voices=[]"),
        *(f"corpus.songs.recipe.dataset={music}", "+corpus.songs.workers=1"),
        *("data.shares.instrumental=0", "data.validation=[]", "augmentation.real_room_share=0"),
        *(
            "data.batch_size=2",
            "validate_every=2",
            "data.clips.seconds=2",
            "trainer.accelerator=cpu",
        ),
        *("model.network.harmony_dilations=[1]", "model.network.rhythm_dilations=[1]"),
    )
    model = train(config(*overrides))
    assert "Stage 1 of 2" in capsys.readouterr().out
    corpora = (
        json.loads((each / "run.json").read_text())["corpora"] for each in (run / "teacher", run)
    )
    assert [[*each] for each in corpora] == [["arrangements"], ["arrangements", "songs"]]
    assert [*logged(run / "teacher", "valid/corpus/chord_majmin")] == [2]
    shipped, own = (
        dtmst.transcribe(music / "a.flac", source="mix", checkpoint=each) for each in (None, model)
    )
    assert own.chords != shipped.chords

    train(config(*overrides, "trainer.max_steps=4"))
    assert "Stage 1" not in capsys.readouterr().out
    assert [*logged(run, "valid/corpus/chord_majmin")] == [2, 4]


def test_the_band_model_needs_its_own_data():
    with pytest.raises(UsageError, match="model=band and data=band"):
        train(config("model=band"))


@pytest.mark.skipif(
    not shutil.which("fluidsynth") or not Path(BackingRecipe.soundfont).exists(),
    reason="FluidSynth or its SoundFont is not installed",
)
def test_fluidsynth_plays_the_chords_that_the_bank_states(tmp_path):
    recipe = BackingRecipe(songs=2, seconds=10, whole_songs=True, valid_songs=1)
    generate(recipe, str(tmp_path), workers=1)
    songs = [song for split in ("train", "valid") for song, _ in list_songs(tmp_path, split)]
    bands = [hear_band(Recording(song.path(".flac"))) for song in songs]
    scores = [score_chords(s.chords(), band.spans) for s, band in zip(songs, bands, strict=True)]
    assert len(scores) == 3
    assert np.mean([each["chord_root"] for each in scores]) > 0.7
