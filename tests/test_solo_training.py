"""What the shipped solo model's recipe adds: its corpora, its augmentation and its optimiser."""

import json
from itertools import pairwise

import numpy as np
import pytest
import soundfile
import torch
from short_runs import TINY_MODEL, assert_equal_weights, train_briefly, write_corpus
from tones import RATE, tone

from data_gen import vocalises
from data_gen.check import pitch_errors_cents
from dtmst import DtmstError, DtmstWarning, Note
from dtmst.features.front_end import FrontEnd
from dtmst.formats import read_notes
from dtmst.networks.model import read_settings, shipped_folder
from dtmst.training.augment import Augmentation
from dtmst.training.clips import Clipping, Clips
from dtmst.training.corpus import SongFiles, write_manifest
from dtmst.training.objectives import DefaultObjective
from dtmst.training.optimisers import Muon

SHIPPED = shipped_folder("default")


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    return write_corpus(tmp_path_factory.mktemp("corpus"))


@pytest.mark.parametrize("timbre", vocalises.TIMBRES)
def test_a_vocalise_sings_its_labels(tmp_path, monkeypatch, timbre):
    (tmp_path / "vowels").mkdir()
    soundfile.write(tmp_path / "vowels/a.wav", 0.2 * tone(60, 1, partials=20), RATE)
    monkeypatch.setenv("DTMST_DATA", str(tmp_path))
    monkeypatch.setattr(vocalises, "TIMBRES", {timbre: (1, (55, 80))})
    recipe = vocalises.VocaliseRecipe(songs=1, seconds=10, vowels=("vowels",))
    vocalises.generate(recipe, str(tmp_path / "corpus"), workers=1)
    song = tmp_path / "corpus/train/00000.flac"
    errors = pitch_errors_cents(soundfile.read(song)[0], read_notes(song.with_suffix(".csv")))
    assert len(errors) > 8
    assert np.mean(np.abs(errors) < 50) > 0.85


def test_a_plain_vocalise_holds_its_pitches_exactly(tmp_path):
    recipe = vocalises.VocaliseRecipe(songs=1, seconds=10, plain=True)
    vocalises.generate(recipe, str(tmp_path), workers=1)
    song = SongFiles(tmp_path / "train/00000")
    curve = song.pitch_curve()
    middles = [(round(50 * (on + off)), pitch) for on, off, pitch in song.notes() if off - on > 0.5]
    assert len(middles) > 3
    for middle, pitch in middles:
        np.testing.assert_allclose(curve[middle - 2 : middle + 3], pitch, atol=0.01)


def slow_slides(folder, sliding):
    """The share of a vocalise's slurs that begin 0.15 s or more before their notes."""
    recipe = vocalises.VocaliseRecipe(songs=1, seconds=60, plain=True, sliding=sliding)
    vocalises.generate(recipe, str(folder), workers=1)
    song = SongFiles(folder / "train/00000")
    curve, notes = song.pitch_curve(), song.notes()
    held = [(a, b) for a, b in pairwise(notes) if b[0] - a[1] < 0.01 and b[1] - a[0] > 1]
    for _, (onset, _, pitch) in held:
        assert curve[round(100 * onset) + 7] == pytest.approx(pitch, abs=0.05)
    return np.mean([abs(curve[round(100 * b[0]) - 15] - a[2]) > 0.1 for a, b in held])


def test_a_sliding_vocalise_takes_its_time_and_arrives_at_its_onsets(tmp_path):
    assert slow_slides(tmp_path / "a", False) < 0.25 < slow_slides(tmp_path / "b", True)


def test_a_clip_with_vibrato_has_it_in_its_sound_and_its_curve(tmp_path):
    samples = 0.5 * tone(69, 20, partials=1)
    SongFiles(tmp_path / "train/a").write(samples, [Note(0, 20, 69)], np.full(2001, 69.0))
    write_manifest(
        tmp_path, songs=[{"name": "a", "split": "train", "seconds": 20, "dropped": False}]
    )
    clipping = Clipping(voiceless_share=0, cut_share=0, vibrato_share=1)
    clips = Clips({str(tmp_path): 1}, clipping, FrontEnd(hop=256), DefaultObjective(), seed=0)
    clip = clips[0]
    played = np.asarray(clip["samples"])
    rises = np.flatnonzero((played[:-1] < 0) & (played[1:] >= 0))
    rises_s = (rises - played[rises] / (played[rises + 1] - played[rises])) / RATE
    heard = 69 + 12 * np.log2(1 / np.diff(rises_s) / 440)
    assert np.ptp(clip["pitch"]) > 0.3
    np.testing.assert_allclose(clip["pitch"], np.interp(clips.times, rises_s[1:], heard), atol=0.08)


