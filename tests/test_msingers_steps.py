"""The choir system's steps against the paper's equations, and the building of its arrays."""

from itertools import product

import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier
from tones import tone

from data_gen.choir import learning, quartets
from data_gen.choir.stems import Stem, sing_chorale
from dtmst.systems.msingers import plca, pruning
from dtmst.systems.msingers.plca import (
    BINS,
    PITCHES,
    Evidence,
    PitchCandidates,
    bin_to_pitch,
    pitch_to_bin,
)
from dtmst.systems.msingers.pruning import PLACES, Pitches, paper_features, refine
from dtmst.systems.msingers.settings import MsingersSettings
from dtmst.systems.msingers.voices import find_notes, follow_voices

REST = np.nan


@pytest.mark.parametrize("pitch", [36, 57.4, 105])
def test_a_sinusoid_peaks_in_its_own_bin_at_one_height(pitch):
    spectrum = plca.vqt(tone(pitch, 0.2, partials=1))[0]
    assert bin_to_pitch(spectrum.argmax()) == pytest.approx(pitch)
    assert spectrum.max() == pytest.approx(0.25, rel=0.01)


def test_plca_matches_equations_1_to_8_taken_literally(monkeypatch):
    monkeypatch.setattr(plca, "TIMBRE_EVERY", 1)
    rng = np.random.default_rng(0)
    dictionary = np.pad(rng.random((3, 2, 3, 2, BINS - 4)) ** 20, [(0, 0)] * 4 + [(2, 2)])
    dictionary /= dictionary.sum(axis=-1, keepdims=True)
    spectrum = rng.dirichlet(np.ones(BINS))
    phi = np.stack([np.roll(dictionary, f, axis=-1) for f in range(-2, 3)], axis=1)

    pitch, factors = np.ones(3), [np.ones((3, size)) for size in phi.shape[1:5]]
    for _ in range(6):
        joint = np.einsum("pfvsow,p,pf,pv,ps,po->pfvsow", phi, pitch, *factors)
        counts = joint / joint.sum(axis=(0, 1, 2, 3, 4)) @ spectrum
        pitch = np.einsum("pfvso->p", counts)
        sparsity = {"f": 1, "v": 1.5, "s": 1, "o": 1.5}
        factors = [np.einsum(f"pfvso->p{axis}", counts) ** each for axis, each in sparsity.items()]
        factors = [factor / factor.sum(axis=1, keepdims=True) for factor in factors]

    ours = plca.pitch_activation(spectrum[None], dictionary, iterations=6, sparsity=1.5)[0]
    first = int(pitch_to_bin(PITCHES[0])) - 2
    np.testing.assert_allclose(ours[first:][:15], (pitch[:, None] * factors[0]).ravel(), rtol=1e-3)


def test_the_features_match_table_1():
    spectra = np.random.default_rng(0).random((9, BINS))
    found = PitchCandidates(np.array([8]), np.array([100]), np.array([54.0]), np.ones(1))

    def overtone(k, frame=8):
        reach, centre = 3 if k <= 3 else 1, 100 + round(60 * np.log2(k + 1))
        return spectra[frame, centre - reach : centre + reach + 1].mean() / spectra[8, 100]

    f7 = sum(map(overtone, range(1, 11)))
    f8 = sum(overtone(k, frame) for k, frame in product(range(1, 5), range(1, 9)))
    expected = [100, spectra[8, 100], *map(overtone, range(1, 5)), f7, f8]
    assert paper_features(Evidence(np.ones(9), spectra, spectra), found)[0] == pytest.approx(
        expected
    )


def test_refinement_takes_near_peaks_and_holds_them_for_a_frame():
    spectra = np.zeros((3, BINS))
    spectra[0, [101, 203]] = spectra[1:, 102] = 1
    pitch = np.array([bin_to_pitch([100, 200]), [REST, REST], [REST, REST]])
    refined = refine(Pitches(pitch, np.isfinite(pitch) * 1.0), spectra, 20, 40)
    np.testing.assert_allclose(pitch_to_bin(refined.pitch), [[101, REST], [102, REST], [REST] * 2])


