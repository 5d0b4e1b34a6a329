"""The manual's examples.

A `sh` or `python` block runs as it stands. A `console` block takes minutes or needs data or
hardware, so its commands are only parsed; other tests run small forms of them. A block with a
title is a part of a file, and `test_extending.py` runs it.
"""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest
from hydra import compose, initialize_config_dir

from dtmst.cli import COMMANDS
from dtmst.systems import REGISTRY, system_names

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    *sorted([*ROOT.glob("docs/**/*.md"), *ROOT.glob("checkpoints/*/*.md")]),
]
FENCE = re.compile(r"^ *```(.*?)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
CONFIGS = {
    "train.py": "train",
    "infer.py": "infer",
    "reproduce.py": "reproduce",
    "data_gen": "generate",
}


def blocks(*tags):
    return [
        pytest.param(text, id=f"{page.relative_to(ROOT)} {number}")
        for page in PAGES
        for number, (tag, text) in enumerate(fences(page), start=1)
        if tag in tags
    ]


def fences(page):
    return FENCE.findall(page.read_text())


def anchors(page):
    prose = re.sub(FENCE, "", page.read_text())  # a comment in a block is no heading
    titles = re.findall(r"^#+ (.*)", prose.lower(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


def lines(block):
    return [line for line in block.replace("\\\n", " ").splitlines() if line.strip()]


@pytest.fixture
def folder(tmp_path, monkeypatch, demo, demo_samples, encode):
    for name in ("docs/demo", "rehearsals/monday", "rehearsals/choir/tuesday"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        for suffix in (".flac", ".csv"):
            shutil.copy(demo.with_suffix(suffix), tmp_path / f"{name}{suffix}")
    encode(tmp_path / "take.m4a", demo_samples, 16_000, "aac")
    (tmp_path / "infer.py").symlink_to(ROOT / "infer.py")
    (tmp_path / "conf").symlink_to(ROOT / "conf")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@pytest.mark.parametrize("block", blocks("python"))
def test_python_examples_run(folder, block):
    exec(block, {"__name__": "__main__"})


@pytest.mark.parametrize("block", blocks("sh"))
def test_commands_run(folder, cli, block):
    for line in lines(block):
        program, *arguments = shlex.split(line, comments=True)
        if program == "dtmst" and not set("|<>") & set(line):
            status, _, errors = cli(*arguments)
        else:
            done = subprocess.run(["bash", "-o", "pipefail", "-c", line], capture_output=True)
            status, errors = done.returncode, done.stderr
        assert status == 0, (line, errors)


@pytest.mark.parametrize("block", blocks("console"))
def test_slow_commands_parse(cli, monkeypatch, block):
    for name in COMMANDS:
        monkeypatch.setattr(import_module(f"dtmst.cli.{name}"), "run", lambda options: 0)
    for line in lines(block):
        words = shlex.split(re.split(r" [|>] (?!dtmst)", line)[0], comments=True)
        script = next((word for word in words if word in CONFIGS or word.endswith(".py")), None)
        if "dtmst" in words:
            status, _, errors = cli(*words[words.index("dtmst") + 1 :])
            assert status == 0, (line, errors)
        elif script in CONFIGS:
            overrides = [word for word in words[words.index(script) + 1 :] if "=" in word]
            first_of_sweep = [
                re.sub(r"range\(.*", "0", re.sub(r"^([^[,]*),.*", r"\1", word))
                for word in overrides
            ]
            with initialize_config_dir(str(ROOT / "conf"), version_base="1.3"):
                compose(CONFIGS[script], first_of_sweep, return_hydra_config=True)
        elif script:
            assert (ROOT / script).exists(), line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere_and_no_block_goes_unchecked(page):
    assert all(tag for tag, _ in fences(page))
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / (name or page.name)
        assert target.is_file(), name
        if anchor:
            assert anchor in anchors(target), f"{name}#{anchor}"


def test_code_names_only_pages_that_exist():
    folders = ("dtmst", "data_gen", "experiments", "benchmarks", "conf")
    sources = [path for name in folders for path in (ROOT / name).rglob("*.*")]
    missing = [
        f"{source.relative_to(ROOT)}: {name}"
        for source in sources
        if source.suffix in (".py", ".yaml")
        for name in re.findall(r"docs/[\w/-]+\.md", source.read_text(encoding="utf-8"))
        if not (ROOT / name).is_file()
    ]
    assert missing == []


def test_the_table_of_systems_agrees_with_the_registry():
    page = (ROOT / "docs/systems/index.md").read_text(encoding="utf-8")
    rows = dict(re.findall(r"^\| \[`(\w+)`\](.*)", page, re.MULTILINE))
    assert list(rows) == system_names()
    words = {"stream": "live", "finetune": "fine-tuning", "cuda": "CUDA", "page": "browser"}
    for name, row in rows.items():
        source, _, extra, abilities = (cell.strip(" `") for cell in row.split("|")[1:-1])
        entry = REGISTRY[name]
        assert source == entry.source
        assert extra == ("none" if entry.extra == "all" else entry.extra)
        assert abilities == ", ".join(word for can, word in words.items() if can in entry.can)


def test_the_site_shows_titles_of_blocks_and_paths_outside_it():
    convert = runpy.run_path(ROOT / "docs/site_hooks.py")["on_page_markdown"]
    page = SimpleNamespace(file=SimpleNamespace(src_uri="using/usage.md"))
    text = '[a](../index.md) [b](../../LICENSE#top)\n\n```python title="x.py"\npass\n```'
    shown = "[a](../index.md) b (`LICENSE`)\n\n**x.py**\n\n```python\npass\n```"
    assert convert(text, page=page) == shown