def augmented(samples, **settings):
    others = {key: 0 for key in vars(Augmentation()) if key.endswith("_share")}
    heard = torch.tensor([[0, len(samples)]])
    return Augmentation(**others | settings)(samples[None], heard, torch.tensor([1]))[0]


def test_a_real_room_adds_its_echo_without_delaying_the_sound(tmp_path):
    response = np.zeros(RATE)
    response[500], response[2100:2110] = 0.9, 0.3
    soundfile.write(tmp_path / "room.wav", response, RATE)
    click = torch.zeros(RATE).index_fill(0, torch.tensor([1000]), 1)
    wet = augmented(click, real_room_share=1, rooms=str(tmp_path)).abs()
    direct, *echo = torch.nonzero(wet > wet.max() / 50)[:, 0].tolist()
    assert direct == 1000
    assert 2200 < min(echo) <= max(echo) < 3200


def test_a_real_noise_lies_under_the_voice(tmp_path):
    soundfile.write(tmp_path / "noise.wav", 0.5 * tone(93, 5, partials=1), RATE)
    voice = torch.from_numpy(tone(57, 1, partials=1)).float()
    spectrum = torch.fft.rfft(augmented(voice, real_noise_share=1, noises=str(tmp_path))).abs()
    assert -40 <= 20 * torch.log10(spectrum[1760] / spectrum[220]) <= -10


def test_missing_rooms_are_named_before_any_work(tmp_path, corpus):
    (tmp_path / "rooms").mkdir()
    rooms = ("augmentation.real_room_share=0.5", f"augmentation.rooms={tmp_path / 'rooms'}")
    with pytest.raises(DtmstError, match="rooms holds no recordings"):
        train_briefly(tmp_path / "run", corpus, *rooms)
    assert not (tmp_path / "run").exists()


def test_muon_moves_a_kernel_as_pytorchs_own_moves_a_matrix():
    torch.manual_seed(0)
    ours, theirs = (torch.zeros(shape, requires_grad=True) for shape in [(8, 4, 1, 3), (8, 12)])
    optimisers = (
        Muon([ours], 0.01, weight_decay=0.1),
        torch.optim.Muon([theirs], 0.01, weight_decay=0.1, adjust_lr_fn="match_rms_adamw"),
    )
    for gradient in torch.randn(3, 8, 12):
        ours.grad, theirs.grad = gradient.view_as(ours).clone(), gradient.clone()
        for optimiser in optimisers:
            optimiser.step()
    assert theirs.abs().mean() > 0.003
    torch.testing.assert_close(ours.flatten(1), theirs, rtol=0, atol=5e-4)  # theirs is in bfloat16


def test_a_run_with_muon_resumes_to_the_same_weights(tmp_path, corpus):
    recipe = (*TINY_MODEL, "optimiser.muon=true", "export=last")
    whole = train_briefly(tmp_path / "whole", corpus, *recipe)
    train_briefly(tmp_path / "halves", corpus, *recipe, "trainer.max_steps=2")
    assert_equal_weights(train_briefly(tmp_path / "halves", corpus, *recipe), whole)


def test_a_run_takes_the_network_that_it_starts_from(tmp_path, corpus):
    recipe = ("model=default", "model.network.width=8", "trainer.max_steps=1")
    with pytest.warns(DtmstWarning, match="SoloNetwork of start_from"):
        train_briefly(tmp_path, corpus, *recipe, f"start_from={SHIPPED}")
    stored = json.loads((tmp_path / "config.json").read_text())
    assert stored["model"]["network"] == read_settings(SHIPPED).network


def test_a_run_keeps_its_network_when_another_ships(tmp_path, corpus):
    recipe = (*TINY_MODEL, "model.network.width=8", "trainer.max_steps=2")
    train_briefly(tmp_path, corpus, *recipe, "trainer.max_steps=1")
    stored = json.loads((tmp_path / "config.json").read_text())
    (tmp_path / "config.json").write_text(json.dumps(stored | {"start_from": str(SHIPPED)}))
    weights = train_briefly(tmp_path, corpus, *recipe, f"start_from={SHIPPED}")
    assert weights["boundaries.head.0.weight"].shape == (8,)
