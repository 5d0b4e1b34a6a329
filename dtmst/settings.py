"""Plain values from JSON, Hydra or the command line become checked, frozen dataclasses."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from importlib import import_module
from numbers import Real
from types import UnionType
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from dtmst.errors import UsageError, one_line

Settings = TypeVar("Settings")
_IN_WORDS = {int: "a whole number", float: "a number", str: "text", bool: "true or false"}
# A request of the page parses every note.
_type_hints: Callable[[type], dict[str, Any]] = cache(get_type_hints)


def convert(kind: Any, value: object, key: str) -> object:
    """`value` as the type `kind`, or an error that names `key`."""
    options, wanted = get_args(kind), _IN_WORDS.get(kind) or getattr(kind, "__name__", "")
    if kind is Any:
        return value
    if isinstance(kind, UnionType):  # the first type is the usual one
        others = tuple(each for each in options[1:] if isinstance(each, type))
        return value if isinstance(value, others) else convert(options[0], value, key)
    if get_origin(kind) is tuple:  # always `tuple[X, ...]`
        if isinstance(value, list | tuple):
            return tuple(convert(options[0], item, key) for item in value)
        wanted = "a list"
    elif get_origin(kind) in (dict, Mapping):  # always `dict[str, X]`
        if isinstance(value, Mapping):
            return {
                name: convert(options[1], item, f"{key}.{name}") for name, item in value.items()
            }
        wanted = "names with values"
    elif get_origin(kind) is Literal:
        if value in options:
            return value
        wanted = "one of " + ", ".join(options)
    elif isinstance(kind, type) and is_dataclass(kind):
        return parse_settings(kind, value)
    elif type(value) is kind or (kind is str and isinstance(value, str)):
        return value
    elif kind is bool and isinstance(value, int | np.bool_) and value in (0, 1):
        return bool(value)
    elif kind is float and isinstance(value, Real) and not isinstance(value, bool):
        return float(value)
    raise UsageError(f"{key} must be {wanted}, not {value!r}")


def parse_settings(kind: type[Settings], values: object) -> Settings:
    """Build the dataclass `kind`, naming any key that is unknown, missing or of a wrong type."""
    if not isinstance(values, Mapping):
        raise UsageError(f"settings must be names with values, not {values!r}")
    hints = _type_hints(kind)
    for key in values:
        if key not in hints:
            raise UsageError(f"unknown setting {key!r}; the settings are {', '.join(hints)}")
    for field in fields(kind):  # type: ignore[arg-type]
        if field.name not in values and field.default is field.default_factory is MISSING:
            raise UsageError(f"the setting {field.name!r} is missing")
    return kind(**{key: convert(hints[key], value, key) for key, value in values.items()})


def check_range(settings: object, **limits: tuple[float, float]) -> None:
    """Refuse a value outside its limits. None, which switches a step off, passes."""
    for key, (low, high) in limits.items():
        value = getattr(settings, key)
        if value is not None and not isinstance(value, Real):
            raise UsageError(f"{key} must be a number, not {value!r}")
        if value is not None and not low <= float(value) <= high:
            raise UsageError(f"{key} must be between {low:g} and {high:g}, not {float(value):g}")


def import_class(target: object) -> type:
    """The class that the user names as `module.Class`. Never give it a name from a stored file."""
    module, _, name = str(target).rpartition(".")
    if "" not in sys.path:  # as `python -m` has it, and an installed command has not
        sys.path.append("")
    try:
        found = getattr(import_module(module), name)
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise UsageError(
            f"cannot import the class {target}: {one_line(error)}; "
            "its module must be installed, in the current folder or on PYTHONPATH"
        ) from error
    if not isinstance(found, type):
        raise UsageError(f"{target} is not a class")
    return found
