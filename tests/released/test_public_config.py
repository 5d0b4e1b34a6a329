"""A program that uses the config groups and keys that the manual shows."""

import csv
import json
import shutil

import pytest
import yaml
from released import DEMO, OLD_FILES, succeed, write_excerpt

import dtmst

# For each system, settings that change its notes for the start of the demo clip.
CHANGES = {
    "default": {"mode": "performed"},
    "paper": {"last_note_s": 0.1},
    "hsc": {"delay_s": 0.03},
    "auditory": {"mode": "performed"},
    "yin": {"max_aperiodicity": 0.02},
    "pyin": {"min_duration_s": 0.45},
    "crepe": {"capacity": "tiny", "hop_s": 0.05},
    "melody": {"mode": "performed"},
    "fusion": {"mode": "performed", "min_moving_share": 0},
    "ensemble": {"mode": "performed"},
    "msingers": {"mode": "performed"},
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def spelt(value):
    """In the grammar of Hydra's command line, whose dictionaries have bare keys."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{spelt(each)}" for key, each in value.items()) + "}"
    return f"[{','.join(map(spelt, value))}]" if isinstance(value, list) else json.dumps(value)


def overrides(values):
    return [f"{key}={spelt(value)}" for key, value in values.items()]


def shown(command, *arguments, part="job"):
    return yaml.safe_load(succeed(*command.split(), *arguments, "--cfg", part))


@pytest.mark.parametrize(
    ("experiment", "corpus"),
    {
        "smoke": "smoke",
        "paper": "paper",
        "default": "csd",
        "melody": "pjs",
    }.items(),
)
def test_an_experiment_chooses_its_corpora(experiment, corpus):
    config = shown("train.py", f"experiment={experiment}")
    assert config["data"]["shares"][corpus] > 0
    assert corpus in config["corpus"]


@pytest.mark.parametrize("script", ["infer.py", "train.py"])
@pytest.mark.parametrize("launcher", ["local", "slurm"])
def test_a_launcher_takes_its_keys(script, launcher):
    wanted = {"nodes": 2, "tasks_per_node": 4, "gpus_per_node": 4}
    wanted |= {"partition": "long"} if launcher == "slurm" else {}
    keys = overrides({f"hydra.launcher.{key}": value for key, value in wanted.items()})
    config = shown(script, f"hydra/launcher={launcher}", *keys, part="hydra")
    assert config["hydra"]["launcher"].items() >= wanted.items()


def test_studies_are_chosen_by_name():
    tables = {f"table{number}" for number in (1, 2, 3, 4)}
    assert set(shown("reproduce.py")["study"]) >= {
        "pitches",
        "figure7",
        "figure8",
        "voices",
        *tables,
    }
    assert set(shown("reproduce.py", "study=[table3,figure8]")["study"]) == {"table3", "figure8"}


def test_infer_passes_its_keys_on(folder):
    options = {"source": "solo", "system": "default", "checkpoint": str(OLD_FILES / "model")}
    options |= {"device": "cpu", "mode": "performed", "sensitivity": 0.7, "min_duration": 0.15}
    options |= {"min_pitch": 57, "max_pitch": 66}
    music = {"tempo": 90.0, "metre": "3/4", "key": "Ab", "quantise": True, "pitch_bends": True}
    files = {"input": str(DEMO), "output": "notes", "format": ["mid", "json"], "jobs": 1}
    succeed("infer.py", *overrides(files | options | music))
    take = dtmst.transcribe(DEMO, **options)
    assert take.notes
    for name in ("demo.mid", "demo.json"):
        take.save(name, **music)
        assert (folder / "notes" / name).read_bytes() == (folder / name).read_bytes()


def test_infer_takes_a_shard_and_keeps_what_exists(folder):
    for name in "ab":
        write_excerpt(folder / f"takes/{name}.wav")
    (folder / "transcriptions").mkdir()
    (existing := folder / "transcriptions/b.mid").write_text("mine")
    succeed("infer.py", "input=takes", "shards=2", "shard=1", "skip_existing=true")
    assert existing.read_text() == "mine"
    succeed("infer.py", "input=takes", "shards=2", "shard=1", "overwrite=true")
    assert list(existing.parent.iterdir()) == [existing]
    assert existing.read_bytes().startswith(b"MThd")


@pytest.mark.parametrize("system", CHANGES)
def test_a_system_takes_its_settings(folder, system):
    recording = write_excerpt(folder / "take.wav", seconds=2)
    given = overrides({f"postprocess.{key}": value for key, value in CHANGES[system].items()})
    choice = (f"system={system}", f"postprocess={system}")
    succeed("infer.py", "input=take.wav", "output=infer.csv", *choice, *given)
    quick = {"capacity": "tiny"} if system == "crepe" else {}
    for name, changes in (("changed", CHANGES[system]), ("usual", quick)):
        dtmst.transcribe(recording, system=system, settings=changes).save(f"{name}.csv")
    infer, changed, usual = (folder / f"{name}.csv" for name in ("infer", "changed", "usual"))
    assert infer.read_text() == changed.read_text() != usual.read_text()


def test_data_gen_follows_its_recipe(folder):
    shutil.copytree(OLD_FILES / "tunes", "tunes")
    (folder / "words.txt").write_text("sing a little song\n")
    recipe = {"songs": 1, "seed": 3, "tunes": "tunes", "lyrics": "words.txt", "voices": ["sinsy"]}
    recipe |= {"manners": {"words": 0.0, "vocables": 1.0, "hum": 0.0}, "seconds": [1, 1]}
    recipe |= {"tempo_bpm": [160, 160], "vibrato": [0, 0], "pitch_range": [55, 70]}
    recipe |= {"slur_share": [0, 0], "slowness": [0.9, 0.9], "codec_share": 0.0}
    recipe |= {"valid_every": 2, "min_share_in_tune": 0.0}
    keys = {f"corpus.paper.recipe.{key}": value for key, value in recipe.items()}
    place = ("corpus.paper.folder=mine", "corpus.paper.workers=1")
    succeed("data_gen", "corpus=paper", *place, *overrides(keys))
    manifest = json.loads((folder / "mine/manifest.json").read_text())
    assert manifest["recipe"].items() >= recipe.items()
    (song,) = manifest["songs"]
    assert (song["voice"], song["tempo_bpm"], song["codec"]) == ("sinsy", 160, None)
    written = {path.name.partition(".")[2] for path in (folder / "mine/train").iterdir()}
    assert written >= {"flac", "csv", "musicxml", "pitch.npy"}


def test_reproduce_scores_systems_and_another_tools_notes(folder):
    labelled = OLD_FILES / "corpus"
    (folder / "tool").mkdir()
    for notes in labelled.glob("*/*.csv"):
        shutil.copy(notes, "tool")
    succeed(
        *("reproduce.py", "budget=small", "budget.jobs=1", "budget.seeds=1", "output_dir=out"),
        *(f"dev_set={labelled}/train", f"test_set={labelled}/valid", "systems=[paper]"),
        # Of a study that needs no training, only the part that needs no corpus.
        *("study=pitches", "study.pitches.figures=[figure1]", "+study.pitches.every_system=true"),
        "+estimates.Melodyne=tool",
    )
    scores = csv.DictReader((folder / "out/scores.csv").read_text().splitlines())
    assert {row["row"] for row in scores} == {"paper", "Melodyne"}
    assert "figures/figure1.png" in (folder / "out/report.md").read_text()
    assert list((folder / "out/systems/paper").iterdir())
