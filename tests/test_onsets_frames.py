import numpy as np
import pytest
import torch

from dtmst.features.front_end import FrontEnd
from dtmst.networks.base import TorchRunner
from dtmst.networks.model import Model, ModelSettings
from dtmst.networks.onsets_frames import OnsetsFramesNetwork
from dtmst.systems import system_for
from dtmst.training.objectives import ClipLabels
from dtmst.training.piano_roll import PianoRollObjective


@pytest.fixture(scope="module")
def network():
    return OnsetsFramesNetwork([16], width=8, lstm_units=4)


def decode(network, onset, frame, energy_db=0.0, **settings):
    """Onset and offset in frames, and pitch."""
    described = ModelSettings("onsets_frames", FrontEnd(), {}, network.context_frames, {})
    system = system_for(Model(described, TorchRunner(network)), settings)
    frames = {"onset": onset, "frame": frame, "energy_db": np.full(len(onset), energy_db)}
    notes, _ = system.decode(frames)
    return [(round(n.onset / 0.032), round(n.offset / 0.032), n.pitch) for n in notes]


def test_its_own_labels_decode_to_the_melody(network):
    melody = [(3, 10, 60), (10, 20, 60), (20, 26, 40), (30, 39, 88)]
    notes = np.array(melody) * [0.032, 0.032, 1]
    rolls = PianoRollObjective().targets(ClipLabels(np.arange(40) * 0.032, notes, np.zeros(40)))
    assert decode(network, **rolls) == melody
    assert decode(network, **rolls, energy_db=-200) == []


def test_a_note_that_began_before_the_clip_has_no_onset_in_it():
    notes = np.array([[-1.0, 0.1, 60], [0.1, 0.2, 100]])
    rolls = PianoRollObjective().targets(ClipLabels(np.arange(40) * 0.032, notes, np.zeros(40)))
    assert not rolls["onset"].any()
    assert np.argwhere(rolls["frame"]).tolist() == [[0, 20], [1, 20], [2, 20]]


def test_a_note_needs_an_onset_and_may_overlap_another(network):
    onset, frame = np.zeros((2, 30, 49))
    frame[2:20, [10, 14, 17]] = 0.6
    onset[2, 10], onset[5, 14], onset[8, 17] = 0.9, 0.9, 0.4
    assert decode(network, onset, frame) == [(2, 20, 50), (5, 20, 54)]
    assert decode(network, onset, frame, shift_frames=1) == [(3, 20, 50), (6, 20, 54)]
    settings = {"onset_threshold": 0.3, "frame_threshold": 0.7}
    assert decode(network, onset, frame, **settings) == [(2, 3, 50), (5, 6, 54), (8, 9, 57)]


def test_the_frames_loss_does_not_train_the_onsets(network):
    network(torch.randn(2, 8, 16))["frame"].sum().backward()
    assert all(weights.grad is None for weights in network.onset_stack.parameters())
    assert all(weights.grad is not None for weights in network.activation_stack.parameters())
