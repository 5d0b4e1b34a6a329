"""The examples of the architecture page, followed as a newcomer would."""

import ast
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
import soundfile
from short_runs import config, script, short, write_corpus

from dtmst.errors import UsageError
from dtmst.networks.model import load_network
from dtmst.settings import parse_settings
from dtmst.training.config import RunConfig
from dtmst.training.lessons import READERS
from dtmst.training.run import build_module

SINE = np.sin(2 * np.pi * 440 * np.arange(16_000) / 16_000) / 2
ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/contributing/architecture.md").read_text(encoding="utf-8")
EXAMPLES = dict(re.findall(r'^```\w+ title="(.*?)"\n(.*?)^```', PAGE, re.MULTILINE | re.DOTALL))


def write_example(name, folder):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(EXAMPLES[name])


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    """The page's command, on a corpus that exists already."""
    folder = tmp_path_factory.mktemp("newcomer")
    for name in ("tiny.py", "mine/model/tiny.yaml"):
        write_example(name, folder)
    command = shlex.split(EXAMPLES["train the network"].splitlines()[0])
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert script(*command[1:], *short("runs/tiny", write_corpus(folder / "corpus"))) == 0
    del sys.modules["tiny"]
    return folder


def test_its_model_runs_without_its_module_or_pytorch(trained, tmp_path, demo):
    model = shutil.copytree(trained / "runs/tiny/model", tmp_path / "model")
    program = f"""
        import sys, dtmst
        take = dtmst.transcribe({str(demo)!r}, checkpoint={str(model)!r}, mode="performed")
        dtmst.Stream(16000, checkpoint={str(model)!r}).push([0.0] * 9000)
        print(len(take.pitch_curve.hz), *{{"tiny", "torch"}} & set(sys.modules))
    """
    # The module could be imported from here, if anything tried to.
    printed = subprocess.check_output([sys.executable, "-c", textwrap.dedent(program)], cwd=trained)
    assert printed.split() == [b"%d" % (soundfile.info(demo).frames // 256 + 1)]


def test_pytorch_takes_an_outside_class_only_from_the_user(trained, monkeypatch):
    monkeypatch.chdir(trained)
    with pytest.raises(UsageError, match=r"--network MODULE\.CLASS .*tiny\.TinyNetwork"):
        load_network(trained / "runs/tiny/model")
    assert "tiny" not in sys.modules
    network = load_network(trained / "runs/tiny/model", "tiny.TinyNetwork")
    assert type(network).__module__ == sys.modules.pop("tiny").__name__


@pytest.mark.slow
def test_it_is_fine_tuned_with_network(trained, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(trained)
    arguments = ("corpus/valid", "-o", tmp_path, "--checkpoint", "runs/tiny", "--steps", 1)
    status, _, errors = cli("finetune", *arguments)
    assert (status, len(errors)) == (2, 1)
    assert cli("finetune", *arguments, "--network", "tiny.TinyNetwork")[0] == 0
    del sys.modules["tiny"]
    stored = json.loads((tmp_path / "model/model.json").read_text())
    assert stored["network"] == {"_target_": "tiny.TinyNetwork", "width": 32}


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["model.network._target_=nowhere.Net"], "cannot import the class nowhere.Net"),
        (["model.network._target_=torch.nn.Linear"], "must derive from"),
        (["+model.network.depth=3"], "wrong settings for the network"),
        (["model.system=default", "postprocess=default"], "needs the network's output offset"),
        (["model.system=yin", "postprocess=yin"], "'yin' has no network"),
        (
            [
                "~model.objective",
                "+model.objective._target_=dtmst.training.objectives.DefaultObjective",
            ],
            "the objective needs 'offset'",
        ),
    ],
)
def test_parts_that_do_not_fit_are_named_before_training(overrides, cause):
    with pytest.raises(UsageError, match=cause):
        build_module(parse_settings(RunConfig, config(*overrides)))


@pytest.mark.parametrize(
    "model", sorted({path.stem for path in ROOT.glob("conf/model/*.yaml")} - {*READERS})
)
def test_a_model_brings_its_features_and_its_decoder(model):
    own_clips = [f"experiment={model}"] * (model in ("band", "ensemble"))
    run = parse_settings(RunConfig, config(f"model={model}", *own_clips))
    assert build_module(run).model.settings.decoding == run.decoding


def test_named_features_outvote_the_models():
    assert config("features=cqt", "model=paper")["features"]["spectrograms"][0]["scale"] == "cqt"


def follow(title, folder):
    """Add the page's "a row of NAME in FILE", or its "a field of NAME in FILE"."""
    _, kind, _, name, _, file = title.split()
    module = ast.parse((folder / file).read_bytes())
    for node in module.body:
        if kind == "field" and getattr(node, "name", None) == name:
            node.body += ast.parse(EXAMPLES[title]).body
        elif isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == name:
            node.value.keys.append(None)
            node.value.values.append(ast.parse(f"{{{EXAMPLES[title]}}}", mode="eval").body)
    (folder / file).write_text(ast.unparse(module), encoding="utf-8")


def test_a_system_a_format_and_an_option_are_each_declared_once(tmp_path):
    for name in ("dtmst", "conf", "checkpoints"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "infer.py", tmp_path)
    for name in ("dtmst/systems/crossings.py", "dtmst/formats/names.py"):
        write_example(name, tmp_path)
    for title in EXAMPLES:
        if title.startswith(("a row of ", "a field of ")):
            follow(title, tmp_path)
    soundfile.write(tmp_path / "a.wav", SINE, 16_000)
    program = f"""
        import runpy, sys, dtmst
        from dtmst.cli import main
        from dtmst.web.messages import FIELDS

        def infer(*arguments):
            sys.argv = ["infer.py", *arguments]
            try:
                runpy.run_path("infer.py", run_name="__main__")
            except SystemExit as stop:
                assert not stop.code

        demo = {str(ROOT / "docs/demo.flac")!r}
        infer("input=a.wav", "output=a.names.txt", "system=crossings", "postprocess=crossings",
              "postprocess.silence_db=-20")
        infer(f"input={{demo}}", "output=hydra.csv", "join_gap=0")
        main(["transcribe", demo, "-o", "flag.csv", "--join-gap", "0"])
        dtmst.transcribe(demo, join_gap=0).save("keyword.csv")
        dtmst.transcribe(demo, settings={{"join_gap_s": 0}}).save("setting.csv")
        dtmst.transcribe(demo).save("plain.csv")
        assert "join_gap" in FIELDS["transcription"]
    """
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    command = [sys.executable, "-c", textwrap.dedent(program)]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "a.names.txt").read_text() == "A4"
    tables = {path.stem: path.read_text() for path in tmp_path.glob("*.csv")}
    assert tables["hydra"] == tables["flag"] == tables["keyword"] == tables["setting"]
    assert tables["setting"] != tables["plain"]
