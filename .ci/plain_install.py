"""Install dtmst without extras into a new environment, and use it as the README does.

python .ci/plain_install.py newest    the newest Python that is found, and the newest libraries
python .ci/plain_install.py floors    the oldest Python and libraries that pyproject.toml admits
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

CLONE = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((CLONE / "pyproject.toml").read_text(encoding="utf-8"))["project"]
NEWEST_AT_LEAST = (3, 13)
# A variable such as PYTHONPATH would put other code in place of what was installed.
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}

Version = tuple[int, ...]


def _numbers(text: str) -> Version:
    return tuple(map(int, re.findall(r"\d+", text)))


def _candidates() -> Iterator[Path]:
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for folder in (*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")):
        for path in folder.glob("python*"):
            if re.fullmatch(r"python(3(\.\d+)?)?(\.exe)?", path.name):
                yield path.resolve()


def find_pythons() -> dict[Version, Path]:
    """Those on PATH and among pyenv's versions that start and can make an environment."""
    found: dict[Version, Path] = {}
    question = "import ensurepip, sys, venv; print(sys.version_info[:3])"
    for path in dict.fromkeys(_candidates()):
        try:
            answer = subprocess.check_output([path, "-c", question], stderr=subprocess.DEVNULL)
        except (OSError, subprocess.CalledProcessError):  # as pyenv's shim of an inactive version
            continue
        found.setdefault(_numbers(answer.decode()), path)
    return found


def choose_python(libraries: str) -> Path:
    pythons = find_pythons()
    if libraries == "newest":
        wanted = "{}.{} or later".format(*NEWEST_AT_LEAST)
        suitable = [version for version in pythons if version >= NEWEST_AT_LEAST]
    else:
        wanted = PROJECT["requires-python"].removeprefix(">=")
        suitable = [version for version in pythons if version[:2] == _numbers(wanted)]
    if not suitable:
        sys.exit(f"this check needs Python {wanted}, and neither PATH nor pyenv has one")
    return pythons[max(suitable)]


def floors(requirements: list[str]) -> list[str]:
    """Each requirement, pinned to the lowest version that it admits."""
    for requirement in requirements:
        if ">=" not in requirement:
            sys.exit(f"pyproject.toml states no lowest version of {requirement}")
    return [requirement.replace(">=", "==", 1) for requirement in requirements]


def check(libraries: str, folder: Path) -> None:
    def run(*command: str | Path) -> None:
        if status := subprocess.run(command, cwd=folder, env=ENVIRONMENT).returncode:
            sys.exit(f"status {status} from: {' '.join(map(str, command))}")

    run(choose_python(libraries), "-m", "venv", "venv")
    programs = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
    python = shutil.which("python", path=programs) or programs / "python"
    pins = floors(PROJECT["dependencies"]) if libraries == "floors" else []
    # Wheels only, because the README promises an install without a compiler.
    run(python, "-m", "pip", "install", "--quiet", "--only-binary=:all:", CLONE, *pins)
    run(python, "--version")
    run(python, "-m", "pip", "list", "--format=freeze")
    run(python, CLONE / ".ci/compressed_formats.py")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("libraries", choices=("newest", "floors"))
    with TemporaryDirectory() as scratch:
        check(parser.parse_args().libraries, Path(scratch))
