"""The systems and formats that this install can offer."""

from collections.abc import Iterable
from importlib.util import find_spec

from dtmst import lyrics
from dtmst.saving import FORMATS
from dtmst.systems import REGISTRY, system_names

OFFERED = system_names(can="page")
_CLASSICAL, _TORCH = ("numba", "scipy"), ("safetensors", "torch", "torchaudio")
# The modules of each extra, as in pyproject.toml. Importing the systems to see would take seconds.
EXTRAS = {
    "classical": _CLASSICAL,
    "hsc": (*_CLASSICAL, *_TORCH),
    "crepe": (*_CLASSICAL, *_TORCH, "torchcrepe"),
    "choir": (*_TORCH, "scipy"),
}


def _are_installed(modules: Iterable[str]) -> bool:
    return all(map(find_spec, modules))


def installed_systems() -> list[str]:
    return [name for name in OFFERED if _are_installed(EXTRAS.get(REGISTRY[name].extra, ()))]


def places_lyrics() -> bool:
    return _are_installed(lyrics.MODULES)


def recognises_lyrics() -> bool:
    return places_lyrics() and _are_installed((*_TORCH, "transformers"))


def installed_formats() -> list[str]:
    return [name for name, entry in FORMATS.items() if _are_installed(entry.needs[1:])]
