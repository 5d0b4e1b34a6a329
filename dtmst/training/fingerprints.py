"""The key of everything that is kept for later: a digest of the content that it was made from.

Names and times of files do not count, so a folder may be moved or copied.
"""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import dtmst
from dtmst.networks.model import find_model, read_settings, shipped_folder
from dtmst.systems import decoder_class

_ROOT = Path(dtmst.__file__).parents[1]


def fingerprint(*parts: Path | bytes | str) -> str:
    """A path stands for the content of its file."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, Path):
            with part.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        else:
            digest.update(part.encode(errors="surrogateescape") if isinstance(part, str) else part)
    return digest.hexdigest()


def _imports(source: Path) -> Iterator[str]:
    """Also those inside functions. A name that is taken from a package may be a module."""
    for node in ast.walk(ast.parse(source.read_bytes())):
        if isinstance(node, ast.ImportFrom) and str(node.module).startswith("dtmst."):
            yield from (str(node.module), *(f"{node.module}.{each.name}" for each in node.names))


def code_files(module: str) -> list[Path]:
    """The source of one of our modules and of all that it imports, and the tables beside those."""
    sources: set[Path] = set()
    waiting = [module]
    while waiting:
        stem = _ROOT.joinpath(*waiting.pop().split("."))
        for source in (stem.with_suffix(".py"), stem / "__init__.py"):
            if source.is_file() and source not in sources:
                sources.add(source)
                waiting += _imports(source)
    return sorted(sources | {table for each in sources for table in each.parent.glob("*.json")})


@cache  # the code that runs is that of the start, whatever is edited meanwhile
def _code(system: str) -> str:
    return fingerprint(*code_files(f"dtmst.systems.{system}"))


def model_files(folder: Path) -> list[Path]:
    return sorted(find_model(folder).glob("model.*"))


def model_fingerprint(folder: Path) -> str:
    """Of a model or a finished run, with the code that turns its frames into notes."""
    return fingerprint(*model_files(folder), _code(read_settings(find_model(folder)).system))


def system_fingerprint(name: str) -> str:
    """Of a system as it ships."""
    return model_fingerprint(shipped_folder(name)) if decoder_class(name) else _code(name)
