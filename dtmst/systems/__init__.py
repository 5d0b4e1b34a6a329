"""The registry of systems, and the choice of one from a user's options."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from dtmst.errors import ModelError, UsageError, missing_extra
from dtmst.networks.folder import shipped_folder
from dtmst.networks.model import Model, check_device, load_model
from dtmst.systems.base import NeuralSystem, System


@dataclass(frozen=True)
class Entry:
    kind: str  # a class in `dtmst.systems.<name>`, which is imported only when it is chosen
    purpose: str
    extra: str = "all"  # what to install if that import fails


SOLO_SYSTEMS = {
    "default": Entry("DefaultSystem", "one unaccompanied voice: the most accurate and the fastest"),
    "paper": Entry("PaperSystem", "the DTMST paper's system, trained on synthetic singing alone"),
    "hsc": Entry("HscSystem", "no training: finds notes where the voice's timbre changes", "hsc"),
    "auditory": Entry("AuditorySystem", "a model of the ear, for sung syllables"),
    "yin": Entry("YinSystem", "a baseline: YIN's pitch, cut into notes", "classical"),
    "pyin": Entry("PyinSystem", "a baseline: pYIN's pitch with Tony's note model", "classical"),
    "crepe": Entry("CrepeSystem", "a baseline: CREPE's pitch, cut into notes", "crepe"),
}
BAND_SYSTEMS = {
    "melody": Entry("MelodySystem", "a voice with a band: the most accurate for that"),
    "fusion": Entry("FusionSystem", "a voice with a band, by two pitch estimators"),
}
CHOIR_SYSTEMS = {
    "msingers": Entry("MsingersSystem", "a vocal quartet, as four voices", "choir"),
}
ALL_SYSTEMS = SOLO_SYSTEMS | BAND_SYSTEMS | CHOIR_SYSTEMS
# These ship no weights: they run from the `--checkpoint` that `train.py` leaves.
UNSHIPPED = {"onsets_frames": Entry("OnsetsFramesSystem", "the paper's polyphonic baseline")}
SOURCES = {"solo": "default", "mix": "melody", "choir": "msingers"}
MODES = ("score", "performed")
# The default system's options, and the settings for which they stand.
DEFAULT_OPTIONS = {
    "mode": "mode",
    "sensitivity": "sensitivity",
    "min_duration": "min_duration_s",
    "min_pitch": "min_pitch",
    "max_pitch": "max_pitch",
}


def system_class(name: str) -> Any:
    entry = (ALL_SYSTEMS | UNSHIPPED)[name]
    try:
        return getattr(import_module(f"dtmst.systems.{name}"), entry.kind)
    except ModuleNotFoundError as error:
        raise missing_extra(entry.extra, str(error.name)) from error


def system_for(model: Model, settings: Mapping[str, Any]) -> NeuralSystem[Any]:
    name = model.settings.system
    kind = system_class(name) if name in ALL_SYSTEMS | UNSHIPPED else None
    if kind is None or not issubclass(kind, NeuralSystem):
        raise ModelError(f"the model is for an unknown system, {name!r}")
    system: NeuralSystem[Any] = kind(model, settings)
    return system


def load_system(
    *,
    source: str = "solo",
    system: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    device: str = "cpu",
    settings: Mapping[str, Any] | None = None,
    **options: object,
) -> System:
    """The system that these options of `dtmst.transcribe` ask for."""
    for option, value, known in (("source", source, SOURCES), ("system", system, ALL_SYSTEMS)):
        if value is not None and value not in known:
            raise UsageError(f"unknown {option} {value!r}; choose from {', '.join(known)}")
    check_device(device)
    model = None if checkpoint is None else load_model(Path(checkpoint), device)
    name = model.settings.system if model else system or SOURCES[source]
    if system not in (None, name):
        raise UsageError(f"{checkpoint} holds a model of the {name} system, not of {system}")
    given = {option: value for option, value in options.items() if value is not None}
    if given and name != "default":
        raise UsageError(
            f"{next(iter(given))} is an option of the default system; "
            f"docs/{name}.md lists what --set can change in {name}"
        )
    overrides = {**(settings or {}), **{DEFAULT_OPTIONS[key]: given[key] for key in given}}
    if model or issubclass(system_class(name), NeuralSystem):
        return system_for(model or load_model(shipped_folder(name), device), overrides)
    chosen: System = system_class(name)(overrides, device)
    return chosen
