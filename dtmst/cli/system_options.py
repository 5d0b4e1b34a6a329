"""The flags that choose a system, shared by the commands that run one."""

import argparse
import json
from collections.abc import Callable
from functools import partial

from dtmst.networks.model import DEVICES
from dtmst.notes import named_pitch
from dtmst.systems import ALL_SYSTEMS, DEFAULT_OPTIONS, MODES, SOURCES, load_system
from dtmst.systems.base import System


def _setting(text: str) -> tuple[str, object]:
    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected KEY=VALUE, not {text!r}")
    try:
        return key, json.loads(value.lower())
    except ValueError:
        return key, value


def _pitch(text: str) -> float:
    """A MIDI number, or a name in which C4 is middle C."""
    if (pitch := named_pitch(text)) is not None:
        return pitch
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no MIDI number or note name") from None


def add_system_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the system").add_argument
    add("--source", choices=SOURCES, default="solo", help="what was recorded (default: solo)")
    add("--system", choices=ALL_SYSTEMS, help="a system by name; dtmst systems describes them")
    add("--checkpoint", metavar="DIR", help="the folder of a training run or an exported model")
    add("--device", choices=DEVICES, default="cpu", help="where the system runs (default: cpu)")
    add(
        "--set",
        type=_setting,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        dest="settings",
        help="change a decoding setting; each system's page in docs/ lists them",
    )

    add = parser.add_argument_group("the default system").add_argument
    add("--mode", choices=MODES, help="what the singer meant (score, the default) or sang")
    add("--sensitivity", type=float, metavar="0..1", help="higher finds more notes (default: 0.5)")
    add("--min-duration", type=float, metavar="SECONDS", help="leave out shorter notes")
    add("--min-pitch", type=_pitch, metavar="PITCH", help="leave out lower notes: 45 or A2")
    add("--max-pitch", type=_pitch, metavar="PITCH", help="leave out higher notes: 78 or F#5")


def system_loader(options: argparse.Namespace) -> Callable[[], System]:
    """It pickles, so that each process of a batch can load its own."""
    return partial(
        load_system,
        source=options.source,
        system=options.system,
        checkpoint=options.checkpoint,
        device=options.device,
        settings=dict(options.settings),
        **{name: getattr(options, name) for name in DEFAULT_OPTIONS},
    )


def chosen_system(options: argparse.Namespace) -> System:
    return system_loader(options)()
