"""Under bfloat16, which GPUs train in, a MIDI number has steps of a quarter tone or more."""

import pytest
import torch
from short_runs import TINY_MODEL, train_briefly, write_corpus

import dtmst
from dtmst.networks import layers, solo, song
from dtmst.training.module import TranscriptionModule
from dtmst.training.objectives import DefaultObjective, MelodyObjective


def in_both_precisions(work):
    with torch.no_grad():
        exact = work()
        with torch.autocast("cpu", torch.bfloat16):
            return exact, work()


@pytest.mark.parametrize("system", ["default", "melody"])
def test_the_pitch_that_a_network_follows_and_gives_keeps_its_cents(system, monkeypatch):
    module, followed = dtmst.torch_module(system), []
    for network in (solo, song):
        monkeypatch.setattr(
            network,
            "pitch_motion",
            lambda pitch, voicing: followed.append(pitch) or layers.pitch_motion(pitch, voicing),
        )
    phase = 2 * torch.pi * 449.0 * torch.arange(32_000) / 16_000  # MIDI 69.35
    tone = 0.1 * sum(torch.sin(n * phase) / n for n in range(1, 8))
    given = in_both_precisions(lambda: module(tone[None])["pitch"])
    for exact, coarse in (followed, given):
        middle = slice(exact.shape[1] // 2 - 5, exact.shape[1] // 2 + 5)
        assert coarse[0, middle].mean() == pytest.approx(69.35, abs=0.1)
        torch.testing.assert_close(coarse[0, middle], exact[0, middle], rtol=0, atol=0.03)


@pytest.mark.parametrize("objective", [DefaultObjective(), MelodyObjective()])
def test_losses_are_taken_in_32_bits(objective):
    generator, events = torch.Generator().manual_seed(0), ("onset", "offset", "active", "voicing")
    logits = dict.fromkeys(events, torch.randn(1, 9, generator=generator).bfloat16())
    logits["pitch_bins"] = torch.randn(1, 9, 198, generator=generator).bfloat16()
    batch = dict.fromkeys(events, torch.ones(1, 9)) | {"pitch": torch.full((1, 9), 69.35)}
    with torch.autocast("cpu", torch.bfloat16):
        losses = objective.losses(logits, batch)
    exact = objective.losses({name: each.float() for name, each in logits.items()}, batch)
    torch.testing.assert_close(losses, exact, rtol=0, atol=0)


def test_augmentation_and_features_are_those_of_32_bits(tmp_path, monkeypatch):
    corpus, features, step = (
        write_corpus(tmp_path / "corpus"),
        [],
        TranscriptionModule.training_step,
    )
    monkeypatch.setattr(
        TranscriptionModule,
        "training_step",
        lambda self, batch: features.append(batch["features"]) or step(self, batch),
    )
    for precision in ("32-true", "bf16-mixed"):
        keys = ("trainer.max_steps=1", f"trainer.precision={precision}")
        train_briefly(tmp_path / precision, corpus, *TINY_MODEL, *keys)
    torch.testing.assert_close(*features, rtol=0, atol=0)
