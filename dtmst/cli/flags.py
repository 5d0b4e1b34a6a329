"""The flags that several commands share. Most follow from the declarations in `dtmst.options`."""

import argparse
import json
from contextlib import suppress
from typing import Any, get_args

from dtmst.options import MusicOptions, SystemOptions, TranscribeOptions, declarations

TITLES = {
    SystemOptions: "the system",
    TranscribeOptions: "the system, the part of the recording, its tuning and its words",
    MusicOptions: "how the notes are written; what is not given is estimated",
}


class _AddSetting(argparse.Action):
    """Gathers each KEY=VALUE into one dictionary."""

    def __call__(self, _parser: Any, namespace: Any, text: Any, _flag: Any = None) -> None:
        key, equals, value = text.partition("=")
        if not equals:
            raise argparse.ArgumentError(self, f"expected KEY=VALUE, not {text!r}")
        with suppress(ValueError):
            value = json.loads(value.lower())
        setattr(namespace, self.dest, (getattr(namespace, self.dest) or {}) | {key: value})


def add_options(parser: argparse.ArgumentParser, kind: type, *only: str) -> None:
    """A flag for each option of `kind`. `vars` of the result is what `check_options` takes."""
    group = parser if only else parser.add_argument_group(TITLES[kind])
    for name in only or declarations(kind):
        hint, option = declarations(kind)[name]
        types = set(get_args(hint) or [hint]) - {type(None)}
        how: dict[str, Any] = {"metavar": option.metavar, "choices": option.choices or None}
        if hint is bool:
            how = {"action": argparse.BooleanOptionalAction}
        elif name == "settings":
            how = {"metavar": option.metavar, "action": _AddSetting}
        elif types <= {int, float}:
            how["type"] = types.pop()
        usual = f" (default: {option.default})" if option.default else ""
        flags = option.flags or [f"--{name.replace('_', '-')}"]
        group.add_argument(*flags, dest=name, help=option.help + usual, **how)


def format_names(text: str) -> list[str]:
    return [name.strip().lower() for name in text.split(",")]
