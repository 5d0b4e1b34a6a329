"""Options mean the same in Python, on the command line and in Hydra, and none is lost."""

import inspect
import json
import shutil

import pytest
import yaml
from short_runs import script

import dtmst
from dtmst.errors import UsageError
from dtmst.formats import read_notes
from dtmst.networks.model import shipped_folder
from dtmst.options import MusicOptions, StreamOptions, TranscribeOptions, declarations


@pytest.mark.parametrize(
    ("function", "kind"),
    [
        (dtmst.transcribe, TranscribeOptions),
        (dtmst.Transcription.save, MusicOptions),
        (dtmst.Stream.__init__, StreamOptions),
    ],
)
def test_help_shows_each_option(function, kind):
    assert set(declarations(kind)) < set(inspect.signature(function).parameters)
    assert [name for name in declarations(kind) if f"    {name}: " not in function.__doc__] == []


def test_a_wrong_keyword_is_a_type_error(demo):
    with pytest.raises(TypeError, match="sensitvity"):
        dtmst.transcribe(demo, sensitvity=1)


def test_a_pitch_has_a_name_everywhere(cli, demo, tmp_path):
    expected = dtmst.transcribe(demo, min_pitch=62).notes
    assert 0 < len(expected) < len(dtmst.transcribe(demo).notes)
    assert dtmst.transcribe(demo, min_pitch="D4").notes == expected
    assert cli("transcribe", demo, "-o", tmp_path / "a.csv", "--min-pitch", "D4")[0] == 0
    assert script("infer.py", f"input={demo}", f"output={tmp_path}/b.csv", "min_pitch=D4") == 0
    for name in ("a.csv", "b.csv"):
        assert [n.pitch for n in read_notes(tmp_path / name)] == [n.pitch for n in expected]


@pytest.fixture
def performing(tmp_path):
    """A model whose own mode is not the usual one."""
    path = shutil.copytree(shipped_folder("default"), tmp_path / "model") / "model.json"
    settings = json.loads(path.read_text())
    settings["decoding"]["mode"] = "performed"
    path.write_text(json.dumps(settings))
    return path.parent


@pytest.mark.parametrize(
    ("keys", "is_whole"),
    [(["postprocess.min_duration_s=0.07"], False), (["postprocess.mode=score"], True)],
)
def test_a_postprocess_group_keeps_a_checkpoints_own_settings(performing, demo, keys, is_whole):
    output = performing.parent / "a.csv"
    given = (f"input={demo}", f"output={output}", f"checkpoint={performing}")
    assert script("infer.py", *given, "postprocess=default", *keys) == 0
    assert all(note.pitch.is_integer() for note in read_notes(output)) == is_whole


def test_hydra_shows_the_values_that_will_hold(performing, capsys):
    script("infer.py", f"checkpoint={performing}", "postprocess=default", "--cfg", "job")
    shown = yaml.safe_load(capsys.readouterr().out)
    assert (shown["postprocess"]["mode"], shown["device"]) == ("performed", "cpu")


def test_another_systems_group_is_refused(demo, tmp_path, capsys):
    assert script("infer.py", f"input={demo}", f"output={tmp_path}", "postprocess=paper") == 2
    assert "unknown setting 'threshold'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"source": "choir", "system": "paper"}, "source choir is ignored"),
        ({"source": "mix", "checkpoint": shipped_folder("default")}, "source mix is ignored"),
        ({"sensitivity": 0.2, "settings": {"sensitivity": 0.9}}, "sensitivity is ignored"),
    ],
)
def test_an_option_that_is_ignored_gives_a_warning(demo_samples, options, warning):
    with pytest.warns(dtmst.DtmstWarning, match=warning):
        dtmst.transcribe(demo_samples[:8000], 16_000, **options)


@pytest.mark.filterwarnings("error")
def test_a_source_that_suits_the_system_gives_none(demo_samples):
    assert dtmst.transcribe(demo_samples, 16_000, source="solo", system="paper").notes


def test_a_network_without_a_checkpoint_is_refused(demo):
    with pytest.raises(UsageError, match="class of a checkpoint's network"):
        dtmst.transcribe(demo, network="tiny.TinyNetwork")
