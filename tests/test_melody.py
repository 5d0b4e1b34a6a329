import shutil
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch
from short_runs import config, logged, train_briefly, write_corpus
from test_kinds_of_singing import legato, on_one_vowel
from tones import tone, vibrato

import dtmst
from data_gen.backing.generate import BackingRecipe, generate
from data_gen.backing.recorded import RecordedRecipe, held_out
from data_gen.backing.recorded import generate as generate_recorded
from data_gen.real import songs as real_songs
from dtmst.decoding.tracking import likeliest_path
from dtmst.errors import DataError, UsageError
from dtmst.evaluation.datasets import load_dataset
from dtmst.evaluation.metrics import LEVELS, score_notes
from dtmst.features.front_end import compute_features
from dtmst.networks.base import TorchRunner
from dtmst.networks.model import load_model, load_network, shipped_folder
from dtmst.notes import Note, hz_to_midi, midi_to_hz
from dtmst.training.clips import Clipping
from dtmst.training.corpus import SongFiles, list_songs, read_manifest, write_manifest
from dtmst.training.mixing import Backings, MixedClips, Mixing, likeliest_key
from dtmst.training.objectives import MelodyObjective
from dtmst.training.run import train

RATE = 16_000
EFFECTS = ("layer", "bend", "breath", "compression", "second_take", "harmony", "echo")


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


def with_band(curve):
    voice = on_one_vowel(curve + 0.04 * np.sin(np.arange(len(curve)) ** 1.1 / 2500))
    return voice + 0.5 * voice.std() * band(len(voice))


@pytest.mark.parametrize(("semitones", "hz"), [(0.5, 5.5), (1, 4.5), (1, 7)])
def test_steps_under_vibrato_are_notes_with_a_band_too(semitones, hz):
    pitches = [64, 65, 67, 66, 70, 69]
    curve = legato(pitches, 0.8)
    samples = with_band(curve + vibrato(len(curve), semitones, hz=hz))
    assert [note.pitch for note in dtmst.transcribe(samples, RATE, source="mix").notes] == pitches


def test_a_run_keeps_its_notes_and_a_scoop_makes_none():
    pitches = [62, 64, 65, 67, 69, 70, 72, 74, 72, 70, 69, 67, 65]
    curve = legato(pitches, [0.5, *[0.1] * 11, 0.5], glide_s=0.03)
    curve[:2400] -= np.linspace(2.5, 0, 2400)
    assert [
        n.pitch for n in dtmst.transcribe(with_band(curve), RATE, source="mix").notes
    ] == pitches


def test_whistling_has_the_right_octave_with_a_band():
    pitches = [91, 95, 98, 103, 100]
    curve = legato(pitches, 0.5, glide_s=0.08)
    whistle = on_one_vowel(curve + vibrato(len(curve), 0.5), partials=1)
    notes = dtmst.transcribe(whistle + whistle.std() * band(len(whistle)), RATE, source="mix").notes
    assert [note.pitch for note in notes] == pitches


