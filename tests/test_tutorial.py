"""The tutorial, step by step. Only its training is cut short."""

import csv
import re
import shlex
import zipfile
from pathlib import Path

import pytest
import soundfile
from short_runs import ROOT, TINY_MODEL, script

PAGE = (ROOT / "docs/research/tutorial.md").read_text(encoding="utf-8")
STEPS = re.findall(r'^```(\w+) title="(.*?)"\n(.*?)^```', PAGE, re.MULTILINE | re.DOTALL)
SHORT = (
    *TINY_MODEL,
    "trainer.max_steps=1",
    "data.batch_size=2",
    "data.clips.seconds=1",
    "trainer.accelerator=cpu",
)


@pytest.mark.slow
def test_it_leads_from_takes_to_a_shared_model(cli, tmp_path, monkeypatch, demo_samples, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DTMST_DATA", raising=False)
    (_, _, labels), *steps = STEPS
    for name in ("takes/train/anna", "takes/valid/ben", "takes/test/clara", "take"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(f"{name}.wav", demo_samples[:32_000], 16_000)
        Path(f"{name}.csv").write_text(labels)

    for kind, title, text in steps:
        if kind == "python":
            exec(text, {})
            continue
        for line in text.splitlines():
            match shlex.split(line):
                case ["dtmst", *arguments]:
                    assert cli(*arguments)[0] == 0, title
                case ["python", "-m", "zipfile", *arguments]:
                    zipfile.main(arguments)
                case [_, name, *arguments]:
                    assert script(name, *arguments, *SHORT) == 0, title

    assert capsys.readouterr().out == "torch.Size([1, 63])\n"
    shipped, mine = (
        next(csv.DictReader(Path(f"{n}.csv").read_text().splitlines())) for n in ("shipped", "mine")
    )
    assert shipped["file"] == mine["file"] == "clara"
    assert float(shipped["onset_f1"]) > float(mine["onset_f1"])  # so the checkpoint was scored
    assert {path.name for path in Path("received/model").iterdir()} == {
        *("model.json", "model.onnx", "model.safetensors", "recipe.json")
    }
    assert Path("take.mid").read_bytes().startswith(b"MThd")
