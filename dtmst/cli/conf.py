"""What `conf/` takes from the code, so that no default and no option is written down twice.

`${default:}` is the default of the argument that its key names, and `${default:hsc}` that of the
system's setting. When transcribing, the model's own value counts as that.

`${unless_folder:A,B}` is A, but B in a run that trains on `data.folder` alone. An experiment
marks with it what it takes from our other runs and data sets.
"""

from contextlib import suppress
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, cast, get_args, get_type_hints

from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.config_store import ConfigStore
from hydra.core.object_type import ObjectType
from hydra.plugins.config_source import ConfigResult, ConfigSource
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf import DictConfig, Node, OmegaConf

from dtmst.errors import DtmstError, missing_extra, require_extra
from dtmst.options import MusicOptions, TranscribeOptions, declarations
from dtmst.systems import REGISTRY, own_settings, system_class

GROUP = "postprocess"


@cache
def _class_in_run(*path: str) -> type:
    """The dataclass that holds this part of a run's config."""
    require_extra("all", "torch", "torchaudio", "lightning", "mir_eval")
    from dtmst.training.config import RunConfig

    kind: Any = RunConfig
    for key in path:
        hint = get_type_hints(kind)[key]
        kind = hint if is_dataclass(hint) else get_args(hint)[0]  # the X of `X | None`
    return cast(type, kind)


def _target_class(target: str) -> type:
    module, _, name = target.rpartition(".")
    try:
        return cast(type, getattr(import_module(module), name))
    except ModuleNotFoundError as error:
        raise missing_extra("all", str(error.name)) from error


def _setting(system: str, key: str, config: DictConfig) -> Any:
    """A run that is to be trained has no `checkpoint`, and starts from the system's defaults."""
    if "checkpoint" in config:
        with suppress(DtmstError):  # a broken model is reported when it is loaded
            folder = None if config.checkpoint is None else Path(str(config.checkpoint))
            return own_settings(system, folder)[key]
    elif key == "mode":
        return None  # a run takes that of the user's labels
    return getattr(system_class(system).settings_type(), key)


def _default(system: str = "", *, _node_: Node, _parent_: DictConfig, _root_: DictConfig) -> Any:
    *path, key = _node_._get_full_key(None).split(".")
    if system:
        value = _setting(system, key, _root_)
    else:
        kind: Any = (
            _target_class(_parent_._target_) if "_target_" in _parent_ else _class_in_run(*path)
        )
        declared: Any = {field.name: field for field in fields(kind)}[key]
        value = declared.default_factory() if declared.default is MISSING else declared.default
    return OmegaConf.create(list(value)) if isinstance(value, tuple | list) else value


def _unless_folder(usual: Any, alone: Any, *, _root_: DictConfig) -> Any:
    data = _root_.data
    value = alone if data.folder is not None and "folder" not in data.shares else usual
    return OmegaConf.create(value) if isinstance(value, list) else value


class SettingsGroup(ConfigSource):
    """The group `postprocess`, with each system's settings.

    Hydra's own store would need them all at once, and so would import PyTorch for any command.
    """

    @staticmethod
    def scheme() -> str:
        return "settings"

    def available(self) -> bool:
        return True

    def is_group(self, config_path: str) -> bool:
        return config_path.rstrip("/") in ("", GROUP)

    def is_config(self, config_path: str) -> bool:
        group, _, name = config_path.removesuffix(".yaml").partition("/")
        return group == GROUP and name in REGISTRY

    def load_config(self, config_path: str) -> ConfigResult:
        name = Path(config_path).stem
        keys = (field.name for field in fields(system_class(name).settings_type))
        config = OmegaConf.create(dict.fromkeys(keys, f"${{default:{name}}}"))
        return ConfigResult(self.provider, self.full_path(), config, header={"package": None})

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        kind, names = (ObjectType.CONFIG, REGISTRY) if config_path else (ObjectType.GROUP, [GROUP])
        return sorted(names) if results_filter in (None, kind) else []


class SettingsPath(SearchPathPlugin):
    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        search_path.append("dtmst", "settings://")


def register() -> None:
    """Before Hydra resolves a config. To compose one, it also needs the two plugins above."""
    OmegaConf.register_new_resolver("default", _default, replace=True)
    OmegaConf.register_new_resolver("unless_folder", _unless_folder, replace=True)
    declared = declarations(TranscribeOptions) | declarations(MusicOptions)
    options = {key: each.default for key, (_, each) in declared.items() if key != "settings"}
    ConfigStore.instance().store("options", options)