@pytest.mark.parametrize(("first", "partials"), [(50, 10), (67, 10), (92, 1)])
def test_steady_tones_without_a_band_give_their_notes(first, partials):
    pitches = [first + step for step in (0, 2, 5, 4, 7)]
    tones = [on_one_vowel(np.full(RATE // 2, pitch), partials)[7000:-7000] for pitch in pitches]
    notes = dtmst.transcribe(np.concatenate(tones), RATE, source="mix").notes
    assert [note.pitch for note in notes] == pitches


def test_a_soft_verse_gives_notes_and_a_far_fainter_one_does_not(song):
    def verses(decibels):
        samples = np.r_[song, np.zeros(3 * RATE), song * 10 ** (decibels / 20)]
        onsets = np.array(
            [note.onset for note in dtmst.transcribe(samples, RATE, source="mix").notes]
        )
        return (onsets < len(song) / RATE).sum(), (onsets > len(song) / RATE).sum()

    loud, soft = verses(-37)
    assert soft >= 0.9 * loud
    assert verses(-55)[1] == 0


def test_the_options_of_the_default_system_work(song):
    def notes(**options):
        return dtmst.transcribe(song, RATE, source="mix", **options).notes

    assert len(notes(sensitivity=0)) < len(notes()) <= len(notes(sensitivity=1))
    assert {note.pitch for note in notes(min_pitch="C#4", max_pitch=63)} == {61, 63}
    assert min(note.offset - note.onset for note in notes(min_duration=0.4)) >= 0.4 - 0.06
    assert any(note.pitch % 1 for note in notes(mode="performed"))


@pytest.mark.slow
def test_the_accuracy_on_pop_songs_without_a_flag(data_root):
    with pytest.warns(dtmst.DtmstWarning, match="mix"):
        scores = [
            score_notes(each.notes, dtmst.transcribe(each.recording).notes)
            for each in load_dataset("pop").examples
        ]
    means = [100 * np.mean([each[f"{level}_f1"] for each in scores]) for level in LEVELS]
    assert (np.array(means) >= (78, 73, 54)).all(), means


@pytest.mark.slow
def test_real_instruments_give_at_most_a_note_a_minute(data_root):
    takes = [dtmst.transcribe(path, source="mix") for path in held_out("instrumental")]
    assert (
        sum(len(take.notes) for take in takes) <= sum(t.pitch_curve.times[-1] for t in takes) / 60
    )


def test_the_path_is_the_best_of_all():
    odds, pitches = np.random.default_rng(0).normal(0, 2, (6, 4)), np.array([0.0, 1, 2, 6])

    def score(path):
        return odds[range(6), path].sum() - abs(np.diff(pitches[list(path)])).sum()

    assert tuple(likeliest_path(odds, pitches, 1)) == max(product(range(4), repeat=6), key=score)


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


def test_scoops_keep_the_labels_true_and_the_notes_where_they_were(tmp_path, bank, model):
    sine = np.sin(2 * np.pi * 440 * np.arange(8 * RATE) / RATE) / 2
    notes = [Note(n / 2, n / 2 + 0.38, 69) for n in range(16)]
    SongFiles(tmp_path / "train/a").write(sine, notes, np.full(800, 69))
    write_manifest(
        tmp_path, songs=[{"name": "a", "split": "train", "seconds": 8, "dropped": False}]
    )
    plain = {"solo_share": 0, "reverb_share": 0, "vibrato_share": 0, "max_shift": 0}
    mixing = Mixing("", unaccompanied_share=1, bend_share=1, **plain)
    options = ({tmp_path: 1}, Clipping(2, 0, 0), model.settings.features, MelodyObjective(), 0)
    clips = MixedClips(mixing, {"": bank}, *options)
    made = [clips[n] for n in range(4)]
    for clip in made:
        centres = np.round(clips.times[:60] * RATE).astype(int)
        heard = [spectral_pitch(clip["samples"][n - 100 : n + 100]) for n in centres]
        np.testing.assert_allclose(heard, clip["pitch"][:60], atol=0.3)
    assert min(clip["pitch"][:60].min() for clip in made) < 68


def wavering_corpus(folder):
    """One long note that wanders by half a semitone each way."""
    curve = 69 + 0.5 * np.sin(2 * np.pi * 2 * np.arange(8 * RATE) / RATE)
    sine = np.sin(2 * np.pi * np.cumsum(midi_to_hz(curve)) / RATE) / 2
    SongFiles(folder / "train/a").write(sine, [Note(0, 8, 69)], curve[:: RATE // 100])
    write_manifest(folder, songs=[{"name": "a", "split": "train", "seconds": 8, "dropped": False}])
    return {folder: 1}


def test_pitch_correction_steadies_the_voice_and_its_labels(tmp_path, bank, model):
    plain = {"solo_share": 0, "reverb_share": 0, "vibrato_share": 1, "max_shift": 0}
    mixing = Mixing("", unaccompanied_share=1, tuned_share=1, **plain)
    options = (Clipping(2, 0, 0), model.settings.features, MelodyObjective(), 0)
    clips = MixedClips(mixing, {"": bank}, wavering_corpus(tmp_path), *options)
    for clip in (clips[n] for n in range(4)):
        centres = np.round(clips.times[:40] * RATE).astype(int)
        heard = [spectral_pitch(clip["samples"][n - 160 : n + 160]) for n in centres]
        np.testing.assert_allclose(heard, clip["pitch"][:40], atol=0.06)
        np.testing.assert_allclose(heard, 69, atol=0.2)


def test_a_corpus_that_is_heard_alone_gets_no_band_and_no_effects(tmp_path, bank, model):
    mixing = Mixing("", unaccompanied_share=0, vibrato_share=1, max_shift=0, alone=("tones",))
    options = (Clipping(2, 0, 0), model.settings.features, MelodyObjective(), 0)
    clip = MixedClips(mixing, {"": bank, "tones": tmp_path}, wavering_corpus(tmp_path), *options)[0]
    peaks = np.abs(clip["samples"][:RATE]).reshape(-1, 160).max(axis=1)
    assert np.ptp(peaks) < 0.02 * peaks.max()
    assert np.ptp(clip["pitch"][:40]) == pytest.approx(1, abs=0.03)


def test_a_solo_may_be_a_real_guitar_with_bends_and_gets_no_label(tmp_path, bank, model):
    (tmp_path / "band").mkdir()
    for name, pitch in (("guitar", 57), ("song", 40)):
        soundfile.write(tmp_path / f"band/{name}.wav", soft_tone(np.full(12 * RATE, pitch)), RATE)
    recipe = RecordedRecipe(str(tmp_path / "band"), files="guitar.*")
    assert generate_recorded(recipe, str(tmp_path / "real"), workers=1)["songs_kept"] == 1
    mixing = Mixing("", unaccompanied_share=1, reverb_share=0, guitars="real", guitar_share=1)
    options = (Clipping(2, 1, 0), model.settings.features, MelodyObjective(), 0)
    banks = {"": bank, "real": tmp_path / "real"}
    clips = MixedClips(mixing, banks, wavering_corpus(tmp_path), *options)
    solos = [clip for clip in (clips[n] for n in range(6)) if clip["samples"].any()]
    assert not any(clip["active"].any() for clip in solos)
    heard = [list(map(spectral_pitch, clip["samples"][:RATE].reshape(10, -1))) for clip in solos]
    steps = (np.diff(heard) + 6) % 12 - 6  # an equaliser may make the octave the loudest
    assert 0.5 < np.abs(steps).max() < 3


def test_real_music_and_real_songs_become_corpora(tmp_path, monkeypatch, song):
    monkeypatch.setenv("DTMST_DATA", str(tmp_path))
    for name in ("music", "songs"):
        (tmp_path / name).mkdir()
    scale = np.concatenate([soft_tone(np.full(RATE, 62.3 + n)) for n in (0, 2, 4, 5, 7, 9, 11, 12)])
    for name in "ab":
        soundfile.write(tmp_path / f"music/{name}.wav", scale, RATE)
    generate_recorded(RecordedRecipe("music", 2), str(tmp_path / "bank"), workers=1)
    pieces = read_manifest(tmp_path / "bank")["songs"]
    assert [each["split"] for each in pieces] == ["train", "valid"]
    assert pieces[0]["key"] == pytest.approx(2.3, abs=0.08)

    soundfile.write(tmp_path / "songs/a.wav", song, RATE)
    recipe = real_songs.SongsRecipe("songs", str(shipped_folder("melody")), max_doubt=1)
    real_songs.generate(recipe, str(tmp_path / "labelled"))
    ((piece, seconds),) = list_songs(tmp_path / "labelled", "train")
    heard = [
        n
        for n in dtmst.transcribe(song, RATE, source="mix", mode="performed").notes
        if n.onset < seconds
    ]
    assert score_notes(heard, [Note(*row) for row in piece.notes()])["note_f1"] > 0.7


def test_it_trains_on_mixes_and_validates_on_pitch_curves(tmp_path, bank, song):
    (tmp_path / "songs").mkdir()
    soundfile.write(tmp_path / "songs/a.wav", song[:RATE], RATE)
    (tmp_path / "songs/aREF.txt").write_text("".join(f"{n / 100} 220\n" for n in range(100)))
    weights = train_briefly(
        tmp_path / "run",
        write_corpus(tmp_path / "voices"),
        *("model=melody", "model.network.channels=4", "model.network.width=8"),
        *(f"+data.mixing.{effect}_share=0.6" for effect in EFFECTS),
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
