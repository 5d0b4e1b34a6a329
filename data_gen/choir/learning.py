"""From recordings and scores to the dictionary and the forests of Schramm and Benetos (2017)."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.ndimage import maximum_filter1d
from sklearn.cluster import KMeans
from sklearn.ensemble import RandomForestClassifier
from tqdm import tqdm

from data_gen.choir.quartets import Quartet, training_quartets
from data_gen.choir.stems import RANGES, TRAINING_SINGERS, Stem, csd_quartet, sing_chorale, vocobox
from dtmst.files import whole_file
from dtmst.notes import VOICES, Floats, Indices, Mask
from dtmst.systems.msingers.plca import (
    BINS,
    BINS_PER_SEMITONE,
    PITCHES,
    bins_above,
    find_candidates,
    gather_evidence,
    normalised,
    pitch_to_bin,
    vqt,
)
from dtmst.systems.msingers.pruning import LEAF, Forest, all_features, load_dictionary
from dtmst.systems.msingers.settings import WINDOW, MsingersSettings

# Section 2.1: the dictionary of spectral templates.

VOWELS = ("a", "e", "i", "o", "ou")  # as vocobox names them
TRIMMED_SHARE = 0.2  # section 2.1
# These were set by hand.
STEADY_SEMITONES = 0.4  # the most between the frames on both sides of a steady one
PARTIAL_BINS, MAX_PARTIAL = 5, 59  # a partial's width, and the highest that an envelope follows
MIN_FRAMES = 8  # for a template
FORMANT_BINS = np.arange(140, BINS - 10, 10)  # from 300 Hz


@dataclass(frozen=True, eq=False)
class SungFrames:
    """A singer's steady frames: each one's spectrum, with a sum of 1, and its MIDI pitch."""

    spectra: Floats
    pitch: Floats

    def envelopes(self) -> Floats:
        """Each frame's formants: a line through the logarithms of its partials, less its mean."""
        peaks = np.log(maximum_filter1d(self.spectra, PARTIAL_BINS, axis=1))
        partials = np.array([bins_above(number) for number in range(1, MAX_PARTIAL + 1)])
        lines = np.empty((len(peaks), len(FORMANT_BINS)))
        for frame, first in enumerate(pitch_to_bin(self.pitch).round().astype(int)):
            bins = first + partials[first + partials < BINS]
            lines[frame] = np.interp(FORMANT_BINS, bins, peaks[frame, bins])
        return np.asarray(lines - lines.mean(axis=1, keepdims=True))


