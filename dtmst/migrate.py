"""What earlier releases stored, brought up to date as it is read. No other module knows them.

Each function takes plain values and returns them in today's form. The stored files stay as they
are, and today's values pass unchanged. `tests/released/` holds files that those releases wrote.
"""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

Stored = Mapping[str, Any]

# Release 0.1.0 named no class, since each system had one network.
FIRST_NETWORKS = {
    "default": "dtmst.networks.retired.FirstSoloNetwork",
    "melody": "dtmst.networks.retired.FirstSongNetwork",
    "paper": "dtmst.networks.paper.PaperNetwork",
    "onsets_frames": "dtmst.networks.onsets_frames.OnsetsFramesNetwork",
}
MOVED_NETWORKS = {
    "dtmst.networks.default.DefaultNetwork": FIRST_NETWORKS["default"],
    "dtmst.networks.melody.MelodyNetwork": FIRST_NETWORKS["melody"],
}
# A manifest lacks these, or has null, if its corpus was made without them.
LATER_RECIPE_KEYS = {"phonetic": False, "plain": False, "sliding": False, "more_soundfonts": []}


def network(system: str, stored: Stored) -> dict[str, Any]:
    """The `network` of a model or a run."""
    target = stored.get("_target_", FIRST_NETWORKS.get(system))
    return {**stored, "_target_": MOVED_NETWORKS.get(str(target), target)}


def decoding(system: str, stored: Stored) -> dict[str, Any]:
    """The `decoding` of a model, or the `postprocess` of a run."""
    return dict(stored)


def run_config(stored: Stored) -> dict[str, Any]:
    model = stored["model"]
    return {
        **stored,
        "model": model | {"network": network(model["system"], model["network"])},
        "postprocess": decoding(model["system"], stored["postprocess"]),
    }


def run_record(stored: Stored) -> dict[str, Any]:
    """Up to version 1, the names in `conf/` stood for other recipes than today."""
    return {"recipes_have_changed": stored.get("format_version", 1) == 1, **stored}


def validation_scores(checkpoint: Stored) -> dict[int, float]:
    """By step, of a run that Lightning's `ModelCheckpoint` saved, which knows only its best."""
    for state in checkpoint["callbacks"].values():
        if state.get("best_model_score") is not None:
            return {checkpoint["global_step"]: float(state["best_model_score"])}
    return {}


def corpus_recipe(stored: Stored) -> dict[str, Any]:
    """The `recipe` of a manifest."""
    unset = {key: value for key, value in LATER_RECIPE_KEYS.items() if stored.get(key) is None}
    return {**stored, **unset}


def first_manifest_bytes(manifest: Stored) -> bytes:
    """As it was written before songs had digests. An older run knows its corpus by those bytes."""
    songs = [{key: song[key] for key in song if key != "sha256"} for song in manifest["songs"]]
    return (json.dumps({**manifest, "songs": songs}, indent=1) + "\n").encode()


def has_newer_teacher(manifest: Path, teacher_files: Iterable[Path]) -> bool:
    """All that can be known of a corpus whose release did not note its sources."""
    return any(file.stat().st_mtime > manifest.stat().st_mtime for file in teacher_files)
