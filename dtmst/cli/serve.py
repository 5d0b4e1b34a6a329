"""Open a page in the browser to transcribe, record, edit and download."""

import argparse
import os
import sys
from ipaddress import ip_address
from pathlib import Path
from threading import Thread

from dtmst.cli.status import SUCCESS, complain
from dtmst.errors import UsageError, require_extra
from dtmst.networks.model import load_model
from dtmst.settings import check_range
from dtmst.systems import system_for
from dtmst.web.limits import Limits


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def add(flag: str, metavar: str, default: float | str, help: str) -> None:
        kind, help = type(default), f"{help} (default: {default})"
        parser.add_argument(flag, type=kind, default=default, metavar=metavar, help=help)

    add("--host", "ADDRESS", "127.0.0.1", "where to listen; 0.0.0.0 lets your whole network in")
    add("--port", "N", 8440, "0 takes any free one")
    add("--max-megabytes", "MB", Limits.max_megabytes, "the largest upload")
    add("--max-minutes", "MINUTES", Limits.max_minutes, "the longest recording")
    parser.add_argument(
        "--allow-host",
        action="append",
        default=[],
        metavar="NAME",
        help="also answer to this name, such as a proxy's; may be repeated",
    )
    parser.add_argument(
        "--checkpoint", type=Path, metavar="DIR", help="a model to use in place of its system's own"
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open the page")


def _checkpoints(folder: Path | None) -> dict[str, Path]:
    from dtmst.web.offer import OFFERED

    if folder is None:
        return {}
    name = system_for(load_model(folder), {}).model.settings.system
    if name not in OFFERED:
        raise UsageError(f"{folder} holds a model of {name}, which the page does not offer")
    return {name: folder}


def _has_desktop() -> bool:
    """Without one, Python would start a text browser in this terminal."""
    has_screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
    return bool(has_screen) and sys.stdout.isatty()


def run(options: argparse.Namespace) -> int:
    require_extra("serve", "fastapi", "uvicorn", "websockets", "verovio", "matplotlib")
    check_range(options, port=(0, 65535))
    limits = Limits(options.max_megabytes, options.max_minutes)
    checkpoints = _checkpoints(options.checkpoint)
    import webbrowser

    from dtmst.web.server import listen, serve

    with listen(options.host, options.port) as listener:
        bound, port = listener.getsockname()[:2]
        address = ip_address(bound)
        if not address.is_loopback:
            complain("there is no password: whoever can reach this computer can use the page")
        name = {4: "127.0.0.1", 6: "::1"}[address.version] if address.is_unspecified else bound
        url = f"http://[{name}]:{port}/" if address.version == 6 else f"http://{name}:{port}/"

        def announce() -> None:
            print(f"The page is at {url} (Ctrl-C stops it)", flush=True)
            if _has_desktop() and not options.no_browser:
                Thread(target=webbrowser.open, args=(url,), daemon=True).start()

        serve(listener, limits, [options.host, *options.allow_host], checkpoints, announce)
    return SUCCESS
