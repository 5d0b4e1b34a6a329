"""What a run's folder says about the run, and whether a command may go on with it."""

import hashlib
import json
import os
import re
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path, PurePath
from typing import Any

import dtmst
from dtmst import migrate
from dtmst.errors import DataError, ModelError, UsageError, one_line
from dtmst.files import read_versioned_json, write_json
from dtmst.networks.model import (
    MODEL_IN_RUN,
    SETTINGS,
    WEIGHTS,
)
from dtmst.settings import parse_settings
from dtmst.training.checkpoints import LAST, read_checkpoint
from dtmst.training.config import RunConfig
from dtmst.training.corpus import MANIFEST, list_songs, read_manifest
from dtmst.training.fingerprints import fingerprint

FORMAT_VERSION = 2
CONFIG, RECORD = "config.json", "run.json"
RECIPE = "recipe.json"  # in a model's folder
BY_CONTENT = "sha256:"  # how a stored `start_from` begins that is no path


@dataclass(frozen=True)
class RunSoFar:
    """How far a run has come. The defaults are those of a new one."""

    step: int = 0
    id: str = field(default_factory=lambda: os.urandom(6).hex())
    corpora: dict[str, Any] | None = None
    starts: tuple[dict[str, Any], ...] = ()
    recipes_have_changed: bool = False  # so that its command no longer composes its config


def _by_content(model: str) -> str:
    return BY_CONTENT + fingerprint(Path(model, WEIGHTS))


def without_paths(config: Mapping[str, Any]) -> dict[str, Any]:
    """The config of a fine-tuning, as it may be shown to others."""
    return {
        **config,
        "output_dir": ".",
        "start_from": _by_content(config["start_from"]),
        "corpus": {name: {"folder": name} for name in config["corpus"]},
        "logger": config["logger"] | {"save_dir": "."},
    }


def stored_config(folder: Path) -> dict[str, Any]:
    """It is checked, but it may be someone else's: import nothing on its word."""
    try:
        config = migrate.run_config(json.loads((folder / CONFIG).read_bytes()))
        parse_settings(RunConfig, config)
    except (OSError, ValueError, LookupError, TypeError, AttributeError, UsageError) as error:
        raise ModelError(f"cannot resume the run in {folder}: {one_line(error)}") from error
    return config


def read_progress(folder: Path) -> RunSoFar:
    if not (folder / LAST).exists():
        if any((folder / MODEL_IN_RUN / name).exists() for name in (SETTINGS, RECIPE)):
            raise UsageError(f"{folder} holds a model, but no run to resume: choose another folder")
        return RunSoFar()
    record: dict[str, Any] = {"step": read_checkpoint(folder / LAST)["global_step"]}
    if (folder / RECORD).exists():
        record |= read_versioned_json(folder / RECORD, FORMAT_VERSION, ModelError)
    record = migrate.run_record(record)
    try:
        return parse_settings(RunSoFar, {k: v for k, v in record.items() if k in vars(RunSoFar())})
    except UsageError as error:
        raise ModelError(f"cannot resume the run in {folder}: {one_line(error)}") from error


def differences(run: RunConfig) -> list[str]:
    """The parts of its recipe that are not those of the run in its folder."""
    earlier = parse_settings(RunConfig, stored_config(Path(run.output_dir)))
    stored, recipe = earlier.recipe, run.recipe
    if earlier.export == run.export == "last" and run.patience is None:
        del recipe["postprocess"]  # its scores choose nothing
    if run.start_from and str(stored["start_from"]).startswith(BY_CONTENT):
        recipe["start_from"] = _by_content(run.start_from)
    return [key for key, value in recipe.items() if stored[key] != value]


def find_progress(run: RunConfig) -> RunSoFar:
    """That of the run in `output_dir`, which must have the same recipe."""
    folder = Path(run.output_dir)
    progress = read_progress(folder)
    if progress.step and (changed := differences(run)):
        raise UsageError(
            f"{folder} holds a run with other {changed[0]}: choose another folder, "
            "or name only output_dir to resume that run"
        )
    return progress


def _git(*arguments: str) -> str | None:
    # Naming the clone's own .git keeps a wheel from reporting a repository that it lies in.
    command = ("git", "--git-dir=.git", "--no-optional-locks", *arguments)
    clone = Path(dtmst.__file__).parents[1]
    try:
        output = subprocess.check_output(command, cwd=clone, stderr=subprocess.DEVNULL, text=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return output.strip()


def _source() -> dict[str, Any]:
    return {
        "commit": _git("rev-parse", "HEAD"),
        "uncommitted_changes": bool(_git("status", "--porcelain", "--untracked-files=no")),
        "dtmst": dtmst.__version__,
        **{library: version(library) for library in ("torch", "lightning")},
    }


def _identity(corpus: Path, manifest: bytes) -> dict[str, Any]:
    seconds = [seconds for _, seconds in list_songs(corpus, "train")]
    return {
        "manifest_sha256": hashlib.sha256(manifest).hexdigest(),
        "songs": len(seconds),
        "hours": round(sum(seconds) / 3600, 3),
    }


def _is_same(corpus: Path, recorded: object) -> bool:
    forms = (corpus / MANIFEST).read_bytes(), migrate.first_manifest_bytes(read_manifest(corpus))
    return any(_identity(corpus, manifest) == recorded for manifest in forms)


def record_start(
    config: Mapping[str, Any], run: RunConfig, folders: Mapping[str, Path], progress: RunSoFar
) -> None:
    """`folders` are those of the corpora, by name."""
    folder = Path(run.output_dir)
    corpora = {name: _identity(at, (at / MANIFEST).read_bytes()) for name, at in folders.items()}
    before = progress.corpora
    if before and not all(_is_same(at, before.get(name)) for name, at in folders.items()):
        raise DataError(
            f"{folder} holds a run on other songs, or their files have changed since it started: "
            "choose another folder"
        )
    starts = [*progress.starts, {"step": progress.step, **_source()}]
    record = {"id": progress.id, "seed": run.seed, "corpora": corpora, "starts": starts}
    record["recipes_have_changed"] = progress.recipes_have_changed
    write_json(folder / CONFIG, config)
    write_json(folder / RECORD, {"format_version": FORMAT_VERSION, **record})


def _portable(value: Any, run: str) -> Any:
    """A path in the folder `run` counts from there. One outside the clone keeps only its name."""
    if isinstance(value, dict):
        return {key: _portable(each, run) for key, each in value.items()}
    if isinstance(value, list):
        return [_portable(each, run) for each in value]
    if not isinstance(value, str):
        return value
    text = re.sub(r"^\w\w+:", "", value)  # a voice's path follows its engine
    engine, path = value.removesuffix(text), PurePath(text)
    if PurePath(run).name and path.parent.is_relative_to(run):
        return f"{engine}${{output_dir}}/{path.relative_to(run).as_posix()}"
    return engine + path.name if path.anchor or text.startswith(("..", "~")) else value


def record_model(folder: Path) -> None:
    """Note in the model of the run in `folder` what gave it, so that the model may travel alone."""
    config, record = (json.loads((folder / name).read_bytes()) for name in (CONFIG, RECORD))
    run = config.pop("output_dir")
    del config["logger"]  # it names an account, and shapes no weights
    config["corpus"] = {k: v for k, v in config["corpus"].items() if k in record["corpora"]}
    content = {key: record[key] for key in ("format_version", "starts", "corpora")}
    write_json(folder / MODEL_IN_RUN / RECIPE, content | {"config": _portable(config, run)})
