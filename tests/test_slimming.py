"""A trained solo network becomes a faster one with nearly the same results."""

import json
from dataclasses import replace

import pytest
import torch
from safetensors.torch import save_file
from short_runs import train_briefly, write_corpus

from data_gen import slimming
from dtmst.features.front_end import compute_features
from dtmst.networks.base import build_network
from dtmst.networks.model import (
    WEIGHTS,
    load_model,
    load_network,
    read_settings,
    shipped_folder,
    write_settings,
)

SHIPPED = read_settings(shipped_folder("default"))
FULL = SHIPPED.network | {"width": 16, "template_rank": None, "block_rank": None}


@pytest.fixture(scope="module")
def network():
    torch.manual_seed(0)
    return build_network(SHIPPED.features, FULL).eval()


@pytest.fixture(scope="module")
def features(demo_samples):
    return torch.from_numpy(compute_features(demo_samples, SHIPPED.features).network_input)[None]


@pytest.fixture
def model(network, tmp_path):
    save_file({k: v.contiguous() for k, v in network.state_dict().items()}, tmp_path / WEIGHTS)
    write_settings(tmp_path, replace(SHIPPED, network=FULL))
    return tmp_path


@torch.no_grad()
def error(network, slim, features, name):
    expected, actual = (each.eval()(features)[name] for each in (network, slim))
    return float((actual - expected).std() / expected.std())


def slimmed(network, features, **ranks):
    slim = build_network(SHIPPED.features, FULL | ranks)
    slim.load_state_dict(slimming.slim_weights(network, features, **ranks))
    return slim


def test_at_full_rank_nothing_is_lost(network, features):
    slim = slimmed(network, features, template_rank=241, block_rank=16)
    assert error(network, slim, features, "pitch_bins") < 1e-3
    assert error(network, slim, features, "onset") < 1e-2


def test_half_the_rank_keeps_most_of_the_results(network, features):
    slim = slimmed(network, features, template_rank=120, block_rank=8)
    assert 0 < error(network, slim, features, "pitch_bins") < 0.05
    assert 0 < error(network, slim, features, "onset") < 0.3


@pytest.mark.slow
def test_a_slim_model_runs_and_trains_on(model, features, tmp_path_factory):
    corpus, output = write_corpus(tmp_path_factory.mktemp("corpus")), model / "slim"
    flags = ["--template-rank=24", "--block-rank=4", "--clips=4", "--real-rooms=0"]
    assert slimming.main([str(model), str(output), str(corpus), *flags]) == 0
    onsets = load_model(output).runner(features[0].numpy())["onset"]
    assert onsets == pytest.approx(load_network(output).predict(features)[0][0].detach(), abs=1e-3)

    recipe = ("model=default", "model.network.width=16", f"start_from={output}")
    weights = train_briefly(model / "run", corpus, *recipe)
    assert weights["pitch.summary"].shape == (24, 241)
    stored = json.loads((model / "run/config.json").read_text())
    assert stored["model"]["network"] == read_settings(output).network


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--block-rank=17", "block_rank must be from 1 to 16"),
        ("--template-rank=0", "from 1 to 241"),
    ],
)
def test_an_impossible_rank_is_named(model, capsys, flag, message):
    assert slimming.main([str(model), str(model / "slim"), "corpus", "--block-rank=4", flag]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("name", ["default", "paper"])
def test_a_slim_model_and_another_network_are_refused(name, tmp_path, capsys):
    assert slimming.main([str(shipped_folder(name)), str(tmp_path), "corpus"]) == 2
    assert "must hold a solo network that is not slim yet" in capsys.readouterr().err
