"""From recordings and scores to the dictionary and the two forests."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from tqdm import tqdm

from data_gen.choir.chorales import sing_chorale
from data_gen.choir.forests import examples, grow_forest, training_quartets
from data_gen.choir.stems import TRAINING_SINGERS, Stem, csd_quartet, vocobox
from data_gen.choir.templates import VOWELS, build_dictionary, steady_frames
from dtmst.notes import VOICES, Floats
from dtmst.systems.msingers.learnt import load_dictionary, save_dictionary, save_forest

CHORALES = range(253, 265)  # BWV numbers
QUARTETS = 440
PAPER_FEATURES = 8


def dictionary_of(real: Sequence[Sequence[Stem]], chorales: Sequence[Sequence[Stem]]) -> Floats:
    """Each voice type has its real singers and one more: vocobox's man, or else Sinsy."""
    sections = []
    for index, voice in enumerate(VOICES):
        last = vocobox() if voice == "bass" else [stems[index] for stems in chorales[::2]]
        singers = [*([stems[index]] for stems in real), last]
        sections.append([steady_frames(singer) for singer in singers])
    return build_dictionary(sections, [steady_frames(vocobox(f"-{each}-")) for each in VOWELS])


def build(folder: Path) -> None:
    """Nothing is written until all is learnt, since the forests suit only their own dictionary."""
    real = [csd_quartet(number) for number in TRAINING_SINGERS]
    chorales = [sing_chorale(bwv, ["sinsy"] * 4) for bwv in tqdm(CHORALES, "chorales")]
    templates = dictionary_of(real, chorales)
    with TemporaryDirectory() as scratch:
        save_dictionary(templates, Path(scratch))
        as_stored = load_dictionary(Path(scratch))

    quartets = tqdm(training_quartets(real, chorales, QUARTETS), "quartets", QUARTETS)
    found = [examples(quartet, as_stored) for quartet in quartets]
    features, sung = (np.concatenate(column) for column in zip(*found, strict=True))
    forests = {
        "paper_forest": grow_forest(features[:, :PAPER_FEATURES], sung, min_leaf=100),
        "full_forest": grow_forest(features, sung, min_leaf=12),
    }
    save_dictionary(templates, folder)
    for name, forest in forests.items():
        save_forest(forest, name, folder)
    print(f"{folder}: learnt from {len(sung):,} candidates, of which {sung.mean():.0%} are sung")
