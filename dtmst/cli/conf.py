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

from hydra.core.config_store import ConfigStore
from omegaconf import DictConfig, Node, OmegaConf

from dtmst.errors import DtmstError, missing_extra, require_extra
from dtmst.options import MusicOptions, TranscribeOptions, declarations
from dtmst.systems import REGISTRY, own_settings, system_class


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


def register(conf: Path) -> None:
    """Before Hydra composes or resolves a config of the folder `conf`."""
    OmegaConf.register_new_resolver("default", _default, replace=True)
    OmegaConf.register_new_resolver("unless_folder", _unless_folder, replace=True)
    store, declared = (
        ConfigStore.instance(),
        declarations(TranscribeOptions) | declarations(MusicOptions),
    )
    # The settings are the group `postprocess`.
    store.store(
        "options", {key: each.default for key, (_, each) in declared.items() if key != "settings"}
    )
    for name in REGISTRY:
        if not (conf / "postprocess" / f"{name}.yaml").exists():
            keys = (field.name for field in fields(system_class(name).settings_type))
            store.store(name, dict.fromkeys(keys, f"${{default:{name}}}"), group="postprocess")
