"""What a corpus is made from, beside its recipe: recordings, tunes, voices and a teacher.

The generator's own code is not among them. Its labels are right by construction, and an edit
would cost hours of synthesis.
"""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from dtmst.audio import find_recordings
from dtmst.errors import DataError, ModelError
from dtmst.evaluation.datasets import data_folder
from dtmst.networks.model import shipped_folder
from dtmst.systems import REGISTRY
from dtmst.training.corpus import MANIFEST
from dtmst.training.fingerprints import fingerprint, model_files, model_fingerprint

PHONETIC_HEAD = "head.safetensors"  # in the folder that `data_gen.phonetics` fills

Recipe = Mapping[str, Any]  # of any kind of corpus


def _voices(recipe: Recipe, engine: str) -> list[str]:
    named = (voice.partition(":") for voice in recipe.get("voices", ()))
    return [name for kind, _, name in named if kind == engine and name]


def sets_of(recipe: Recipe) -> list[str]:
    """The sets under DTMST_DATA that a recipe reads."""
    readers = [name.partition(":")[0] for name in _voices(recipe, "readers")]
    own = [recipe["dataset"]] if "dataset" in recipe else []
    return [*own, *recipe.get("vowels", ()), *recipe.get("sets", ()), *readers]


def recordings_of(dataset: str, pattern: str | None = None) -> list[Path]:
    """All of a set's recordings, or those whose names match `pattern`."""
    folder = data_folder(dataset)
    if not (found := [path for path in find_recordings(folder) if path.match(pattern or "*")]):
        raise DataError(
            f"{folder} holds no recordings to train on: see docs/research/training-sets.md"
        )
    return found


def teacher_folder(teacher: str) -> Path:
    """A teacher is a shipped model, by the name of its system, or else a folder."""
    return shipped_folder(teacher) if teacher in REGISTRY else Path(teacher)


def _inputs(recipe: Recipe) -> dict[str, list[Path]]:
    single = [recipe.get("lyrics"), recipe.get("soundfont"), *_voices(recipe, "sinsy")]
    inputs = {name: [Path(name)] for name in (*single, *recipe.get("more_soundfonts", ())) if name}
    heads = [
        recipe.get("phonetics"),
        *(name.partition(":")[2] for name in _voices(recipe, "readers")),
    ]
    inputs |= {folder: [Path(folder, PHONETIC_HEAD)] for folder in heads if folder}
    inputs |= {bank: [Path(bank, MANIFEST)] for bank in recipe.get("banks", {}).values()}
    if tunes := recipe.get("tunes"):
        inputs[tunes] = sorted(Path(tunes).rglob("*.[aA][bB][cC]"))
    for name in sets_of(recipe):
        with suppress(DataError):
            folder = data_folder(name)
            labels = sorted([*folder.rglob("*.lab"), *folder.rglob("*.mid")])
            scores = sorted(folder.glob("*/*.*")) if name == "scores" else []
            inputs[name] = find_recordings(folder) + labels + scores
    return inputs


def source_fingerprints(recipe: Recipe) -> dict[str, str]:
    """By name, of those that are here: a finished corpus may be used where its sources are not."""
    found: dict[str, str] = {}
    for name, files in _inputs(recipe).items():
        with suppress(OSError):
            found |= {name: fingerprint(*files)} if files else {}
    if teacher := recipe.get("teacher"):
        with suppress(OSError, ModelError):
            found[teacher] = fingerprint(model_fingerprint(teacher_folder(teacher)))
    return found


def teacher_files(recipe: Recipe) -> list[Path]:
    """Those that are here."""
    with suppress(ModelError):
        return model_files(teacher_folder(recipe["teacher"])) if recipe.get("teacher") else []
    return []
