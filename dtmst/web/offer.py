"""What this install can offer."""

from collections.abc import Iterable
from importlib.util import find_spec
from typing import Any

from dtmst import __version__, lyrics
from dtmst.formats import READERS
from dtmst.notation.tempo import TEMPI
from dtmst.options import MODES, MusicOptions, TranscribeOptions
from dtmst.saving import COMPARISON_FORMATS, FORMATS, Formats
from dtmst.systems import BEST, REGISTRY, system_names
from dtmst.web.limits import Limits
from dtmst.web.messages import page_options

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


def _suffixes(formats: Formats) -> dict[str, str]:
    return {n: each.suffixes[0] for n, each in formats.items() if _are_installed(each.needs[1:])}


def offer_json(limits: Limits) -> dict[str, Any]:
    systems = [name for name in OFFERED if _are_installed(EXTRAS.get(REGISTRY[name].extra, ()))]
    return {
        "version": __version__,
        "systems": {name: REGISTRY[name].purpose for name in systems},
        "sources": {source: name for source, name in BEST.items() if name in systems},
        "systems_with_options": system_names(can="options"),
        "options": {"choice": page_options(TranscribeOptions), "music": page_options(MusicOptions)},
        "modes": MODES,
        "tempo_range": TEMPI,
        "formats": _suffixes(FORMATS),
        "comparison_formats": _suffixes(COMPARISON_FORMATS),
        "note_suffixes": list(READERS),
        "places_lyrics": _are_installed(lyrics.MODULES),
        "recognises_lyrics": _are_installed((*lyrics.MODULES, *_TORCH, "transformers")),
        "limits": {"max_megabytes": limits.max_megabytes, "max_minutes": limits.max_minutes},
    }
