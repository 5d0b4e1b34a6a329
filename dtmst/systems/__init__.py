"""The registry of systems, and the choice of one from a user's options."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, Unpack, cast

from dtmst.errors import ModelError, UsageError, missing_extra, require_extra, warn
from dtmst.networks.model import BAND, Model, find_model, load_model, read_settings, shipped_folder
from dtmst.options import SystemOptions, check_keywords, declarations
from dtmst.systems.base import System
from dtmst.systems.neural import NeuralSystem

# stream     its class has `listen()`, which returns a `Listener`
# finetune   its class has `finetuning`, a `FinetuningRecipe`
# cuda       it runs there too
# options    it takes `--mode`, `--sensitivity` and the other options that stand for settings
# page       the page offers it
# quick      there, it does not wait behind slow systems
Ability = Literal["stream", "finetune", "cuda", "options", "page", "quick"]


@dataclass(frozen=True)
class Entry:
    kind: str  # a class in `dtmst.systems.<name>`, which is imported only when it is chosen
    source: str  # what it is for
    purpose: str
    can: tuple[Ability, ...]
    extra: str = "all"  # what to install if that import fails
    is_shipped: bool = True  # otherwise it has no weights, and runs only from a checkpoint


AUTO_SOURCES = ("solo", "mix")
BEST = {"solo": "default", "mix": "melody", "choir": "ensemble"}  # for each source
REGISTRY = {
    "default": Entry(
        "DefaultSystem",
        "solo",
        "one unaccompanied voice: the most accurate and the fastest",
        ("stream", "finetune", "cuda", "options", "page", "quick"),
    ),
    "paper": Entry(
        "PaperSystem",
        "solo",
        "the DTMST paper's system, trained on synthetic singing alone",
        ("stream", "finetune", "cuda", "page", "quick"),
    ),
    "hsc": Entry(
        "HscSystem",
        "solo",
        "no training: finds notes where the voice's timbre changes",
        ("cuda", "page"),
        extra="hsc",
    ),
    "auditory": Entry(
        "AuditorySystem", "solo", "a model of the ear, for sung syllables", ("page",)
    ),
    "yin": Entry(
        "YinSystem", "solo", "a baseline: YIN's pitch, cut into notes", ("page",), extra="classical"
    ),
    "pyin": Entry(
        "PyinSystem",
        "solo",
        "a baseline: pYIN's pitch with Tony's note model",
        ("page",),
        extra="classical",
    ),
    "crepe": Entry(
        "CrepeSystem",
        "solo",
        "a baseline: CREPE's pitch, cut into notes",
        ("cuda", "page"),
        extra="crepe",
    ),
    "melody": Entry(
        "MelodySystem",
        "mix",
        "a voice with a band: the most accurate for that",
        ("finetune", "cuda", "options", "page"),
    ),
    "fusion": Entry(
        "FusionSystem", "mix", "a voice with a band, by two pitch estimators", ("page",)
    ),
    "ensemble": Entry(
        "EnsembleSystem",
        "choir",
        "two to four voices without a band: the most accurate for that",
        ("finetune", "cuda", "options", "page"),
    ),
    "msingers": Entry(
        "MsingersSystem",
        "choir",
        "a vocal quartet, as four voices",
        ("cuda", "page"),
        extra="choir",
    ),
    "onsets_frames": Entry(
        "OnsetsFramesSystem", "solo", "the paper's polyphonic baseline", ("cuda",), is_shipped=False
    ),
}


def system_names(*, source: str | None = None, can: Ability | None = None) -> list[str]:
    """The systems that need no checkpoint: all, or those for a source or with an ability."""
    return [
        name
        for name, entry in REGISTRY.items()
        if entry.is_shipped and source in (None, entry.source) and can in (None, *entry.can)
    ]


def is_for_choir(name: str) -> bool:
    return name in REGISTRY and REGISTRY[name].source == "choir"


def system_class(name: str) -> Any:
    entry = REGISTRY[name]
    try:
        return getattr(import_module(f"dtmst.systems.{name}"), entry.kind)
    except ModuleNotFoundError as error:
        raise missing_extra(entry.extra, str(error.name)) from error


def decoder_class(name: str) -> type[NeuralSystem[Any]] | None:
    """The system of this name, if it is one that decodes a network's outputs."""
    kind: Any = system_class(name) if name in REGISTRY else object
    return kind if issubclass(kind, NeuralSystem) else None


def system_for(model: Model, settings: Mapping[str, Any]) -> NeuralSystem[Any]:
    kind = decoder_class(model.settings.system)
    if kind is None:
        raise ModelError(f"the model is for an unknown system, {model.settings.system!r}")
    return kind(model, settings)