def voices_of(*chords):
    """Each chord lasts for 20 frames, and lists its pitches in any order."""
    rows = [[*chord, *[REST] * (PLACES - len(chord))] for chord in chords]
    pitch = np.repeat(rows, 20, axis=0)
    return follow_voices(Pitches(pitch, 0.9 * np.isfinite(pitch)), MsingersSettings()).pitch[10::20]


def test_the_others_keep_their_parts_when_one_voice_stops():
    sung = voices_of([48, 72, 55, 67], [48, 55, 72], [67, 55, 48])
    np.testing.assert_array_equal(sung[:2], [[72, 67, 55, 48], [72, REST, 55, 48]])
    np.testing.assert_array_equal(sung[2, 2:], [55, 48])


def test_four_men_are_four_voices():
    chords = [[60, 55, 52, 43], [59, 55, 50, 41]]
    np.testing.assert_array_equal(voices_of(*chords), chords)


def notes_of(line):
    pitch = np.column_stack([line, np.full((len(line), 3), REST)])
    notes = find_notes(Pitches(pitch, np.ones_like(pitch)), MsingersSettings())
    return [(round(note.onset, 2), note.pitch) for note in notes]


def test_vibrato_a_scoop_and_a_dropout_do_not_split_a_note_but_a_consonant_does():
    held = 70 + 0.6 * np.sin(np.arange(60) * 2 * np.pi * 5.5 * 0.02)
    held[30:32] = REST
    line = [*[69] * 7, *held, *[REST] * 5, *[70] * 20, *[72] * 10, *[REST] * 5, 80, 80, REST]
    assert notes_of(line) == [(0, 70), (1.44, 70), (1.84, 72)]


def test_notes_follow_a_choir_that_sinks():
    line = np.repeat([67, 69] * 30, 50) - np.linspace(0, 0.8, 3000)
    assert [pitch for _, pitch in notes_of(line)] == [67, 69] * 30


def test_the_stored_forest_votes_as_scikit_learns_does():
    features = np.random.default_rng(0).integers(0, 50, (400, 8)).astype(float)
    sung = features[:, 0] + features[:, 3] > 50
    classifier = RandomForestClassifier(5, min_samples_leaf=3, random_state=0).fit(features, sung)
    ours = learning.as_arrays(classifier).probability(features)
    np.testing.assert_allclose(ours, classifier.predict_proba(features)[:, 1], atol=1e-3)


def test_the_trimmed_mean_ignores_outliers():
    spectra = np.array([[1.0, 0]] * 8 + [[0, 9]] * 2)
    assert learning.trimmed_mean(spectra).tolist() == [1, 0]


def test_a_dictionary_fills_each_voices_range_from_a_few_notes(tmp_path):
    vowels = [[Stem(tone(55.2, 0.4, partials=16, tilt=tilt), np.full(41, 55.2))] for tilt in (1, 2)]
    singer = learning.steady_frames([*vowels[0], *vowels[1]])
    built = learning.build_dictionary([[singer]] * 4, list(map(learning.steady_frames, vowels)))
    learning.save_dictionary(built, tmp_path)
    bass = pruning.load_dictionary(tmp_path)[:, 3, 0]
    np.testing.assert_allclose(bin_to_pitch(bass[:30, 1].argmax(axis=1)), range(36, 66))
    assert not bass[30:].any()
    assert (bass[:30, 1].max(axis=1) > bass[:30, 0].max(axis=1)).all()


@pytest.mark.slow
def test_a_forest_learns_which_candidates_are_sung(monkeypatch):
    monkeypatch.setattr(quartets, "EXCERPT_S", 1.0)
    chorale = sing_chorale(253, ["sinsy"] * 4)
    dictionary = pruning.load_dictionary()
    mixes = quartets.training_quartets([chorale], [chorale], 10)
    found = [learning.examples(quartet, dictionary) for quartet in mixes]
    seen, (features, sung) = (
        map(np.concatenate, zip(*part, strict=True)) for part in (found[:7], found[7:])
    )
    guesses = learning.grow_forest(*seen, min_leaf=5).probability(features)
    assert guesses[sung].mean() > guesses[~sung].mean() + 0.2
