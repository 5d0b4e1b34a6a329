"""A network in someone else's PyTorch code, and its frames in our decoders."""

import copy
import json
import shutil

import numpy as np
import pytest
import torch

import dtmst
from dtmst import DtmstError
from dtmst.audio import Recording
from dtmst.features.front_end import FrontEnd
from dtmst.networks.base import build_network
from dtmst.networks.model import ModelSettings, shipped_folder
from dtmst.networks.torch_module import TorchModule
from dtmst.systems import load_system, neural

SHIPPED = ("default", "melody", "paper")


@pytest.fixture(scope="module", params=SHIPPED)
def shipped(request):
    return request.param, dtmst.torch_module(request.param)


@pytest.fixture(scope="module")
def audio(demo_samples):
    """Two takes of no round length, one of them with a DC offset."""
    return torch.from_numpy(np.stack([demo_samples[:40_001], demo_samples[50_000:90_001] + 0.1]))


def test_frames_and_notes_equal_those_of_the_onnx_path(shipped, audio, monkeypatch):
    name, module = shipped
    monkeypatch.setattr(neural, "CHUNK_SAMPLES", 2**15)  # so that chunks' borders are compared too
    with torch.no_grad():
        frames = module(audio)
    takes = dtmst.decode_frames(frames, audio, system=name)
    for row, (samples, take) in enumerate(zip(audio.numpy(), takes, strict=True)):
        system = load_system(system=name)
        expected = system.frames(Recording(samples, module.sample_rate))
        for key in system.needs:
            actual, wanted = frames.get(f"{key}_bins", frames[key])[row].numpy(), expected[key]
            if key == "salience":
                actual, wanted = np.exp(actual), np.exp(wanted)
            np.testing.assert_allclose(actual, wanted, atol=2e-3, err_msg=key)

        whole = dtmst.transcribe(samples, module.sample_rate, system=name)
        rows = [[(n.onset, n.offset, n.pitch, n.velocity) for n in t.notes] for t in (take, whole)]
        assert rows[0]
        np.testing.assert_allclose(*rows, atol=2e-3)
        for note in whole.notes:  # `pitch` is a MIDI number, whatever the network gives
            span = slice(*(round(s * module.frame_rate) for s in (note.onset, note.offset)))
            assert frames["pitch"][row, span].median() == pytest.approx(note.pitch, abs=1)
    assert frames["onset"].shape == frames["pitch"].shape == (2, 1 + 40_001 // module.hop)


def test_gradients_reach_the_samples_and_are_the_true_ones(shipped, demo_samples):
    module = copy.deepcopy(shipped[1]).double()
    noise, direction = torch.randn(2, 8000, generator=torch.Generator().manual_seed(0)).double()
    audio = (torch.from_numpy(demo_samples[12_000:20_000]) + 1e-3 * noise).requires_grad_()
    frames = module(audio)
    with torch.no_grad():
        moved = module(audio + 1e-10 * direction)
    for name in ("onset", "pitch"):
        (gradient,) = torch.autograd.grad(frames[name].sum(), audio, retain_graph=True)
        slope = (moved[name] - frames[name]).sum().item() / 1e-10
        assert float(gradient @ direction) == pytest.approx(slope, rel=0.01) != 0


def test_silence_has_finite_gradients(shipped):
    audio = torch.zeros(1, 100, requires_grad=True)
    (gradient,) = torch.autograd.grad(sum(x.sum() for x in shipped[1](audio).values()), audio)
    assert gradient.isfinite().all()


def test_autocast_leaves_the_pitch_its_precision(shipped):
    with torch.autocast("cpu", torch.bfloat16), torch.no_grad():
        assert shipped[1](torch.ones(1, 300))["pitch"].dtype == torch.float32


def test_it_follows_its_device(shipped):
    """A tensor that stayed on the CPU would fail here as it would on a GPU."""
    frames = copy.deepcopy(shipped[1]).to("meta")(torch.zeros(2, 4000, device="meta"))
    assert {each.device.type for each in frames.values()} == {"meta"}


def test_in_training_the_onsets_loss_does_not_reach_the_pitch_network(audio):
    module = dtmst.torch_module().train()
    module(audio[:, :8000])["onset"].sum().backward()
    assert module.network.pitch.templates.grad is None


def test_a_piano_roll_gives_plain_curves_too(audio):
    target = "dtmst.networks.onsets_frames.OnsetsFramesNetwork"
    described = {"_target_": target, "width": 8, "lstm_units": 4}
    network = build_network(FrontEnd(), described)
    settings = ModelSettings("onsets_frames", FrontEnd(), described, network.context_frames, {})
    frames = TorchModule(settings, network).eval()(audio[0, :5120])
    shapes = {name: tuple(each.shape) for name, each in frames.items()}
    assert shapes == {"onset": (11,), "pitch": (11,), "onset_bins": (11, 49), "frame": (11, 49)}


def test_a_checkpoint_with_a_foreign_class_needs_its_name(tmp_path, audio):
    folder = shutil.copytree(shipped_folder("paper"), tmp_path / "model")
    settings = json.loads((folder / "model.json").read_text())
    settings["network"]["_target_"] = "theirs.Network"
    (folder / "model.json").write_text(json.dumps(settings))
    with pytest.raises(DtmstError, match=r"theirs\.Network"):
        dtmst.torch_module(checkpoint=tmp_path)
    state = torch.get_rng_state()
    module = dtmst.torch_module(checkpoint=tmp_path, network="dtmst.networks.paper.PaperNetwork")
    assert torch.equal(torch.get_rng_state(), state)
    torch.testing.assert_close(module(audio), dtmst.torch_module("paper")(audio))


def test_frames_of_another_network_are_decoded(demo_samples):
    audio, times = demo_samples[:32_000], np.arange(126) / 62.5
    sung = (times >= 0.8) & (times < 1.6)
    frames = {"active": sung, "voicing": sung, "pitch": np.full(126, 70.3)}
    frames |= {"onset": np.isclose(times, 0.8), "offset": np.isclose(times, 1.6)}
    ((note,),) = (each.notes for each in dtmst.decode_frames(frames, audio, mode="performed"))
    assert (note.onset, note.offset, note.pitch) == pytest.approx((0.8, 1.6, 70.3), abs=0.02)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: dtmst.torch_module("yin"), "no shipped network: choose from default, paper"),
        (lambda: dtmst.torch_module("paper", checkpoint=shipped_folder("melody")), "not of paper"),
        (lambda: dtmst.torch_module(network="a.B"), "give that too"),
        (lambda: dtmst.torch_module("paper")(np.zeros(99)), "must be a tensor"),
        (lambda: dtmst.torch_module("paper")(torch.zeros(1, 2, 99)), "must be mono"),
        (lambda: dtmst.decode_frames({}, np.zeros(99), system="yin"), "no shipped network"),
        (lambda: dtmst.decode_frames({}, np.zeros(99)), "needs the frames 'onset'"),
        (lambda: dtmst.decode_frames({"onset": [0, 0]}, np.zeros(99)), r"shape \(1,\), not \(2,"),
        (lambda: dtmst.decode_frames({"onset": [np.nan]}, np.zeros(99)), "NaN"),
    ],
)
def test_wrong_usage_names_its_cause(call, cause):
    with pytest.raises(DtmstError, match=cause):
        call()
