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
LATER_RECIPE_KEYS = {
    "consonant_share": 0.0,
    "plain": False,
    "sliding": False,
    "more_soundfonts": [],
}
LATER_RECIPE_KEYS |= {"whole_songs": False, "valid_songs": 0}
# Up to ec57d30, `default` and `melody` had a decoder each. These settings went with their rules.
RETIRED_SETTINGS = (
    *("onset_reach", "faint_onsets", "stop_below", "false_start_s", "accent_confidence"),
    *("leap_cost", "min_peak_voicing", "onset_threshold", "onset_gap_frames", "held_steps"),
)
# Release 0.1.0 lacked these rules.
LATER_RULES = {
    "default": {"pitch_pull": 0.0},
    "melody": {"scoop_s": 0.0, "lead_s": 0.0, "release_s": 0.0, "min_phrase_voicing": 0.0},
}
FIRST_FAINT_DB, LAST_ONSET_THRESHOLD = 33.0, 0.35


def network(system: str, stored: Stored) -> dict[str, Any]:
    """The `network` of a model or a run."""
    target = stored.get("_target_", FIRST_NETWORKS.get(system))
    return {**stored, "_target_": MOVED_NETWORKS.get(str(target), target)}


def decoding(system: str, stored: Stored) -> dict[str, Any]:
    """The `decoding` of a model, or the `postprocess` of a run."""
    is_older = "leap_cost" in stored or ("snap_s" in stored and "scoop_s" not in stored)
    if system not in LATER_RULES or not is_older:
        return dict(stored)
    settings = {**LATER_RULES[system], **stored}
    if "onset_threshold" in stored:  # near the usual, a threshold falls as a sensitivity rises
        rise = LAST_ONSET_THRESHOLD - stored["onset_threshold"]
        settings["sensitivity"] = round(min(max(stored.get("sensitivity", 0.5) + rise, 0), 1), 3)
    if stored.get("faint_db") == FIRST_FAINT_DB:  # no note below it could prove to be sung
        del settings["faint_db"]
    return {key: value for key, value in settings.items() if key not in RETIRED_SETTINGS}


def run_config(stored: Stored) -> dict[str, Any]:
    model = stored["model"]
    return {
        **stored,
        "model": model | {"network": network(model["system"], model["network"])},
        "postprocess": decoding(model["system"], stored.get("postprocess", {})),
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
