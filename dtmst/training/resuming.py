"""What a run takes from a folder in place of `conf/`: its own config, or another's network."""

import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from dtmst.errors import UsageError, warn
from dtmst.networks.model import OUR_NETWORK, find_model, read_settings
from dtmst.settings import parse_settings
from dtmst.training.checkpoints import LAST
from dtmst.training.config import RunConfig
from dtmst.training.record import differences, read_progress, stored_config

RECIPE_GROUPS = {"experiment", "corpus", "data", "features", "model", "postprocess"}
OUR_OBJECTIVE = re.compile(r"dtmst\.training\.[a-z]\w*\.\w+Objective")
SCHEDULE = (
    *("max_steps", "precision", "gradient_clip_val"),
    *("accumulate_grad_batches", "log_every_n_steps"),
)
HARDWARE = ("accelerator", "devices", "strategy", "num_nodes")
PLAIN_VALUE = re.compile(r"[\w.,\[\] -]+")  # neither a `_target_` nor an interpolation


def starting_network(run: RunConfig) -> dict[str, Any]:
    """The weights of `start_from` decide the network, if both classes are ours.

    So a command that starts from a shipped model still works when a better network ships.
    """
    asked = run.model.network
    if run.start_from is None:
        return asked
    if Path(run.output_dir, LAST).exists():
        stored = stored_config(Path(run.output_dir))["model"]
        system, network = stored["system"], stored["network"]
    else:
        start = read_settings(find_model(Path(run.start_from)))
        system, network = start.system, start.network
    classes = (str(each["_target_"]) for each in (network, asked))
    if system != run.model.system or not all(map(OUR_NETWORK.fullmatch, classes)):
        return asked
    if "dropout" in network and "dropout" in asked:  # the one argument that shapes no weights
        network["dropout"] = asked["dropout"]
    if network | asked != network:
        message = f"model.network is ignored: the run has the {network['_target_']} of start_from"
        warn(message)
    return dict(network)


def with_starting_network(config: Mapping[str, Any]) -> dict[str, Any]:
    network = starting_network(parse_settings(RunConfig, config))
    return {**config, "model": config["model"] | {"network": network}}


def _copy_key(key: str, source: Any, target: Any) -> None:
    *path, last = key.split(".")
    with suppress(LookupError, TypeError):  # it names what only one of the two has
        for name in path:
            source, target = source[name], target[name]
        target[last] = source[last]


def _made_safe(stored: dict[str, Any], command: Mapping[str, Any], named: set[str]) -> None:
    """The run may be someone else's, so only the command names code, generators and loggers."""
    for part, ours in (("network", OUR_NETWORK), ("objective", OUR_OBJECTIVE)):
        target = str(stored["model"][part]["_target_"])
        if target != command["model"][part]["_target_"] and not ours.fullmatch(target):
            raise UsageError(f"the run has its own {part}, {target}: resume it with its command")
    for name, corpus in stored["corpus"].items():
        same = command["corpus"].get(name, {})
        as_it_is = {key: corpus[key] for key in ("folder", "recipe") if key in corpus}
        stored["corpus"][name] = (
            same if same.get("recipe", {}) == corpus.get("recipe") else as_it_is
        )
    kept = SCHEDULE if "trainer" in named else SCHEDULE + HARDWARE
    stored["trainer"] = command["trainer"] | {
        key: value
        for key, value in stored["trainer"].items()
        if key in kept and PLAIN_VALUE.fullmatch(str(value))
    }
    stored |= {key: command[key] for key in ("output_dir", "logger")}
    if "trainer" in named:
        stored["workers"] = command["workers"]


def resumed_config(command: Mapping[str, Any], overrides: Sequence[str]) -> dict[str, Any]:
    """The config of the run in `output_dir`, with the keys that the command's `overrides` set.

    A command that chooses a recipe stays as it is, and so must have chosen that of the run.
    """
    folder = Path(str(command["output_dir"]))
    if not (folder / LAST).exists():
        return dict(command)
    with warnings.catch_warnings(action="ignore"):
        changed = differences(parse_settings(RunConfig, with_starting_network(command)))
    stored = stored_config(folder)
    named = {override.partition("=")[0].lstrip("+") for override in overrides}
    is_same_kind = (
        "features" not in changed and stored["model"]["system"] == command["model"]["system"]
    )
    was_its_command = is_same_kind and read_progress(folder).recipes_have_changed
    if not changed or (named & RECIPE_GROUPS and not was_its_command):
        return dict(command)
    _made_safe(stored, command, named)
    for key in named - RECIPE_GROUPS - {"trainer"}:
        _copy_key(key, command, stored)
    return stored
