"""Training runs of a few steps, on a corpus made of the demo clip."""

import csv
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

from dtmst.formats import read_notes
from dtmst.networks.model import shipped_folder
from dtmst.training import run
from dtmst.training.corpus import SongFiles, write_manifest

torch.set_num_threads(1)  # these networks are small, and tests run side by side

ROOT = Path(__file__).parents[1]
TINY_MODEL = (
    *("model=default", "model.network.templates=1", "model.network.channels=[2]"),
    *("model.network.width=4", "model.network.blocks=[[1,1]]"),
)
FROM_SHIPPED = ("model=default", f"start_from={shipped_folder('default')}")


def config(*overrides):
    with initialize_config_dir(str(ROOT / "conf"), version_base="1.3"):
        return OmegaConf.to_container(compose("train", list(overrides)), resolve=True)


def write_corpus(folder):
    """One song to train on, and three of different lengths to validate on."""
    samples, rate = soundfile.read(ROOT / "docs/demo.flac")
    notes, songs = read_notes(ROOT / "docs/demo.csv"), []
    for name, (split, seconds) in enumerate([("train", 8), *(("valid", n) for n in (2, 3, 4))]):
        begun = [note for note in notes if note.onset < seconds]
        curve = np.full(100 * seconds, np.nan)
        SongFiles(folder / split / str(name)).write(samples[: seconds * rate], begun, curve)
        songs.append({"name": str(name), "split": split, "seconds": seconds, "dropped": False})
    write_manifest(folder, songs=songs)
    return folder


def short(folder, corpus):
    """The overrides of a run of four steps."""
    return (
        *("data=smoke", "data.shares.smoke=0", "+data.shares.own=1", "data.batch_size=2"),
        "data.clips.seconds=0.5",
        *(f"+corpus.own.folder={corpus}", f"output_dir={folder}", "validate_every=2"),
        *("trainer.accelerator=cpu", "trainer.max_steps=4", "trainer.log_every_n_steps=1"),
        *("trainer.enable_progress_bar=false", "+trainer.enable_model_summary=false"),
    )


def train_briefly(folder, corpus, *overrides):
    """Without the export, which takes longer than the steps. Returns the weights it would get."""
    exported = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(run, "export_model", lambda net, *_: exported.update(net.state_dict()))
        run.train(config(*short(folder, corpus), *overrides))
    return exported


def script(name, *arguments):
    """The exit status of a script of the clone, run here to save its imports."""
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stop:  # noqa: PT012
        patch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(ROOT / name), run_name="__main__")
    return stop.value.code


def checkpoint(folder, name="last"):
    return torch.load(folder / f"{name}.ckpt", map_location="cpu", weights_only=True)


def logged(folder, key):
    """A measure's values by the number of steps done, over all of a run's starts."""
    tables = sorted(folder.glob("logs/*/metrics.csv"))
    rows = [row for table in tables for row in csv.DictReader(table.read_text().splitlines())]
    return {int(row["step"]) + 1: float(row[key]) for row in rows if row.get(key)}


def assert_equal_weights(actual, expected):
    torch.testing.assert_close(actual, expected, rtol=0, atol=0)
