import shutil
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch
from short_runs import config, logged, train_briefly, write_corpus
from tones import tone

import dtmst
from data_gen.backing.generate import BackingRecipe, generate
from dtmst.errors import DataError, UsageError
from dtmst.evaluation.metrics import score_notes
from dtmst.features.front_end import compute_features
from dtmst.networks.base import TorchRunner, load_network
from dtmst.networks.model import load_model, shipped_folder
from dtmst.notes import Note, hz_to_midi
from dtmst.systems.melody import likeliest_path
from dtmst.training.clips import Clipping
from dtmst.training.corpus import SongFiles, write_manifest
from dtmst.training.mixing import Backings, MixedClips, Mixing, likeliest_key
from dtmst.training.objectives import MelodyObjective
from dtmst.training.run import train

RATE = 16_000
MELODY_MODEL = ("features=melody", "model=melody", "postprocess=melody")


def soft_tone(pitch):
    return tone(pitch) / 4


def band(length):
    """Struck chords, a bass and a drum, at unit power."""
    decay = np.exp(-(np.arange(length) % (RATE // 2)) / (0.3 * RATE))
    chord = sum(soft_tone(np.full(length, pitch)) for pitch in (36, 55, 60, 64))
    sound = decay * chord + decay**20 * np.random.default_rng(0).normal(0, 0.5, length)
    return sound / sound.std()


def spectral_pitch(samples):
    spectrum = np.abs(np.fft.rfft(samples * np.hanning(len(samples)), 2**16))
    return float(hz_to_midi(spectrum.argmax() * RATE / 2**16))


@pytest.fixture(scope="module")
def song(demo_samples):
    return (demo_samples / demo_samples.std() + band(len(demo_samples))) / 20


@pytest.fixture(scope="module")
def model():
    return load_model(shipped_folder("melody"))


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    """A band and a soloist that each hold the tonic, C."""
    folder, songs = tmp_path_factory.mktemp("bank"), []
    for name, pitch in (("band", 48), ("solo", 72)):
        SongFiles(folder / "train" / name).write(
            soft_tone(np.full(4 * RATE, pitch)), [], np.zeros(1)
        )
        songs.append({"name": name, "ensemble": name, "key": 0, "seconds": 4})
    write_manifest(folder, songs=[each | {"split": "train", "dropped": False} for each in songs])
    return folder


def test_a_song_gives_the_voices_notes(song, demo_notes):
    mix, solo = (
        dtmst.transcribe(song, RATE, source=source, settings={"mode": "performed"}).notes
        for source in ("mix", "solo")
    )
    assert min(note.pitch for note in mix) > 50  # none is the bass's
    assert score_notes(demo_notes, mix)["note_f1"] > 0.65 > score_notes(demo_notes, solo)["note_f1"]


def test_notes_are_whole_semitones_at_any_gain(song, assert_same_notes):
    loud, quiet = (dtmst.transcribe(gain * song, RATE, source="mix").notes for gain in (1, 0.001))
    assert_same_notes(quiet, loud)
    assert all(note.pitch % 1 == 0 for note in loud)


def test_the_band_alone_gives_a_guess_but_no_notes():
    take = dtmst.transcribe(band(5 * RATE) / 20, RATE, source="mix")
    assert take.notes == []
    assert take.pitch_curve.hz.all()
    assert take.pitch_curve.voiced.mean() < 0.05


def test_noise_gives_no_notes():
    noise = np.random.default_rng(0).normal(0, 0.1, 3 * RATE)
    assert dtmst.transcribe(noise, RATE, source="mix").notes == []


@pytest.mark.parametrize("centre", [50, 65, 82])
def test_a_wide_vibrato_is_followed_without_delay(centre):
    def sung(seconds):
        return centre + np.sin(2 * np.pi * 6 * seconds)

    voice = soft_tone(sung(np.arange(2 * RATE) / RATE))
    curve = dtmst.transcribe(voice + voice.std() * band(2 * RATE), RATE, source="mix").pitch_curve
    times, pitch = curve.times[20:-20], hz_to_midi(curve.hz[20:-20])
    errors = {lag: np.abs(pitch - sung(times + lag)).mean() for lag in (-0.006, 0, 0.006)}
    assert errors[0] == min(errors.values()) < 0.2


def test_the_path_is_the_best_of_all():
    odds, pitches = np.random.default_rng(0).normal(0, 2, (6, 4)), np.array([0.0, 1, 2, 6])

    def score(path):
        return odds[range(6), path].sum() - np.minimum(abs(np.diff(pitches[list(path)])), 3).sum()

    assert tuple(likeliest_path(odds, pitches, 1, 3)) == max(product(range(4), repeat=6), key=score)


def test_the_graph_equals_the_weights_and_needs_no_more_context_than_it_says(model, song):
    features = compute_features(song.astype("f4"), model.settings.features).network_input
    whole = TorchRunner(load_network(shipped_folder("melody")))(features)
    before, after = model.settings.context_frames
    for name, values in model.runner(features[100 - before : 110 + after]).items():
        np.testing.assert_allclose(values[before:-after], whole[name][100:110], atol=2e-3)


def test_a_backing_takes_the_key_and_the_tuning_of_the_voice(bank):
    scale = 62.3 + np.array([0, 2, 4, 5, 7, 9, 11])
    key = likeliest_key(np.column_stack([np.arange(7), np.arange(7) + 1, scale]))
    assert key == pytest.approx(2.3)
    for solo, pitch in ((False, 50.3), (True, 74.3)):
        samples = Backings(bank).draw(key, RATE, np.random.default_rng(0), solo=solo)
        assert spectral_pitch(samples) == pytest.approx(pitch, abs=0.03)


def test_labels_follow_the_voice_through_shift_and_vibrato(tmp_path, bank, model):
    sine = np.sin(2 * np.pi * 440 * np.arange(6 * RATE) / RATE) / 2
    SongFiles(tmp_path / "train/a").write(sine, [Note(0, 6, 69)], np.full(600, 69))
    songs = [{"name": "a", "split": "train", "seconds": 6, "dropped": False}]
    write_manifest(tmp_path, songs=songs)
    alone = Mixing("", unaccompanied_share=1, solo_share=0, reverb_share=0, vibrato_share=1)
    options = ({tmp_path: 1}, Clipping(1, 0, 0), model.settings.features, MelodyObjective(), 0)
    clips = MixedClips(alone, {"": bank}, *options)
    for clip in (clips[n] for n in range(3)):
        centres = np.round(clips.times[:25] * RATE).astype(int)
        heard = [spectral_pitch(clip["samples"][n - 160 : n + 160]) for n in centres]
        np.testing.assert_allclose(heard, clip["pitch"][:25], atol=0.06)
        assert np.ptp(heard) > 0.15
    np.testing.assert_array_equal(clips[2]["samples"], clip["samples"])


def test_it_trains_on_mixes_and_validates_on_pitch_curves(tmp_path, bank, song):
    (tmp_path / "songs").mkdir()
    soundfile.write(tmp_path / "songs/a.wav", song[:RATE], RATE)
    (tmp_path / "songs/aREF.txt").write_text("".join(f"{n / 100} 220\n" for n in range(100)))
    weights = train_briefly(
        tmp_path / "run",
        write_corpus(tmp_path / "voices"),
        *MELODY_MODEL,
        *("+data.mixing.corpus=bank", f"+corpus.bank.folder={bank}", "trainer.max_steps=2"),
        f"data.validation=[{tmp_path / 'songs'}]",
    )
    assert all(torch.isfinite(each).all() for each in weights.values())
    assert list(logged(tmp_path / "run", f"valid/{tmp_path / 'songs'}/overall_accuracy")) == [2]


def test_wrong_backings_are_named(tmp_path):
    with pytest.raises(UsageError, match=r"data\.mixing\.corpus"):
        train(config("experiment=melody", "data.mixing.corpus=none"))
    with pytest.raises(DataError, match="not a finished bank"):
        Backings(write_corpus(tmp_path))


@pytest.mark.skipif(
    not shutil.which("fluidsynth") or not Path(BackingRecipe.soundfont).exists(),
    reason="FluidSynth or its SoundFont is not installed",
)
def test_fluidsynth_plays_in_the_key_that_the_bank_states(tmp_path):
    recipe = BackingRecipe(songs=2, seconds=4)
    assert generate(recipe, str(tmp_path / "bank"), workers=1)["songs_kept"] == 2
    solo = Backings(tmp_path / "bank").draw(0, 3 * RATE, np.random.default_rng(0), solo=True)
    classes = [round(spectral_pitch(part)) % 12 for part in np.split(solo, 20) if part.std() > 0.3]
    assert np.isin(classes, [0, 2, 4, 5, 7, 9, 11]).mean() > 0.8

    (tmp_path / "junk.sf2").write_text("junk")
    for name, cause in (("junk.sf2", "plays nothing"), ("none.sf2", "is missing")):
        with pytest.raises(DataError, match=cause):
            generate(replace(recipe, soundfont=str(tmp_path / name)), f"{tmp_path}/{name}.d", 1)
