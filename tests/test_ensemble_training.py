"""The corpus of several voices, the clips that are mixed from it, and training on a folder."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
from short_runs import config
from test_ensemble import CADENCE, sing
from tones import RATE, phrase

from data_gen.choir import arranging, generate
from data_gen.choir.real_voices import RealVoice
from data_gen.choir.stems import tracked
from dtmst.errors import DataError
from dtmst.features.front_end import FrontEnd
from dtmst.notes import VOICES, Note, hz_to_midi
from dtmst.training import run
from dtmst.training.clips import Clipping
from dtmst.training.corpus import SongFiles, list_songs, write_manifest
from dtmst.training.ensemble import EnsembleMixing, EnsembleObjective

CHORD = (74, 67, 57, 46)


def write_chord(folder, leak_share=0, **entry):
    """Each voice is a sine on a channel of its own."""
    hz = 440 * 2 ** ((np.array(CHORD) - 69) / 12)
    samples = 0.2 * np.sin(2 * np.pi * hz * np.arange(3 * RATE)[:, None] / RATE)
    notes = [Note(0, 3, pitch, voice=voice) for pitch, voice in zip(CHORD, VOICES, strict=True)]
    SongFiles(folder / "train/0").write(samples, notes, np.tile(CHORD, (300, 1)))
    song = {"name": "0", "split": "train", "seconds": 2, "dropped": False}
    write_manifest(folder, songs=[song | entry])
    clipping = Clipping(1.0, voiceless_share=0, cut_share=0)
    mixing = EnsembleMixing((2, 3, 4), resting_share=0, plain_share=0, section_share=0)
    mixing = replace(mixing, leak_share=leak_share, level_spread_db=0)
    return mixing.clips({}, {str(folder): 1}, clipping, FrontEnd(), EnsembleObjective(), 0)


def heard_pitches(clip, range_db):
    spectrum = np.abs(np.fft.rfft(clip["samples"][:RATE] * np.hanning(RATE)))
    is_loud = spectrum > spectrum.max() * 10 ** (-range_db / 20)
    is_peak = (spectrum > np.roll(spectrum, 1)) & (spectrum > np.roll(spectrum, -1))
    return hz_to_midi(np.flatnonzero(is_peak & is_loud))[::-1]


def test_the_voices_that_are_left_out_leak_faintly(tmp_path):
    clips = write_chord(tmp_path, leak_share=1, voices=VOICES)
    duets = [clip for clip in map(clips.__getitem__, range(12)) if clip["line"].max() == 1]
    assert {len(heard_pitches(clip, 6)) for clip in duets} == {2}
    assert {len(heard_pitches(clip, 45)) for clip in duets} == {4}


def test_a_clip_holds_just_the_voices_of_its_labels(tmp_path):
    clips, lines = write_chord(tmp_path, voices=VOICES), set()
    for number in range(20):
        clip = clips[number]
        heard = heard_pitches(clip, 45)
        sung = clip["line"] >= 0
        np.testing.assert_allclose(clip["pitch"][5, sung], heard, atol=0.1)
        assert np.ptp(heard - np.take(CHORD, clip["kind"][sung])) < 0.6
        lines.add(tuple(clip["line"][sung]))
    assert lines == {(0, 1), (2, 3, 4), (5, 6, 7, 8)}


def test_a_corpus_of_single_voices_is_refused(tmp_path):
    with pytest.raises(DataError, match="not one of several voices"):
        write_chord(tmp_path)


def test_close_harmony_stays_in_the_chord_and_under_the_melody():
    score = arranging.chorale(253)
    close = arranging.in_close_harmony(score, 3, np.random.default_rng(0))
    sung = score.attacks[0]
    assert np.ptp(moved := (close.pitches[0] - score.pitches[0])[sung]) == 0
    assert (np.diff(close.pitches[:, sung], axis=0) < 0).all()
    for chord, own in zip(score.pitches.T[sung], close.pitches.T[sung], strict=True):
        assert set((own - moved[0]) % 12) <= set(chord % 12)


def test_a_spliced_part_is_sung_at_its_labels():
    rng = np.random.default_rng(0)
    stock = phrase(*((s, p) for pitch in (60, 62, 65) for s, p in ((0.2, None), (0.6, pitch))))
    voice = RealVoice(tracked(np.pad(stock, (0, 3200)), 50, 80), is_speech=False)
    rows = np.array([[0.6, 1.6, 64, 0], [1.6, 2.1, 61, -1], [2.1, 2.6, 61, 1]])
    singer = replace(generate._chorister("alto", rng), detached_share=0)
    samples, curve, notes = generate._sing(rows, voice, singer, np.full(350, 0.3), rng)
    assert [round(note.pitch - 0.3) for note in notes] == [64, 61, 61]
    misses = np.abs(tracked(samples, 50, 80).pitch[: len(curve)] - curve)[curve > 0]
    assert np.mean(misses < 0.3) > 0.9
    assert np.count_nonzero(curve) > 170


@pytest.fixture
def duets(tmp_path):
    """Two duets, and a solo that does not belong among them."""
    (folder := tmp_path / "duets").mkdir()
    for name, voices in enumerate([("soprano", "alto"), ("tenor", "bass"), ("alto",)]):
        soundfile.write(folder / f"{name}.wav", sing([CADENCE[each] for each in voices]), RATE)
        rows = [
            f"{0.3 + 0.8 * n},{1.1 + 0.8 * n},{pitch},{voice}"
            for voice in voices
            for n, pitch in enumerate(CADENCE[voice])
        ]
        (folder / f"{name}.csv").write_text("\n".join(["onset,offset,pitch,voice", *rows]))
    return folder


@pytest.mark.usefixtures("unexported")
def test_the_recipe_trains_on_a_folder(duets, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    overrides = ("trainer.max_steps=2", "data.batch_size=1", "data.clips.seconds=1")
    with pytest.warns(match="2.wav has no labels for each of two to four voices"):
        run.train(config("experiment=ensemble", f"data.folder={duets}", "output_dir=a", *overrides))
    ((song, _),) = list_songs(next((tmp_path / "corpora").glob("duets-*/")), "train")
    sung = np.nanmedian(song.pitch_curve()[40:100], axis=0).round().tolist()
    assert sung in ([72, 64], [55, 48])
    assert "valid/folder/right_voice_f1" in next(tmp_path.glob("a/logs/*/metrics.csv")).read_text()


@pytest.mark.slow
def test_finetuning_scores_the_right_voice(cli, duets, tmp_path):
    arguments = (duets, "--system", "ensemble", "--steps", 1, "-o", tmp_path / "mine")
    status, printed, _ = cli("finetune", *arguments)
    assert status == 0
    assert "right voice" in printed
    assert float(printed.partition("after")[2].split()[0]) > 90
