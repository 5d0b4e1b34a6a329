"""The lists from which an outsider gathers what the shipped weights learnt from."""

import sys
from pathlib import Path

import pytest
from short_runs import ROOT, config

from data_gen.sources import sets_of
from data_gen.training_sets import ADDRESSES, check_sets, list_of, missing_files
from data_gen.training_sets.__main__ import main
from dtmst import DtmstWarning


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.setenv("DTMST_DATA", str(tmp_path))

    def put(*names):
        for name in names:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).touch()

    return put


def test_every_set_of_the_shipped_recipes_has_an_address_and_a_list():
    recipe = config("experiment=melody")
    used = {name for corpus in recipe["corpus"].values() for name in sets_of(corpus["recipe"])}
    used |= {recipe["augmentation"][key] for key in ("rooms", "noises")}
    # The histograms of fusion count the first, and the rhythm model reads the second.
    from_debian = {name for name in used if name.startswith("/usr/share/")}
    assert used - from_debian == ADDRESSES.keys() - {"mirex05", "scores"}
    page = (ROOT / "docs/research/training-sets.md").read_text(encoding="utf-8")
    for name, address in ADDRESSES.items():
        assert f"| `{name}` | {len(list_of(name).read_text('utf-8').splitlines()) - 1} " in page
        assert all(word in page for word in address.split() if word.startswith("http"))


def test_the_lists_are_those_of_our_own_copy(data_root):
    assert {name: missing_files(name) for name in ADDRESSES} == {name: [] for name in ADDRESSES}


def test_a_file_may_keep_the_name_and_the_format_that_its_authors_gave_it(data):
    data("csd/all/CSD_ND_alto_1.wav", "csd/bass2.mp3", "rooms/Library/YorkMinster.m4a")
    data("noise/1-100032-A.ogg", "makam/safiye/02_Gel_2_zemin.wav")
    assert len(missing_files("csd")) == 10
    assert "york_minster" not in missing_files("rooms")
    assert "dog_bark_100032" not in missing_files("noise")
    assert "barbaros/02_Gel_2_zemin" in missing_files("makam")  # another singer's does not count
    with pytest.warns(DtmstWarning, match="csd lacks 10 of the files .* such as alto2"):
        check_sets(["csd", "my_own"])


def test_the_command_names_every_missing_set_and_file(data, monkeypatch, capsys):
    data(*(f"mirex05/train0{n}.wav" for n in range(1, 10)), "songs/obsidian-starfall.ogg")
    monkeypatch.setattr(sys, "argv", ["", "mirex05", "songs", "csd"])
    assert main() == 1
    printed, errors = capsys.readouterr()
    *files, last = errors.splitlines()
    assert (printed, len(files)) == ("mirex05 is complete\n", 9)
    assert "csd is missing" in last
    assert ADDRESSES["csd"] in last
    assert Path(last.split(", as ")[1].removesuffix(" lists it")).exists()
