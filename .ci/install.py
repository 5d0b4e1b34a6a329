"""Install dtmst into a new environment, and use it there.

newest   the plain install, with the newest Python that is found and the newest libraries
floors   the plain install, with the oldest Python and libraries that pyproject.toml admits
extras   the oldest libraries of every extra, laid over the environment that runs this script
"""

import argparse
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

CLONE = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((CLONE / "pyproject.toml").read_text(encoding="utf-8"))["project"]
OLDEST = int(PROJECT["requires-python"].removeprefix(">=3."))
MINOR_VERSIONS = {"newest": range(20, 12, -1), "floors": [OLDEST]}  # of Python 3, the best first
TOO_LARGE = ("torch>=", "torchaudio>=")  # their floors are several GB
EXTRAS_TESTS = (
    *(".ci/test_extras.py", "tests/serve/test_routes.py", "tests/test_printing.py"),
    *("tests/test_downloads.py", "tests/test_lyrics_text.py"),
)
# A variable such as PYTHONPATH would put other code in place of what was installed.
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
PYTHON = Path("venv", "Scripts" if os.name == "nt" else "bin", "python")


def find_python(check: str) -> str | Path:
    """This one, or one among pyenv's versions or on PATH."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for minor in MINOR_VERSIONS[check]:
        if sys.version_info.minor == minor:
            return sys.executable
        in_pyenv = next(pyenv.glob(f"versions/3.{minor}.*/bin/python"), None)
        if found := in_pyenv or shutil.which(f"python3.{minor}"):
            return found
    wanted = f"3.{MINOR_VERSIONS[check][-1]}{' or later' * (check == 'newest')}"
    sys.exit(f"this check needs Python {wanted}, and neither PATH nor pyenv has one")


def floors(requirements: Iterable[str]) -> list[str]:
    """Each requirement, pinned to the lowest version that it admits."""
    pins = []
    for each in requirements:
        if ">=" not in each:
            sys.exit(f"pyproject.toml states no lowest version of {each}")
        pins.append(each.replace(">=", "==", 1))
    return pins


def run(folder: Path, *command: str | Path) -> None:
    if status := subprocess.run(command, cwd=folder, env=ENVIRONMENT).returncode:
        sys.exit(f"status {status} from: {' '.join(map(str, command))}")


def check_plain(check: str, folder: Path) -> None:
    run(folder, find_python(check), "-m", "venv", "venv")
    pip = (folder / PYTHON, "-m", "pip")
    run(folder, *pip, "install", "--quiet", "--target=tools", "build")
    run(folder / "tools", folder / PYTHON, "-m", "build", "--outdir", folder, CLONE)  # by the sdist
    pins = floors(PROJECT["dependencies"]) if check == "floors" else []
    # Wheels only, because the README promises an install without a compiler.
    run(folder, *pip, "install", "--quiet", "--only-binary=:all:", *folder.glob("*.whl"), *pins)
    run(folder, *pip, "list", "--format=freeze")
    run(folder, folder / PYTHON, CLONE / ".ci/plain_use.py")


def check_extras(folder: Path) -> None:
    """Only what differs from this environment is installed, which saves minutes."""
    run(folder, sys.executable, "-m", "venv", "--without-pip", "venv")
    libraries = next(folder.glob("venv/lib/python*/site-packages"))
    (libraries / "beneath.pth").write_text(sysconfig.get_path("purelib"))
    extras = [each for name, each in PROJECT["optional-dependencies"].items() if name != "dev"]
    wanted = chain(PROJECT["dependencies"], *extras)
    pins = floors(each for each in wanted if not each.startswith(("dtmst[", *TOO_LARGE)))
    run(folder, folder / PYTHON, "-m", "pip", "install", "--quiet", "--no-compile", *pins)
    # The newer libraries beneath may declare plugins that their floors do not have.
    options = ("--disable-plugin-autoload", "-p", "xdist", "--numprocesses=2", "--dist=loadfile")
    run(CLONE, folder / PYTHON, "-m", "pytest", *options, *EXTRAS_TESTS)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("check", choices=(*MINOR_VERSIONS, "extras"))
    name = parser.parse_args().check
    with TemporaryDirectory() as scratch:
        if name == "extras":
            check_extras(Path(scratch))
        else:
            check_plain(name, Path(scratch))
