import json
import shutil

import numpy as np
import pytest

import dtmst
from dtmst.errors import ModelError
from dtmst.features.front_end import compute_features
from dtmst.networks.base import TorchRunner
from dtmst.networks.model import load_model, load_network, shipped_folder


@pytest.mark.parametrize("system", ["paper", "default"])
def test_the_shipped_graph_equals_the_shipped_weights(system, demo_samples):
    model = load_model(shipped_folder(system))
    features = compute_features(demo_samples, model.settings.features).network_input
    expected = TorchRunner(load_network(shipped_folder(system)))(features)
    for name, values in model.runner(features).items():
        np.testing.assert_allclose(values, expected[name], atol=2e-3)


@pytest.mark.parametrize("system", ["paper", "default"])
def test_a_graph_holds_no_path_of_whoever_trained_it(system):
    assert b".py" not in (shipped_folder(system) / "model.onnx").read_bytes()


def test_a_model_loads_once():
    assert load_model(shipped_folder("paper")) is load_model(shipped_folder("paper"))


def edit_settings(**changes):
    def edit(folder):
        path = folder / "model.json"
        path.write_text(json.dumps(json.loads(path.read_text()) | changes))

    return edit


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (shutil.rmtree, "does not exist"),
        (lambda folder: (folder / "model.json").unlink(), "no model.json"),
        (lambda folder: (folder / "model.json").write_text("{"), "cannot read"),
        (lambda folder: (folder / "model.json").write_text("[]"), "no format_version"),
        (lambda folder: (folder / "model.onnx").unlink(), "model.onnx: No such file"),
        (lambda folder: (folder / "model.onnx").write_text("junk"), "cannot load"),
        (edit_settings(format_version=99), "upgrade dtmst"),
        (edit_settings(system="os.system"), "unknown system"),
        (edit_settings(system="default"), "graph gives"),
        (edit_settings(features={"hop": "wide"}), "hop must be a whole number"),
        (edit_settings(features={"spectrograms": [{"bins": 80}]}), "does not take the features"),
        (edit_settings(decoding={"threshold": 7}), "threshold must be between"),
    ],
)
def test_a_broken_folder_is_one_line_with_the_cause(tmp_path, demo, damage, cause):
    folder = shutil.copytree(shipped_folder("paper"), tmp_path / "broken")
    damage(folder)
    with pytest.raises(ModelError, match=cause) as raised:
        dtmst.transcribe(demo, checkpoint=folder)
    assert "\n" not in str(raised.value)


def test_a_checkpoint_of_another_system_is_refused(demo):
    with pytest.raises(dtmst.DtmstError, match="of the paper system, not of default"):
        dtmst.transcribe(demo, checkpoint=shipped_folder("paper"), system="default")
