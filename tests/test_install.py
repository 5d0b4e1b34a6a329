"""Libraries that do not fit together, and late imports. `make installs` checks the wheel."""

import argparse
import runpy
import sys

import pytest
from short_runs import script

from dtmst.formats import read_notes


def test_the_check_of_installs_names_a_missing_python(root, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("PYENV_ROOT", str(tmp_path))
    check = "newest" if sys.version_info < (3, 13) else "floors"
    with pytest.raises(SystemExit, match=r"needs Python 3\.1\d.* nor pyenv has one"):
        runpy.run_path(root / ".ci/install.py")["find_python"](check)


def test_hydra_starts_where_argparse_checks_each_help(demo, tmp_path, monkeypatch):
    """As from Python 3.14 on, where it looks for a percent sign as soon as a flag is added."""
    add_argument = argparse.ArgumentParser.add_argument

    def check_help(_parser, action):
        if action.help and "%" in action.help:  # a TypeError for Hydra's lazy help
            action.help % vars(action)

    def add_and_check(parser, *names, **options):
        action = add_argument(parser, *names, **options)
        parser._check_help(action)
        return action

    monkeypatch.setattr(argparse.ArgumentParser, "_check_help", check_help, raising=False)
    monkeypatch.setattr(argparse.ArgumentParser, "add_argument", add_and_check)
    assert script("infer.py", f"input={demo}", f"output={tmp_path}/demo.csv") == 0
    assert read_notes(tmp_path / "demo.csv")
    assert argparse.ArgumentParser._check_help is check_help


@pytest.fixture(params=["OSError('Could not load this library')", "RuntimeError('other CUDA')"])
def broken_torchaudio(request, tmp_path, monkeypatch):
    """It fails as the real one does beside a CPU build of torch, or one for another CUDA."""
    (tmp_path / "torchaudio.py").write_text(f"raise {request.param}")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "torchaudio", raising=False)


def test_a_torchaudio_that_does_not_load_is_one_line(broken_torchaudio, cli, tmp_path, capsys):
    endings = [cli("finetune", tmp_path / "takes", "-o", tmp_path / "out")[::2]]
    for name in ("train.py", "reproduce.py"):
        status = script(name, f"output_dir={tmp_path}/out")
        endings.append((status, capsys.readouterr().err.splitlines()))
    for status, (line,) in endings:
        assert status == 1
        assert "a CPU build, or one for another CUDA" in line
        assert "pip install --force-reinstall torch torchaudio" in line


def test_what_needs_no_torchaudio_does_not_import_it(python):
    systems = ", ".join(f"dtmst.systems.{name}" for name in ("crepe", "hsc", "msingers"))
    modules = f"{systems}, dtmst.networks.base, data_gen.generate, data_gen.real.generate"
    done = python("-c", f"import sys; sys.modules['torchaudio'] = None; import {modules}")
    assert done.returncode == 0, done.stderr


def test_the_package_imports_its_parts_on_first_use(python):
    done = python(
        "-c",
        "import sys, dtmst; print('numpy' in sys.modules, set(dtmst.__all__) <= set(dir(dtmst)))\n"
        "print(dtmst.load.__name__, dtmst.Note is dtmst.notes.Note)\n"
        "print(hasattr(dtmst, 'nothing'))",
    )
    assert done.stdout.split() == ["False", "True", "load", "True", "False"], done.stderr


def test_the_command_leaves_the_collector_and_the_environment_as_they_were(python, monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    done = python(
        "-c",
        "import gc, os, dtmst.cli; before = dict(os.environ); dtmst.cli.main(['systems'])\n"
        "print(gc.isenabled(), dict(os.environ) == before)",
    )
    assert done.stdout.split()[-2:] == ["True", "True"], done.stderr


def test_one_voice_to_midi_imports_nothing_that_only_other_work_needs(python, demo, tmp_path):
    arguments = ["transcribe", str(demo), "-o", str(tmp_path / "demo.mid")]
    done = python("-c", f"import sys, dtmst.cli; dtmst.cli.main({arguments}); print(*sys.modules)")
    ours = "comparison lyrics music.score_values notation.chord_keys notation.form systems.band"
    slow = {"av", "mido", "numpy.ma", "scipy", "torch", *(f"dtmst.{n}" for n in ours.split())}
    assert (tmp_path / "demo.mid").exists(), done.stderr
    assert not slow & set(done.stdout.split())
