"""What a run's folder says about the run, and whether a command may go on with it."""

import hashlib
import json
import os
import subprocess
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import dtmst
from dtmst.errors import DataError, DtmstWarning, ModelError, UsageError, one_line
from dtmst.files import read_versioned_json, write_json
from dtmst.networks.base import OUR_NETWORK
from dtmst.networks.model import MODEL_IN_RUN, SETTINGS, find_model, read_settings
from dtmst.settings import parse_settings
from dtmst.training.checkpoints import LAST, read_checkpoint
from dtmst.training.config import RunConfig
from dtmst.training.corpus import MANIFEST, list_songs
from dtmst.training.fingerprints import fingerprint, model_files

FORMAT_VERSION = 1
CONFIG, RECORD = "config.json", "run.json"
BY_CONTENT = "sha256:"  # how a stored `start_from` begins that is no path


@dataclass(frozen=True)
class RunSoFar:
    """How far a run has come. The defaults are those of a new one."""

    step: int = 0
    id: str = field(default_factory=lambda: os.urandom(6).hex())
    corpora: dict[str, Any] | None = None
    starts: tuple[dict[str, Any], ...] = ()


def _by_content(model: str) -> str:
    return BY_CONTENT + fingerprint(*model_files(Path(model)))


def without_paths(config: Mapping[str, Any]) -> dict[str, Any]:
    """The config of a fine-tuning, as it may be shown to others."""
    return {
        **config,
        "output_dir": ".",
        "start_from": _by_content(config["start_from"]),
        "corpus": {name: {"folder": name} for name in config["corpus"]},
        "logger": config["logger"] | {"save_dir": "."},
    }


def _stored_config(folder: Path) -> RunConfig:
    try:
        return parse_settings(RunConfig, json.loads((folder / CONFIG).read_bytes()))
    except (OSError, ValueError, UsageError) as error:
        raise ModelError(f"cannot resume the run in {folder}: {one_line(error)}") from error


def starting_network(run: RunConfig) -> dict[str, Any]:
    """A run with `start_from` takes that model's network, if it is another of ours, and keeps it.

    If the class is the same, it takes only the arguments that it does not name itself. So a command
    that starts from a shipped model still works when a better network ships.
    """
    if run.start_from is None:
        return run.model.network
    if Path(run.output_dir, LAST).exists():
        stored = _stored_config(Path(run.output_dir)).model
        system, network = stored.system, stored.described_network
    else:
        start = read_settings(find_model(Path(run.start_from)))
        system, network = start.system, start.network
    classes = {str(each["_target_"]) for each in (network, run.model.described_network)}
    if system != run.model.system or not all(map(OUR_NETWORK.fullmatch, classes)):
        return run.model.network
    if len(classes) == 1:
        return network | run.model.network
    message = f"model.network is ignored: the run has the {network['_target_']} of start_from"
    warnings.warn(message, DtmstWarning, stacklevel=2)
    return network


def find_progress(run: RunConfig) -> RunSoFar:
    """That of the run in `output_dir`, which must have the same recipe."""
    folder = Path(run.output_dir)
    if not (folder / LAST).exists():
        if (folder / MODEL_IN_RUN / SETTINGS).exists():
            raise UsageError(f"{folder} holds a model, but no run to resume: choose another folder")
        return RunSoFar()
    step = read_checkpoint(folder / LAST)["global_step"]
    record: dict[str, Any] = {}
    if (folder / RECORD).exists():
        record = read_versioned_json(folder / RECORD, FORMAT_VERSION, ModelError)
    kept = {key: record[key] for key in ("id", "corpora", "starts") if key in record}
    try:
        stored = _stored_config(folder).recipe
        progress = parse_settings(RunSoFar, kept | {"step": step})
    except UsageError as error:
        raise ModelError(f"cannot resume the run in {folder}: {one_line(error)}") from error
    recipe = run.recipe
    if run.start_from and str(stored["start_from"]).startswith(BY_CONTENT):
        recipe["start_from"] = _by_content(run.start_from)
    if changed := [key for key, value in recipe.items() if stored[key] != value]:
        raise UsageError(f"{folder} holds a run with other {changed[0]}: choose another folder")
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


def _identity(corpus: Path) -> dict[str, Any]:
    seconds = [seconds for _, seconds in list_songs(corpus, "train")]
    return {
        "manifest_sha256": hashlib.sha256((corpus / MANIFEST).read_bytes()).hexdigest(),
        "songs": len(seconds),
        "hours": round(sum(seconds) / 3600, 3),
    }


def record_start(
    config: Mapping[str, Any], run: RunConfig, folders: Mapping[str, Path], progress: RunSoFar
) -> None:
    """`folders` are those of the corpora, by name."""
    folder = Path(run.output_dir)
    corpora = {name: _identity(path) for name, path in folders.items()}
    if progress.corpora not in (None, corpora):
        raise DataError(
            f"{folder} holds a run on other songs, or their files have changed since it started: "
            "choose another folder"
        )
    starts = [*progress.starts, {"step": progress.step, **_source()}]
    record = {"id": progress.id, "seed": run.seed, "corpora": corpora, "starts": starts}
    write_json(folder / CONFIG, config)
    write_json(folder / RECORD, {"format_version": FORMAT_VERSION, **record})