def own_settings(name: str, folder: Path | None = None) -> dict[str, Any]:
    """The settings that hold unless the user changes them. `folder` is a checkpoint."""
    defaults = asdict(system_class(name).settings_type())
    if not decoder_class(name) or not (folder or REGISTRY[name].is_shipped):
        return defaults
    stored = read_settings(find_model(folder or shipped_folder(name)))
    return defaults | stored.decoding if stored.system == name else defaults


def _setting_names(name: str) -> set[str]:
    return {field.name for field in fields(system_class(name).settings_type)}


def _given_settings(name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that the user gives, by their own names or through options."""
    settings = dict(options["settings"] or {})
    for key, (_, option) in declarations(SystemOptions).items():
        setting, value = option.setting, options[key]
        if setting is None or value is None:
            continue
        if setting not in _setting_names(name):
            able = [each for each in system_names(can="options") if setting in _setting_names(each)]
            raise UsageError(
                f"{key} is an option of the {' and of '.join([f'{able[0]} system', *able[1:]])}; "
                f"docs/systems/{name}.md lists what --set can change in {name}"
            )
        if settings.get(setting, value) != value:
            folder = options["checkpoint"] and Path(options["checkpoint"])
            if settings[setting] != own_settings(name, folder)[setting]:
                warn(f"the setting {setting} is ignored, because the option {key} is given too")
        settings[setting] = value
    return settings


def _possible_sources(options: SystemOptions) -> list[str]:
    """With `auto`, a setting that only one of its two systems has decides for that one."""
    if options["source"] not in (None, "auto"):
        return [str(options["source"])]
    keys = set(options["settings"] or {})
    if options["voices"] or "voices" in keys:
        return ["choir"]
    if not keys:
        return list(AUTO_SOURCES)
    shared = {each: len(keys & _setting_names(BEST[each])) for each in AUTO_SOURCES}
    return [each for each in shared if shared[each] == max(shared.values())]


def _best_system(options: SystemOptions) -> str:
    """For a choir, a setting that only `msingers` has decides for that."""
    name = BEST[_possible_sources(options)[0]]
    if is_for_choir(name) and (others := set(options["settings"] or {}) - _setting_names(name)):
        return "msingers" if others & _setting_names("msingers") else name
    return name


def choose_system(options: SystemOptions) -> tuple[str, Model | None]:
    """The name of the system that complete options ask for, and their checkpoint's model.

    Where only listening can decide, it is the system for one voice.
    """
    system, checkpoint = options["system"], options["checkpoint"]
    if system not in (None, *system_names()):
        raise UsageError(f"unknown system {system!r}; choose from {', '.join(system_names())}")
    if checkpoint is None:
        if options["network"] is not None:
            raise UsageError("network names the class of a checkpoint's network: give that too")
        return system or _best_system(options), None
    model = load_model(Path(checkpoint), options["device"], options["network"])
    name = BEST["mix"] if model.settings.system == BAND else model.settings.system
    if system not in (None, name):
        raise UsageError(f"{checkpoint} holds a model of the {name} system, not of {system}")
    if decoder_class(name) is None:
        raise ModelError(f"the model is for an unknown system, {name!r}")
    return name, model


def load_system(**options: Unpack[SystemOptions]) -> System:
    options = check_keywords(SystemOptions, options)
    name, model = choose_system(options)
    entry, source, device = REGISTRY[name], options["source"], options["device"]
    if source not in ("auto", entry.source):
        warn(f"the source {source} is ignored: the {name} system is for the source {entry.source}")
    if device == "cuda" and "cuda" not in entry.can:
        raise UsageError(f"the {name} system runs on the CPU only")
    settings = _given_settings(name, options)
    if not (model or options["system"]) and len(_possible_sources(options)) > 1:
        from dtmst.systems.auto import AutoSystem, SceneSystem

        solo = SceneSystem(load_model(shipped_folder(name), device), settings)
        return AutoSystem(solo, partial(load_system, device=device, settings=settings))
    if model and model.settings.system == BAND:
        melody = system_class(name)(load_model(shipped_folder(name), device), settings)
        melody.band_model = model
        return cast(System, melody)
    if decoder_class(name):
        return system_for(model or load_model(shipped_folder(name), device), settings)
    if device == "cuda":
        require_extra("torch", "torch", "safetensors")
        from dtmst.networks.base import require_cuda

        require_cuda()
    system: System = system_class(name)(settings, device)
    return system
