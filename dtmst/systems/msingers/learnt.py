"""The dictionary and the forests on disk. `python -m data_gen.choir` makes them."""

from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

import numpy as np

from dtmst.files import whole_file
from dtmst.notes import Floats
from dtmst.systems.msingers.forest import Forest
from dtmst.systems.msingers.spectrogram import compressed

SHIPPED = Path(__file__).parent / "arrays"
FORESTS = ("paper_forest", "full_forest")


@dataclass(frozen=True, eq=False)
class Learnt:
    dictionary: Floats  # (pitches, voice types, singers, vowels, bins), compressed
    paper_forest: Forest  # on F1 to F8
    full_forest: Forest  # on those and ours


def save_dictionary(templates: Floats, folder: Path) -> None:
    """A byte for each value: the square root of its share of the template's peak."""
    peaks = np.maximum(templates.max(axis=-1, keepdims=True), 1e-30)
    with whole_file(folder / "dictionary.npz") as partial:
        np.savez_compressed(partial, roots=np.rint(255 * np.sqrt(templates / peaks)).astype("u1"))


def load_dictionary(folder: Path) -> Floats:
    with np.load(folder / "dictionary.npz") as arrays:
        return compressed(arrays["roots"].astype(np.float32) ** 2)


def save_forest(forest: Forest, name: str, folder: Path) -> None:
    with whole_file(folder / f"{name}.npz") as partial:
        np.savez_compressed(partial, **asdict(forest))


@cache
def load_learnt(folder: Path = SHIPPED) -> Learnt:
    forests = []
    for name in FORESTS:
        with np.load(folder / f"{name}.npz") as arrays:
            forests.append(Forest(**arrays))
    return Learnt(load_dictionary(folder), *forests)
