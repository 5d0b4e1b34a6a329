"""The forests, and the quartets that they learn from: section 3.2 of the paper.

The real singers know one piece. So every quartet is transposed, and in some each singer has a key
and a place in the piece of their own: neither pitches nor chords can then be learnt by heart.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from sklearn.ensemble import RandomForestClassifier

from data_gen.choir.mixing import Quartet, Room, mix, through_microphone
from data_gen.choir.stems import Stem
from dtmst.notes import Floats, Mask
from dtmst.systems.msingers.candidates import find_candidates, gather_evidence
from dtmst.systems.msingers.features import all_features
from dtmst.systems.msingers.forest import LEAF, Forest
from dtmst.systems.msingers.settings import MsingersSettings
from dtmst.systems.msingers.spectrogram import SAMPLE_RATE, WINDOW

TREES = 30
EXCERPT_S = 5.0
KINDS = {"piece": 0.35, "scrambled": 0.25, "chorale": 0.4}
SINGER_COUNTS = {4: 0.74, 3: 0.1, 2: 0.07, 1: 0.06, 0: 0.03}


def _excerpts(
    real: Sequence[Sequence[Stem]], chorales: Sequence[Sequence[Stem]], rng: np.random.Generator
) -> list[Stem]:
    kind = rng.choice(list(KINDS), p=list(KINDS.values()))
    if kind == "chorale":
        stems, semitones = chorales[int(rng.integers(len(chorales)))], rng.uniform(-4, 3, 4)
    else:
        stems = [real[int(rng.integers(len(real)))][voice] for voice in range(4)]
        semitones = rng.uniform(-4, [7, 6, 5, 4])
    starts = rng.uniform(0, len(stems[0].samples) / SAMPLE_RATE - EXCERPT_S, 4)
    if kind != "scrambled":
        starts[:], semitones[:] = starts[0], semitones[0]
    return [
        stem.excerpt(start, EXCERPT_S, shift)
        for stem, start, shift in zip(stems, starts, semitones, strict=True)
    ]


def training_quartets(
    real: Sequence[Sequence[Stem]], chorales: Sequence[Sequence[Stem]], count: int
) -> Iterator[Quartet]:
    """Short excerpts at uneven levels, most in a room. In some, singers rest; a few are noise."""
    for index in range(count):
        rng = np.random.default_rng(index)
        stems = _excerpts(real, chorales, rng)
        singers = rng.choice(list(SINGER_COUNTS), p=list(SINGER_COUNTS.values()))
        for voice in rng.permutation(4)[singers:]:
            samples, pitch = stems[voice].samples, stems[voice].pitch
            rest = np.zeros_like(samples) if singers else rng.standard_normal(len(samples))
            stems[voice] = Stem(rest, np.full_like(pitch, np.nan))
        room = Room(rng.uniform(0.3, 1.8), rng.uniform(-10, 5)) if rng.random() < 0.7 else None
        yield through_microphone(mix(stems, list(rng.normal(0, 3.5, 4)), room, rng), rng)


def examples(quartet: Quartet, dictionary: Floats) -> tuple[Floats, Mask]:
    """Each candidate's features, and whether someone sings within 50 cents of it."""
    evidence = gather_evidence(np.pad(quartet.samples, WINDOW // 2), dictionary, MsingersSettings())
    found = find_candidates(evidence)
    sung = (np.abs(quartet.pitch[found.frame] - found.pitch[:, None]) < 0.5).any(axis=1)
    return all_features(evidence, found), np.asarray(sung)


def as_arrays(classifier: RandomForestClassifier) -> Forest:
    trees = [estimator.tree_ for estimator in classifier.estimators_]
    is_leaf = np.concatenate([tree.children_left < 0 for tree in trees])
    feature = np.concatenate([tree.feature for tree in trees])
    threshold = np.concatenate([tree.threshold for tree in trees])
    true_share = np.concatenate([tree.value[:, 0, 1] for tree in trees])
    right = np.concatenate([tree.children_right - np.arange(tree.node_count) for tree in trees])
    return Forest(
        roots=np.cumsum([0] + [tree.node_count for tree in trees[:-1]]),
        feature=np.where(is_leaf, LEAF, feature).astype(np.int8),
        value=np.where(is_leaf, true_share, threshold).astype(np.float16),
        right=np.where(is_leaf, 0, right).astype(np.int32),
    )


def grow_forest(features: Floats, sung: Mask, min_leaf: int) -> Forest:
    """The paper's leaves hold one example. Ours hold `min_leaf`, so that the forest can ship."""
    classifier = RandomForestClassifier(
        TREES, min_samples_leaf=min_leaf, max_samples=0.4, random_state=0
    )
    return as_arrays(classifier.fit(features, sung))