def steady_frames(stems: Sequence[Stem]) -> SungFrames:
    spectra, pitches = [], []
    for stem in stems:
        magnitudes = vqt(np.pad(stem.samples, WINDOW // 2))
        pitch = stem.frame_pitch[: len(magnitudes)]
        steady = np.flatnonzero(np.abs(pitch[2:] - pitch[:-2]) < STEADY_SEMITONES) + 1
        steady = steady[np.isfinite(pitch[steady])]
        spectra.append(normalised(magnitudes[steady]))
        pitches.append(pitch[steady])
    return SungFrames(np.concatenate(spectra), np.concatenate(pitches))


def label_vowels(frames: SungFrames, examples: Sequence[SungFrames]) -> Indices:
    """Clusters of formants that start from `examples`, once each singer's colour is taken away."""
    known = np.array([example.envelopes().mean(axis=0) for example in examples])
    heard = frames.envelopes()
    known, heard = known - known.mean(axis=0), heard - heard.mean(axis=0)
    return np.asarray(KMeans(len(known), init=known, n_init=1).fit_predict(heard))


def shifted(spectrum: Floats, semitones: float) -> Floats:
    bins = np.arange(BINS)
    return np.asarray(np.interp(bins - BINS_PER_SEMITONE * semitones, bins, spectrum, 0, 0))


def trimmed_mean(spectra: Floats) -> Floats:
    """The metrically trimmed mean: without the spectra that lie farthest from the median."""
    distance = np.abs(spectra - np.median(spectra, axis=0)).sum(axis=1)
    kept = distance.argsort()[: round((1 - TRIMMED_SHARE) * len(spectra))]
    return np.asarray(spectra[kept].mean(axis=0))


def replicated(measured: dict[int, Floats], lowest: int, highest: int) -> Floats:
    """(pitches, bins). A pitch in the range without a template gets the next below, shifted."""
    templates = np.zeros((len(PITCHES), BINS))
    for pitch in range(lowest, highest + 1):
        source = max((each for each in measured if each <= pitch), default=min(measured))
        templates[PITCHES.index(pitch)] = shifted(measured[source], pitch - source)
    return templates


def _measured(spectra: Floats, pitch: Floats) -> dict[int, Floats]:
    semitones, measured = pitch.round().astype(int), {}
    for semitone in np.unique(semitones):
        if len(frames := np.flatnonzero(semitones == semitone)) >= MIN_FRAMES:
            in_tune = [shifted(spectra[frame], semitone - pitch[frame]) for frame in frames]
            measured[int(semitone)] = trimmed_mean(np.array(in_tune))
    return measured


def build_dictionary(
    sections: Sequence[Sequence[SungFrames]], examples: Sequence[SungFrames]
) -> Floats:
    """(pitches, voice types, singers, vowels, bins), from as many singers for each of `VOICES`."""
    dictionary = np.zeros((len(PITCHES), len(VOICES), len(sections[0]), len(examples), BINS))
    for voice, section in enumerate(sections):
        for singer, frames in enumerate(section):
            vowels = label_vowels(frames, examples)
            for vowel in range(len(examples)):
                measured = _measured(frames.spectra[vowels == vowel], frames.pitch[vowels == vowel])
                dictionary[:, voice, singer, vowel] = replicated(measured, *RANGES[VOICES[voice]])
    return dictionary


def save_dictionary(templates: Floats, folder: Path) -> None:
    """A byte for each value: the square root of its share of the template's peak."""
    peaks = np.maximum(templates.max(axis=-1, keepdims=True), 1e-30)
    with whole_file(folder / "dictionary.npz") as partial:
        np.savez_compressed(partial, roots=np.rint(255 * np.sqrt(templates / peaks)).astype("u1"))


# Section 3.2: the forests.

TREES = 30  # section 3.2
TREE_SHARE = 0.4  # of the examples, that one tree sees; set by hand
RIGHT_SEMITONES = 0.5  # a candidate that lies this near a singer is sung


def examples(quartet: Quartet, dictionary: Floats) -> tuple[Floats, Mask]:
    """Each candidate's features, and whether someone sings within 50 cents of it."""
    evidence = gather_evidence(np.pad(quartet.samples, WINDOW // 2), dictionary, MsingersSettings())
    found = find_candidates(evidence)
    distance = np.abs(quartet.pitch[found.frame] - found.pitch[:, None])
    sung = (distance < RIGHT_SEMITONES).any(axis=1)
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
        TREES, min_samples_leaf=min_leaf, max_samples=TREE_SHARE, random_state=0
    )
    return as_arrays(classifier.fit(features, sung))


# Both, from the singers and chorales that are not held out.

PAPER_FEATURES = 8  # table 1
# These were set by hand.
CHORALES = range(253, 265)  # BWV numbers
QUARTETS = 440
PAPER_MIN_LEAF, FULL_MIN_LEAF = 100, 12  # examples, so that the forests fit in the package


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
        "paper_forest": grow_forest(features[:, :PAPER_FEATURES], sung, PAPER_MIN_LEAF),
        "full_forest": grow_forest(features, sung, FULL_MIN_LEAF),
    }
    save_dictionary(templates, folder)
    for name, forest in forests.items():
        with whole_file(folder / f"{name}.npz") as partial:
            np.savez_compressed(partial, **asdict(forest))
    print(f"{folder}: learnt from {len(sung):,} candidates, of which {sung.mean():.0%} are sung")
