"""What every system promises, whatever its method."""

from dataclasses import asdict
from itertools import pairwise

import numpy as np
import pytest
import soundfile
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

import dtmst
from dtmst.formats import read_notes
from dtmst.saving import FORMATS
from dtmst.settings import parse_settings
from dtmst.systems import REGISTRY, system_class, system_names


@pytest.fixture(params=system_names())
def system(request):
    return request.param


def test_its_config_group_shows_every_setting(root, system):
    with initialize_config_dir(str(root / "conf"), version_base="1.3"):
        shown = compose("train", [f"postprocess={system}"]).postprocess
    defaults = system_class(system).settings_type()
    assert list(shown) == list(asdict(defaults))
    values = OmegaConf.to_container(shown, resolve=True)
    assert values.pop("mode", None) is None  # a run takes it from its labels
    assert parse_settings(type(defaults), values) == defaults


def test_it_has_what_the_registry_says(system):
    kind, can = system_class(system), REGISTRY[system].can
    assert hasattr(kind, "listen") == ("stream" in can)
    assert hasattr(kind, "finetuning") == ("finetune" in can)


def test_its_page_names_its_settings(root, system):
    page = (root / f"docs/systems/{system}.md").read_text()
    names = asdict(system_class(system).settings_type())
    assert [name for name in names if f"`{name}" not in page] == []


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("samples", [np.zeros(8000), np.sin(np.arange(80) / 7), np.ones(1)])
def test_silence_and_a_short_clip_give_no_notes(system, samples):
    assert dtmst.transcribe(samples, 16_000, system=system).notes == []


def test_its_notes_are_sound(demo_samples, system):
    take = dtmst.transcribe(demo_samples[:48_000], 16_000, system=system)
    assert len(take.notes) >= 2
    assert take.source == REGISTRY[system].source
    for part in take.parts:
        assert all(a.offset <= b.onset for a, b in pairwise(part.notes))
    assert all(note.offset <= 3.001 and 0 <= note.confidence <= 1 for note in take.notes)
    assert len({note.velocity for note in take.notes}) > 1


@pytest.mark.parametrize("flag", ["--source=solo", "--source=choir", "--voices=4"])
def test_one_result_is_written_in_every_format(cli, tmp_path, demo_samples, flag):
    """Every system returns the same kind of result, with one part or with several."""
    soundfile.write(tmp_path / "a.wav", demo_samples[:48_000], 16_000)
    formats = set(FORMATS) - {"svg"}
    arguments = (tmp_path / "a.wav", "-o", tmp_path / "out", "--format", ",".join(formats))
    assert cli("transcribe", *arguments, flag)[::2] == (0, [])
    assert len(list((tmp_path / "out").iterdir())) == len(formats)
    assert len(read_notes(tmp_path / "out/a.csv")) >= 2
